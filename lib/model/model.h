// The equations on a mesh: their terms as nodes of a graph, and the cells and facets where they
// hold. In the graph, unknown k is the slot k.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "dsl/graph.h"
#include "dsl/parse.h"
#include "lib/fem/rows.h"
#include "lib/fem/space.h"
#include "lib/mesh/mesh.h"
#include "lib/parallel/comm.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// A scalar term, and the key to blame for it.
struct Term {
  std::string key;
  dsl::Node node = 0;
};

/// Bounds read neither the unknowns nor their gradients.
struct BoundTerms {
  std::optional<Term> lower, upper;
};

struct Unknown {
  std::string name = "u";
  bool has_flux = true;     // if not, its equation holds node by node
  bool has_storage = true;  // in some region; if not, it is elliptic or algebraic
};

/// The equation of one unknown in one region.
struct Equation {
  std::string flux_key;
  std::vector<dsl::Node> flux;  // from `flux`, or the gradient of `energy`; empty if it has none
  std::optional<Term> energy, exact;
  /// Exactly one is set. Storage reads no gradient. A capacity that is the derivative of a storage
  /// is replaced by it, so that a step conserves it.
  std::optional<Term> storage, capacity;
  Term source;   // with the manufactured part; the constant 0 where there is none
  Term initial;  // reads no unknown
  BoundTerms bounds;

  /// Those that a time step evaluates.
  std::vector<dsl::Node> evolving_terms() const;
};

struct Region {
  std::string name;  // empty for the cells that no region table names
  dsl::Scope scope;
  std::vector<Equation> equations;  // [unknown]
};

/// What a boundary part says of one unknown.
struct Condition {
  enum class Kind {
    none,
    dirichlet,  // the data read no unknown
    tied,       // Dirichlet data that read other unknowns
    inflow,
  } kind = Kind::none;
  /// [region]: the value or the inflow, in the scope of the region of the facet's cell. For a
  /// region that the part does not touch, the constant 0.
  std::vector<Term> data;
  std::vector<BoundTerms> bounds;  // [region]
  std::vector<Facet> facets;       // where it holds

  bool sets_value() const { return kind == Kind::dirichlet || kind == Kind::tied; }
};

struct BoundaryPart {
  std::string name;
  std::vector<Condition> conditions;  // [unknown]
  /// Those of all its conditions, each once. Over the ranks, count one where facet_owner() says.
  std::vector<Facet> facets;
};

struct PointSource {
  std::string name;
  std::vector<double> at;
  std::vector<std::optional<Term>> sources;  // [unknown]
};

/// In a flow, unknown k of m has the slot m + k on the second side, and field f of n the index
/// n + f.
struct Interface {
  std::string name;
  std::array<int, 2> regions{};
  std::vector<std::optional<Term>> flows;  // [unknown]; one with none is continuous
  std::vector<Join> facets;                // each with its cell of the first region first
};

/// Every rank has the same regions and parts in the same order: the user's, then the cells or
/// facets that are left. A cell that several regions select belongs to the first. For each unknown,
/// a facet that several parts select belongs to the first with Dirichlet data, or else to the
/// first. A region or a part that is left with nothing is refused, but for the part "default".
/// `where` is read once, with the first values of the parameters.
struct Model {
  dsl::Graph graph;
  dsl::Scope scope;  // the names that hold outside the named regions
  std::vector<Unknown> unknowns;
  std::vector<Region> regions;  // none is empty on all ranks
  std::vector<BoundaryPart> parts;
  std::vector<PointSource> points;
  std::vector<Interface> interfaces;
  std::vector<int> cell_regions;  // [cell]

  /// By the index of Input::parameter: "NAME", or "REGION.NAME" for a region's own.
  std::vector<std::string> parameter_names;
  std::vector<double> parameters;
  std::vector<std::string> field_names;  // by the index of Input::field

  bool lumped = false, upwind = true;
  Symmetry symmetry = Symmetry::none;
  std::vector<std::string> warnings;  // the same on all ranks

  int unknown_count() const { return static_cast<int>(unknowns.size()); }
  /// Every term that a time step evaluates.
  std::vector<dsl::Node> evolving_terms() const;
  /// [cell]: a point between cells is read in one with the lowest number. May be empty.
  std::vector<int> cell_precedence() const;
};

/// Collective. A manufactured solution is exact where flux . normal is continuous between regions.
/// `cell_regions`, if given, decides the regions: a refined cell stays in that of its parent.
Model build_model(const Settings& settings, const Mesh& mesh, const Comm& comm,
                  const std::vector<int>* cell_regions = nullptr);

/// The slots whose values or gradients, as `inputs` says, the nodes read, in ascending order.
std::vector<int> slots_read(const dsl::Graph& graph, const std::vector<dsl::Node>& roots,
                            dsl::InputMask inputs = dsl::mask(dsl::Input::u, dsl::Input::p));

/// Collective. The nodes, with one for each region where an unknown may jump.
Space make_space(const Model& model, const Mesh& mesh, int degree, const Comm& comm);

/// Collective. The space must outlive the result.
RowMap make_rows(const Model& model, const Space& space);

/// The rank that owns the first vertex of a facet. It holds the cells on both sides.
inline int facet_owner(const Mesh& mesh, const Facet& facet) {
  return mesh.vertex_owners[mesh.cell(facet.cell)[facet.side == 0 ? 1 : 0]];
}

}  // namespace paraflux
