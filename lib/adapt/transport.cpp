#include "lib/adapt/transport.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "lib/adapt/initial_error.h"
#include "lib/adapt/recovery.h"
#include "lib/adapt/reference_norm.h"
#include "lib/assembly/discretisation.h"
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

/// At a singularity the next degree sees ever less of the error. A smooth solution of high degree
/// hardly drives E, so the factor does not harm it.
double unseen_factor(int degree) { return std::max(0.7 * degree - 1.1, 1.0); }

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

}  // namespace

/// Loads on the given space at the two ends of a span.
struct ErrorTransport::Drive {
  Vector old_error;             // M E
  Vector old_bubbles, bubbles;  // M b, and the defect of the storage
  Vector old_forcing, forcing;

  Vector stage_load(const Tableau& tableau, double span, double z) const;
};

/// The right side of W M (E - E_n) + K E = forcing - W M (b - b_n), as a stage vector.
Vector ErrorTransport::Drive::stage_load(const Tableau& tableau, double span, double z) const {
  const std::size_t s = tableau.stages;
  Vector load(forcing.size() * s);
  for (std::size_t i = 0; i < s; ++i) {
    double of_start = 0, of_change = 0;
    for (std::size_t j = 0; j < s; ++j) {
      of_start += tableau.inverse[i * s + j] / span;
      of_change += tableau.inverse[i * s + j] / span * (1 - earlier_share(tableau.c[j], z));
    }
    const double earlier = earlier_share(tableau.c[i], z);
    for (std::size_t row = 0; row < forcing.size(); ++row) {
      load[row * s + i] = earlier * old_forcing[row] + (1 - earlier) * forcing[row] +
                          of_start * old_error[row] - of_change * (bubbles[row] - old_bubbles[row]);
    }
  }
  return load;
}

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
  ErrorState state{
      t, initial_values(t, enriched_.model, problem_.space, problem_.fields), {}, {}, {}};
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

/// What a change of the solution stores: the lesser of what the secant and the slope give. At the
/// edge of a latent heat, either may be thousands of times the other.
Vector ErrorTransport::mass_action(double t, const Vector& u, const Vector& change) {
  Vector result;
  if (tools_->loads.has_constant_mass()) {
    if (tools_->stored_at_zero.empty()) tools_->stored_at_zero = stored(t, Vector(u.size()));
    result = sum(stored(t, change), tools_->stored_at_zero, -1);
  } else {
    constexpr double increment = 1e-8;  // of u
    const double share = std::fmin(
        increment * euclidean_norm(enriched_.rows, u) / euclidean_norm(enriched_.rows, change),
        1.0);
    const Vector base = stored(t, u), near = stored(t, sum(u, change, share));
    result = sum(stored(t, sum(u, change)), base, -1);
    for (std::size_t row = 0; row < result.size(); ++row) {
      const double by_slope = (near[row] - base[row]) / share;
      if (std::abs(by_slope) < std::abs(result[row])) result[row] = by_slope;
    }
  }
  tools_->loads.add_capacity_term(t, u.data(), change.data(), result.data());
  return defined(std::move(result));
}

/// The terms of these roles as the run has them.
Vector ErrorTransport::own_terms(Integrator& integrator, Roles roles, double t, const Vector& u,
                                 const Vector& rate) const {
  const auto padded = [this](const Vector& nodal) {
    const Vector by_rows = rows_.from_nodal(nodal.data());
    return Array<double>(by_rows.begin(), by_rows.end());
  };
  const Array<double> values = padded(u), rates = padded(rate);
  Array<double> terms(values.size(), 0.0);
  integrator.discretisation().forms().add_vectors(roles, {1, &t, values.data(), rates.data()},
                                                  terms.data());
  return {terms.begin(), terms.end()};
}

/// What the enriched space stores of a solution, beyond what the run counts.
Vector ErrorTransport::storage_defect(Integrator& integrator, double t, const Vector& u) {
  return defined(
      sum(lowered(stored(t, raised(u))), own_terms(integrator, role::storage, t, u, u), -1));
}

