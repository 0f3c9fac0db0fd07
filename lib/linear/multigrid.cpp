#include "lib/linear/multigrid.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/linear/convection.h"
#include "lib/linear/direct.h"
#include "lib/linear/lines.h"
#include "lib/linear/mixed_form.h"
#include "lib/linear/smoother.h"
#include "lib/linear/transfer.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// In products of blocks. A factorisation then costs less than the cycles that it saves.
constexpr double small_mesh_cost = 1e5, coarsest_level_cost = 2e4;
/// Where no diagonal of K is larger than this many of M / tau, the smoother alone removes a third
/// of every mode, for under half the cost of a cycle.
constexpr float stiff_ratio = 8;
/// Aggregates that keep more than this share of the rows are not worth a level.
constexpr double least_coarsening = 0.9;
/// A level this many times smaller than the one above is visited twice, which keeps the rate from
/// decaying with depth at a bounded cost.
constexpr int revisit_ratio = 3;
/// Of the skew part of a row to its diagonal. Symmetric Gauss-Seidel amplifies some modes from 1.4
/// on, and from 2 on it grows along the sweep. A few such rows, as at a front, do no harm.
constexpr float upwinded_ratio = 1, unfit_ratio = 2;
constexpr double few_convected_rows = 0.03;
/// The stages turn a fourth-order equation into damped Helmholtz problems, whose waves the
/// aggregates barely resolve. Undamped sweeps amplify them there.
constexpr float mixed_damping = 0.6F;

}  // namespace

struct Multigrid::Level {
  /// The finest.
  Level(const RowMap& rows, const Pattern& layout, StageMatrix& values)
      : pattern(layout), halo(rows.halo()), sites(rows), matrix(values) {}
  Level(const Level& above, Prolongation p, const Comm& comm)
      : from_above(std::make_unique<LevelTransfer>(p, above.pattern, above.halo, comm)),
        pattern(from_above->pattern()),
        halo(from_above->halo()),
        sites(above.sites.unknowns(), std::move(p.coarse), halo, comm),
        matrix(from_above->matrix()) {}

  const std::unique_ptr<LevelTransfer> from_above;
  const Pattern& pattern;
  const Halo& halo;
  const LevelSites sites;
  StageMatrix& matrix;
  std::unique_ptr<DirectSolver> direct;  // or else
  std::unique_ptr<Smoother> smoother;
  bool stiffness_current = false, mass_current = false, factors_current = false;
  bool upwinded = false;
  Array<float> b, x, residual;

  Patches lines() const { return find_lines(Conductances(matrix, sites, halo), sites.owned()); }
  void make_room(Array<float>& vector) const {
    const std::size_t size = static_cast<std::size_t>(pattern.rows()) * matrix.lanes;
    if (vector.size() != size) assign_zeros(vector, size);  // fixed rows stay zero
  }
  std::size_t owned_values() const {
    return static_cast<std::size_t>(pattern.owned) * matrix.lanes;
  }
};

Multigrid::Multigrid(const RowMap& rows, const Pattern& pattern, Statistics& statistics)
    : rows_(rows),
      statistics_(statistics),
      first_aggregated_(rows.space().element().degree() > 1 ? 2 : 1) {
  levels_.push_back(std::make_unique<Level>(rows, pattern, matrix_));
  choose_solver(*levels_[0], rows.space().mesh().dimension == 1 ? HUGE_VAL : small_mesh_cost);
}

Multigrid::~Multigrid() = default;

bool Multigrid::is_exact() const { return levels_[0]->direct != nullptr; }

bool Multigrid::is_cheap_to_renew() const {
  return matrix_.shared && levels_[0]->smoother && !levels_[0]->smoother->sweeps_by_lines();
}

void Multigrid::choose_solver(Level& level, double most_direct_cost) {
  const Comm& comm = rows_.comm();
  if (DirectSolver::cost(level.pattern, level.halo, comm) <= most_direct_cost) {
    level.direct =
        std::make_unique<DirectSolver>(level.pattern, rows_.unknowns(), level.halo, comm);
  } else {
    level.smoother =
        std::make_unique<Smoother>(level.matrix, level.pattern, level.sites, level.halo, comm);
  }
}

void Multigrid::forget_structure() {
  if (levels_.size() > first_aggregated_) levels_.resize(first_aggregated_);
  complete_ = false;
  for (const auto& level : levels_) {
    if (level->smoother) level->smoother->forget_lines();
  }
}

