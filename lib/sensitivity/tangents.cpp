#include "lib/sensitivity/tangents.h"

#include <algorithm>
#include <cmath>

#include "lib/sensitivity/marcher.h"
#include "lib/sensitivity/parameters.h"
#include "lib/sensitivity/recorder.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// For this part of a run, an unknown that starts from nothing may still be below its noise.
constexpr double starting_share = 0.1;

/// Of a central difference, relative to a parameter that has not yet changed the solution.
constexpr double central_increment = 0x1p-18;
/// A central difference takes this many of a tangent's one-sided increments.
constexpr double central_factor = 16;
/// Along the solution in time, a central difference spans this fraction of the run so far.
constexpr double time_increment = 1e-7;
/// A threshold that is further off than this fraction of the run was jumped over, as when one event
/// sets off another. The time then moves with what caused that.
constexpr double largest_miss = 1e-3;

}  // namespace

class Tangents::Implementation {
 public:
  Implementation(MeshedProblem& problem, const ReplacedFields& replaced, Integrator& stepping,
                 Statistics& statistics, double history_bytes)
      : settings(*problem.settings),
        model(problem.model),
        integrator(stepping),
        rows(stepping.rows()),
        varied(find_varied_parameters(settings, model, rows.space().mesh())),
        warnings(varied.warnings),
        marcher(settings, model, problem.fields, stepping, statistics),
        recorder({settings, model, problem.fields, replaced, rows, stepping.discretisation(),
                  statistics},
                 history_bytes) {
    reset();
  }

  void reset() {
    tangents.assign(varied.indices.size(), {});
    for (std::size_t k = 0; k < tangents.size(); ++k) {
      tangents[k].values.resize(rows.size());
      tangents[k].parameters.resize(model.parameters.size());
      aim(k);
    }
    std::fill(marcher.rate.begin(), marcher.rate.end(), 0.0);
    marcher.interrupt();
    warnings = varied.warnings;
    end_moves = false;
  }

  /// Points a tangent along its parameter, at that one's present size.
  void aim(std::size_t k) {
    Tangent& tangent = tangents[k];
    tangent.parameters[varied.indices[k]] = 1;
    tangent.unit = std::abs(model.parameters[varied.indices[k]]);
    tangent.reset_increment();
  }

  /// Along a change of the time, the nodal solution and the parameters. It is one-sided where the
  /// function is undefined on the other side.
  std::vector<double> difference(const StateFunction& function, double h, double time,
                                 const std::vector<double>& nodal,
                                 const std::vector<double>& parameters) {
    const auto at = [&](double amount) {
      const Variation variation(model.parameters, parameters, amount);
      std::vector<double> u = integrator.solution();
      for (std::size_t i = 0; i < nodal.size(); ++i) u[i] += amount * nodal[i];
      return function(integrator.time() + amount * time, u);
    };
    const std::vector<double> behind = at(-h);
    std::vector<double> result = at(h);
    const auto is_nan = [](double value) { return std::isnan(value); };
    const bool undefined = std::any_of(behind.begin(), behind.end(), is_nan) ||
                           std::any_of(result.begin(), result.end(), is_nan);
    const std::vector<double> here = rows.comm().any(undefined) ? at(0) : behind;
    for (std::size_t i = 0; i < result.size(); ++i) {
      result[i] = std::isnan(behind[i])   ? (result[i] - here[i]) / h
                  : std::isnan(result[i]) ? (here[i] - behind[i]) / h
                                          : (result[i] - behind[i]) / (2 * h);
    }
    return result;
  }

  /// At the time that moves with the tangent.
  std::vector<double> along(const StateFunction& function, const Tangent& tangent) {
    const double plain = central_increment * tangent.scale();
    const double h = tangent.has_effect ? central_factor * tangent.increment : plain;
    return difference(function, h, tangent.shift, rows.to_nodal(tangent.values.data()),
                      tangent.parameters);
  }

  /// As a reader sees it.
  Tangent at_present(int parameter) const {
    if (varied.places[parameter] < 0) {
      fail(Status::bad_argument, "\"{}\" has many values: ask for a report's gradient",
           settings.sensitivities[parameter]);
    }
    const Tangent& full = tangents[varied.places[parameter]];
    Tangent tangent{full.values,
                    full.parameters,
                    full.shift,
                    full.unit,
                    full.increment,
                    full.has_effect,
                    {},
                    {},
                    {}};
    if (!end_moves) marcher.reshift(tangent, 0);
    return tangent;
  }

