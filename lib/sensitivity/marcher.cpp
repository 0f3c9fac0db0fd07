#include "lib/sensitivity/marcher.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "lib/sensitivity/parameters.h"
#include "lib/time/dense.h"

namespace paraflux {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// A switch this near to a step's end, relative to the time, is at that end.
constexpr double time_rounding = 64 * epsilon;
/// The margin to a switch, in its motions under a variation.
constexpr double margin_factor = 4;
/// Extrapolation to a step that is longer by more than this is worse than a constant guess.
constexpr double longest_extrapolation = 4;

/// The steps were chosen for the solution. A tangent that leaves its chord by this fraction of its
/// size, and this many times as far as the solution does, takes shorter ones. That happens where
/// the solution rests, and only the parameter would stir it.
constexpr double largest_bend = 0.04, bend_ratio = 10;
constexpr double shortest_piece = 1.0 / 1024;
/// A solution that changes by less than this fraction rests.
constexpr double least_motion = 1e-11;

/// In so small a part of a step, only the unknowns without storage move.
constexpr double instant = 1e-7;

/// The steps towards a steady tangent begin at this multiple of the run's length and grow by it,
/// until one changes the tangent by less than the fraction.
constexpr double steady_growth = 30, steady_change = 1e-4;
constexpr int most_steady_steps = 8;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

TangentMarcher::TangentMarcher(const Settings& settings, Model& model,
                               const std::vector<Field>& fields, Integrator& integrator,
                               Statistics& statistics)
    : rate(integrator.rows().size()),
      model_(model),
      integrator_(integrator),
      rows_(integrator.rows()),
      schedule_(model.graph, model.evolving_terms(), rows_.space().mesh().lower,
                rows_.space().mesh().upper),
      equations_(settings, model, fields, integrator, statistics) {}

void TangentMarcher::reshift(Tangent& tangent, double shift) const {
  if (shift == tangent.shift) return;
  for (std::size_t row = 0; row < rate.size(); ++row)
    tangent.values[row] += (shift - tangent.shift) * rate[row];
  tangent.shift = shift;
  tangent.note_motion();
}

/// Shifts the tangents with a jump at the start of the step.
TangentStep::Window TangentMarcher::cross_switches(const Step& step, std::vector<Tangent>& tangents,
                                                   Trouble& trouble) {
  schedule_.set_parameters(model_.parameters);
  const double end = step.t + step.tau;
  const double slack = time_rounding * std::max(std::abs(step.t), std::abs(end));
  TangentStep::Window window;
  for (auto at = schedule_.next_switch(step.t - slack, end + slack); at;
       at = schedule_.next_switch(at->after, end + slack)) {
    const std::vector<double> slopes = schedule_.switch_slopes(*at);
    const bool opens = at->before < step.start_time, closes = !opens && at->after >= end - slack;
    double margin = 0;
    for (Tangent& tangent : tangents) {
      const double slope = dot(slopes, tangent.parameters);
      if (opens && at->jump) reshift(tangent, slope);
      if (!opens && !closes && at->jump && slope != tangent.shift) trouble.missed_jump = true;
      if (slope == 0 && tangent.shift == 0) continue;
      tangent.note_motion();
      margin = std::max(margin, slack + margin_factor * tangent.increment *
                                            (std::abs(slope) + std::abs(tangent.shift)));
    }
    if (opens && at->jump) interrupt();
    window.is_tight = window.is_tight || margin > 0;
    if (opens) window.from = at->after + margin;
    if (closes) window.to = std::min(window.to, at->before - margin);
  }
  return window;
}

void TangentMarcher::guess(const Step& step, const Tangent& tangent, Array<double>& stages) const {
  stages.resize(std::size_t(rows_.size()) * step.stages());
  if (!previous_ || tangent.start.empty() || step.tau > longest_extrapolation * previous_->tau) {
    return repetition(step.stages())
        .apply(rows_.size(), nullptr, tangent.values.data(), stages.data());
  }
  StageNumbers theta{};
  for (int i = 0; i < step.stages(); ++i)
    theta[i] = 1 + step.tableau->c[i] * step.tau / previous_->tau;
  const DenseBasis basis(previous_->tableau);
  basis.at(theta.data(), step.stages(), basis.degree())
      .apply(rows_.size(), tangent.stages.data(), tangent.start.data(), stages.data());
}

/// How far the stages lie from the chord of the step, relative to the sizes of the unknowns.
double TangentMarcher::bend(const Step& step, const double* start, const double* stages,
                            const std::vector<double>& sizes) const {
  const int s = step.stages();
  if (s == 1) return 0;
  Combination from_chord{s, s - 1};
  for (int i = 0; i < s - 1; ++i) {
    from_chord.weights[i][i] = 1;
    from_chord.weights[s - 1][i] = -step.tableau->c[i];
  }
  Array<double> distance(std::size_t(rows_.size()) * (s - 1));
  from_chord.apply(rows_.size(), stages, start, distance.data());
  const std::vector<double> norms = equations_.norms(distance.data(), s - 1);
  double worst = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k)
    worst = std::max(worst, sizes[k] > 0 ? norms[k] / sizes[k] : 0);
  return worst;
}

double TangentMarcher::bend_of(Tangent& tangent, const Step& step,
                               const Array<double>& stages) const {
  const std::vector<double> sizes = equations_.norms(stages.data(), step.stages());
  tangent.largest.resize(sizes.size());
  for (std::size_t k = 0; k < sizes.size(); ++k)
    tangent.largest[k] = std::max(tangent.largest[k], sizes[k]);
  return tangent.has_effect ? bend(step, tangent.values.data(), stages.data(), tangent.largest) : 0;
}

