// The keys that state the equations: those of one unknown, or of each unknown of a system.

#include <algorithm>

#include "lib/problem/resolve.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Term = std::optional<Formula> Terms::*;

std::map<std::string, Definition> definitions(const Entries& entries, const KeyPath& table) {
  std::map<std::string, Definition> found;
  for (const std::string& name : entries.names(table)) {
    const KeyPath key = child(table, name);
    for (const char* other : {"table", "field"}) {
      if (entries.has({other, name})) entries.blame(key, "a {} has this name too", other);
    }
    if (const auto formula = entries.formula(key)) found[name] = *formula;
    if (const auto number = entries.get<double>(key)) found[name] = *number;
  }
  return found;
}

Terms terms(const Entries& entries, const KeyPath& table) {
  entries.alternative(table, {"flux", "energy"});
  entries.alternative(table, {"storage", "capacity"});
  const auto term = [&](const char* name) { return entries.formula(child(table, name)); };
  return {term("flux"),    term("energy"), term("storage"), term("capacity"), term("source"),
          term("initial"), term("exact"),  term("lower"),   term("upper")};
}

/// Where the terms of unknown `i` stand: `equation`, or `unknown.NAME`.
KeyPath equation_table(const Settings& settings, std::size_t i) {
  return settings.is_system ? KeyPath{"unknown", settings.unknowns[i].name} : KeyPath{"equation"};
}

/// Where the keys of unknown `i` stand in a region, boundary part, point or interface.
KeyPath table_of(const Settings& settings, const KeyPath& table, std::size_t i) {
  return settings.is_system ? child(table, settings.unknowns[i].name) : table;
}

/// Whether the regions that have a term cover the mesh is for the model to say.
bool has_anywhere(const Settings& settings, std::size_t i, Term term) {
  return (settings.unknowns[i].terms.*term).has_value() ||
         std::any_of(settings.regions.begin(), settings.regions.end(),
                     [&](const auto& region) { return (region.terms[i].*term).has_value(); });
}

bool has_flux(const Settings& settings, std::size_t i) {
  return has_anywhere(settings, i, &Terms::flux) || has_anywhere(settings, i, &Terms::energy);
}

void check_unknown_name(const Entries& entries, const std::string& name) {
  const KeyPath table = {"unknown", name};
  for (const char* other : {"define", "table", "field"}) {
    if (entries.has({other, name})) entries.blame(table, "{}.{} has this name too", other, name);
  }
  for (const std::string& region : entries.names({"region"})) {
    const KeyPath key = {"region", region, "define", name};
    if (entries.has(key)) entries.blame(key, "an unknown has this name too");
  }
  for (const char* taken : {"x", "y", "z", "t", "define"}) {
    if (name == taken) entries.blame(table, "{} has a meaning already; choose another name", name);
  }
}

void read_unknowns(const Entries& entries, Settings& settings) {
  const std::vector<std::string> names = entries.names({"unknown"});
  settings.is_system = !names.empty();
  if (!settings.is_system) {
    settings.unknowns[0].terms = terms(entries, {"equation"});
    return;
  }
  for (const std::string& key : entries.names({"equation"})) {
    if (key == "manufacture" || key == "ellipticity") continue;
    entries.blame({"equation", key},
                  "does not go with {}; in a system, each unknown has its own {}",
                  spell({"unknown", names[0]}), key);
  }
  if (names.size() > max_unknowns) {
    entries.blame({"unknown", names[max_unknowns]}, "there are {} unknowns; the limit is {}",
                  names.size(), max_unknowns);
  }
  settings.unknowns.clear();
  for (const std::string& name : names) {
    check_unknown_name(entries, name);
    settings.unknowns.push_back(
        {name, terms(entries, {"unknown", name}), entries.get<double>({"unknown", name, "atol"})});
  }
}

/// A key that holds for all unknowns, whichever of them states it.
template <typename T>
std::optional<T> common_value(const Entries& entries, const char* name) {
  KeyPath first = {"equation", name};
  for (const std::string& unknown : entries.names({"unknown"})) {
    const KeyPath key = {"unknown", unknown, name};
    if (!entries.has(key)) continue;
    if (!entries.has(first)) first = key;
    if (entries.get<T>(key) != entries.get<T>(first)) {
      entries.blame(key, "differs from {}; one value holds for all unknowns", spell(first));
    }
  }
  return entries.get<T>(first);
}

