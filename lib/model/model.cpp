#include "lib/model/model.h"

#include <algorithm>

#include "lib/model/manufacture.h"
#include "lib/model/scopes.h"
#include "lib/model/selection.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;

constexpr dsl::InputMask data_inputs =
    dsl::mask(Input::t, Input::x, Input::field, Input::parameter);
constexpr dsl::InputMask storage_inputs = data_inputs | dsl::mask(Input::u);
constexpr dsl::InputMask cell_inputs = storage_inputs | dsl::mask(Input::p);
constexpr dsl::InputMask inflow_inputs = cell_inputs | dsl::mask(Input::normal);

/// The equation's terms, with those that a region has in their place.
Terms overridden(Terms terms, const Terms& own) {
  if (own.flux || own.energy) {
    terms.flux = own.flux;
    terms.energy = own.energy;
  }
  if (own.storage || own.capacity) {
    terms.storage = own.storage;
    terms.capacity = own.capacity;
  }
  if (own.source) terms.source = own.source;
  if (own.initial) terms.initial = own.initial;
  if (own.exact) terms.exact = own.exact;
  return terms;
}

/// Reads the formulas of one region.
class RegionReader {
 public:
  RegionReader(Model& model, Region& region) : model_(model), region_(region) {}

  void read_terms(const Terms& terms, bool manufacture) {
    in_context([&] { dsl::check_definitions(region_.scope); });
    read_flux(terms);
    region_.storage = read(terms.storage, storage_inputs);
    region_.capacity = read(terms.capacity, cell_inputs);
    if (!region_.storage && !region_.capacity) {
      region_.storage = Term{"equation.storage", graph().variable({Input::u})};
    }
    region_.source = read(terms.source, cell_inputs)
                         .value_or(Term{manufacture ? "equation.manufacture" : "equation.source",
                                        graph().constant(0)});
    region_.exact = read(terms.exact, data_inputs);
    if (manufacture) {
      require_manufacturable(model_, region_);
      region_.source.node = manufactured_source(graph(), region_, exact().node);
    }
    const std::optional<Term> initial =
        terms.initial ? read(terms.initial, data_inputs) : region_.exact;
    if (!initial) refuse_missing("initial", "exact");
    region_.initial = *initial;
  }

  Term read_data(const BoundarySettings& part, bool manufacture) {
    if (std::optional<Term> inflow = read(part.conditions[0].inflow, inflow_inputs)) {
      if (manufacture) {
        inflow->node = manufactured_inflow(graph(), region_, exact().node, inflow->node);
      }
      return *inflow;
    }
    const std::optional<Term> value = read(part.conditions[0].dirichlet, data_inputs);
    if (manufacture) return exact();
    if (!value) refuse("boundary.{}: give dirichlet or inflow", part.name);
    return *value;
  }

 private:
  dsl::Graph& graph() { return model_.graph; }

  const Term& exact() const {
    if (!region_.exact) fail(Status::internal, "a manufactured problem has no exact solution");
    return *region_.exact;
  }

  std::string place() const {
    return region_.name.empty() ? "outside the named regions" : "in region." + region_.name;
  }
  bool is_whole_mesh() const { return region_.name.empty() && model_.regions.size() == 1; }

  /// One formula may be right in one region and wrong in another, so a fault names the region.
  template <typename Work>
  void in_context(Work work) const {
    try {
      work();
    } catch (const dsl::Error& error) {
      if (is_whole_mesh()) throw;
      throw dsl::Error(fmt::format("{}\n({})", error.what(), place()));
    }
  }

  [[noreturn]] void refuse_missing(const char* term, const char* other) const {
    refuse("equation.{}: missing{}; give it, or equation.{}", term,
           is_whole_mesh() ? "" : " for the cells " + place(), other);
  }

  std::optional<Term> read(const std::optional<Formula>& formula, dsl::InputMask allowed) {
    if (!formula) return std::nullopt;
    const dsl::Source source{formula->key, formula->text};
    Term term{source.key};
    in_context([&] { term.node = dsl::parse_scalar(graph(), region_.scope, source, allowed); });
    return term;
  }

