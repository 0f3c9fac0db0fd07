#include "lib/sensitivity/parameters.h"

#include <algorithm>

#include "lib/sensitivity/array_parameter.h"
#include "lib/sensitivity/jumps.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using dsl::Input;

constexpr dsl::InputMask any_input = ~0U;

/// The model's terms, and the expressions that stand outside it, in one graph.
struct Expressions {
  dsl::Graph graph;
  std::vector<Term> terms, selections;
};

void add_equation(const Equation& equation, std::vector<Term>& terms) {
  for (const dsl::Node node : equation.flux) terms.push_back({equation.flux_key, node});
  for (const std::optional<Term>& term :
       {equation.storage, equation.capacity, {equation.source}, {equation.initial}}) {
    if (term) terms.push_back(*term);
  }
}

Expressions collect_expressions(const Settings& settings, const Model& model) {
  Expressions all{model.graph, {}, {}};
  const auto parse = [&](const Formula& formula, const dsl::Scope& scope, std::vector<Term>& list) {
    try {
      list.push_back({formula.key,
                      dsl::parse_scalar(all.graph, scope, {formula.key, formula.text}, any_input)});
    } catch (const dsl::Error&) {  // it is not meant for this scope
    }
  };
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) add_equation(equation, all.terms);
    for (const ReportSettings& report : settings.reports)
      parse(report.formula, region.scope, all.terms);
    for (const RegionSettings& given : settings.regions) {
      if (given.where && given.name == region.name)
        parse(*given.where, region.scope, all.selections);
    }
  }
  for (const BoundaryPart& part : model.parts) {
    for (const Condition& condition : part.conditions) {
      all.terms.insert(all.terms.end(), condition.data.begin(), condition.data.end());
    }
  }
  for (const PointSource& point : model.points) {
    for (const std::optional<Term>& source : point.sources) {
      if (source) all.terms.push_back(*source);
    }
  }
  for (const Interface& interface : model.interfaces) {
    for (const std::optional<Term>& flow : interface.flows) {
      if (flow) all.terms.push_back(*flow);
    }
  }
  for (const RegionSettings& given : settings.regions) {
    if (given.where) parse(*given.where, model.scope, all.selections);
  }
  for (const BoundarySettings& given : settings.boundaries) {
    if (given.where) parse(*given.where, model.scope, all.selections);
  }
  return all;
}

int index_of(const std::string& key, const std::string& name, const Model& model) {
  const std::vector<std::string>& names = model.parameter_names;
  const auto found = std::find(names.begin(), names.end(), name);
  if (found != names.end()) return static_cast<int>(found - names.begin());
  if (model.scope.definitions.count(name) != 0) {
    refuse("{}: \"{}\" is an expression. Only a number in [define] is a parameter", key, name);
  }
  if (name.rfind("mesh.", 0) == 0) {
    refuse("{}: \"{}\" shapes the mesh, so it has no derivative", key, excerpt(name));
  }
  refuse("{}: \"{}\" is no parameter. {}", key, excerpt(name), suggest(name, names));
}

}  // namespace

VariedParameters find_varied_parameters(const Settings& settings, const Model& model,
                                        const Mesh& mesh) {
  const std::string key = settings.sensitivities == settings.fit.parameters
                              ? "fit.parameters"
                              : "sensitivity.parameters";
  Expressions all = collect_expressions(settings, model);
  const auto reads = [&](dsl::Node node, int index) {
    return all.graph.depends_on(node, {Input::parameter, index});
  };
  VariedParameters varied;
  for (const std::string& name : settings.sensitivities) {
    const bool is_array = ArrayParameter::is_one(settings, name);
    varied.places.push_back(is_array ? -1 : static_cast<int>(varied.indices.size()));
    if (is_array) continue;
    const int index = varied.indices.emplace_back(index_of(key, name, model));
    for (const Term& selection : all.selections) {
      if (!reads(selection.node, index)) continue;
      refuse("{}: \"{}\" picks cells or facets in {}, so it has no derivative", key, name,
             selection.key);
    }
  }

  const JumpFinder finder(all.graph, model.parameters, mesh.lower, mesh.upper, settings.time);
  for (const Term& term : all.terms) {
    for (const dsl::Node step : finder.steps_in(term.node)) {
      const dsl::InputMask inputs = all.graph.inputs(step);
      if ((inputs & dsl::mask(Input::u, Input::p)) != 0) {
        const std::string warning = fmt::format(
            "{} jumps as the solution changes. Derivatives leave out how the place of that jump "
            "moves, so they may be wrong: smooth it, as with tanh",
            term.key);
        if (std::count(varied.warnings.begin(), varied.warnings.end(), warning) == 0 &&
            finder.jumps(term.node, step)) {
          varied.warnings.push_back(warning);
        }
      } else if ((inputs & dsl::mask(Input::x, Input::field)) != 0) {
        for (const int index : varied.indices) {
          if (!reads(step, index) || !finder.jumps(term.node, step)) continue;
          refuse(
              "{}: \"{}\" moves a jump of {} through the mesh, so it has no derivative. Smooth "
              "the jump, as with tanh",
              key, model.parameter_names[index], term.key);
        }
      }
    }
  }
  return varied;
}

bool may_have_kinks(const Model& model) {
  using dsl::Op;
  const dsl::Graph& graph = model.graph;
  const std::vector<dsl::Node> nodes = graph.reachable(model.evolving_terms());
  return std::any_of(nodes.begin(), nodes.end(), [&](dsl::Node node) {
    const Op op = graph[node].op;
    const bool is_free_power = dsl::is_power(op) && !graph.constant_value(graph[node].operands[1]);
    return (graph.inputs(node) & dsl::mask(Input::u, Input::p)) != 0 &&
           (dsl::is_step(op) || is_free_power || op == Op::abs || op == Op::min || op == Op::max ||
            op == Op::mod || op == Op::table || op == Op::call);
  });
}

bool stores_algebraic_unknown(const Model& model) {
  std::vector<dsl::Node> storages;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      if (equation.storage) storages.push_back(equation.storage->node);
    }
  }
  const std::vector<int> read = slots_read(model.graph, storages);
  return std::any_of(read.begin(), read.end(),
                     [&](int k) { return !model.unknowns[k].has_storage; });
}

}  // namespace paraflux
