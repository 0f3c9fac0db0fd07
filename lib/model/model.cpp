#include "lib/model/model.h"

#include <algorithm>
#include <set>

#include "lib/model/conditions.h"
#include "lib/model/equations.h"
#include "lib/model/scopes.h"
#include "lib/model/selection.h"

namespace paraflux {
namespace {

void append(const std::optional<Term>& term, std::vector<dsl::Node>& nodes) {
  if (term) nodes.push_back(term->node);
}

void append(const BoundTerms& bounds, std::vector<dsl::Node>& nodes) {
  append(bounds.lower, nodes);
  append(bounds.upper, nodes);
}

}  // namespace

std::vector<dsl::Node> Equation::evolving_terms() const {
  std::vector<dsl::Node> nodes = flux;
  nodes.push_back(source.node);
  append(storage, nodes);
  append(capacity, nodes);
  append(bounds, nodes);
  return nodes;
}

std::vector<dsl::Node> Model::evolving_terms() const {
  std::vector<dsl::Node> nodes;
  for (const Region& region : regions) {
    for (const Equation& equation : region.equations) {
      const std::vector<dsl::Node> own = equation.evolving_terms();
      nodes.insert(nodes.end(), own.begin(), own.end());
    }
  }
  for (const BoundaryPart& part : parts) {
    for (const Condition& condition : part.conditions) {
      for (const Term& term : condition.data) nodes.push_back(term.node);
      for (const BoundTerms& bounds : condition.bounds) append(bounds, nodes);
    }
  }
  for (const PointSource& point : points) {
    for (const std::optional<Term>& source : point.sources) append(source, nodes);
  }
  for (const Interface& interface : interfaces) {
    for (const std::optional<Term>& flow : interface.flows) append(flow, nodes);
  }
  return nodes;
}

std::vector<int> slots_read(const dsl::Graph& graph, const std::vector<dsl::Node>& roots,
                            dsl::InputMask inputs) {
  std::set<int> slots;
  for (const dsl::Node node : graph.reachable(roots)) {
    if (graph[node].op != dsl::Op::variable) continue;
    const dsl::Variable variable = graph[node].variable;
    if ((dsl::mask(variable.input) & inputs) == 0) continue;
    slots.insert(variable.index / (variable.input == dsl::Input::p ? dsl::max_dimension : 1));
  }
  return {slots.begin(), slots.end()};
}

Model build_model(const Settings& settings, const Mesh& mesh, const Comm& comm,
                  const std::vector<int>* cell_regions) {
  // All ranks read the same formulas, so a fault in one is thrown on all of them.
  Model model;
  model.lumped = settings.lumped;
  model.upwind = settings.upwind;
  model.symmetry = mesh.symmetry;
  define_names(settings, mesh.dimension, model);
  if (cell_regions != nullptr) {
    model.cell_regions = *cell_regions;
  } else {
    select_cells(settings, mesh, comm, model);
  }
  const int named = static_cast<int>(settings.regions.size());
  const std::vector<int>& chosen = model.cell_regions;
  if (comm.any(std::find(chosen.begin(), chosen.end(), named) != chosen.end())) {
    model.regions.emplace_back().scope = model.scope;
  }
  read_equations(settings, model);
  add_parts(settings, mesh, comm, model);
  add_interfaces(settings, mesh, comm, model);
  add_points(settings, mesh, comm, model);
  return model;
}

}  // namespace paraflux
