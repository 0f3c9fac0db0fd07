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
/// Extrapolation to a step that is longer by more than this is worse than a constant guess.
constexpr double longest_extrapolation = 4;

/// A tangent that changes the solution by this part of the tolerance, when its parameter is
/// doubled, may hold nothing but the solver's errors.
constexpr double least_response = 0.01;

/// In so small a part of a step, only the unknowns without storage move.
constexpr double instant = 1e-7;

/// The steps towards a steady tangent begin at this multiple of the run's length and grow by it,
/// until one changes the tangent by less than the fraction.
constexpr double steady_growth = 30, steady_change = 1e-4;
constexpr int most_steady_steps = 8;

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// From the stages to their distances from the chord of the step.
Combination from_chord(const Tableau& tableau) {
  const int s = tableau.stages;
  Combination distances{s, std::max(s - 1, 1)};
  for (int i = 0; i < s - 1; ++i) {
    distances.weights[i][i] = 1;
    distances.weights[s - 1][i] = -tableau.c[i];
  }
  return distances;
}

/// To the coefficient of the highest Chebyshev polynomial in the dense output, up to its sign.
Combination tail_of(const Tableau& tableau) {
  const DenseBasis basis(tableau);
  const int n = basis.degree();
  Combination tail{tableau.stages, 1};
  for (int i = 0; i <= n; ++i) {
    const Combination value = basis.at((1 + std::cos(M_PI * i / n)) / 2);
    const double weight = (i % 2 == 0 ? 1 : -1) * (i == 0 || i == n ? 0.5 : 1) / n;
    for (int j = 0; j < tableau.stages; ++j) tail.weights[j][0] += weight * value.weights[j][0];
  }
  return tail;
}

}  // namespace

TangentMarcher::TangentMarcher(const Settings& settings, const Model& model, Integrator& integrator,
                               Statistics& statistics)
    : rate(integrator.rows().size()),
      model_(model),
      integrator_(integrator),
      rtol_(settings.time.rtol),
      rows_(integrator.rows()),
      schedule_(model.graph, model.evolving_terms(), rows_.space().mesh().lower,
                rows_.space().mesh().upper),
      equations_(settings, integrator, statistics) {}

void TangentMarcher::reshift(Tangent& tangent, double shift) const {
  if (shift == tangent.shift) return;
  for (std::size_t row = 0; row < rate.size(); ++row)
    tangent.values[row] += (shift - tangent.shift) * rate[row];
  tangent.shift = shift;
}

/// Shifts the tangents with a jump at the start of the step.
void TangentMarcher::cross_switches(const Step& step, std::vector<Tangent>& tangents,
                                    Trouble& trouble) {
  schedule_.set_parameters(model_.parameters);
  const double end = step.t + step.tau;
  const double slack = time_rounding * std::max(std::abs(step.t), std::abs(end));
  for (auto at = schedule_.next_switch(step.t - slack, end + slack); at;
       at = schedule_.next_switch(at->after, end + slack)) {
    const std::vector<double> slopes = schedule_.switch_slopes(*at);
    const bool opens = at->before < step.start_time, closes = !opens && at->after >= end - slack;
    for (Tangent& tangent : tangents) {
      const double slope = dot(slopes, tangent.parameters);
      if (opens && at->jump) reshift(tangent, slope);
      if (!opens && !closes && at->jump && slope != tangent.shift) trouble.missed_jump = true;
    }
    if (opens && at->jump) interrupt();
  }
}

void TangentMarcher::guess(const Step& step, Tangent& tangent) const {
  Array<double>& stages = tangent.trial;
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

/// The largest over the unknowns that have a storage and a size.
double TangentMarcher::relative_norm(const Combination& part, const double* start,
                                     const double* stages, const std::vector<double>& sizes) const {
  const int owned = rows_.halo().owned();
  Array<double> values(std::size_t(owned) * part.outputs);
  part.apply(owned, stages, start, values.data());
  const std::vector<double> norms = equations_.norms(values.data(), part.outputs);
  double worst = 0;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (sizes[k] > 0 && model_.unknowns[k].has_storage)
      worst = std::max(worst, norms[k] / sizes[k]);
  }
  return worst;
}

