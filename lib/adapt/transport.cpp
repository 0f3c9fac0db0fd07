#include "lib/adapt/transport.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/adapt/initial_error.h"
#include "lib/model/initial.h"
#include "lib/support/error.h"
#include "lib/time/timeline.h"

namespace paraflux {
namespace {

using Vector = std::vector<double>;

/// An estimate needs no more than its first digit, but its errors compound from step to step.
constexpr double linear_tolerance = 0.02;
/// One Runge-Kutta step follows growth or decay by this exponent, and not much more.
constexpr double longest_exponent = 3;

Vector sum(Vector a, const Vector& b, double factor = 1) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

/// A term may be undefined a little off the solution. It then says nothing.
Vector defined(Vector values) {
  for (double& value : values) value = std::isfinite(value) ? value : 0;
  return values;
}

double euclidean_norm(const RowMap& rows, const Vector& values) {
  const double* first = values.data();
  return std::sqrt(
      rows.comm().sum(std::inner_product(first, first + rows.halo().owned(), first, 0.0)));
}

/// The share of the earlier value at a fraction of a span over which differences decay by e^-z.
double earlier_share(double fraction, double z) {
  return z < 1e-3 ? 1 - fraction : std::expm1(z * (1 - fraction)) / std::expm1(z);
}

/// Loads on the given space at the two ends of a span.
struct Drive {
  Vector old_error;             // M E
  Vector old_bubbles, bubbles;  // M b
  Vector old_forcing, forcing;
};

/// The right side of W M (E - E_n) + K E = forcing - W M (b - b_n), as a stage vector.
Vector stage_load(const Drive& drive, const Tableau& tableau, double span, double z) {
  const std::size_t s = tableau.stages;
  Vector load(drive.forcing.size() * s);
  for (std::size_t i = 0; i < s; ++i) {
    double of_start = 0, of_change = 0;
    for (std::size_t j = 0; j < s; ++j) {
      of_start += tableau.inverse[i * s + j] / span;
      of_change += tableau.inverse[i * s + j] / span * (1 - earlier_share(tableau.c[j], z));
    }
    const double earlier = earlier_share(tableau.c[i], z);
    for (std::size_t row = 0; row < drive.forcing.size(); ++row) {
      load[row * s + i] = earlier * drive.old_forcing[row] + (1 - earlier) * drive.forcing[row] +
                          of_start * drive.old_error[row] -
                          of_change * (drive.bubbles[row] - drive.old_bubbles[row]);
    }
  }
  return load;
}

/// The squared L2 norm of a polynomial on the reference cell.
class ReferenceNorm {
 public:
  explicit ReferenceNorm(const Element& element)
      : n_(element.size()), matrix_(n_ * n_), values_(n_) {
    const Rule rule = simplex_rule(element.dimension(), 2 * element.degree());
    const Basis basis = element.tabulate(rule.points);
    for (int q = 0; q < rule.size(); ++q) {
      const double* shapes = &basis.values[q * n_];
      for (std::size_t k = 0; k < matrix_.size(); ++k) {
        matrix_[k] +=
            (k / n_ == k % n_ ? 1 : 2) * rule.weights[q] * shapes[k / n_] * shapes[k % n_];
      }
    }
  }

  double operator()(const Vector& values, const std::vector<int>& cell_rows, std::size_t cell) {
    for (std::size_t a = 0; a < n_; ++a) values_[a] = values[cell_rows[cell * n_ + a]];
    double total = 0;
    for (std::size_t a = 0; a < n_; ++a) {
      const double *row = &matrix_[a * n_], *x = values_.data();
      double product = 0;
#pragma omp simd reduction(+ : product)
      for (std::size_t b = 0; b <= a; ++b) product += row[b] * x[b];
      total += product * x[a];
    }
    return std::max(total, 0.0);
  }

 private:
  std::size_t n_;
  Vector matrix_, values_;
};

}  // namespace

ErrorTransport::Tools::Tools(const Discrete& problem, const RowMap& rows, const Enriched& enriched)
    : loads(enriched.model, enriched.rows, enriched.fields),
      bubbles(problem, enriched),
      given(enriched.model, rows, problem.fields),
      enriched_given(enriched.model, enriched.rows, enriched.fields) {}

ErrorTransport::ErrorTransport(const Discrete& problem, const RowMap& rows)
    : problem_(problem),
      rows_(rows),
      enriched_(problem, rows),
      volumes_(problem.mesh().cell_count()) {
  const Mesh& mesh = problem.mesh();
  const CellMap centre(mesh, Vector(mesh.dimension, 1.0 / (mesh.dimension + 1)));
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.cell_owner(cell) != problem.comm().rank()) continue;
    MappedPoint mapped;
    centre.map(cell, &mapped);
    volumes_[cell] = mapped.volume;
  }
}

void ErrorTransport::set_parameters(const Vector& parameters) {
  if (parameters == enriched_.model.parameters) return;
  enriched_.model.parameters = parameters;
  tools_.reset();
}

