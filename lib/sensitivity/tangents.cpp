#include "lib/sensitivity/tangents.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "lib/sensitivity/marcher.h"
#include "lib/sensitivity/parameters.h"
#include "lib/sensitivity/recorder.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Of the central difference of the start, relative to the parameter.
constexpr double central_increment = 0x1p-20;
/// A threshold that is further off than this fraction of the run was jumped over, as when one event
/// sets off another. The time then moves with what caused that.
constexpr double largest_miss = 1e-3;

constexpr const char* steps_entry = "sensitivity_steps";  // which older checkpoints lack

}  // namespace

class Tangents::Implementation {
 public:
  Implementation(MeshedProblem& problem, const ReplacedFields& replaced, Integrator& stepping,
                 Statistics& counters, double history_bytes)
      : settings(*problem.settings),
        model(problem.model),
        integrator(stepping),
        statistics(counters),
        rows(stepping.rows()),
        varied(find_varied_parameters(settings, model, rows.space().mesh())),
        warnings(varied.warnings),
        marcher(settings, model, stepping, statistics),
        steering(settings,
                 !varied.indices.empty() && (may_have_kinks(model) ||
                                             stepping.discretisation().constraints().has_bounds())),
        recorder({settings, model, problem.fields, replaced, rows, stepping.discretisation(),
                  statistics},
                 history_bytes) {
    for (const int index : varied.indices) names.push_back(model.parameter_names[index]);
    for (const std::string& name : settings.sensitivities) {
      if (!needs_tangents(settings, model, name)) continue;
      int number = 0;
      for (const TableValue& value : values_of_table(settings, model, name)) {
        table_values.push_back(value);
        names.push_back(fmt::format("{}[{}]", name, ++number));
      }
    }
    reset();
  }

  void reset() {
    tangents.assign(names.size(), {});
    for (std::size_t k = 0; k < tangents.size(); ++k) {
      tangents[k].values.resize(rows.size());
      tangents[k].parameters.resize(model.parameters.size());
      if (k < varied.indices.size()) {
        aim(k);
      } else {
        tangents[k].of_table = table_values[k - varied.indices.size()];
      }
    }
    std::fill(marcher.rate.begin(), marcher.rate.end(), 0.0);
    marcher.interrupt();
    steering.restore({});
    warnings = varied.warnings;
    end_moves = false;
  }

  /// Points a tangent along its parameter, at that one's present size.
  void aim(std::size_t k) {
    Tangent& tangent = tangents[k];
    tangent.parameters[varied.indices[k]] = 1;
    tangent.unit = std::abs(model.parameters[varied.indices[k]]);
  }

  /// Of a start, by rows. It is a difference, since a start is projected and balanced as well as
  /// evaluated. Where a kink of the data lies on a node, as at the strike of an option, that gives
  /// the mean of the two slopes. It is one-sided where the data are undefined on the other side.
  std::vector<double> slope_of_start(const std::function<std::vector<double>()>& start, int index) {
    double& parameter = model.parameters[index];
    const double middle = parameter;
    const double h = std::ldexp(central_increment, middle != 0 ? std::ilogb(middle) : 0);
    const auto at = [&](double offset) -> std::optional<std::vector<double>> {
      std::optional<std::vector<double>> values;
      parameter = middle + offset;
      try {
        values = start();
      } catch (const Error&) {  // on all ranks
      }
      parameter = middle;
      return values;
    };
    std::optional<std::vector<double>> ahead = at(h), behind = at(-h);
    const double span = ahead && behind ? 2 * h : h;
    if (!ahead && !behind)
      refuse("the initial data have no derivative by {}", model.parameter_names[index]);
    std::vector<double> slopes = ahead ? std::move(*ahead) : start();
    const std::vector<double> base = behind ? std::move(*behind) : start();
    for (std::size_t row = 0; row < slopes.size(); ++row)
      slopes[row] = (slopes[row] - base[row]) / span;
    return slopes;
  }

  /// At the time that moves with the tangent.
  Direction along(const Tangent& tangent) const {
    return {tangent.shift, rows.to_nodal(tangent.values.data()), tangent.parameters};
  }

  /// As a reader sees it.
  Direction at_present(const Tangent& tangent) const {
    Tangent seen;
    seen.values = tangent.values;
    seen.parameters = tangent.parameters;
    seen.shift = tangent.shift;
    if (!end_moves) marcher.reshift(seen, 0);
    return along(seen);
  }