  void read_flux(const Terms& terms) {
    region_.energy = read(terms.energy, cell_inputs);
    if (region_.energy) {
      const Term energy = *region_.energy;
      region_.flux_key = energy.key;
      for (int i = 0; i < region_.scope.dimension; ++i) {
        region_.flux.push_back(graph().derivative(energy.node, {Input::p, i}));
      }
      return;
    }
    if (!terms.flux) refuse_missing("flux", "energy");
    const dsl::Source source{terms.flux->key, terms.flux->text};
    region_.flux_key = source.key;
    in_context(
        [&] { region_.flux = dsl::parse_vector(graph(), region_.scope, source, cell_inputs); });
  }

  Model& model_;
  Region& region_;
};

void add_regions(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  select_cells(settings.regions, mesh, comm, model);
  const int named = static_cast<int>(settings.regions.size());
  const std::vector<int>& chosen = model.cell_regions;
  if (comm.any(std::find(chosen.begin(), chosen.end(), named) != chosen.end())) {
    model.regions.emplace_back().scope = model.scope;
  }
  for (int r = 0; r < static_cast<int>(model.regions.size()); ++r) {
    const Terms own = r < named ? settings.regions[r].terms[0] : Terms();
    RegionReader(model, model.regions[r])
        .read_terms(overridden(settings.unknowns[0].terms, own), settings.manufacture);
  }
}

/// The user's parts, with "default" last.
std::vector<BoundarySettings> ordered_parts(const Settings& settings) {
  std::vector<BoundarySettings> parts = settings.boundaries;
  if (parts.empty()) {
    parts.push_back({"default", {}, {{Formula{"boundary.default.dirichlet", "0"}, {}, {}, {}}}});
  }
  std::stable_partition(parts.begin(), parts.end(),
                        [](const BoundarySettings& part) { return !is_default(part); });
  return parts;
}

/// Collective. [part][region]: 0 where the two do not touch, 2 where they do so on an interior
/// facet, and otherwise 1.
std::vector<double> find_contacts(const Model& model, std::size_t parts, const Mesh& mesh,
                                  const Comm& comm) {
  std::vector<double> contacts(parts * model.regions.size());
  for (std::size_t f = 0; f < mesh.facets.size(); ++f) {
    if (model.facet_parts[f] < 0) continue;
    const Facet& facet = mesh.facets[f];
    double& contact =
        contacts[model.facet_parts[f] * model.regions.size() + model.cell_regions[facet.cell]];
    contact = std::max(contact, facet.exterior ? 1.0 : 2.0);
  }
  comm.max(contacts.data(), static_cast<int>(contacts.size()));
  return contacts;
}

void add_parts(const Settings& settings, const Mesh& mesh, const Comm& comm, Model& model) {
  const std::vector<BoundarySettings> parts = ordered_parts(settings);
  select_facets(parts, mesh, comm, model);
  const std::vector<double> contacts = find_contacts(model, parts.size(), mesh, comm);
  auto contact = contacts.begin();
  for (const BoundarySettings& given : parts) {
    BoundaryPart part{given.name, is_dirichlet(given), {}};
    const Term unused{
        fmt::format("boundary.{}.{}", part.name, part.dirichlet ? "dirichlet" : "inflow"),
        model.graph.constant(0)};
    for (Region& region : model.regions) {
      if (*contact == 2 && settings.manufacture && !part.dirichlet) {
        refuse("{}: equation.manufacture cannot correct an inflow on interior facets", unused.key);
      }
      // Names that other regions define need not exist here.
      const bool touches = *contact++ > 0;
      part.data.push_back(
          touches ? RegionReader(model, region).read_data(given, settings.manufacture) : unused);
    }
    model.parts.push_back(std::move(part));
  }
}

}  // namespace

std::vector<int> Model::dirichlet_parts() const {
  std::vector<int> fixed_by = facet_parts;
  for (int& part : fixed_by) {
    if (part >= 0 && !parts[part].dirichlet) part = -1;
  }
  return fixed_by;
}

Model build_model(const Settings& settings, const Mesh& mesh, const Comm& comm) {
  // All ranks read the same formulas, so a fault in one is thrown on all of them.
  Model model;
  define_names(settings, mesh.dimension, model);
  add_regions(settings, mesh, comm, model);
  add_parts(settings, mesh, comm, model);
  return model;
}

}  // namespace paraflux
