// The equation on a mesh: its terms as nodes of a graph, and the cells and facets where they hold.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dsl/graph.h"
#include "dsl/parse.h"
#include "lib/mesh/mesh.h"
#include "lib/parallel/comm.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// A scalar term, and the key to blame for it.
struct Term {
  std::string key;
  dsl::Node node = 0;
};

struct Region {
  std::string name;  // empty for the cells that no region table names
  dsl::Scope scope;
  std::string flux_key;
  std::vector<dsl::Node> flux;  // from `flux`, or the gradient of `energy`
  std::optional<Term> energy, exact;
  /// Exactly one is set. Storage does not read p.
  std::optional<Term> storage, capacity;
  Term source;   // with the manufactured part; the constant 0 where there is none
  Term initial;  // reads neither u nor p
};

struct BoundaryPart {
  std::string name;
  bool dirichlet = false;
  /// [region]: the value or the inflow, in the scope of the region of the facet's cell. Dirichlet
  /// data read neither u nor p. For a region that the part does not touch, the constant 0.
  std::vector<Term> data;
};

/// Every rank has the same regions and parts in the same order: the user's, then the cells or
/// facets that are left. A cell that several regions select belongs to the first. A facet that
/// several parts select belongs to the first with Dirichlet data, or else to the first. A region or
/// a part that is left with nothing is refused, but for the part "default". Conditions are read
/// once, with the first values of the parameters.
struct Model {
  dsl::Graph graph;
  dsl::Scope scope;             // the names that hold outside the named regions
  std::vector<Region> regions;  // none is empty on all ranks
  std::vector<BoundaryPart> parts;
  std::vector<int> cell_regions;  // [cell]
  std::vector<int> facet_parts;   // [facet]; -1 for an interior facet that no part names

  /// By the index of Input::parameter: "NAME", or "REGION.NAME" for a region's own.
  std::vector<std::string> parameter_names;
  std::vector<double> parameters;
  std::vector<std::string> field_names;  // by the index of Input::field

  /// The argument `fixed_by` of Space.
  std::vector<int> dirichlet_parts() const;
};

/// Collective. A manufactured solution is exact where flux . normal is continuous between regions.
Model build_model(const Settings& settings, const Mesh& mesh, const Comm& comm);

}  // namespace paraflux
