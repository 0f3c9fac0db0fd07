#include "lib/analysis/terms.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace paraflux {
namespace {

bool is_taken(const dsl::Scope& scope, const std::string& name) {
  return scope.definitions.count(name) + scope.parameters.count(name) + scope.fields.count(name) +
             scope.tables.count(name) +
             std::count(scope.unknowns.begin(), scope.unknowns.end(), name) >
         0;
}

std::optional<Formula> exact_formula(const Settings& settings, const Region& region, int unknown) {
  for (const RegionSettings& own : settings.regions) {
    if (own.name == region.name && own.terms[unknown].exact) return own.terms[unknown].exact;
  }
  return settings.unknowns[unknown].terms.exact;
}

/// A term has no text of its own where it was derived, as a flux from an energy is. So the parser
/// reads further fields, which the term's nodes then replace.
class StandIns {
 public:
  StandIns(dsl::Graph& graph, const Model& model, dsl::Scope& scope)
      : graph_(graph), model_(model), scope_(scope) {}

  std::string name_for(dsl::Node term) {
    const int index = static_cast<int>(model_.field_names.size() + replacements_.size());
    std::string name = fmt::format("term_{}", index);
    while (is_taken(scope_, name)) name += '_';
    scope_.fields[name] = index;
    replacements_.push_back({{dsl::Input::field, index}, graph_.import(model_.graph, term)});
    return name;
  }

  dsl::Node replace_in(dsl::Node node) const {
    return replacements_.empty() ? node : graph_.substitute(node, replacements_);
  }

 private:
  dsl::Graph& graph_;
  const Model& model_;
  dsl::Scope& scope_;
  std::vector<std::pair<dsl::Variable, dsl::Node>> replacements_;
};

}  // namespace

dsl::Node parse_with_terms(dsl::Graph& graph, const Context& context, int region,
                           const Formula& formula, dsl::InputMask allowed) {
  const Region& own = context.model.regions[region];
  dsl::Scope scope = own.scope;
  StandIns stand_ins(graph, context.model, scope);
  const auto is_wanted = [&](const std::string& name) {
    return formula.text.find(name) != std::string::npos && !is_taken(scope, name);
  };
  for (int k = 0; k < context.unknowns(); ++k) {
    const std::string ending =
        context.settings.is_system ? "_" + context.model.unknowns[k].name : "";
    const Equation& equation = own.equations[k];
    const std::optional<Formula> exact = exact_formula(context.settings, own, k);
    if (const std::string name = "exact" + ending; exact && !is_taken(scope, name)) {
      scope.definitions[name] = {exact->key, exact->text};
    }
    if (const std::string name = "storage" + ending; equation.storage && is_wanted(name)) {
      scope.definitions[name] = {equation.storage->key, stand_ins.name_for(equation.storage->node)};
    }
    if (const std::string name = "flux" + ending; !equation.flux.empty() && is_wanted(name)) {
      std::vector<std::string> components;
      components.reserve(equation.flux.size());
      for (const dsl::Node node : equation.flux) components.push_back(stand_ins.name_for(node));
      scope.definitions[name] = {equation.flux_key,
                                 fmt::format("[{}]", fmt::join(components, ", "))};
    }
  }
  return stand_ins.replace_in(
      dsl::parse_scalar(graph, scope, {formula.key, formula.text}, allowed));
}

}  // namespace paraflux
