// With F(U; u_n) = 0 for the stages U of a step, and mu the derivative of the sum by its end, the
// multipliers solve transpose(dF/dU) lambda = mu. The gradient gains -lambda . dF/d(values), and
// the step before has mu = -transpose(dF/du_n) lambda.
#include "lib/sensitivity/adjoint.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "lib/analysis/terms.h"
#include "lib/assembled/nox_solver.h"
#include "lib/sensitivity/parameters.h"
#include "lib/sensitivity/report_forms.h"
#include "lib/sensitivity/table_values.h"
#include "lib/sensitivity/transposed_solver.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Of a step that is solved again, relative to each unknown.
constexpr double newton_tolerance = 1e-7;
constexpr int most_newton_iterations = 50;

Context context_of(const AdjointProblem& problem) {
  return {problem.settings, problem.model, problem.rows.space(), problem.fields};
}

RowTerms initial_terms(const Model& model, const RowMap& rows) {
  RowTerms data;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) data.terms.push_back(equation.initial);
  }
  const std::vector<int> regions = node_regions(model, rows.space());
  for (int row = 0; row < rows.size(); ++row) {
    data.rows.push_back(row);
    data.nodes.push_back(rows.node_of(row));
    data.places.push_back(regions[rows.node_of(row)] * rows.unknowns() + rows.unknown_of(row));
  }
  return data;
}

class Sweep {
 public:
  Sweep(const AdjointProblem& problem, const std::string& name)
      : problem_(problem),
        rows_(problem.rows),
        discretisation_(problem.discretisation),
        context_(context_of(problem)),
        array_(context_, problem.replaced, name),
        derived_(problem.model),
        by_dirichlet_(derived_, context_,
                      rows_with_values(derived_, rows_, Condition::Kind::dirichlet), array_),
        by_initial_(derived_, context_, initial_terms(derived_, rows_), array_),
        dirichlet_(dirichlet_data(problem.model, rows_, problem.fields)),
        solver_(discretisation_, problem.settings.solver, problem.statistics),
        mu_(rows_.size()) {
    WeakTerms terms(derived_, rows_.space().element().degree(), {derived_.lumped, derived_.upwind});
    const Roles roles =
        role::stated | role::lasting_flux | role::upwind_flux | role::upwind_capacity;
    discretisation_.forms().for_each(roles & ~role::interface, [&](const Form& form) {
      slopes_.emplace_back(discretisation_.forms().context(), terms.graph, form, array_);
    });
  }
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() { problem_.model.parameters.swap(derived_.parameters); }

  std::vector<double> run(const StepHistory& history, const std::vector<Observation>& observations,
                          const StartOfRun& start) {
    auto next = observations.rbegin();
    const auto observe = [&](std::size_t steps, double t, const double* u) {
      for (; next != observations.rend() && next->steps == steps; ++next) {
        reports_
            .try_emplace(next->report, context_, rows_, problem_.settings.reports[next->report],
                         array_)
            .first->second.add(t, u, next->weight, mu_.data());
      }
    };
    Array<double> end(rows_.size());
    history.sweep([&](const StepHistory::Record& record,
                      const StepHistory::Record& before) { return solve_again(record, before); },
                  [&](std::size_t index, const StepHistory::Record& record) {
                    const int s = record.step.stages();
                    const Step step = enter(record, *record.state);
                    selection(s, s - 1).apply(rows_.size(), record.state->stages.data(), nullptr,
                                              end.data());
                    observe(index + 1, step.times[s - 1], end.data());
                    step_back(step, record.state->stages.data());
                  });
    end.assign(start.solution.begin(), start.solution.end());
    observe(0, problem_.settings.time.start, end.data());
    if (start.is_initial_data)
      by_initial_.add(problem_.settings.time.start, problem_.model.parameters, mu_.data(), 1);
    return array_.gradient();
  }

 private:
  Step enter(const StepHistory::Record& record, const StepHistory::State& state) {
    if (problem_.model.parameters != record.parameters) {
      problem_.model.parameters = record.parameters;
      discretisation_.refresh_parameters();
      jacobian_.stages = 0;
      for (FormSlope& slope : slopes_) slope.refresh();
    }
    Step step = record.step;
    step.start = state.start.data();
    discretisation_.begin(step);
    return step;
  }