Steering::Evidence TangentMarcher::evidence(const std::vector<Tangent>& tangents) const {
  const Step& step = integrator_.last_step();
  const Combination tail = tail_of(*step.tableau), bend = from_chord(*step.tableau);
  const std::vector<double>& solution_sizes = equations_.solution_sizes();
  Steering::Evidence evidence;
  evidence.solution_tail =
      relative_norm(tail, step.start, integrator_.last_stages(), solution_sizes);
  for (const Tangent& tangent : tangents) {
    if (tangent.of_table.slope) continue;  // as the adjoint, it takes the steps as they are
    const double *start = tangent.values.data(), *stages = tangent.trial.data();
    std::vector<double> sizes = equations_.norms(stages, step.stages());
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      if (k < tangent.largest.size()) sizes[k] = std::max(sizes[k], tangent.largest[k]);
      if (tangent.unit > 0 && sizes[k] * tangent.unit < least_response * rtol_ * solution_sizes[k])
        sizes[k] = 0;
    }
    evidence.tangent_tail =
        std::max(evidence.tangent_tail, relative_norm(tail, start, stages, sizes));
    evidence.tangent_bend =
        std::max(evidence.tangent_bend, relative_norm(bend, start, stages, sizes));
  }
  return evidence;
}

void TangentMarcher::keep(Tangent& tangent, int count) const {
  tangent.start = tangent.values;
  for (std::size_t row = 0; row < tangent.values.size(); ++row)
    tangent.values[row] = tangent.trial[(row + 1) * count - 1];
  tangent.stages.swap(tangent.trial);
  const std::vector<double> sizes = equations_.norms(tangent.values.data(), 1);
  tangent.largest.resize(sizes.size());
  for (std::size_t k = 0; k < sizes.size(); ++k)
    tangent.largest[k] = std::max(tangent.largest[k], sizes[k]);
}

/// Solves for the unknowns without storage at the start of a step, as the integrator has done.
bool TangentMarcher::make_consistent(Tangent& tangent, const Step& step) {
  const Step start{&euler_,           step.t,    instant * step.tau, step.start_time,
                   {step.start_time}, step.start};
  equations_.linearise(start, step.start);
  tangent.trial.assign(tangent.values.begin(), tangent.values.end());
  const bool converged = equations_.solve(tangent, tangent.trial);
  for (int row = 0; row < rows_.size(); ++row) {
    if (!model_.unknowns[rows_.unknown_of(row)].has_storage)
      tangent.values[row] = tangent.trial[row];
  }
  return converged;
}

TangentMarcher::Trouble TangentMarcher::solve(std::vector<Tangent>& tangents) {
  const Step& step = integrator_.last_step();
  Trouble trouble;
  cross_switches(step, tangents, trouble);
  if (!previous_ && stores_algebraic_unknown(model_)) {
    for (Tangent& tangent : tangents) trouble.has_failed |= !make_consistent(tangent, step);
  }
  equations_.linearise();
  for (Tangent& tangent : tangents) {
    guess(step, tangent);
    trouble.has_failed |= !equations_.solve(tangent, tangent.trial);
  }
  return trouble;
}

void TangentMarcher::commit(std::vector<Tangent>& tangents) {
  const Step& step = integrator_.last_step();
  const int s = step.stages();
  for (Tangent& tangent : tangents) keep(tangent, s);
  differentiation(step).row(s - 1).apply(rows_.size(), integrator_.last_stages(), step.start,
                                         rate.data());
  previous_ = {*step.tableau, step.tau};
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
    equations_.linearise(step, u.data());
    tangent.trial.assign(tangent.values.begin(), tangent.values.end());
    if (!equations_.solve(tangent, tangent.trial)) break;
    const std::vector<double> changes =
        equations_.norms(tangent.trial.data(), 1, tangent.values.data());
    keep(tangent, 1);
    is_steady =
        std::equal(changes.begin(), changes.end(), tangent.largest.begin(),
                   [](double change, double size) { return change <= steady_change * size; });
  }
  return is_steady;
}

}  // namespace paraflux
