#include "lib/model/scopes.h"

#include <algorithm>

#include "dsl/function.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

void check_new_name(const std::string& prefix, const std::string& name, const dsl::Scope& scope) {
  dsl::check_name(prefix + name, name,
                  scope.unknowns.empty() ? dsl::Naming::single : dsl::Naming::system);
  const char* rival = nullptr;
  if (scope.tables.count(name) > 0) rival = "table.";
  if (scope.fields.count(name) > 0) rival = "field.";
  if (scope.laws.count(name) > 0) rival = "the host's law ";
  if (std::count(scope.unknowns.begin(), scope.unknowns.end(), name) > 0) rival = "unknown.";
  if (rival == nullptr) return;
  refuse("{0}{1}: {2}{1} has the same name; rename one of them", prefix, name, rival);
}

/// `region` is empty, or the region's name and a dot. A definition replaces one of the same name.
void add_definitions(const std::map<std::string, Definition>& definitions,
                     const std::string& region, dsl::Scope& scope, Model& model) {
  const std::string prefix = region.empty() ? "define." : "region." + region + "define.";
  for (const auto& [name, definition] : definitions) {
    check_new_name(prefix, name, scope);
    if (const Formula* formula = std::get_if<Formula>(&definition)) {
      scope.parameters.erase(name);
      scope.definitions[name] = {formula->key, formula->text};
    } else {
      scope.definitions.erase(name);
      scope.parameters[name] = static_cast<int>(model.parameters.size());
      model.parameters.push_back(std::get<double>(definition));
      model.parameter_names.push_back(region + name);
    }
  }
}

std::shared_ptr<const dsl::Table> make_table(const TableSettings& table) {
  using Given = TableSettings::Interpolation;
  dsl::Interpolation interpolation = dsl::Interpolation::linear;
  if (table.interpolation == Given::pchip) interpolation = dsl::Interpolation::pchip;
  if (table.interpolation == Given::step) interpolation = dsl::Interpolation::step;
  return std::make_shared<dsl::Table>(
      table.x, table.y, interpolation,
      table.periodic ? dsl::Extension::periodic : dsl::Extension::constant);
}

}  // namespace

void define_names(const Settings& settings, int dimension, Model& model) {
  dsl::Scope& scope = model.scope;
  scope.dimension = dimension;
  for (const UnknownSettings& unknown : settings.unknowns) {
    if (!settings.is_system) break;
    dsl::check_name("unknown." + unknown.name, unknown.name, dsl::Naming::system);
    scope.unknowns.push_back(unknown.name);
  }
  for (const auto& [name, table] : settings.tables) {
    check_new_name("table.", name, scope);
    scope.tables[name] = make_table(table);
  }
  for (const auto& [name, law] : settings.laws) {
    check_new_name("law ", name, scope);
    scope.laws[name] = dsl::make_law(law.arguments, law.evaluate);
  }
  for (const auto& [name, field] : settings.fields) {
    check_new_name("field.", name, scope);
    scope.fields[name] = static_cast<int>(model.field_names.size());
    model.field_names.push_back(name);
  }
  add_definitions(settings.definitions, "", scope, model);
  for (const RegionSettings& given : settings.regions) {
    Region& region = model.regions.emplace_back();
    region.name = given.name;
    region.scope = scope;
    add_definitions(given.definitions, given.name + ".", region.scope, model);
  }
}

}  // namespace paraflux