/// Relative to its change in the step.
double TangentMarcher::solution_bend(const Step& step) const {
  const double* stages = integrator_.last_stages();
  std::vector<double> changes = equations_.norms(stages, step.stages(), step.start);
  const std::vector<double> sizes = equations_.norms(step.start, 1);
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (changes[k] <= least_motion * sizes[k]) changes[k] = 0;
  }
  return bend(step, step.start, stages, changes);
}

void TangentMarcher::keep(Tangent& tangent, Array<double>& stages, int count) const {
  tangent.start = tangent.values;
  for (std::size_t row = 0; row < tangent.values.size(); ++row)
    tangent.values[row] = stages[(row + 1) * count - 1];
  tangent.stages.swap(stages);
}

/// Takes the last step in pieces, along its dense output.
bool TangentMarcher::subdivide(Tangent& tangent, const TangentStep::Window& window) {
  const Step& whole = integrator_.last_step();
  const int s = whole.stages();
  const DenseBasis basis(*whole.tableau);
  Array<double> start(rows_.size()), solution(start.size() * s);
  bool converged = true;
  for (double done = 0, length = 0.5; done < 1;) {
    Step piece = whole;
    piece.t += done * whole.tau;
    piece.tau *= length;
    piece.start_time = std::max(piece.t, whole.start_time);
    piece.start = start.data();
    StageNumbers theta{};
    for (int i = 0; i < s; ++i) {
      theta[i] = done + length * whole.tableau->c[i];
      piece.times[i] =
          std::clamp(whole.t + theta[i] * whole.tau, whole.start_time, whole.times[s - 1]);
    }
    basis.at(done).apply(rows_.size(), integrator_.last_stages(), whole.start, start.data());
    basis.at(theta.data(), s, basis.degree())
        .apply(rows_.size(), integrator_.last_stages(), whole.start, solution.data());
    equations_.linearise(piece, solution.data(), window, TangentStep::Matrix::exact);
    stages_.resize(solution.size());
    repetition(s).apply(rows_.size(), nullptr, tangent.values.data(), stages_.data());
    converged = equations_.solve(tangent, stages_) && converged;
    const double bend = bend_of(tangent, piece, stages_);
    if (bend > largest_bend && length > shortest_piece) {
      length /= 2;
      continue;
    }
    keep(tangent, stages_, s);
    done += length;
    length = std::min(bend < largest_bend / 4 ? 2 * length : length, 1 - done);
  }
  tangent.start.clear();
  equations_.linearise(whole, integrator_.last_stages(), window, TangentStep::Matrix::newtons);
  return converged;
}

/// Solves for the unknowns without storage at the start of a step, as the integrator has done.
bool TangentMarcher::make_consistent(Tangent& tangent, const Step& step,
                                     const TangentStep::Window& window) {
  const Step start{&euler_,           step.t,    instant * step.tau, step.start_time,
                   {step.start_time}, step.start};
  equations_.linearise(start, step.start, window, TangentStep::Matrix::exact);
  stages_.assign(tangent.values.begin(), tangent.values.end());
  const bool converged = equations_.solve(tangent, stages_);
  for (int row = 0; row < rows_.size(); ++row) {
    if (!model_.unknowns[rows_.unknown_of(row)].has_storage) tangent.values[row] = stages_[row];
  }
  return converged;
}

TangentMarcher::Trouble TangentMarcher::advance(std::vector<Tangent>& tangents) {
  const Step& step = integrator_.last_step();
  const int s = step.stages();
  Trouble trouble;
  const TangentStep::Window window = cross_switches(step, tangents, trouble);
  if (!previous_ && stores_algebraic_unknown(model_)) {
    for (Tangent& tangent : tangents) trouble.has_failed |= !make_consistent(tangent, step, window);
  }
  equations_.linearise(step, integrator_.last_stages(), window, TangentStep::Matrix::newtons);
  for (Tangent& tangent : tangents) {
    guess(step, tangent, stages_);
    bool converged = equations_.solve(tangent, stages_);
    const double bend = bend_of(tangent, step, stages_);
    if (bend > largest_bend && bend > bend_ratio * solution_bend(step)) {
      converged = subdivide(tangent, window);
    } else {
      keep(tangent, stages_, s);
    }
    trouble.has_failed = trouble.has_failed || !converged;
    trouble.is_noisy = equations_.is_noisy(tangent) || trouble.is_noisy;
  }
  equations_.finish();
  differentiation(step).row(s - 1).apply(rows_.size(), integrator_.last_stages(), step.start,
                                         rate.data());
  previous_ = {*step.tableau, step.tau};
  return trouble;
}

bool TangentMarcher::settle(Tangent& tangent, double elapsed) {
  interrupt();
  std::fill(rate.begin(), rate.end(), 0.0);
  tangent.shift = 0;
  const std::vector<double> by_rows = rows_.from_nodal(integrator_.solution().data());
  const Array<double> u(by_rows.begin(), by_rows.end());
  const double t = integrator_.time();
  Step step{&euler_, t, elapsed > 0 ? elapsed : 1, t, {t}, u.data()};
  bool is_steady = false;
  for (int i = 0; i < most_steady_steps && !is_steady; ++i) {
    step.tau *= steady_growth;
    equations_.linearise(step, u.data(), {}, TangentStep::Matrix::exact);
    stages_.assign(tangent.values.begin(), tangent.values.end());
    if (!equations_.solve(tangent, stages_)) break;
    const std::vector<double> changes = equations_.norms(stages_.data(), 1, tangent.values.data());
    bend_of(tangent, step, stages_);
    is_steady =
        !tangent.has_effect ||
        std::equal(changes.begin(), changes.end(), tangent.largest.begin(),
                   [](double change, double size) { return change <= steady_change * size; });
    keep(tangent, stages_, 1);
  }
  equations_.finish();
  return is_steady;
}

}  // namespace paraflux
