#include "lib/linear/transfer.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// Each has the work of about ten fine ones.
constexpr std::size_t least_shared_coarse_rows = least_shared_rows / 10;

}  // namespace

/// Gives local numbers to coarse nodes: the owned ones, then ghosts as they turn up.
class LevelTransfer::Numbering {
 public:
  Numbering(const Comm& comm, int owned) : layout(comm, owned, {}), first_(comm.offset(owned)) {}

  int size() const { return layout.owned() + static_cast<int>(ghosts.size()); }
  int local(std::int64_t global) {
    if (global >= first_ && global < first_ + layout.owned())
      return static_cast<int>(global - first_);
    const auto [place, added] = known_.try_emplace(global, size());
    if (added) ghosts.push_back(global);
    return place->second;
  }
  std::int64_t global(int local) const {
    return local < layout.owned() ? first_ + local : ghosts[local - layout.owned()];
  }

  const Halo layout;
  std::vector<std::int64_t> ghosts;

 private:
  std::int64_t first_;
  std::unordered_map<std::int64_t, int> known_;
};

void LevelTransfer::Rows::pad(int chunk) {
  Rows padded;
  padded.starts.resize(starts.size());
  for (int row = 0; row < size(); ++row) {
    padded.starts[row + 1] =
        padded.starts[row] + (starts[row + 1] - starts[row] + chunk - 1) / chunk * chunk;
  }
  padded.columns.resize(padded.starts.back());
  padded.weights.resize(padded.starts.back());
  for (int row = 0; row < size(); ++row) {
    for (int to = padded.starts[row], from = starts[row]; to < padded.starts[row + 1];
         ++to, ++from) {
      padded.columns[to] = columns[std::min(from, starts[row + 1] - 1)];
      padded.weights[to] = from < starts[row + 1] ? weights[from] : 0;
    }
  }
  *this = std::move(padded);
}

LevelTransfer::LevelTransfer(const Prolongation& prolongation, const Pattern& fine,
                             const Halo& fine_halo, const Comm& comm)
    : fine_owned_(fine.owned) {
  Numbering numbering(comm, prolongation.coarse_owned);
  localise(prolongation, fine_halo, comm, numbering);
  p_.starts.resize(fine.rows() + 1, p_.starts.back());  // fixed nodes get nothing
  transpose(numbering.size());
  find_local_pattern(fine);
  pattern_.owned = prolongation.coarse_owned;
  if (comm.size() > 1) share_pattern(comm, numbering);
  r_.starts.resize(numbering.size() + 1, r_.starts.back());
  reach_.starts.resize(numbering.size() + 1, reach_.starts.back());
  halo_ = Halo(comm, pattern_.owned, numbering.ghosts);

  unity_.resize(fine.rows());
  for (int row = 0; row < fine.rows(); ++row) {
    const float sum = std::accumulate(p_.weights.begin() + p_.starts[row],
                                      p_.weights.begin() + p_.starts[row + 1], 0.0F);
    unity_[row] = std::abs(sum - 1) < 1e-5F ? 1.0F : sum;
  }
  for (int row = 0; row < fine.owned; ++row) {
    if (std::any_of(&fine.columns[fine.starts[row]], fine.columns.data() + fine.starts[row + 1],
                    [this](int column) { return unity_[column] != 1; })) {
      near_boundary_.push_back(row);
    }
  }
  prolongation_ = SlicedTransfer(p_.view(fine_halo.size()));
  restriction_ = SlicedTransfer(r_.view(r_.size()));
  r_.pad(restriction_chunk);
}

