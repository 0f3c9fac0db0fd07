#include "lib/linear/multigrid.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace paraflux {
namespace {

// In products of blocks.
constexpr double small_mesh_cost = 1e5, coarsest_level_cost = 2e4;

}  // namespace

void Multigrid::Level::lay_out(const Pattern& rows, const Halo& layout) {
  pattern = &rows;
  halo = &layout;
  for (int row = 0; row < rows.owned; ++row) {
    int last = rows.starts[row + 1] - 1;
    while (rows.columns[last] >= layout.size()) --last;
    if (rows.columns[last] >= rows.owned) shared_rows.push_back(row);
    while (rows.columns[last] >= rows.owned) --last;
    bandwidth = std::max(bandwidth, rows.columns[last] - row);
  }
}

Multigrid::Multigrid(const RowMap& rows, const Pattern& pattern, Statistics& statistics)
    : rows_(rows),
      statistics_(statistics),
      first_aggregated_(rows.space().element().degree() > 1 ? 2 : 1) {
  Level& finest = levels_.emplace_back();
  finest.lay_out(pattern, rows.halo());
  if (rows.space().mesh().dimension == 1 ||
      DirectSolver::cost(pattern, rows.halo(), rows.comm()) <= small_mesh_cost) {
    finest.direct = std::make_unique<DirectSolver>(pattern, rows.halo(), rows.comm());
  }
}

bool Multigrid::become_exact() {
  constexpr double most_operations = 3e9, most_bytes = 1e9;
  Level& finest = levels_.front();
  const double block = finest.matrix.stages * finest.matrix.lanes;
  const double cost = DirectSolver::cost(*finest.pattern, rows_.halo(), rows_.comm());
  const double blocks = 2 * std::sqrt(cost * static_cast<double>(rows_.halo().global_size()));
  if (is_exact() || cost * block * finest.matrix.stages > most_operations ||
      blocks * block * sizeof(double) > most_bytes) {
    return false;
  }
  finest.direct = std::make_unique<DirectSolver>(*finest.pattern, rows_.halo(), rows_.comm());
  levels_.resize(1);
  return true;
}

void Multigrid::forget_aggregates() {
  if (levels_.size() <= first_aggregated_) return;
  levels_.resize(first_aggregated_);
  complete_ = false;
}

/// Whether the last stage's diagonal is nearly everywhere what it was when last coarsened.
bool Multigrid::coarse_levels_still_fit() const {
  if (coarsened_diagonal_.empty()) return false;
  const Array<float>& diagonal = levels_.front().diagonal;
  int moved = 0, far = 0;
#pragma omp simd reduction(+ : moved, far)
  for (int row = 0; row < rows_.halo().owned(); ++row) {
    const float now = diagonal[row], then = coarsened_diagonal_[row];
    moved += int{now > 1.3F * then} + int{then > 1.3F * now};
    far += int{now > 3 * then} + int{then > 3 * now};
  }
  return rows_.comm().sum(far > 0 ? HUGE_VAL : moved) <=
         0.05 * static_cast<double>(rows_.halo().global_size());
}

void Multigrid::changed(bool mass_too) {
  const auto shape = std::pair(matrix().stages, matrix().stiffness_scale);
  if (std::exchange(coarsened_shape_, shape) != shape || mass_too) coarsened_diagonal_.clear();
  for (Level& level : levels_) level.mass_current = level.mass_current && !mass_too;
}

/// Where M / tau outweighs K, the smoother converges by itself.
bool Multigrid::needs_coarser(const Level& level) const {
  const StageMatrix& a = level.matrix;
  const float bound = 3 * shift_;
  const std::size_t last = a.stages - 1;
  bool stiff = false;
  for (int row = 0; row < level.pattern->owned && !stiff; ++row) {
    const std::size_t entry = level.pattern->diagonals[row];
    const float mass = a.mass[a.kind == MassKind::constant ? entry : entry * a.lanes + last];
    stiff = a.stiffness[entry * a.lanes + last] > bound * mass;
  }
  return rows_.comm().any(stiff);
}

void Multigrid::add_level(const Prolongation& prolongation) {
  const Level& above = levels_.back();
  Level& level = levels_.emplace_back();
  level.from_above =
      std::make_unique<Transfer>(prolongation, *above.pattern, *above.halo, rows_.comm());
  level.lay_out(level.from_above->pattern(), level.from_above->halo());
  if (DirectSolver::cost(*level.pattern, *level.halo, rows_.comm()) <= coarsest_level_cost) {
    level.direct = std::make_unique<DirectSolver>(*level.pattern, *level.halo, rows_.comm());
  }
}

void Multigrid::extend() {
  if (levels_.size() < first_aggregated_) return add_level(linear_prolongation(rows_));
  if (levels_.size() == first_aggregated_) ++statistics_.hierarchies;
  const Level& last = levels_.back();
  Prolongation p = aggregate(last.matrix, *last.halo, rows_.comm());
  const std::int64_t size = rows_.comm().sum(std::int64_t{p.coarse_owned});
  complete_ = size == 0 || 10 * size > 9 * last.halo->global_size();
  if (complete_) return;
  p.thin(0.15F);  // thinner rows make cheaper coarse matrices
  add_level(p);
}