  void hold_time() {
    for (Tangent& tangent : tangents) marcher.reshift(tangent, 0);
    marcher.interrupt();
    end_moves = false;
  }

  void warn(const std::string& text) {
    if (std::count(warnings.begin(), warnings.end(), text) == 0) warnings.push_back(text);
  }

  std::string entry(std::size_t k) const {
    return "sensitivity." + model.parameter_names[varied.indices[k]];
  }
  double elapsed() const { return integrator.time() - settings.time.start; }

  const Settings& settings;
  Model& model;
  Integrator& integrator;
  const RowMap& rows;
  const VariedParameters varied;
  std::vector<std::string> warnings;
  TangentMarcher marcher;
  Recorder recorder;
  std::vector<Tangent> tangents;
  bool end_moves = false;  // the last step ended at an event
};

Tangents::Tangents(MeshedProblem& problem, const ReplacedFields& replaced, Integrator& integrator,
                   Statistics& statistics, double history_bytes)
    : self_(std::make_unique<Implementation>(problem, replaced, integrator, statistics,
                                             history_bytes)) {}

Tangents::~Tangents() = default;

void Tangents::start(const StateFunction& initial) {
  self_->reset();
  self_->recorder.start(self_->integrator.solution());
  const Model& model = self_->model;
  Discretisation& discretisation = self_->integrator.discretisation();
  const bool is_constrained = !discretisation.constraints().empty();
  const auto constrained = [&](double t, const std::vector<double>& u) {
    std::vector<double> values = self_->rows.from_nodal(initial(t, u).data());
    if (!is_constrained) return values;
    self_->integrator.refresh_discretisation();
    discretisation.constraints().project(t, values.data());
    return values;
  };
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    bool is_read = is_constrained;  // the stored quantity decides the start where the data jump
    const auto reads = [&](dsl::Node node) {
      return model.graph.depends_on(node, {dsl::Input::parameter, self_->varied.indices[k]});
    };
    for (const Region& region : model.regions) {
      for (const Equation& equation : region.equations) {
        is_read = is_read || reads(equation.initial.node) ||
                  reads((equation.storage ? equation.storage : equation.capacity)->node);
      }
    }
    Tangent& tangent = self_->tangents[k];
    if (is_read) tangent.values = self_->along(constrained, tangent);
  }
  if (is_constrained) self_->integrator.refresh_discretisation();
}

void Tangents::advance() {
  self_->recorder.add(self_->integrator.last_step(), self_->integrator.last_stages());
  if (self_->tangents.empty()) return;
  const TangentMarcher::Trouble trouble = self_->marcher.advance(self_->tangents);
  self_->end_moves = false;
  if (trouble.has_failed) {
    self_->warn(
        "The equations of the derivatives did not converge in some step, so the derivatives may be "
        "wrong. "
        "A term may jump, or have an infinite slope");
  }
  const double length = self_->settings.time.end - self_->settings.time.start;
  if (trouble.is_noisy && (std::isinf(length) || self_->elapsed() >= starting_share * length)) {
    self_->warn(
        "The equations of the derivatives stalled at errors above 0.1 %, so the derivatives may be "
        "wrong. A term may jump, or have an infinite slope");
  }
  if (trouble.missed_jump) {
    self_->warn(
        "A step held a jump in time that a parameter moves, so the derivatives may be wrong. "
        "Leave time.step unset, so that steps end on jumps");
  }
}

void Tangents::settle() {
  self_->recorder.settle(self_->integrator.time(), self_->integrator.solution());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    if (self_->marcher.settle(self_->tangents[k], self_->elapsed())) continue;
    self_->warn(
        fmt::format("The steady state has no derivative by {}: with another value, there may be no "
                    "steady state",
                    self_->model.parameter_names[self_->varied.indices[k]]));
  }
}

