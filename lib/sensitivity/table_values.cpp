#include "lib/sensitivity/table_values.h"

#include <algorithm>

#include "lib/analysis/run_formula.h"

namespace paraflux {

std::vector<Term> parse_run_formulas(dsl::Graph& graph, const Settings& settings,
                                     const Model& model) {
  std::vector<std::string> reports = {"energy"};
  for (const Unknown& unknown : model.unknowns) reports.push_back("energy_" + unknown.name);
  for (const ReportSettings& report : settings.reports) reports.push_back(report.name);
  std::vector<Term> terms;
  const auto add = [&](const Formula& formula) {
    terms.push_back({formula.key, parse_run_formula(graph, model, reports, formula)});
  };
  if (settings.time.stop_when) add(*settings.time.stop_when);
  for (const EventSettings& event : settings.events) {
    add(event.when);
    for (const auto& entry : event.set) add(entry.second);
  }
  return terms;
}

const char* feedback_in(const Settings& settings, const Model& model) {
  if (settings.adaptation.rtol) return "space.rtol";
  dsl::Graph graph;
  const std::vector<Term> terms = parse_run_formulas(graph, settings, model);
  const bool reads_report = std::any_of(terms.begin(), terms.end(), [&](const Term& term) {
    return (graph.inputs(term.node) & dsl::mask(dsl::Input::field)) != 0;
  });
  return reads_report ? "an event or a time.stop_when that reads a report" : nullptr;
}

bool needs_tangents(const Settings& settings, const Model& model, const std::string& name) {
  return settings.tables.count(name) != 0 && feedback_in(settings, model) != nullptr;
}

std::vector<TableValue> values_of_table(const Settings& settings, const Model& model,
                                        const std::string& name) {
  const TableSettings& given = settings.tables.at(name);
  const dsl::Table* table = model.scope.tables.at(name).get();
  const auto interpolation = given.interpolation == TableSettings::Interpolation::step
                                 ? dsl::Interpolation::step
                                 : dsl::Interpolation::linear;
  const auto extension = given.periodic ? dsl::Extension::periodic : dsl::Extension::constant;
  std::vector<TableValue> values;
  values.reserve(given.x.size());
  for (std::size_t i = 0; i < given.x.size(); ++i) {
    std::vector<double> y(given.x.size());
    y[i] = 1;
    values.push_back({table, std::make_shared<dsl::Table>(given.x, y, interpolation, extension)});
  }
  return values;
}

}  // namespace paraflux