/// In a system every term names its unknown, and otherwise none does.
void check_keys_by_unknown(const Entries& entries) {
  const std::vector<std::string> unknowns = entries.names({"unknown"});
  for (const auto& [key, entry] : entries.all()) {
    if (key.size() == 3 && !unknowns.empty()) {
      const KeyPath by_unknown = {key[0], key[1], unknowns[0], key[2]};
      if (!find_key(by_unknown) || !ends_in_unknown({key[0], key[1], unknowns[0]})) continue;
      entries.blame(key, "in a system, name the unknown, as in {}", spell(by_unknown));
    }
    if (key.size() != 4 || !ends_in_unknown({key[0], key[1], key[2]})) continue;
    if (unknowns.empty()) {
      entries.blame(key,
                    "unknown key without [unknown] tables; did you mean {}? A name with a dot "
                    "in it needs quotes",
                    spell({key[0], key[1], key[3]}));
    }
    if (!entries.has({"unknown", key[2]})) {
      entries.blame(key, "'{}' is not an unknown. {}", excerpt(key[2]), suggest(key[2], unknowns));
    }
  }
}

RegionSettings region_settings(const Entries& entries, const KeyPath& table,
                               const Settings& settings) {
  RegionSettings region{table[1],
                        entries.formula(child(table, "where")),
                        {},
                        definitions(entries, child(table, "define"))};
  for (std::size_t i = 0; i < settings.unknowns.size(); ++i) {
    region.terms.push_back(terms(entries, table_of(settings, table, i)));
  }
  return region;
}

/// Also gives 0 as the first guess of an unknown that has no storage and no initial data.
void check_required_terms(const Entries& entries, Settings& settings, std::size_t i) {
  const KeyPath table = equation_table(settings, i);
  const std::string prefix = spell(table);
  if (!settings.is_system && !has_flux(settings, i)) {
    refuse(
        "equation.flux: missing; give it or equation.energy. The heat equation has flux = \"p\"");
  }
  if (has_anywhere(settings, i, &Terms::exact)) return;
  if (settings.manufacture) {
    entries.blame(child(table, "manufacture"), "needs {}.exact, the solution to aim at", prefix);
  }
  if (has_anywhere(settings, i, &Terms::initial)) return;
  Terms& own = settings.unknowns[i].terms;
  if (!settings.is_system || !own.storage || parse_real(own.storage->text) != 0.0) {
    refuse("{0}.initial: missing; give the solution at the start, or {0}.exact", prefix);
  }
  own.initial = Formula{prefix + ".initial", "0"};
}

/// A term that only an unknown with a flux can have.
std::optional<Formula> flux_term(const Entries& entries, const KeyPath& key,
                                 const Settings& settings, std::size_t i) {
  if (entries.has(key) && !has_flux(settings, i)) {
    entries.blame(key,
                  "the unknown {} has no flux, so it follows its own equation at each node; "
                  "remove this key, or give it a flux",
                  settings.unknowns[i].name);
  }
  return entries.formula(key);
}

ConditionSettings condition(const Entries& entries, const KeyPath& part, const Settings& settings,
                            std::size_t i) {
  const KeyPath table = table_of(settings, part, i);
  entries.alternative(table, {"dirichlet", "inflow"});
  const auto term = [&](const char* name) {
    return flux_term(entries, child(table, name), settings, i);
  };
  ConditionSettings found{term("dirichlet"), term("inflow"), term("lower"), term("upper")};
  if ((found.lower || found.upper) && !found.inflow) {
    entries.blame(
        child(table, found.lower ? "lower" : "upper"),
        "a bound goes with an inflow, which holds where the bound is not reached; {}",
        found.dirichlet ? "it does not go with dirichlet" : "a closed wall has inflow = 0");
  }
  return found;
}

