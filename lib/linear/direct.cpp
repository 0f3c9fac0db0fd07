#include "lib/linear/direct.h"

#include <algorithm>
#include <numeric>

namespace paraflux {
namespace {

std::int64_t global_column(const Halo& halo, int column) {
  return column < halo.size() ? halo.global_index(column) : halo.global_size();
}

}  // namespace

double DirectSolver::cost(const Pattern& pattern, const Halo& halo, const Comm& comm) {
  double products = 0;
  for (int row = 0; row < pattern.owned; ++row) {
    std::int64_t first = halo.global_index(row);
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      first = std::min(first, global_column(halo, pattern.columns[entry]));
    }
    const auto width = static_cast<double>(halo.global_index(row) - first);
    products += width * width;
  }
  return comm.sum(products);
}

DirectSolver::DirectSolver(const Pattern& pattern, const Halo& halo, const Comm& comm)
    : comm_(comm), owned_(pattern.owned), first_row_(comm.offset(pattern.owned)) {
  std::vector<int> lengths(owned_);
  for (int row = 0; row < owned_; ++row)
    lengths[row] = pattern.starts[row + 1] - pattern.starts[row];
  for (int entry = 0; entry < pattern.starts[owned_]; ++entry) {
    columns_.push_back(static_cast<int>(global_column(halo, pattern.columns[entry])));
  }
  lengths = comm.all_gather(lengths);
  columns_ = comm.all_gather(columns_);
  const int rows = static_cast<int>(lengths.size());
  starts_.resize(rows + 1);
  std::partial_sum(lengths.begin(), lengths.end(), starts_.begin() + 1);

  choose_order();
  firsts_.resize(rows);
  offsets_.resize(rows + 1);
  for (int i = 0; i < rows; ++i) {  // the pattern is symmetric
    firsts_[i] = i;
    for (int entry = starts_[order_[i]]; entry < starts_[order_[i] + 1]; ++entry) {
      firsts_[i] = std::min(firsts_[i], places_[columns_[entry]]);
    }
    offsets_[i + 1] = offsets_[i] + 2 * (i - firsts_[i]) + 1;
  }
  fills_in_ = offsets_.back() > std::count_if(columns_.begin(), columns_.end(),
                                              [&](int column) { return column < rows; });
}

/// A node moves ahead of its predecessor if that has all its neighbours. In 1D this takes the
/// interior of each cell out of the chain of dependent pivots, at no cost in fill.
void DirectSolver::choose_order() {
  const int rows = static_cast<int>(starts_.size()) - 1;
  const auto at = [this](int row) { return columns_.begin() + starts_[row]; };
  order_.resize(rows);
  std::iota(order_.begin(), order_.end(), 0);
  for (int row = 1; row < rows; ++row) {
    const int held = order_[row - 1];
    const auto is_shared = [&](int column) {
      return std::find(at(held), at(held + 1), column) != at(held + 1);
    };
    if (std::all_of(at(row), at(row + 1), is_shared)) std::swap(order_[row - 1], order_[row]);
  }
  places_.assign(rows + 1, rows);
  for (int i = 0; i < rows; ++i) places_[order_[i]] = i;
}

const float* DirectSolver::gather(const float* mine, std::size_t count,
                                  std::vector<float>& all) const {
  if (comm_.size() == 1) return mine;
  all = comm_.all_gather(std::vector<float>(mine, mine + count));
  return all.data();
}

void DirectSolver::factor(const LevelView& level) {
  const std::size_t entries = level.starts[owned_], lanes = level.lanes;
  whole_ = level;
  whole_.rows = static_cast<int>(firsts_.size());
  whole_.starts = starts_.data();
  whole_.columns = columns_.data();
  whole_.stiffness = gather(level.stiffness, entries * lanes, stiffness_);
  whole_.sums = gather(level.sums, owned_ * lanes, sums_);
  whole_.mass = gather(level.mass, entries * (level.kind == MassKind::constant ? 1 : lanes), mass_);
  const std::size_t size = offsets_.back() * band_columns(level.stages) * lanes;
  fills_in_ ? assign_zeros(blocks_, size) : blocks_.resize(size);
  work_.resize(whole_.rows * lanes);
  kernels_.factor(whole_, band());
}

void DirectSolver::solve(const float* b, float* x) {
  if (comm_.size() == 1) return kernels_.substitute(whole_, band(), b, x);
  const std::size_t lanes = whole_.lanes;
  gather(b, owned_ * lanes, vector_);
  kernels_.substitute(whole_, band(), vector_.data(), vector_.data());
  std::copy_n(vector_.begin() + first_row_ * lanes, owned_ * lanes, x);
}

}  // namespace paraflux