void Tangents::ended_by(const StateFunction& crossing) {
  const double h = time_increment *
                   std::max(self_->elapsed(), time_increment * std::abs(self_->integrator.time()));
  const double speed =
      self_->difference(crossing, h, 1, self_->rows.to_nodal(self_->marcher.rate.data()), {})[0];
  const double margin = crossing(self_->integrator.time(), self_->integrator.solution())[0];
  if (std::abs(margin) > largest_miss * std::abs(speed) * self_->elapsed()) return;
  for (Tangent& tangent : self_->tangents) {
    const double drift = self_->along(crossing, tangent)[0],
                 delay = drift == 0 ? 0 : -drift / speed;
    if (std::isfinite(delay)) {
      self_->marcher.reshift(tangent, tangent.shift + delay);
    } else {
      self_->warn(
          "A condition turned true without crossing its threshold, so the derivatives leave out "
          "how its time moves");
    }
  }
  self_->marcher.interrupt();
  self_->end_moves = true;
}

void Tangents::before_event(const StateFunction& values) {
  for (Tangent& tangent : self_->tangents) {
    tangent.parameters = self_->along(values, tangent);
  }
  self_->marcher.interrupt();
}

void Tangents::parameter_set(int index) {
  self_->hold_time();
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    self_->tangents[k].parameters[index] = 0;
    if (self_->varied.indices[k] == index) self_->aim(k);
  }
}

void Tangents::data_replaced() {
  self_->hold_time();
  self_->recorder.detach("a field was replaced", self_->integrator.solution());
}

void Tangents::solution_set() {
  self_->hold_time();
  self_->recorder.detach("the solution was set", self_->integrator.solution());
  for (Tangent& tangent : self_->tangents)
    std::fill(tangent.values.begin(), tangent.values.end(), 0.0);
}

std::vector<double> Tangents::derivatives(const StateFunction& function, int parameter) {
  return self_->along(function, self_->at_present(parameter));
}

std::vector<double> Tangents::of_solution(int parameter) const {
  return self_->rows.to_nodal(self_->at_present(parameter).values.data());
}

bool Tangents::is_array(int parameter) const { return self_->varied.places[parameter] < 0; }

std::vector<double> Tangents::gradient(int parameter, int report) {
  return self_->recorder.gradient(parameter, report);
}

void Tangents::observe(int report, double weight) { self_->recorder.observe(report, weight); }

std::vector<double> Tangents::gradient_of_observed(int parameter) {
  return self_->recorder.gradient_of_observed(parameter);
}

const std::vector<std::string>& Tangents::warnings() const { return self_->warnings; }

void Tangents::save(Memento& memento) const {
  memento.numbers["sensitivity"] = {double(self_->end_moves)};
  memento.nodal["sensitivity"] = self_->rows.to_nodal(self_->marcher.rate.data());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    const Tangent& tangent = self_->tangents[k];
    memento.nodal[self_->entry(k)] = self_->rows.to_nodal(tangent.values.data());
    std::vector<double>& numbers = memento.numbers[self_->entry(k)] = tangent.parameters;
    numbers.insert(numbers.end(),
                   {tangent.shift, tangent.unit, tangent.increment, double(tangent.has_effect)});
  }
}

void Tangents::restore(const Memento& memento) {
  Memento shape;
  save(shape);
  const auto fits = [](const auto& wanted, const auto& given) {
    return std::all_of(wanted.begin(), wanted.end(), [&](const auto& entry) {
      return given.count(entry.first) != 0 && given.at(entry.first).size() == entry.second.size();
    });
  };
  if (self_->rows.comm().any(!fits(shape.numbers, memento.numbers) ||
                             !fits(shape.nodal, memento.nodal))) {
    refuse(
        "sensitivity.parameters: the saved state lacks these derivatives, so run from the start");
  }
  self_->reset();
  self_->recorder.interrupt("the run went on from a saved state");
  self_->end_moves = memento.numbers.at("sensitivity")[0] != 0;
  self_->marcher.rate = self_->rows.from_nodal(memento.nodal.at("sensitivity").data());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    Tangent& tangent = self_->tangents[k];
    tangent.values = self_->rows.from_nodal(memento.nodal.at(self_->entry(k)).data());
    auto number = memento.numbers.at(self_->entry(k)).begin();
    for (double& value : tangent.parameters) value = *number++;
    for (double* value : {&tangent.shift, &tangent.unit, &tangent.increment}) *value = *number++;
    tangent.has_effect = *number != 0;
  }
}

}  // namespace paraflux
