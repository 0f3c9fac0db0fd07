#include "lib/sensitivity/report_forms.h"

#include <map>
#include <tuple>

#include "lib/analysis/sites.h"
#include "lib/analysis/terms.h"
#include "lib/fem/geometry.h"
#include "lib/fem/locator.h"
#include "lib/support/error.h"

namespace paraflux {

ReportForms::ReportForms(const Context& context, const RowMap& rows, const ReportSettings& report,
                         ArrayParameter& array)
    : context_{context.model, rows, context.fields} {
  const Mesh& mesh = context.mesh();
  const std::string key = "report." + report.name;
  if (report.kind == ReportSettings::Kind::at) {
    const Probes probes = PointLocator(context.space, context.model.cell_precedence())
                              .locate(key, report.point.data(), 1);
    for (const int cell : probes.cells) {
      add_site(context, report, Domain::of_point(rows, cell),
               {mesh.dimension, probes.references, {1}}, array);
    }
    return;
  }
  if (report.kind != ReportSettings::Kind::integral) {
    refuse("{}: a min or a max has no derivatives by a field or a table", key);
  }
  const Subset subset = find_subset(context, key, report.over);
  const bool on_cells = subset.kind == Subset::Kind::cells;
  std::map<std::tuple<int, bool, int>, std::vector<Facet>> kinds;
  for (const auto [cell, corner] : subset.members) {
    kinds[{context.model.cell_regions[cell], has_varying_measure(mesh, cell), corner}].push_back(
        {cell, corner, true});
  }
  const int degree = report_rule_degree(context.space);
  for (const auto& [kind, members] : kinds) {
    std::vector<int> cells;
    for (const Facet& member : members) cells.push_back(member.cell);
    add_site(context, report,
             on_cells ? Domain::of_cells(rows, cells) : Domain::of_facets(rows, members),
             on_cells ? simplex_rule(mesh.dimension, degree)
                      : facet_rule(mesh.dimension, degree, members[0].side),
             array);
  }
}

void ReportForms::add_site(const Context& context, const ReportSettings& report,
                           const Domain::Handle& domain, const Rule& rule, ArrayParameter& array) {
  using dsl::Input;
  const int region = context.model.cell_regions[domain->item(0)];
  dsl::Graph graph;
  const dsl::Node node =
      parse_with_terms(graph, context, region, report.formula, ~dsl::mask(Input::rate));
  const auto make = [&](int unknown, const std::vector<dsl::Node>& nodes, bool is_vector) {
    const WeakTerm term{role::source, unknown, region, 0, report.formula.key, nodes, is_vector};
    return std::make_unique<Form>(context_, graph, term, domain, rule);
  };
  slopes_.emplace_back(context_, graph, *values_.emplace_back(make(0, {node}, false)), array);
  for (const int k : slots_read(graph, {node}, dsl::mask(Input::u))) {
    derivatives_.push_back(make(k, {graph.derivative(node, {Input::u, k})}, false));
  }
  for (const int k : slots_read(graph, {node}, dsl::mask(Input::p))) {
    std::vector<dsl::Node> nodes(rule.dimension);
    for (int j = 0; j < rule.dimension; ++j)
      nodes[j] = graph.derivative(node, {Input::p, dsl::gradient_index(k, j)});
    derivatives_.push_back(make(k, nodes, true));
  }
}

void ReportForms::add(double t, const double* u, double weight, double* sum) {
  Array<double> vector(context_.rows.size());
  for (const std::unique_ptr<Form>& form : derivatives_) {
    form->refresh_parameters();
    form->add_vector({1, &t, u}, vector.data());
  }
  for (std::size_t row = 0; row < vector.size(); ++row) sum[row] += weight * vector[row];
  std::fill(vector.begin(), vector.end(), weight);  // the basis sums to 1
  for (FormSlope& slope : slopes_) {
    slope.refresh();
    slope.add({1, &t, u}, vector.data());
  }
}

}  // namespace paraflux