void LevelTransfer::localise(const Prolongation& prolongation, const Halo& fine_halo,
                             const Comm& comm, Numbering& numbering) {
  p_.starts.assign(prolongation.starts.begin(), prolongation.starts.end());
  p_.weights.assign(prolongation.weights.begin(), prolongation.weights.end());
  p_.columns.reserve(prolongation.columns.size());
  for (const std::int64_t column : prolongation.columns)
    p_.columns.push_back(numbering.local(column));
  if (comm.size() == 1) return;

  // Ask the owners for the rows of the ghosts, padded to one length.
  struct Entry {
    std::int64_t column = -1;
    double weight = 0;
  };
  std::vector<std::int64_t> wanted;
  std::vector<int> owners;
  for (int ghost = fine_owned_; ghost < fine_halo.size(); ++ghost) {
    wanted.push_back(fine_halo.global_index(ghost));
    owners.push_back(fine_halo.owner(wanted.back()));
  }
  int width = 1;
  for (int row = 0; row < fine_owned_; ++row)
    width = std::max(width, p_.starts[row + 1] - p_.starts[row]);
  width = static_cast<int>(comm.max(width));
  const Exchange exchange(comm, owners);
  std::vector<Entry> answers;
  for (const std::int64_t global : exchange.send(wanted)) {
    const auto row = global - fine_halo.global_index(0);
    const std::size_t end = answers.size() + width;
    for (int k = p_.starts[row]; k < p_.starts[row + 1]; ++k) {
      answers.push_back({prolongation.columns[k], prolongation.weights[k]});
    }
    answers.resize(end);
  }
  answers = exchange.reply(answers, width);
  for (std::size_t k = 0; k < answers.size(); ++k) {
    if (answers[k].column >= 0) {
      p_.columns.push_back(numbering.local(answers[k].column));
      p_.weights.push_back(static_cast<float>(answers[k].weight));
    }
    if ((k + 1) % width == 0) p_.starts.push_back(static_cast<int>(p_.columns.size()));
  }
}

void LevelTransfer::transpose(int coarse_size) {
  r_.starts.assign(coarse_size + 2, 0);
  for (const int column : p_.columns) ++r_.starts[column + 2];
  std::partial_sum(r_.starts.begin(), r_.starts.end(), r_.starts.begin());
  r_.columns.resize(p_.columns.size());
  r_.weights.resize(p_.columns.size());
  for (int row = 0; row < p_.size(); ++row) {
    for (int k = p_.starts[row]; k < p_.starts[row + 1]; ++k) {
      const int place = r_.starts[p_.columns[k] + 1]++;
      r_.columns[place] = row;
      r_.weights[place] = p_.weights[k];
    }
  }
  r_.starts.pop_back();
}

/// Some rows of the pattern of what this rank's fine rows give, and of that of P^T A.
std::pair<Pattern, LevelTransfer::Rows> LevelTransfer::local_rows(const Pattern& fine,
                                                                  RowRange range) const {
  Pattern pattern;
  Rows reach;
  Array<int> fine_seen(fine.rows(), -1), seen(r_.size(), -1), reached(fine.rows() + 1);
  for (int row = range.begin; row < range.end; ++row) {
    int count = 0;
    for (int k = r_.starts[row]; k < r_.starts[row + 1] && r_.columns[k] < fine_owned_; ++k) {
      for (int entry = fine.starts[r_.columns[k]]; entry < fine.starts[r_.columns[k] + 1];
           ++entry) {
        const int node = reached[count] = fine.columns[entry];
        count += int{fine_seen[node] != row};
        fine_seen[node] = row;
      }
    }
    reach.columns.insert(reach.columns.end(), reached.begin(), reached.begin() + count);
    reach.starts.push_back(static_cast<int>(reach.columns.size()));
    pattern.columns.push_back(row);
    seen[row] = row;
    for (int i = 0; i < count; ++i) {
      for (int k = p_.starts[reached[i]]; k < p_.starts[reached[i] + 1]; ++k) {
        if (std::exchange(seen[p_.columns[k]], row) != row)
          pattern.columns.push_back(p_.columns[k]);
      }
    }
    pattern.close_row(row);
  }
  return {std::move(pattern), std::move(reach)};
}

