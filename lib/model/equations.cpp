#include "lib/model/equations.h"

#include <algorithm>
#include <utility>

#include "dsl/antiderivative.h"
#include "lib/model/manufacture.h"
#include "lib/model/reader.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;

bool states_flux(const Settings& settings, int unknown) {
  for (int region = 0; region <= static_cast<int>(settings.regions.size()); ++region) {
    const Terms terms = terms_in_region(settings, region, unknown);
    if (terms.flux || terms.energy) return true;
  }
  return false;
}

[[noreturn]] void refuse_missing(const std::string& table, const char* term, const char* other,
                                 const TermReader& reader) {
  refuse("{0}.{1}: missing{2}; give it, or {0}.{3}", table, term,
         reader.place().empty() ? "" : " for the cells " + reader.place(), other);
}

/// A step conserves a storage whatever its shape, but may pass over a peak in a capacity.
void integrate_capacity(int unknown, Model& model, Equation& equation) {
  const dsl::Variable by{Input::u, unknown};
  if (!equation.capacity || !model.graph.depends_on(equation.capacity->node, by)) return;
  const Term capacity = *equation.capacity;
  if (const auto storage = dsl::antiderivative(model.graph, capacity.node, by, 0)) {
    equation.storage = {capacity.key, *storage};
    equation.capacity.reset();
  } else if (dsl::has_narrow_peak(model.graph, capacity.node, by)) {
    const std::string warning = fmt::format(
        "{0} may have a narrow peak in {1}, but reads too much else to be integrated over {1}, so "
        "a "
        "step may pass over the peak and lose what it holds. State the stored quantity as storage",
        capacity.key, model.unknowns[unknown].name);
    std::vector<std::string>& warnings = model.warnings;
    if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end())
      warnings.push_back(warning);
  }
}

Equation read_equation(const Settings& settings, int region, int unknown, TermReader& reader,
                       Model& model) {
  dsl::Graph& graph = model.graph;
  const Terms terms = terms_in_region(settings, region, unknown);
  const std::string table = equation_key(settings, unknown);
  Equation equation;
  equation.energy = reader.scalar(terms.energy, cell_inputs);
  if (equation.energy) {
    const Term energy = *equation.energy;
    equation.flux_key = energy.key;
    for (int axis = 0; axis < model.scope.dimension; ++axis) {
      equation.flux.push_back(
          graph.derivative(energy.node, {Input::p, dsl::gradient_index(unknown, axis)}));
    }
  } else if (terms.flux) {
    equation.flux_key = terms.flux->key;
    equation.flux = reader.vector(*terms.flux, cell_inputs);
  } else if (model.unknowns[unknown].has_flux) {
    refuse_missing(table, "flux", "energy", reader);
  }
  equation.storage = reader.scalar(terms.storage, storage_inputs);
  equation.capacity = reader.scalar(terms.capacity, cell_inputs);
  integrate_capacity(unknown, model, equation);
  if (!equation.storage && !equation.capacity) {
    equation.storage = Term{table + ".storage", graph.variable({Input::u, unknown})};
  }
  const Term no_source{table + (settings.manufacture ? ".manufacture" : ".source"),
                       graph.constant(0)};
  equation.source = reader.scalar(terms.source, cell_inputs).value_or(no_source);
  equation.exact = reader.scalar(terms.exact, data_inputs);
  if (settings.manufacture && !equation.exact) {
    const std::string& name = model.regions[region].name;
    refuse("equation.manufacture: needs {}.exact{}", table,
           name.empty()
               ? ""
               : fmt::format(", or {}.exact", key_within("region." + name, settings, unknown)));
  }
  const std::optional<Term> initial =
      terms.initial ? reader.scalar(terms.initial, data_inputs) : equation.exact;
  if (!initial) refuse_missing(table, "initial", "exact", reader);
  equation.initial = *initial;
  equation.bounds = reader.bounds(terms.lower, terms.upper);
  return equation;
}

bool stores(const dsl::Graph& graph, const Equation& equation) {
  if (equation.capacity) return graph.constant_value(equation.capacity->node) != 0.0;
  return equation.storage && (graph.inputs(equation.storage->node) & dsl::mask(Input::u)) != 0;
}

/// Gives each equation of a region an unknown of its own among those that it reads, by augmenting
/// paths. An unknown that is left over makes the Jacobian singular whatever the values.
class Matching {
 public:
  Matching(const Model& model, const Region& region)
      : reads_(region.equations.size()), equation_of_(region.equations.size(), -1) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      const Equation& equation = region.equations[k];
      if (equation.capacity && stores(model.graph, equation)) reads_[k].push_back(k);
      const std::vector<int> slots = slots_read(model.graph, equation.evolving_terms());
      reads_[k].insert(reads_[k].end(), slots.begin(), slots.end());
    }
    for (int k = 0; k < model.unknown_count(); ++k) {
      visited_.assign(reads_.size(), 0);
      augment(k);
    }
  }

  /// -1 if there is none.
  int left_over() const {
    const auto found = std::find(equation_of_.begin(), equation_of_.end(), -1);
    return found == equation_of_.end() ? -1 : static_cast<int>(found - equation_of_.begin());
  }

 private:
  bool augment(int equation) {  // NOLINT(misc-no-recursion): as deep as there are unknowns
    for (const int unknown : reads_[equation]) {
      if (std::exchange(visited_[unknown], 1) != 0) continue;
      if (equation_of_[unknown] >= 0 && !augment(equation_of_[unknown])) continue;
      equation_of_[unknown] = equation;
      return true;
    }
    return false;
  }

  std::vector<std::vector<int>> reads_;  // [equation]
  std::vector<int> equation_of_;         // [unknown]
  std::vector<char> visited_;
};

void require_determined(const Settings& settings, const Model& model, const Region& region,
                        const std::string& place) {
  const int unknown = Matching(model, region).left_over();
  if (unknown < 0) return;
  refuse(
      "{0}: no equation determines {1}{2}. Give {0}.storage, {0}.flux or {0}.source a term "
      "that reads {1}",
      equation_key(settings, unknown), model.unknowns[unknown].name,
      place.empty() ? "" : " " + place);
}

}  // namespace

void read_equations(const Settings& settings, Model& model) {
  for (int k = 0; k < static_cast<int>(settings.unknowns.size()); ++k) {
    model.unknowns.push_back(
        {settings.unknowns[k].name, !settings.is_system || states_flux(settings, k), false});
  }
  for (int r = 0; r < static_cast<int>(model.regions.size()); ++r) {
    Region& region = model.regions[r];
    TermReader reader(model, r);
    reader.check_definitions();
    for (int k = 0; k < model.unknown_count(); ++k) {
      region.equations.push_back(read_equation(settings, r, k, reader, model));
      if (stores(model.graph, region.equations[k])) model.unknowns[k].has_storage = true;
    }
    if (settings.manufacture) manufacture_sources(model, region);
    if (settings.is_system) require_determined(settings, model, region, reader.place());
  }
}

}  // namespace paraflux