/// The rate of the storages at the end of the last step, as the method has it.
Vector ErrorTransport::storage_rate(Integrator& integrator, const Moment& moment) {
  const Tableau& tableau = integrator.tableau();
  const int s = tableau.stages;
  const double start = integrator.previous_time();
  const Vector before = stored(start + time_slack(start), raised(integrator.interpolate(start)));
  Vector result(before.size());
  for (int j = 0; j < s; ++j) {
    const double t = j == s - 1 ? moment.t : start + tableau.c[j] * moment.step;
    result = sum(std::move(result), sum(stored(t, raised(integrator.stage(j))), before, -1),
                 tableau.inverse[(s - 1) * s + j] / moment.step);
  }
  return defined(std::move(result));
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

/// Finds the bubbles too.
ErrorTransport::Drive ErrorTransport::find_drive(const ErrorState& state, Integrator& integrator,
                                                 const Vector& old_smooth, Vector& bubbles,
                                                 Estimate& estimate) {
  const Moment& moment = estimate.moment;
  const Vector u = raised(moment.u), rate = raised(moment.rate), old_u = raised(state.u);
  const Vector old_bubbles = sum(error_of(state), old_smooth, -1);
  const bool mass_varies = !tools_->loads.has_constant_mass();
  const Vector storing =
      mass_varies ? storage_rate(integrator, moment) : mass_action(moment.t, u, rate);
  Vector residual = storing;
  if (mass_varies)
    tools_->loads.add_capacity_term(moment.t, u.data(), rate.data(), residual.data());
  bubbles = find_bubbles(u, old_bubbles, residual, estimate);

  Drive drive{problem_.comm().any(!state.stored.empty())
                  ? rows_.from_nodal(state.stored.data())
                  : lowered(mass_action(state.t, old_u, old_smooth)),
              lowered(mass_action(state.t, old_u, old_bubbles)),
              lowered(mass_action(moment.t, u, bubbles)),
              {},
              enriched_.up.transposed(residual)};
  if (mass_varies) {
    // At a latent heat, the rate of the storage's defect is spiky, but its change is known exactly.
    const WeakForm& forms = integrator.discretisation().forms();
    const Roles others = forms.flux_in_force() | role::supply | forms.rates_in_force();
    drive.forcing =
        defined(sum(sum(std::move(drive.forcing), lowered(storing), -1),
                    own_terms(integrator, others, moment.t, moment.u, moment.rate), -1));
    drive.old_bubbles =
        sum(std::move(drive.old_bubbles), storage_defect(integrator, state.t, state.u));
    drive.bubbles = sum(std::move(drive.bubbles), storage_defect(integrator, moment.t, moment.u));
  }
  const double factor = unseen_factor(problem_.space.element().degree());
  for (double& value : drive.forcing) value *= -factor;
  rows_.share(drive.forcing.data());
  return drive;
}

/// E at the end of the span, or nothing if the solver fails.
std::optional<Vector> ErrorTransport::step_error(const ErrorState& state, Integrator& integrator,
                                                 const Passage& passage, const Estimate& estimate,
                                                 Drive drive) {
  const Moment& moment = estimate.moment;
  const double fastest = std::max(passage.decay_rate, estimate.traits.growth_rate);
  const double longest = std::max(longest_exponent / fastest, moment.step);
  const bool forgets = !passage.was_watched && moment.span > longest;
  const double span = forgets ? longest : moment.span;
  if (forgets) {
    std::fill(drive.old_error.begin(), drive.old_error.end(), 0.0);
    drive.old_bubbles = drive.bubbles;
  }
  const double z = std::clamp(passage.decay_rate * span, 0.0, longest_exponent);
  if (!forgets && problem_.comm().any(!state.forcing.empty())) {
    drive.old_forcing = rows_.from_nodal(state.forcing.data());
  } else {  // it is taken to have decayed as the bubbles did
    const double ratio =
        euclidean_norm(rows_, drive.old_bubbles) / euclidean_norm(rows_, drive.bubbles);
    drive.old_forcing =
        sum(drive.forcing, drive.forcing, std::fmin(std::fmax(ratio, 1), std::exp(z)) - 1);
  }
  const int s = integrator.tableau().stages;
  Vector stages = drive.stage_load(integrator.tableau(), span, z);
  for (const int row : tools_->given.tied_rows()) std::fill_n(stages.begin() + row * s, s, 0.0);
  const Vector contacts = tools_->given.contacts(moment.t, rows_.from_nodal(moment.u.data()));
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i] = contacts[i / s] == 0 ? stages[i] : 0;
  if (!integrator.solve_linearised(span, linear_tolerance, stages)) return std::nullopt;
  Vector last(rows_.size());
  for (std::size_t row = 0; row < last.size(); ++row) last[row] = stages[row * s + s - 1];
  return defined(std::move(last));
}