  /// One number for each tangent of that name's table. Empty if it has none.
  template <typename Read>
  std::vector<double> read_values_of(int parameter, const Read& read) const {
    const auto table = model.scope.tables.find(settings.sensitivities[parameter]);
    std::vector<double> numbers;
    for (const Tangent& tangent : tangents) {
      if (table != model.scope.tables.end() && tangent.of_table.table == table->second.get())
        numbers.push_back(read(tangent));
    }
    return numbers;
  }

  void hold_time() {
    for (Tangent& tangent : tangents) marcher.reshift(tangent, 0);
    marcher.interrupt();
    end_moves = false;
  }

  void warn(const std::string& text) {
    if (std::count(warnings.begin(), warnings.end(), text) == 0) warnings.push_back(text);
  }

  std::string entry(std::size_t k) const { return "sensitivity." + names[k]; }
  double elapsed() const { return integrator.time() - settings.time.start; }

  const Settings& settings;
  Model& model;
  Integrator& integrator;
  Statistics& statistics;
  const RowMap& rows;
  const VariedParameters varied;
  std::vector<std::string> warnings;
  TangentMarcher marcher;
  Steering steering;
  Recorder recorder;
  std::vector<TableValue> table_values;
  std::vector<std::string> names;  // of the tangents: single numbers, and then those values
  std::vector<Tangent> tangents;
  bool end_moves = false;  // the last step ended at an event
};

Tangents::Tangents(MeshedProblem& problem, const ReplacedFields& replaced, Integrator& integrator,
                   Statistics& statistics, double history_bytes)
    : self_(std::make_unique<Implementation>(problem, replaced, integrator, statistics,
                                             history_bytes)) {}

Tangents::~Tangents() = default;

void Tangents::start(const std::function<std::vector<double>()>& initial) {
  self_->reset();
  self_->marcher.refresh_fields();
  self_->recorder.start(self_->integrator.solution());
  const Model& model = self_->model;
  Constraints& constraints = self_->integrator.discretisation().constraints();
  const bool is_constrained = !constraints.empty();
  const auto constrained = [&] {
    std::vector<double> values = self_->rows.from_nodal(initial().data());
    if (!is_constrained) return values;
    self_->integrator.refresh_discretisation();
    constraints.project(self_->integrator.time(), values.data());
    return values;
  };
  for (std::size_t k = 0; k < self_->varied.indices.size(); ++k) {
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
    if (is_read)
      self_->tangents[k].values = self_->slope_of_start(constrained, self_->varied.indices[k]);
  }
  if (is_constrained) self_->integrator.refresh_discretisation();
}

double Tangents::tolerance_share() const { return self_->steering.advice().tolerance_share; }

double Tangents::limit_step(double limit) const {
  const double t = self_->integrator.time(), longest = self_->steering.advice().longest_step;
  if (!(t + longest < limit)) return limit;
  return t + std::min(longest, (limit - t) / 2);  // leaves no sliver
}

bool Tangents::advance() {
  Integrator& integrator = self_->integrator;
  const Step& step = integrator.last_step();
  TangentMarcher::Trouble trouble;
  if (!self_->tangents.empty()) {
    trouble = self_->marcher.solve(self_->tangents);
    if (self_->steering.is_active() &&
        !self_->steering.review(self_->marcher.evidence(self_->tangents), integrator.time(),
                                step.tau)) {
      integrator.undo();
      --self_->statistics.steps;
      ++self_->statistics.rejected;
      return false;
    }
    self_->marcher.commit(self_->tangents);
  }
  self_->recorder.add(step, integrator.last_stages());
  self_->end_moves = false;
  if (trouble.has_failed) {
    self_->warn(
        "The equations of the derivatives did not converge in some step, so the derivatives may be "
        "wrong. "
        "A term may jump, or have an infinite slope");
  }
  if (trouble.missed_jump) {
    self_->warn(
        "A step held a jump in time that a parameter moves, so the derivatives may be wrong. "
        "Leave time.step unset, so that steps end on jumps");
  }
  return true;
}

bool Tangents::settle() {
  bool exists = true;
  self_->recorder.settle(self_->integrator.time(), self_->integrator.solution());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    if (self_->marcher.settle(self_->tangents[k], self_->elapsed())) continue;
    exists = false;
    self_->warn(
        fmt::format("The steady state has no derivative by {}: with another value, there may be no "
                    "steady state",
                    self_->names[k]));
  }
  return exists;
}