BoundarySettings boundary_settings(const Entries& entries, const KeyPath& part,
                                   const Settings& settings) {
  BoundarySettings boundary{part[1],
                            entries.formula(child(part, "where")),
                            {},
                            entries.get<bool>(child(part, "interior")).value_or(false)};
  bool stated = settings.manufacture;
  for (std::size_t i = 0; i < settings.unknowns.size(); ++i) {
    const auto& added = boundary.conditions.emplace_back(condition(entries, part, settings, i));
    stated = stated || added.dirichlet || added.inflow;
  }
  if (!stated) {
    entries.blame(part, "needs dirichlet or inflow; an insulated wall has {}inflow = 0",
                  settings.is_system ? settings.unknowns[0].name + "." : "");
  }
  if (boundary.name == "default" && (boundary.where || boundary.interior)) {
    entries.blame(child(part, boundary.where ? "where" : "interior"),
                  "default takes all facets of the boundary that are left; use another name");
  }
  return boundary;
}

/// The term `name` of each unknown, of which one at least must have it.
std::vector<std::optional<Formula>> by_unknown(const Entries& entries, const KeyPath& table,
                                               const char* name, const Settings& settings) {
  std::vector<std::optional<Formula>> found(settings.unknowns.size());
  for (std::size_t i = 0; i < found.size(); ++i) {
    found[i] = flux_term(entries, child(table_of(settings, table, i), name), settings, i);
  }
  if (std::none_of(found.begin(), found.end(), [](const auto& term) { return term.has_value(); })) {
    entries.blame(child(table_of(settings, table, 0), name), "missing");
  }
  return found;
}

InterfaceSettings interface_settings(const Entries& entries, const KeyPath& table,
                                     const Settings& settings) {
  const KeyPath key = child(table, "between");
  const std::vector<std::string> sides = entries.words(key);
  if (sides.size() != 2 || sides[0] == sides[1]) {
    entries.blame(key, R"(needs two different regions, such as ["steel", "copper"])");
  }
  InterfaceSettings added{
      table[1], {sides[0], sides[1]}, by_unknown(entries, table, "flow", settings)};
  for (const InterfaceSettings& other : settings.interfaces) {
    if (!std::is_permutation(sides.begin(), sides.end(), other.between.begin())) continue;
    entries.blame(key, "{} lies between the same regions; state all their flows in one table",
                  spell({"interface", other.name}));
  }
  return added;
}

/// A group of the mesh needs no table of its own to be a side of an interface.
void add_groups_at_interfaces(const Entries& entries, Settings& settings) {
  using Kind = MeshSettings::Kind;
  if (settings.mesh.kind != Kind::file && settings.mesh.kind != Kind::arrays) return;
  for (const std::string& interface : entries.names({"interface"})) {
    for (const std::string& side : entries.words({"interface", interface, "between"})) {
      const auto is_named = [&](const RegionSettings& region) { return region.name == side; };
      if (std::any_of(settings.regions.begin(), settings.regions.end(), is_named)) continue;
      settings.regions.push_back(region_settings(entries, {"region", side}, settings));
    }
  }
}

}  // namespace

void resolve_equations(const Entries& entries, Settings& settings) {
  settings.definitions = definitions(entries, {"define"});
  read_unknowns(entries, settings);
  check_keys_by_unknown(entries);
  settings.manufacture = common_value<bool>(entries, "manufacture").value_or(false);
  settings.ellipticity =
      static_cast<Ellipticity>(common_value<int>(entries, "ellipticity").value_or(0));
  for (const std::string& name : entries.names({"region"})) {
    settings.regions.push_back(region_settings(entries, {"region", name}, settings));
  }
  add_groups_at_interfaces(entries, settings);
  for (std::size_t i = 0; i < settings.unknowns.size(); ++i)
    check_required_terms(entries, settings, i);
  for (const std::string& name : entries.names({"boundary"})) {
    settings.boundaries.push_back(boundary_settings(entries, {"boundary", name}, settings));
  }
  for (const std::string& name : entries.names({"point"})) {
    settings.points.push_back({name,
                               coordinates(entries, {"point", name, "at"}, settings.mesh.dimension),
                               by_unknown(entries, {"point", name}, "source", settings)});
  }
  for (const std::string& name : entries.names({"interface"})) {
    settings.interfaces.push_back(interface_settings(entries, {"interface", name}, settings));
  }
}

}  // namespace paraflux