void LevelTransfer::find_local_pattern(const Pattern& fine) {
  std::vector<std::pair<Pattern, Rows>> parts(worker_count());
  in_ranges(r_.size(), least_shared_coarse_rows, [&](int worker, int begin, int end) {
    parts[worker] = local_rows(fine, {begin, end});
  });
  std::tie(pattern_, reach_) = std::move(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    const auto& [pattern, reach] = parts[i];
    pattern_.append(pattern);
    const int shift = reach_.starts.back();
    reach_.columns.insert(reach_.columns.end(), reach.columns.begin(), reach.columns.end());
    for (int row = 0; row < reach.size(); ++row)
      reach_.starts.push_back(shift + reach.starts[row + 1]);
  }
}

/// Adds to the owned rows the entries that other ranks will send.
void LevelTransfer::share_pattern(const Comm& comm, Numbering& numbering) {
  std::vector<std::int64_t> pairs;
  std::vector<int> owners;
  for (int row = pattern_.owned; row < pattern_.rows(); ++row) {
    for (int entry = pattern_.starts[row]; entry < pattern_.starts[row + 1]; ++entry) {
      pairs.insert(pairs.end(), {numbering.global(row), numbering.global(pattern_.columns[entry])});
      owners.push_back(numbering.layout.owner(numbering.global(row)));
    }
  }
  ghost_entries_ = Exchange(comm, owners);
  pairs = ghost_entries_.send(pairs, 2);
  std::vector<std::pair<int, int>> arrived;
  for (std::size_t k = 0; k < pairs.size(); k += 2) {
    arrived.emplace_back(numbering.local(pairs[k]), numbering.local(pairs[k + 1]));
  }
  std::vector<std::pair<int, int>> added = arrived;
  std::sort(added.begin(), added.end());
  added.erase(std::unique(added.begin(), added.end()), added.end());

  Pattern merged;
  merged.owned = pattern_.owned;
  auto next = added.begin();
  for (int row = 0; row < numbering.size(); ++row) {
    if (row < pattern_.rows()) {
      const auto first = pattern_.columns.begin() + pattern_.starts[row];
      const auto last = pattern_.columns.begin() + pattern_.starts[row + 1];
      merged.columns.insert(merged.columns.end(), first, last);
      for (; next != added.end() && next->first == row; ++next) {
        if (!std::binary_search(first, last, next->second)) merged.columns.push_back(next->second);
      }
    } else {
      merged.columns.push_back(row);
    }
    merged.close_row();
  }
  pattern_ = std::move(merged);
  for (const auto& [row, column] : arrived) arrivals_.push_back(pattern_.find(row, column));
}

void LevelTransfer::restrict_to(int lanes, const float* fine, float* coarse) const {
  restriction_.multiply(lanes, fine, coarse);
  halo_.accumulate(coarse, lanes);
}

void LevelTransfer::prolong(int lanes, float* coarse, float* fine) const {
  halo_.update(coarse, lanes);
  prolongation_.add_product(lanes, coarse, fine);
}

void LevelTransfer::triple_product(const Pattern& fine, const Array<float>& entries, int lanes,
                                   Array<float>& coarse) {
  const std::size_t size = static_cast<std::size_t>(fine.rows()) * lanes;
  scratch_.resize(size * worker_count());
  coarse.resize(pattern_.entries() * lanes);
  const RowsView a{fine.owned, fine.starts.data(), fine.columns.data(), entries.data()};
  const RowsView product{pattern_.rows(), pattern_.starts.data(), pattern_.columns.data()};
  in_ranges(r_.size(), least_shared_coarse_rows, [&](int worker, int begin, int end) {
    float* scratch = scratch_.data() + worker * size;
    std::fill_n(scratch, size, 0.0F);
    kernels_.galerkin(r_.view(r_.size()), {begin, end}, a, reach_.view(r_.size()), product, lanes,
                      scratch, coarse.data());
  });
  std::vector<float> arrived(arrivals_.size() * lanes);
  ghost_entries_.send_bytes(coarse.data() + std::ptrdiff_t{pattern_.starts[pattern_.owned]} * lanes,
                            sizeof(float) * lanes, arrived.data());
  for (std::size_t k = 0; k < arrived.size(); ++k) {
    coarse[static_cast<std::size_t>(arrivals_[k / lanes]) * lanes + k % lanes] += arrived[k];
  }
}