void Tangents::ended_by(double margin, const Slope& slope) {
  const double speed = slope({1, self_->rows.to_nodal(self_->marcher.rate.data()),
                              std::vector<double>(self_->model.parameters.size())});
  if (std::abs(margin) > largest_miss * std::abs(speed) * self_->elapsed()) return;
  for (Tangent& tangent : self_->tangents) {
    const double drift = slope(self_->along(tangent)), delay = drift == 0 ? 0 : -drift / speed;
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

void Tangents::before_event(const std::function<std::vector<double>(const Direction&)>& slopes) {
  for (Tangent& tangent : self_->tangents) tangent.parameters = slopes(self_->along(tangent));
  self_->marcher.interrupt();
}

void Tangents::parameter_set(int index) {
  self_->hold_time();
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    self_->tangents[k].parameters[index] = 0;
    if (k < self_->varied.indices.size() && self_->varied.indices[k] == index) self_->aim(k);
  }
}

void Tangents::data_replaced() {
  self_->marcher.refresh_fields();
  self_->hold_time();
  self_->recorder.detach("a field was replaced", self_->integrator.solution());
}

void Tangents::solution_set() {
  self_->hold_time();
  self_->recorder.detach("the solution was set", self_->integrator.solution());
  for (Tangent& tangent : self_->tangents)
    std::fill(tangent.values.begin(), tangent.values.end(), 0.0);
}

Direction Tangents::direction(int parameter) const {
  if (is_array(parameter)) {
    fail(Status::bad_argument, "\"{}\" has many values: ask for a report's gradient",
         self_->settings.sensitivities[parameter]);
  }
  return self_->at_present(self_->tangents[self_->varied.places[parameter]]);
}

bool Tangents::is_array(int parameter) const { return self_->varied.places[parameter] < 0; }

std::vector<double> Tangents::gradient(int parameter, int report, const Slope& slope) {
  std::vector<double> slopes = self_->read_values_of(
      parameter, [&](const Tangent& tangent) { return slope(self_->at_present(tangent)); });
  return slopes.empty() ? self_->recorder.gradient(parameter, report) : slopes;
}

void Tangents::observe(int report, double weight, const Slope& slope) {
  self_->recorder.observe(report, weight);
  for (Tangent& tangent : self_->tangents) {
    if (tangent.of_table.slope) tangent.observed += weight * slope(self_->at_present(tangent));
  }
}

std::vector<double> Tangents::gradient_of_observed(int parameter) {
  std::vector<double> sums =
      self_->read_values_of(parameter, [](const Tangent& tangent) { return tangent.observed; });
  return sums.empty() ? self_->recorder.gradient_of_observed(parameter) : sums;
}

const std::vector<std::string>& Tangents::warnings() const { return self_->warnings; }

void Tangents::save(Memento& memento) const {
  memento.numbers["sensitivity"] = {double(self_->end_moves)};
  memento.numbers[steps_entry] = self_->steering.save();
  memento.nodal["sensitivity"] = self_->rows.to_nodal(self_->marcher.rate.data());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    const Tangent& tangent = self_->tangents[k];
    memento.nodal[self_->entry(k)] = self_->rows.to_nodal(tangent.values.data());
    std::vector<double>& numbers = memento.numbers[self_->entry(k)] = tangent.parameters;
    // The last place is unused, and keeps the size that checkpoints have.
    numbers.insert(numbers.end(), {tangent.shift, tangent.unit, tangent.observed, 0});
  }
}

void Tangents::restore(const Memento& memento) {
  Memento shape;
  save(shape);
  shape.numbers.erase(steps_entry);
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
  if (const auto found = memento.numbers.find(steps_entry); found != memento.numbers.end())
    self_->steering.restore(found->second);
  self_->end_moves = memento.numbers.at("sensitivity")[0] != 0;
  self_->marcher.rate = self_->rows.from_nodal(memento.nodal.at("sensitivity").data());
  for (std::size_t k = 0; k < self_->tangents.size(); ++k) {
    Tangent& tangent = self_->tangents[k];
    tangent.values = self_->rows.from_nodal(memento.nodal.at(self_->entry(k)).data());
    auto number = memento.numbers.at(self_->entry(k)).begin();
    for (double& value : tangent.parameters) value = *number++;
    for (double* value : {&tangent.shift, &tangent.unit, &tangent.observed}) *value = *number++;
  }
}

}  // namespace paraflux
