#include "lib/model/reader.h"

#include <fmt/format.h>

#include <algorithm>

namespace paraflux {

TermReader::TermReader(Model& model, int region)
    : graph_(model.graph), scope_(model.regions[region].scope) {
  const std::string& name = model.regions[region].name;
  if (!name.empty()) {
    place_ = "in region." + name;
  } else if (model.regions.size() > 1) {
    place_ = "outside the named regions";
  }
}

template <typename Work>
auto TermReader::in_context(const Work& work) const {
  try {
    return work();
  } catch (const dsl::Error& error) {
    if (place_.empty()) throw;
    throw dsl::Error(fmt::format("{}\n({})", error.what(), place_));
  }
}

void TermReader::offer(const std::string& name, const Formula& meaning) {
  const bool taken = scope_.parameters.count(name) + scope_.fields.count(name) +
                         scope_.tables.count(name) + scope_.laws.count(name) +
                         std::count(scope_.unknowns.begin(), scope_.unknowns.end(), name) >
                     0;
  if (!taken) scope_.definitions.insert({name, {meaning.key, meaning.text}});
}

void TermReader::check_definitions() const {
  in_context([&] { dsl::check_definitions(scope_); });
}

std::optional<Term> TermReader::scalar(const std::optional<Formula>& formula,
                                       dsl::InputMask allowed) {
  if (!formula) return std::nullopt;
  const dsl::Source source{formula->key, formula->text};
  return Term{source.key,
              in_context([&] { return dsl::parse_scalar(graph_, scope_, source, allowed); })};
}

std::vector<dsl::Node> TermReader::vector(const Formula& formula, dsl::InputMask allowed) {
  return in_context([&] {
    return dsl::parse_vector(graph_, scope_, {formula.key, formula.text}, allowed);
  });
}

BoundTerms TermReader::bounds(const std::optional<Formula>& lower,
                              const std::optional<Formula>& upper) {
  return {scalar(lower, data_inputs), scalar(upper, data_inputs)};
}

std::string equation_key(const Settings& settings, int unknown) {
  return settings.is_system ? "unknown." + settings.unknowns[unknown].name : "equation";
}

std::string key_within(const std::string& table, const Settings& settings, int unknown) {
  return settings.is_system ? table + "." + settings.unknowns[unknown].name : table;
}

Terms terms_in_region(const Settings& settings, int region, int unknown) {
  Terms terms = settings.unknowns[unknown].terms;
  if (region >= static_cast<int>(settings.regions.size())) return terms;
  const Terms& own = settings.regions[region].terms[unknown];
  if (own.flux || own.energy) {
    terms.flux = own.flux;
    terms.energy = own.energy;
  }
  if (own.storage || own.capacity) {
    terms.storage = own.storage;
    terms.capacity = own.capacity;
  }
  for (const auto term :
       {&Terms::source, &Terms::initial, &Terms::exact, &Terms::lower, &Terms::upper}) {
    if (own.*term) terms.*term = own.*term;
  }
  return terms;
}

}  // namespace paraflux