Vector ErrorTransport::raised(const Vector& nodal) const {
  return enriched_.up(rows_.from_nodal(nodal.data()));
}

Vector ErrorTransport::lowered(Vector loads) const {
  enriched_.rows.share(loads.data());
  return enriched_.up.transposed(loads);
}

Vector ErrorTransport::corrected(const ErrorState& state) const {
  const Vector u = enriched_.rows.to_nodal(raised(state.u).data());
  return state.error.empty() ? u : sum(u, state.error);
}

void ErrorTransport::set_error(ErrorState& state, const Vector& corrected) const {
  state.error = sum(corrected, enriched_.rows.to_nodal(raised(state.u).data()), -1);
}

ErrorState ErrorTransport::initial_state(double t, const Vector& parameters) {
  set_parameters(parameters);
  ErrorState state{t, initial_values(t, enriched_.model, problem_.space, problem_.fields), {}, {}};
  try {
    const Vector data = initial_values(t, enriched_.model, enriched_.space, enriched_.fields);
    set_error(state, data);
    add_missed_amounts({enriched_.model, enriched_.space, enriched_.fields, {}}, t, data,
                       state.error);
  } catch (const Error& error) {
    // The data need be finite only at the nodes that the run has.
    if (error.status() != Status::bad_input) throw;
  }
  return state;
}

void ErrorTransport::impose_constraints(ErrorState& state) const {
  const Vector truth = corrected(state);
  Vector u = rows_.from_nodal(state.u.data());
  GivenValues(enriched_.model, rows_, problem_.fields).impose(state.t + time_slack(state.t), u);
  state.u = rows_.to_nodal(u.data());
  set_error(state, truth);
}

Vector ErrorTransport::space_term(double t, const Vector& u, const Vector& change) {
  Vector result(u.size());
  tools_->loads.add_space_term(t, sum(u, change).data(), result.data());
  return result;
}

Vector ErrorTransport::stored(double t, const Vector& u) {
  Vector result(u.size());
  tools_->loads.add_storage(t, u.data(), result.data());
  return result;
}

/// What a change of the solution stores. The secant keeps a latent heat that the slope would miss.
Vector ErrorTransport::mass_action(double t, const Vector& u, const Vector& change) {
  Vector result;
  if (tools_->loads.has_constant_mass()) {
    if (tools_->stored_at_zero.empty()) tools_->stored_at_zero = stored(t, Vector(u.size()));
    result = sum(stored(t, change), tools_->stored_at_zero, -1);
  } else {
    result = sum(stored(t, sum(u, change)), stored(t, u), -1);
  }
  tools_->loads.add_capacity_term(t, u.data(), change.data(), result.data());
  return defined(std::move(result));
}

/// At the end of the last step, as the method has it.
Vector ErrorTransport::time_term(Integrator& integrator, const Moment& moment, const Vector& u) {
  const Vector rate = raised(moment.rate);
  if (tools_->loads.has_constant_mass()) return mass_action(moment.t, u, rate);
  const Tableau& tableau = integrator.tableau();
  const int s = tableau.stages;
  const double start = integrator.previous_time();
  const Vector before = stored(start + time_slack(start), raised(integrator.interpolate(start)));
  Vector result(u.size());
  for (int j = 0; j < s; ++j) {
    const double t = j == s - 1 ? moment.t : start + tableau.c[j] * moment.step;
    result = sum(std::move(result), sum(stored(t, raised(integrator.stage(j))), before, -1),
                 tableau.inverse[(s - 1) * s + j] / moment.step);
  }
  tools_->loads.add_capacity_term(moment.t, u.data(), rate.data(), result.data());
  return result;
}

/// `residual` comes as the time term, and leaves as the whole residual with the bubbles added.
Vector ErrorTransport::find_bubbles(const Vector& u, const Vector& past, Vector& residual,
                                    Estimate& estimate) {
  const Moment& moment = estimate.moment;
  const Vector contacts = tools_->given.contacts(moment.t, rows_.from_nodal(moment.u.data()));
  Vector lift = u;
  const std::vector<char> held =
      tools_->enriched_given.hold(moment.t, enriched_.up(contacts), lift);
  lift = enriched_.surplus(sum(std::move(lift), u, -1));

  const Vector flows = space_term(moment.t, u, lift);
  residual = defined(sum(std::move(residual), flows));
  enriched_.rows.share(residual.data());
  Vector coefficients =
      tools_->bubbles.solve(moment, residual, sum(past, lift, -1), held, estimate.traits);
  Vector bubbles, change;
  constexpr int most_rounds = 4;
  for (int round = 0; round < most_rounds; ++round) {
    bubbles = sum(enriched_.surplus(coefficients), lift);
    change = defined(sum(space_term(moment.t, u, bubbles), flows, -1));
    enriched_.rows.share(change.data());
    if (!tools_->bubbles.restrain(residual, change, coefficients)) break;
  }
  residual = sum(std::move(residual), change);
  return bubbles;
}