/// The row sums of P^T M P, for a diagonal M.
void LevelTransfer::lump_mass(const StageMatrix& fine) {
  const std::size_t lanes = fine.mass_lanes();
  assign_zeros(scratch_, static_cast<std::size_t>(fine.pattern->rows()) * lanes);
  for (std::ptrdiff_t row = 0; row < fine_owned_; ++row) {
    for (std::size_t i = row * lanes; i < (row + 1) * lanes; ++i)
      scratch_[i] = fine.mass[i] * unity_[row];
  }
  matrix_.mass.resize(pattern_.rows() * lanes);
  restrict_to(fine.mass_lanes(), scratch_.data(), matrix_.mass.data());
}

void LevelTransfer::take_shape(const StageMatrix& fine) {
  matrix_.pattern = &pattern_;
  matrix_.stages = fine.stages;
  matrix_.lanes = fine.lanes;
  matrix_.kind = fine.kind;
  matrix_.diagonal_mass = fine.diagonal_mass;
  matrix_.shared = fine.shared;
  matrix_.symmetric = fine.symmetric;
}

void LevelTransfer::coarsen_mass(const StageMatrix& fine) {
  take_shape(fine);
  fine.diagonal_mass ? lump_mass(fine)
                     : triple_product(*fine.pattern, fine.mass, fine.mass_lanes(), matrix_.mass);
  ++matrix_.revision;
  if (!fine.shared) return;
  assign_zeros(fine_weights_, fine.pattern->rows());
  for (int row = 0; row < fine_owned_; ++row) {
    fine_weights_[row] = std::abs(fine.mass[fine.mass_place(row)] * unity_[row]);
  }
  coarse_weights_.resize(pattern_.rows());
  restrict_to(1, fine_weights_.data(), coarse_weights_.data());
  for (float& weight : coarse_weights_) weight = weight > 0 ? 1 / weight : 0;
}

void LevelTransfer::coarsen_stiffness(const StageMatrix& fine) {
  take_shape(fine);
  const std::size_t lanes = fine.stiffness_lanes();
  triple_product(*fine.pattern, fine.stiffness, int(lanes), matrix_.stiffness);
  // The row sums are P^T K P 1. The triple product left zeros in the scratch.
  std::copy_n(fine.sums.begin(), fine_owned_ * lanes, scratch_.begin());
  kernels_.apply_stiffness(view_of(fine), static_cast<int>(near_boundary_.size()),
                           near_boundary_.data(), unity_.data(), scratch_.data());
  matrix_.sums.resize(pattern_.rows() * lanes);
  restrict_to(int(lanes), scratch_.data(), matrix_.sums.data());
  ++matrix_.revision;
}

/// Each is the mean of the fine ones, weighted by the mass.
void LevelTransfer::coarsen_factors(const StageMatrix& fine) {
  take_shape(fine);
  const int stages_without_reactions = fine.has_reactions ? 0 : fine.stages;
  const bool keeps_reactions =
      std::exchange(stages_without_reactions_, stages_without_reactions) == fine.stages &&
      !fine.has_reactions;
  matrix_.has_reactions = fine.has_reactions;
  const std::size_t lanes = fine.lanes;
  scratch_.resize(std::max(scratch_.size(), fine.pattern->rows() * lanes));
  std::fill_n(scratch_.data() + fine_owned_ * lanes, (fine.pattern->rows() - fine_owned_) * lanes,
              0);
  for (const auto factors : {&StageMatrix::capacities, &StageMatrix::reactions}) {
    if (keeps_reactions && factors == &StageMatrix::reactions) continue;
    Array<float>& coarse = matrix_.*factors;
    coarse.resize(pattern_.rows() * lanes);
    kernels_.scale_rows(fine_owned_, fine.lanes, fine_weights_.data(), (fine.*factors).data(),
                        scratch_.data());
    restrict_to(fine.lanes, scratch_.data(), coarse.data());
    kernels_.scale_rows(pattern_.rows(), fine.lanes, coarse_weights_.data(), coarse.data(),
                        coarse.data());
  }
}

}  // namespace paraflux