  void linearise(const Step& step, const double* stages) {
    work_.resize(std::size_t(rows_.size()) * step.stages());
    if (discretisation_.constraints().empty()) {
      discretisation_.time_term(step, stages, work_.data());
    } else {
      discretisation_.residual(step, stages, work_.data());
    }
    if (discretisation_.forms().linear && discretisation_.constraints().empty() &&
        jacobian_.stages == step.stages()) {
      jacobian_.coupling = step.tableau->inverse;
      for (double& value : jacobian_.coupling) value /= step.tau;
    } else {
      discretisation_.linearise(step, stages, jacobian_);
    }
    solver_.update(step, stages, jacobian_);
  }

  StepHistory::State solve_again(const StepHistory::Record& record,
                                 const StepHistory::Record& before) {
    const int s = record.step.stages(), n = rows_.size(), first_fixed = rows_.halo().size();
    StepHistory::State state{Array<double>(n), Array<double>(std::size_t(n) * s)};
    selection(before.step.stages(), before.step.stages() - 1)
        .apply(n, before.state->stages.data(), nullptr, state.start.data());
    dirichlet_.set_parameters(record.parameters);
    dirichlet_.evaluate(record.step.start_time, state.start.data() + first_fixed);
    repetition(s).apply(n, nullptr, state.start.data(), state.stages.data());
    std::vector<double> fixed(dirichlet_.size());
    for (int i = 0; i < s; ++i) {
      dirichlet_.evaluate(record.step.times[i], fixed.data());
      for (std::size_t j = 0; j < fixed.size(); ++j)
        state.stages[(first_fixed + j) * s + i] = fixed[j];
    }

    const Step step = enter(record, state);
    linearise(step, state.stages.data());
    const std::vector<double> sizes = solver_.assembled().matrix().sizes(state.start.data(), 1);
    std::vector<double> weights(first_fixed);
    for (int row = 0; row < first_fixed; ++row)
      weights[row] = 1 / (newton_tolerance * sizes[rows_.unknown_of(row)]);
    const NoxEquations equations{
        [&](const double* x, double* f) { discretisation_.residual(step, x, f); },
        [&](const double* x) { linearise(step, x); }};
    if (!solve_with_nox(equations, {s, weights.data(), 1, most_newton_iterations},
                        solver_.assembled(), state.stages)
             .converged) {
      fail(Status::solve_failed, "the adjoint cannot solve the step at t = {:.9g} again", step.t);
    }
    return state;
  }

  /// Adds the transposed product of one of a Jacobian's matrices, stage by stage, at all rows.
  void add_transposed(const Array<double>& matrix, int s, const double* x, int first_column,
                      double* y) const {
    const Pattern& pattern = discretisation_.pattern();
    for (std::size_t row = 0; row < std::size_t(pattern.owned) && !matrix.empty(); ++row) {
      for (std::ptrdiff_t entry = pattern.starts[row + 1] - 1;
           entry >= pattern.starts[row] && pattern.columns[entry] >= first_column; --entry) {
        for (int i = 0; i < s; ++i)
          y[std::size_t(pattern.columns[entry]) * s + i] += matrix[entry * s + i] * x[row * s + i];
      }
    }
  }

  /// Leaves -lambda in lambda_: at the owned rows whose equations are those of the forms.
  void find_multipliers(const Step& step) {
    const std::size_t s = step.stages();
    rows_.halo().accumulate(mu_.data());
    work_.assign(rows_.size() * s, 0);
    for (int row = 0; row < rows_.halo().owned(); ++row) work_[row * s + s - 1] = -mu_[row];
    lambda_.assign(work_.size(), 0);
    if (!solver_.solve(work_.data(), lambda_.data())) {
      fail(Status::solve_failed, "the adjoint equations at t = {:.9g} have no solution", step.t);
    }
    std::fill(lambda_.begin() + static_cast<std::ptrdiff_t>(solver_.assembled().matrix().owned()),
              lambda_.end(), 0.0);
    solver_.assembled().matrix().clear_held(lambda_.data());
  }