Estimate ErrorTransport::advance(ErrorState& state, Integrator& integrator,
                                 const Passage& passage) {
  set_parameters(passage.parameters);
  if (!tools_) tools_ = std::make_unique<Tools>(problem_, rows_, enriched_);
  const int last = integrator.tableau().stages - 1;
  const double t = integrator.time();
  Estimate estimate;
  // The step read its data before any switch at its end.
  estimate.moment = {t - time_slack(t), t - integrator.previous_time(), t - state.t,
                     integrator.stage(last), integrator.stage_rate(last)};
  Vector smooth = enriched_.up(enriched_.down(error_of(state))), bubbles;
  Drive drive = find_drive(state, integrator, smooth, bubbles, estimate);
  ErrorState next{t, estimate.moment.u, {}, rows_.to_nodal(drive.forcing.data()), {}};
  if (const auto found = step_error(state, integrator, passage, estimate, std::move(drive))) {
    smooth = enriched_.up(*found);
    if (!tools_->loads.has_constant_mass()) {
      Vector kept = defined(integrator.linearised_storage(*found));
      rows_.share(kept.data());
      next.stored = rows_.to_nodal(kept.data());
    }
  }
  next.error = enriched_.rows.to_nodal(sum(std::move(smooth), bubbles).data());
  state = std::move(next);
  measure(state, bubbles, estimate);
  recover_in_thin_cells(estimate);
  return estimate;
}

Vector ErrorTransport::error_of(const ErrorState& state) const {
  return state.error.empty() ? Vector(enriched_.rows.size())
                             : enriched_.rows.from_nodal(state.error.data());
}

/// The bubbles of a thin cell are far stiffer than an error that is the same through its thickness,
/// so they miss that. Recovery does not.
void ErrorTransport::recover_in_thin_cells(Estimate& estimate) const {
  const std::vector<int>& thin = estimate.traits.thin_cells;
  if (!problem_.comm().any(!thin.empty()) || !suits_recovery(problem_)) return;
  const std::size_t m = problem_.unknowns();
  const Vector recovered = recover_cell_errors(problem_, estimate.moment.u, thin);
  Vector added(m);
  for (std::size_t i = 0; i < recovered.size(); ++i) {
    if (volumes_[thin[i / m]] == 0) continue;
    double& square = estimate.cell_errors[thin[i / m] * m + i % m];
    added[i % m] += std::max(recovered[i] - square, 0.0);
    square = std::max(square, recovered[i]);
  }
  problem_.comm().sum(added.data(), static_cast<int>(m));
  for (std::size_t k = 0; k < m; ++k) {
    estimate.locals[k] = std::hypot(estimate.locals[k], std::sqrt(added[k]));
    estimate.totals[k] = std::hypot(estimate.totals[k], std::sqrt(added[k]));
  }
}

Estimate ErrorTransport::measure(const ErrorState& state) const {
  Estimate estimate;
  measure(state, enriched_.surplus(error_of(state)), estimate);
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