void Multigrid::forget() {
  is_unfit_ = false;
  if (is_exact()) return;
  const Pattern& pattern = levels_[0]->pattern;
  levels_.clear();
  levels_.push_back(std::make_unique<Level>(rows_, pattern, matrix_));
  choose_solver(*levels_[0], small_mesh_cost);
  depth_ = 1;
  complete_ = false;
  drift_ = {};
}

void Multigrid::changed(MatrixChange change) {
  change_ = {change_.stiffness || change.stiffness, change_.mass || change.mass};
  for (const auto& level : levels_) level->factors_current = false;
  if (!matrix_.shared) return;
  if (change.stiffness || change.mass) ++matrix_.revision;
  drift_ = {};
  outdate_coarse_levels();
}

/// In a system, a row's diffusion may lie off its diagonal, and its reactions on it.
bool Multigrid::needs_coarser(const Level& level) const {
  const StageMatrix& a = level.matrix;
  const Pattern& pattern = level.pattern;
  const Array<RowDiagonal>& diagonals = level.smoother->diagonals();
  const auto diffusion = [&](int row) {
    if (level.sites.is_scalar() || a.shared) return diagonals[row].stiffness;
    float total = 0;
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      if (column < pattern.owned && level.sites.site_of(column) == level.sites.site_of(row))
        continue;
      total += std::abs(a.last_stiffness(entry));
    }
    return total;
  };
  bool stiff = false;
  for (int row = 0; row < pattern.owned && !stiff; ++row) {
    stiff = diffusion(row) > stiff_ratio * shift_ * std::abs(diagonals[row].mass);
  }
  return rows_.comm().any(stiff);
}

void Multigrid::extend() {
  const Level& last = *levels_.back();
  const Comm& comm = rows_.comm();
  if (levels_.size() == first_aggregated_) ++statistics_.hierarchies;
  Prolongation p = levels_.size() < first_aggregated_
                       ? linear_prolongation(rows_, last.sites)
                       : aggregate(last.matrix, last.sites, last.halo, comm);
  const double size = comm.sum(double(p.coarse_owned));
  complete_ = size == 0 || size > least_coarsening * double(last.halo.global_size());
  if (complete_) return;
  levels_.push_back(std::make_unique<Level>(last, std::move(p), comm));
  choose_solver(*levels_.back(), coarsest_level_cost);
}

void Multigrid::set_coupling(const Step& step) {
  const int s = step.stages(), lanes = matrix_.lanes;
  const double scale = matrix_.stiffness_scale / (matrix_.mass_scale * step.tau);
  assign_zeros(coupling_, lanes * lanes);
  for (int i = 0; i < s; ++i) {
    for (int j = 0; j < s; ++j) {
      coupling_[j * lanes + i] = static_cast<float>(step.tableau->inverse[i * s + j] * scale);
    }
  }
  shift_ = static_cast<float>(s * scale);  // inv(A) has eigenvalues of about this size
}

/// Returns whether any rank has some.
bool Multigrid::find_held_rows() {
  held_rows_.clear();
  has_bounds_ = rows_.comm().any(!matrix_.held.empty());  // a rank may have no rows
  if (!has_bounds_) return false;
  rows_.halo().update(matrix_.held.data());
  for (int row = 0; row < rows_.halo().size(); ++row) {
    if (matrix_.held[row] != 0) held_rows_.push_back(row);
  }
  return rows_.comm().any(!held_rows_.empty());
}

void Multigrid::clear_held(float* vector) const {
  for (const std::size_t row : held_rows_) {
    for (int i = 0; i < matrix_.stages; ++i) {
      if ((matrix_.held[row] >> i & 1) != 0) vector[row * matrix_.lanes + i] = 0;
    }
  }
}

float Multigrid::link_to_free_rows(int row, int stage) const {
  const Pattern& pattern = *matrix_.pattern;
  float total = 0;
  for (std::ptrdiff_t entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
    const int column = pattern.columns[entry];
    if (column >= rows_.halo().size() || (matrix_.held[column] >> stage & 1) != 0) continue;
    total += std::abs(matrix_.stiffness[entry * matrix_.lanes + stage]);
  }
  return total;
}