  void step_back(const Step& step, const double* stages) {
    const int s = step.stages(), n = rows_.size(), first_fixed = rows_.halo().size();
    linearise(step, stages);
    find_multipliers(step);

    // transpose(W), and with it the weights of B(U) and of B(u_n).
    Combination couple{s, s}, total{s, 1};
    for (int i = 0; i < s; ++i) {
      for (int j = 0; j < s; ++j) {
        couple.weights[i][j] = jacobian_.coupling[i * s + j];
        total.weights[i][0] -= couple.weights[i][j];
      }
    }
    Array<double> coupled(lambda_.size()), at_start(n), by_rates(lambda_.size());
    couple.apply(n, lambda_.data(), nullptr, coupled.data());
    total.apply(n, lambda_.data(), nullptr, at_start.data());

    add_transposed(jacobian_.capacity, s, lambda_.data(), 0, by_rates.data());
    couple.apply(n, by_rates.data(), nullptr, work_.data());
    add_transposed(jacobian_.stiffness, s, lambda_.data(), first_fixed, work_.data());
    add_transposed(jacobian_.storage, s, coupled.data(), first_fixed, work_.data());
    for (int row = first_fixed; row < n; ++row) work_[std::size_t(row) * s + s - 1] += mu_[row];
    for (int i = 0; i < s; ++i)
      by_dirichlet_.add(step.times[i], problem_.model.parameters, work_.data() + i, s);

    for (const std::size_t row : discretisation_.constraints().tied_rows()) {
      at_start[row] = 0;
      for (Array<double>* vector : {&lambda_, &coupled})
        std::fill_n(vector->data() + row * s, s, 0.0);
    }
    add_terms(step, stages, coupled.data(), at_start.data());

    total.apply(n, by_rates.data(), nullptr, mu_.data());
    add_transposed(storage_at_start(step), 1, at_start.data(), 0, mu_.data());
    by_dirichlet_.add(step.start_time, problem_.model.parameters, mu_.data(), 1);
    std::fill(mu_.begin() + first_fixed, mu_.end(), 0.0);
  }

  void add_terms(const Step& step, const double* stages, const double* coupled,
                 const double* at_start) {
    const StageState state = discretisation_.state(step, stages);
    const WeakForm& forms = discretisation_.forms();
    const Roles active = forms.flux_in_force() | forms.rates_in_force() | role::supply;
    for (FormSlope& slope : slopes_) {
      if (slope.role() == role::storage) {
        slope.add(state, coupled);
        slope.add({1, &step.start_time, step.start}, at_start);
      } else if ((slope.role() & active) != 0) {
        slope.add(state, lambda_.data());
      }
    }
  }

  const Array<double>& storage_at_start(const Step& step) {
    const bool is_known = discretisation_.forms().mass_kind == MassKind::constant &&
                          parameters_of_start_ == problem_.model.parameters;
    if (jacobian_.storage.empty() || (is_known && at_start_.stages != 0)) return at_start_.storage;
    parameters_of_start_ = problem_.model.parameters;
    const Step instant{&euler_, step.t, step.tau, step.start_time, {step.start_time}, step.start};
    discretisation_.begin(instant);
    discretisation_.time_term(instant, step.start, work_.data());
    discretisation_.linearise(instant, step.start, at_start_);
    return at_start_.storage;
  }

  const AdjointProblem& problem_;
  const RowMap& rows_;
  Discretisation& discretisation_;
  const Context context_;
  ArrayParameter array_;
  Model derived_;  // with the derivatives' nodes, and the parameters to restore
  NodalSlope by_dirichlet_, by_initial_;
  std::vector<FormSlope> slopes_;
  std::map<int, ReportForms> reports_;

  NodalFunction dirichlet_;
  const Tableau euler_ = radau_iia(1);
  ExactJacobian jacobian_, at_start_;
  std::vector<double> parameters_of_start_;
  TransposedSolver solver_;
  Array<double> mu_;  // this rank's part, at all its rows
  Array<double> lambda_, work_;
};

/// The terms that the sweep does not differentiate.
std::vector<Term> unfollowed_terms(const Model& model, const ArrayParameter& array) {
  std::vector<Term> terms;
  const auto add = [&](const std::optional<Term>& term) {
    if (term) terms.push_back(*term);
  };
  for (const Region& region : model.regions) {
    for (std::size_t k = 0; k < region.equations.size(); ++k) {
      const Equation& equation = region.equations[k];
      add(equation.bounds.lower);
      add(equation.bounds.upper);
      const auto differs = [&](const Region& other) {
        return other.equations[k].initial.node != equation.initial.node;
      };
      if (!array.is_continuous() ||
          std::any_of(model.regions.begin(), model.regions.end(), differs))
        add(equation.initial);
    }
  }
  for (const BoundaryPart& part : model.parts) {
    for (const Condition& condition : part.conditions) {
      for (const BoundTerms& bounds : condition.bounds) {
        add(bounds.lower);
        add(bounds.upper);
      }
      if (condition.kind == Condition::Kind::tied)
        std::for_each(condition.data.begin(), condition.data.end(), add);
    }
  }
  for (const Interface& interface : model.interfaces)
    std::for_each(interface.flows.begin(), interface.flows.end(), add);
  return terms;
}

