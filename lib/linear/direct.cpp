#include "lib/linear/direct.h"

#include <algorithm>
#include <numeric>

namespace paraflux {
namespace {

std::int64_t global_column(const Halo& halo, int column) {
  return column < halo.size() ? halo.global_index(column) : halo.global_size();
}

/// A row moves ahead of its predecessor if that has all its neighbours. In 1D this takes the
/// interior of each cell out of the chain of dependent pivots, at no cost in fill.
Patches one_patch(const RowsView& pattern) {
  const auto at = [&](int row) { return pattern.columns + pattern.starts[row]; };
  Patches patch;
  std::vector<int>& order = patch.rows;
  order.resize(pattern.rows);
  std::iota(order.begin(), order.end(), 0);
  for (int row = 1; row < pattern.rows; ++row) {
    const int waiting = order[row - 1];
    const auto is_shared = [&](int column) {
      return column >= pattern.rows ||
             std::find(at(waiting), at(waiting + 1), column) != at(waiting + 1);
    };
    if (std::all_of(at(row), at(row + 1), is_shared)) std::swap(order[row - 1], order[row]);
  }
  patch.close();
  return patch;
}

template <typename T>
const T* gather(const Comm& comm, const T* mine, std::size_t count, std::vector<T>& all) {
  all = comm.all_gather(std::vector<T>(mine, mine + count));
  return all.data();
}

}  // namespace

double DirectSolver::cost(const Pattern& pattern, const Halo& halo, const Comm& comm) {
  double products = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    std::int64_t first = halo.global_index(pattern.columns[pattern.starts[row]]);
    for (int entry = pattern.starts[row + 1] - 1; pattern.columns[entry] >= pattern.owned;
         --entry) {
      first = std::min(first, global_column(halo, pattern.columns[entry]));
    }
    const auto width = static_cast<double>(halo.global_index(row) - first);
    products += width * width;
  }
  return comm.sum(products);
}

DirectSolver::DirectSolver(const Pattern& pattern, int unknowns, const Halo& halo,
                           const Comm& comm) {
  const RowsView whole =
      comm.size() > 1 ? gather_pattern(pattern, halo, comm)
                      : RowsView{pattern.owned, pattern.starts.data(), pattern.columns.data()};
  Patches patches = one_patch(whole);
  if (unknowns > 1) patches.split(whole);
  envelope_ = Envelope(std::move(patches), whole);
}

RowsView DirectSolver::gather_pattern(const Pattern& pattern, const Halo& halo, const Comm& comm) {
  gathered_ = std::make_unique<Gathered>();
  Gathered& all = *gathered_;
  all.comm = comm;
  all.owned = pattern.owned;
  all.first_row = comm.offset(pattern.owned);
  std::vector<int> lengths(all.owned);
  for (int row = 0; row < all.owned; ++row) {
    lengths[row] = pattern.starts[row + 1] - pattern.starts[row];
  }
  for (int entry = 0; entry < pattern.starts[all.owned]; ++entry) {
    all.columns.push_back(static_cast<int>(global_column(halo, pattern.columns[entry])));
  }
  lengths = comm.all_gather(lengths);
  all.columns = comm.all_gather(all.columns);
  all.starts.resize(lengths.size() + 1);
  std::partial_sum(lengths.begin(), lengths.end(), all.starts.begin() + 1);
  return {static_cast<int>(lengths.size()), all.starts.data(), all.columns.data()};
}

void DirectSolver::gather_values(const LevelView& level) {
  Gathered& all = *gathered_;
  const std::size_t rows = all.owned, entries = level.starts[rows], lanes = level.lanes;
  const std::size_t masses =
      (level.diagonal_mass ? rows : entries) * (level.kind == MassKind::constant ? 1 : lanes);
  whole_.rows = envelope_.rows();
  whole_.starts = all.starts.data();
  whole_.columns = all.columns.data();
  const std::size_t stored = level.shared ? 1 : lanes;
  whole_.stiffness = gather(all.comm, level.stiffness, entries * stored, all.stiffness);
  whole_.sums = gather(all.comm, level.sums, rows * stored, all.sums);
  if (level.shared) {
    whole_.capacities = gather(all.comm, level.capacities, rows * lanes, all.capacities);
    whole_.reactions = gather(all.comm, level.reactions, rows * lanes, all.reactions);
  }
  whole_.mass = gather(all.comm, level.mass, masses, all.mass);
  if (all.comm.any(level.held != nullptr))
    whole_.held = gather(all.comm, level.held, rows, all.held);
}

int DirectSolver::factor(const LevelView& level) {
  whole_ = level;
  if (gathered_) gather_values(level);
  blocks_.resize(envelope_.blocks() * band_columns(level.stages) * level.lanes);
  work_.resize(static_cast<std::size_t>(envelope_.longest_patch()) * level.lanes);
  return level_kernels().band.factor(whole_, envelope_.view(), blocks_.data());
}

void DirectSolver::solve(const float* b, float* x) {
  const auto substitute = [this](const float* from, float* to) {
    level_kernels().band.substitute(whole_, envelope_.view(), blocks_.data(), work_.data(), from,
                                    to);
  };
  if (!gathered_) return substitute(b, x);
  const std::size_t lanes = whole_.lanes, size = gathered_->owned * lanes;
  std::vector<float> all;
  gather(gathered_->comm, b, size, all);
  substitute(all.data(), all.data());
  std::copy_n(all.data() + gathered_->first_row * lanes, size, x);
}

}  // namespace paraflux