/// Forms the matrices of the level below. A coarse function is cut off at the stages that are held,
/// so meanwhile their diagonals get the energy of that cut.
void Multigrid::coarsen(std::size_t index) {
  Level& below = *levels_[index + 1];
  const StageMatrix& fine = levels_[index]->matrix;
  if (!std::exchange(below.mass_current, true)) below.from_above->coarsen_mass(fine);
  if (fine.shared && !std::exchange(below.factors_current, true))
    below.from_above->coarsen_factors(fine);
  if (std::exchange(below.stiffness_current, true)) return;
  std::vector<std::pair<float*, float>> originals;
  for (std::size_t k = 0;
       index == 0 && k < held_rows_.size() && held_rows_[k] < matrix_.pattern->owned; ++k) {
    const std::size_t row = held_rows_[k], diagonal = matrix_.pattern->diagonals[row];
    for (int i = 0; i < matrix_.stages; ++i) {
      if ((matrix_.held[row] >> i & 1) == 0) continue;
      const float extra = link_to_free_rows(row, i);
      for (float* value : {&matrix_.stiffness[diagonal * matrix_.lanes + i],
                           &matrix_.sums[row * matrix_.lanes + i]}) {
        originals.emplace_back(value, std::exchange(*value, *value + extra));
      }
    }
  }
  below.from_above->coarsen_stiffness(fine);
  for (const auto& [value, original] : originals) *value = original;
  const bool is_mixed =
      !below.sites.is_scalar() && remove_opposing_reactions(below.matrix, below.sites, below.halo);
  if (is_mixed && below.smoother && index + 1 >= first_aggregated_)
    below.smoother->damp_patches(mixed_damping);
  below.upwinded = false;
}

bool Multigrid::is_convected(const Level& level, float ratio) const {
  return !level.matrix.symmetric && convected_share(level.matrix, level.sites, shift_, ratio,
                                                    rows_.comm()) > few_convected_rows;
}

/// Each unknown may have one small pivot by right, if it has no Dirichlet data. So may a scalar in
/// 1D anywhere, since its row sums keep all digits.
void Multigrid::prepare_solver(Level& level) {
  const bool is_finest = &level == levels_[0].get();
  if (level.direct) {
    LevelView view = view_of(level.matrix);
    view.coupling = coupling_.data();
    const bool is_safe = level.sites.is_scalar() && rows_.space().mesh().dimension == 1;
    const int doubtful = level.direct->factor(view);
    if (is_finest) is_unfit_ = !is_safe && doubtful > rows_.unknowns();
    return;
  }
  const double doubtful = level.smoother->prepare(coupling_.data(), shift_);
  if (is_finest)
    is_unfit_ = rows_.comm().sum(doubtful) > rows_.unknowns() || is_convected(level, unfit_ratio);
}

/// Returns whether the level needs a coarser one.
bool Multigrid::prepare_level(std::size_t index) {
  Level& level = *levels_[index];
  if (index > 0) level.make_room(level.b);
  if (index > 0 || level.smoother) level.make_room(level.x);
  if (index > 0 && !level.upwinded && is_convected(level, upwinded_ratio)) {
    upwind(level.matrix, level.sites);
    level.upwinded = true;
  }
  prepare_solver(level);
  return level.smoother && needs_coarser(level);
}

/// For a level whose coarser one, if there is any, is formed.
void Multigrid::seek_lines(std::size_t index) {
  Level& level = *levels_[index];
  if (level.smoother->knows_lines()) return;
  Patches lines;
  if (index + 1 >= first_aggregated_) {
    lines = level.lines();
  } else if (levels_.size() > 1) {
    const Level& below = *levels_[1];
    lines = lift_lines(below.lines(), below.sites, below.halo, below.from_above->prolongation(),
                       level.sites, rows_.space().element().degree(), rows_.comm());
  }
  if (level.smoother->set_lines(std::move(lines))) prepare_solver(level);
}

/// As far as the finest has changed. The stages that are held count with K.
void Multigrid::outdate_coarse_levels() {
  for (const auto& level : levels_) {
    if (change_.stiffness || has_bounds_) level->stiffness_current = false;
    if (change_.mass) level->mass_current = false;
  }
  change_ = {false, false};
}

/// Coarse levels with a matrix for each stage are dear, and serve until the finest has moved far.
void Multigrid::watch_drift() {
  const Array<RowDiagonal>& diagonals = levels_[0]->smoother->diagonals();
  const bool has_shape = drift_.has_shape_of(matrix_);
  if (matrix_.shared ||
      (is_aside_ ? has_shape : drift_.is_small(matrix_, diagonals, shift_, rows_.comm())))
    return;
  if (!has_shape) change_ = {};
  if (!is_aside_) drift_.start_from(matrix_, diagonals);
  outdate_coarse_levels();
}