Estimate ErrorTransport::advance(ErrorState& state, Integrator& integrator,
                                 const Passage& passage) {
  set_parameters(passage.parameters);
  if (!tools_) tools_ = std::make_unique<Tools>(problem_, rows_, enriched_);
  const int s = integrator.tableau().stages;
  const double t = integrator.time();
  Estimate estimate;
  // The step read its data before any switch at its end.
  const Moment& moment =
      estimate.moment = {t - time_slack(t), t - integrator.previous_time(), t - state.t,
                         integrator.stage(s - 1), integrator.stage_rate(s - 1)};
  const Vector u = raised(moment.u), old_u = raised(state.u);
  const Vector old_error =
      state.error.empty() ? Vector(u.size()) : enriched_.rows.from_nodal(state.error.data());
  const Vector old_smooth = enriched_.up(enriched_.down(old_error));
  const Vector old_bubbles = sum(old_error, old_smooth, -1);
  Vector residual = time_term(integrator, moment, u);
  const Vector bubbles = find_bubbles(u, old_bubbles, residual, estimate);

  Drive drive{lowered(mass_action(state.t, old_u, old_smooth)),
              lowered(mass_action(state.t, old_u, old_bubbles)),
              lowered(mass_action(moment.t, u, bubbles)),
              {},
              enriched_.up.transposed(residual)};
  for (double& value : drive.forcing) value = -value;
  double span = moment.span;
  const double fastest = std::max(passage.decay_rate, estimate.traits.growth_rate);
  if (!passage.was_watched && span > std::max(longest_exponent / fastest, moment.step)) {
    span = std::max(longest_exponent / fastest, moment.step);
    std::fill(drive.old_error.begin(), drive.old_error.end(), 0.0);
    drive.old_bubbles = drive.bubbles;
    state.forcing.clear();
  }
  const double z = std::clamp(passage.decay_rate * span, 0.0, longest_exponent);
  if (!problem_.comm().any(
          !state.forcing.empty())) {  // it is taken to have decayed as the bubbles did
    const double ratio =
        euclidean_norm(rows_, drive.old_bubbles) / euclidean_norm(rows_, drive.bubbles);
    drive.old_forcing =
        sum(drive.forcing, drive.forcing, std::fmin(std::fmax(ratio, 1), std::exp(z)) - 1);
  } else {
    drive.old_forcing = rows_.from_nodal(state.forcing.data());
  }

  Vector stages = stage_load(drive, integrator.tableau(), span, z), smooth = old_smooth;
  for (const int row : tools_->given.tied_rows()) std::fill_n(stages.begin() + row * s, s, 0.0);
  const Vector contacts = tools_->given.contacts(moment.t, rows_.from_nodal(moment.u.data()));
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i] = contacts[i / s] == 0 ? stages[i] : 0;
  if (integrator.solve_linearised(span, linear_tolerance, stages)) {
    Vector last(rows_.size());
    for (std::size_t row = 0; row < last.size(); ++row) last[row] = stages[row * s + s - 1];
    smooth = enriched_.up(defined(std::move(last)));
  }
  rows_.share(drive.forcing.data());
  state = {t, moment.u, enriched_.rows.to_nodal(sum(std::move(smooth), bubbles).data()),
           rows_.to_nodal(drive.forcing.data())};
  measure(state, bubbles, estimate);
  return estimate;
}

Estimate ErrorTransport::measure(const ErrorState& state) const {
  Estimate estimate;
  measure(state,
          state.error.empty() ? Vector(enriched_.rows.size())
                              : enriched_.surplus(enriched_.rows.from_nodal(state.error.data())),
          estimate);
  return estimate;
}

void ErrorTransport::measure(const ErrorState& state, const Vector& bubbles,
                             Estimate& estimate) const {
  const std::size_t m = problem_.unknowns();
  const Vector u = rows_.from_nodal(state.u.data());
  const Vector error =
      state.error.empty() ? bubbles : enriched_.rows.from_nodal(state.error.data());
  ReferenceNorm given(problem_.space.element()), next(enriched_.space.element());
  estimate.norms = estimate.totals = estimate.locals = Vector(m);
  estimate.cell_errors.assign(volumes_.size() * m, 0);
  for (std::size_t k = 0; k < m; ++k) {
    const std::vector<int>& cell_rows = enriched_.rows.cell_rows(k);
    for (std::size_t cell = 0; cell < volumes_.size(); ++cell) {
      if (volumes_[cell] == 0) continue;
      estimate.norms[k] += volumes_[cell] * given(u, rows_.cell_rows(k), cell);
      estimate.totals[k] += volumes_[cell] * next(error, cell_rows, cell);
      estimate.cell_errors[cell * m + k] = volumes_[cell] * next(bubbles, cell_rows, cell);
      estimate.locals[k] += estimate.cell_errors[cell * m + k];
    }
  }
  for (Vector* squares : {&estimate.norms, &estimate.totals, &estimate.locals}) {
    problem_.comm().sum(squares->data(), static_cast<int>(m));
    for (double& square : *squares) square = std::sqrt(square);
  }
}

}  // namespace paraflux