void Multigrid::prepare_level(Level& level) {
  const std::size_t lanes = level.matrix.lanes, size = level.pattern->rows() * lanes;
  for (Array<float>* vector : {&level.b, &level.x, &level.change, &level.residual}) {
    if (vector->size() != size) vector->assign(size, 0.0F);  // fixed nodes stay zero
  }
  level.view = view_of(level.matrix);
  level.view.bandwidth = level.bandwidth;
  level.view.coupling = coupling_.data();
  if (level.direct) return level.direct->factor(level.view);
  level.inverses.resize(level.pattern->owned * lanes * lanes);
  level.view.inverses = level.inverses.data();
  level.diagonal.resize(level.pattern->owned + 1);  // never empty, so that all ranks act alike
  level.view.diagonal = level.diagonal.data();
  kernels_.invert_diagonal(level.view);
}

void Multigrid::prepare(const Step& step) {
  const PhaseTimer timer(statistics_, Phase::preconditioner);
  const int s = step.stages(), lanes = matrix().lanes;
  const double scale = matrix().stiffness_scale / (matrix().mass_scale * step.tau);
  coupling_.fill(0);
  for (int i = 0; i < s; ++i) {
    for (int j = 0; j < s; ++j) {
      coupling_[j * lanes + i] = static_cast<float>(step.tableau->inverse[i * s + j] * scale);
    }
  }
  shift_ = static_cast<float>(s * scale);  // inv(A) has eigenvalues of about this size

  for (depth_ = 1;; ++depth_) {
    Level& level = levels_[depth_ - 1];
    prepare_level(level);
    if (level.direct || !needs_coarser(level)) return;
    if (depth_ == 1 && !coarse_levels_still_fit()) {
      coarsened_diagonal_ = level.diagonal;
      for (Level& coarse : levels_) coarse.stiffness_current = false;
    }
    if (depth_ == levels_.size() && !complete_) extend();
    if (depth_ == levels_.size()) return;
    Level& below = levels_[depth_];
    if (below.stiffness_current) continue;
    below.from_above->coarsen(level.matrix, !below.mass_current, below.matrix);
    below.stiffness_current = below.mass_current = true;
  }
}

/// Improves the level's x, whose ghosts are current unless it starts from zero.
void Multigrid::cycle(std::size_t index, const float* b, bool from_zero) {
  Level& level = levels_[index];
  const int lanes = level.view.lanes;
  float* x = level.x.data();
  if (level.direct) return level.direct->solve(b, x);

  float* change = from_zero ? x : level.change.data();
  float* residual = index + 1 < depth_ ? level.residual.data() : nullptr;
  const std::size_t first_ghost = std::size_t(level.halo->owned()) * lanes,
                    end = std::size_t(level.halo->size()) * lanes;
  std::fill(change + first_ghost, change + end, 0.0F);
  from_zero ? kernels_.sweep_from_zero(level.view, b, x, residual)
            : kernels_.sweep_forward(level.view, b, x, change, residual);
  level.halo->update(change, lanes);
  for (std::size_t i = first_ghost; !from_zero && i < end; ++i) x[i] += change[i];
  if (residual != nullptr) {
    Level& below = levels_[index + 1];
    kernels_.subtract_ghosts(level.view, static_cast<int>(level.shared_rows.size()),
                             level.shared_rows.data(), change, residual);
    below.from_above->restrict_to(lanes, level.residual.data(), below.b.data());
    cycle(index + 1, below.b.data(), true);
    // A second visit to the small levels is cheap, and keeps the rate from decaying with depth.
    if (index > 0 && index + 2 < depth_) {
      below.halo->update(below.x.data(), lanes);
      cycle(index + 1, below.b.data(), false);
    }
    below.from_above->prolong(lanes, below.x.data(), x);
  }
  kernels_.sweep_backward(level.view, b, x);
}

void Multigrid::solve(const float* b, float* x) {
  Level& finest = levels_.front();
  if (finest.direct) return finest.direct->solve(b, x);
  cycle(0, b, true);
  std::copy_n(finest.x.begin(), finest.pattern->owned * std::size_t(finest.view.lanes), x);
}

void Multigrid::apply_preconditioned(const float* x, float* y) {
  // A cycle on A e = 0 turns e = x into (I - B A) x.
  Level& finest = levels_.front();
  const std::size_t size = finest.pattern->owned * std::size_t(finest.view.lanes);
  std::copy_n(x, size, finest.x.begin());
  finest.halo->update(finest.x.data(), finest.view.lanes);
  cycle(0, nullptr, false);
  kernels_.combine(size, 1, x, -1, finest.x.data(), y);
}

}  // namespace paraflux