/// A capacity that reads the solution becomes a tabulated storage, which hides its tables.
void check_capacity(const Terms& terms, const Model& model, const ArrayParameter& array) {
  for (std::size_t r = 0; terms.capacity && array.is_table() && r < model.regions.size(); ++r) {
    dsl::Graph graph;
    dsl::Node node = 0;
    try {
      node = dsl::parse_scalar(graph, model.regions[r].scope,
                               {terms.capacity->key, terms.capacity->text}, ~0U);
    } catch (const dsl::Error&) {
      continue;  // it is not meant for this region
    }
    if ((graph.inputs(node) & dsl::mask(dsl::Input::u)) != 0 &&
        !array.readings(graph, {node}).empty()) {
      array.refuse_in(terms.capacity->key);
    }
  }
}

void refuse_readers(const ArrayParameter& array, const dsl::Graph& graph,
                    const std::vector<Term>& terms) {
  for (const Term& term : terms) {
    if (!array.readings(graph, {term.node}).empty()) array.refuse_in(term.key);
  }
}

void check_sweep(const AdjointProblem& problem, const ArrayParameter& array,
                 const std::string& name) {
  const char* obstacle = feedback_in(problem.settings, problem.model);
  if (stores_algebraic_unknown(problem.model))
    obstacle = "a storage that reads an unknown without one";
  if (&problem.discretisation.forms().context().model != &problem.model)
    obstacle = "a source that jumps with the solution";
  if (obstacle != nullptr)
    refuse("sensitivity.parameters: the values of \"{}\" have no derivatives in a run with {}",
           name, obstacle);
  refuse_readers(array, problem.model.graph, unfollowed_terms(problem.model, array));
}

/// Tangents follow a table through the equations, but not through the start or a report.
void check_tangents(const AdjointProblem& problem, const ArrayParameter& array) {
  const Model& model = problem.model;
  refuse_readers(array, model.graph, initial_terms(model, problem.rows).terms);
  for (int region = 0; region < static_cast<int>(model.regions.size()); ++region) {
    dsl::Graph graph;
    std::vector<Term> terms;
    for (const Equation& equation : model.regions[region].equations) {
      if (equation.energy)
        terms.push_back({equation.energy->key, graph.import(model.graph, equation.energy->node)});
    }
    for (const ReportSettings& report : problem.settings.reports) {
      try {
        terms.push_back({report.formula.key, parse_with_terms(graph, context_of(problem), region,
                                                              report.formula, ~0U)});
      } catch (const dsl::Error&) {  // it is not meant for this region
      }
    }
    refuse_readers(array, graph, terms);
  }
}

}  // namespace

void check_array(const AdjointProblem& problem, const std::string& name) {
  const Settings& settings = problem.settings;
  const ArrayParameter array(context_of(problem), problem.replaced, name);
  needs_tangents(settings, problem.model, name) ? check_tangents(problem, array)
                                                : check_sweep(problem, array, name);
  dsl::Graph graph;
  const std::vector<Term> formulas = parse_run_formulas(graph, settings, problem.model);
  refuse_readers(array, graph, formulas);
  for (const UnknownSettings& unknown : settings.unknowns)
    check_capacity(unknown.terms, problem.model, array);
  for (const RegionSettings& region : settings.regions) {
    for (const Terms& terms : region.terms) check_capacity(terms, problem.model, array);
  }
}

std::vector<double> adjoint_gradient(const AdjointProblem& problem, const std::string& name,
                                     const StepHistory& history,
                                     const std::vector<Observation>& observations,
                                     const StartOfRun& start) {
  std::vector<double> gradient;
  try {
    gradient = Sweep(problem, name).run(history, observations, start);
  } catch (...) {
    problem.discretisation.refresh_parameters();
    throw;
  }
  problem.discretisation.refresh_parameters();
  return gradient;
}

}  // namespace paraflux