/// Prepares as many levels as the step needs. Returns false if some are lacking, and not to be
/// added.
bool Multigrid::descend(Growth growth) {
  for (depth_ = 1; prepare_level(depth_ - 1); ++depth_) {
    Level& level = *levels_[depth_ - 1];
    if (depth_ == 1) watch_drift();
    if (depth_ == levels_.size() && !complete_) {
      if (growth == Growth::forbidden) return false;
      extend();
    }
    const bool is_last = depth_ == levels_.size();
    if (!is_last) coarsen(depth_ - 1);
    seek_lines(depth_ - 1);
    if (is_last) break;
    level.make_room(level.residual);
  }
  return true;
}

void Multigrid::prepare(const Step& step) {
  const PhaseTimer timer(statistics_, Phase::preconditioner);
  ++preparations_;
  set_coupling(step);
  holds_stages_ = find_held_rows();
  if (descend(holds_stages_ ? Growth::forbidden : Growth::allowed)) return;
  // Aggregates outlast the stages that are held, so they are found without them.
  std::vector<int> held_rows = std::exchange(held_rows_, {});
  outdate_coarse_levels();
  descend(Growth::allowed);
  held_rows_ = std::move(held_rows);
  outdate_coarse_levels();
  descend(Growth::allowed);
}

void Multigrid::prepare_aside(const Step& step) {
  is_aside_ = true;
  prepare(step);
  is_aside_ = false;
}

/// Improves the level's x, whose ghosts are current unless it starts from zero.
void Multigrid::cycle(std::size_t index, const float* b, bool from_zero) {
  Level& level = *levels_[index];
  float* x = level.x.data();
  if (level.direct) return level.direct->solve(b, x);
  const auto start = from_zero ? Smoother::Start::zero : Smoother::Start::given;
  if (index + 1 == depth_) return level.smoother->forward_and_back(start, b, x);

  Level& below = *levels_[index + 1];
  const int lanes = matrix_.lanes;
  level.smoother->forward(start, b, x, level.residual.data());
  if (index == 0) clear_held(level.residual.data());
  below.from_above->restrict_to(lanes, level.residual.data(), below.b.data());
  cycle(index + 1, below.b.data(), true);
  if (index > 0 && index + 2 < depth_ &&
      revisit_ratio * below.halo.global_size() <= level.halo.global_size()) {
    below.halo.update(below.x.data(), lanes);
    cycle(index + 1, below.b.data(), false);
  }
  below.from_above->prolong(lanes, below.x.data(), x);
  if (index == 0) clear_held(x);
  level.smoother->backward(b, x);
}

void Multigrid::solve(const float* b, float* x) {
  Level& finest = *levels_[0];
  if (finest.direct) return finest.direct->solve(b, x);
  cycle(0, b, true);
  combine(finest.owned_values(), 1, finest.x.data(), 0, finest.x.data(), x);
}

/// b = -R x, for the couplings R that the levels lack.
void Multigrid::couple_partners(const float* x, float* b) const {
  const int owned = matrix_.pattern->owned;
  const PartnersView view{matrix_.lanes, int(matrix_.partners.size() / owned),
                          matrix_.partners.data(), matrix_.couplings.data(),
                          matrix_.conductivities.empty() ? nullptr : matrix_.conductivities.data()};
  in_ranges(owned, least_shared_rows, [&](int /*worker*/, int begin, int end) {
    level_kernels().vector.couple(view, {begin, end}, x, b);
  });
}

void Multigrid::apply_preconditioned(const float* x, float* y) {
  // A cycle on A e = 0 turns e = x into (I - B A) x.
  Level& finest = *levels_[0];
  combine(finest.owned_values(), 1, x, 0, x, finest.x.data());
  finest.halo.update(finest.x.data(), matrix_.lanes);
  if (!matrix_.partners.empty()) finest.make_room(finest.b), couple_partners(x, finest.b.data());
  cycle(0, matrix_.partners.empty() ? nullptr : finest.b.data(), false);
  combine(finest.owned_values(), 1, x, -1, finest.x.data(), y);
}

void Multigrid::subtract_product(const float* x, float* b) {
  Level& finest = *levels_[0];
  finest.make_room(finest.x);
  std::copy_n(x, finest.owned_values(), finest.x.begin());
  finest.halo.update(finest.x.data(), matrix_.lanes);
  LevelView view = view_of(matrix_);
  view.coupling = coupling_.data();
  level_kernels().sweep.residual(view, {0, view.rows}, b, finest.x.data(), b);
}

}  // namespace paraflux
