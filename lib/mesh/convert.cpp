#include "lib/mesh/convert.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/mesh/contact.h"
#include "lib/mesh/facets.h"
#include "lib/mesh/high_order.h"
#include "lib/mesh/periodic.h"
#include "lib/mesh/placing.h"
#include "lib/mesh/refine.h"
#include "lib/mesh/size.h"
#include "lib/mesh/split.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// [node]: its rank among the corners of cells, or -1.
std::vector<int> number_corners(const Elements& elements) {
  std::vector<int> vertices(elements.points.size(), -1);
  for (const InputElement& cell : elements.cells()) {
    for (int i = 0; i < cell.type->shape->corners; ++i) vertices[elements.nodes_of(cell)[i]] = 0;
  }
  int count = 0;
  for (int& vertex : vertices) {
    if (vertex == 0) vertex = count++;
  }
  return vertices;
}

std::vector<std::string> group_names(std::int64_t number, const InputGroup& group) {
  std::vector<std::string> names = {fmt::to_string(number)};
  if (!group.name.empty() && group.name != names[0]) names.insert(names.begin(), group.name);
  return names;
}

class Converter {
 public:
  enum class EmptyGroups { dropped, kept };

  explicit Converter(const Elements& elements, EmptyGroups empty = EmptyGroups::dropped)
      : elements_(elements),
        keeps_empty_(empty == EmptyGroups::kept),
        cells_(elements.cells()),
        edges_(cells_.front().type->order == 1 || has_high_order_simplices(elements)
                   ? Splitter::Edges::straight
                   : Splitter::Edges::parabolic),
        vertices_(number_corners(elements)),
        splitter_(elements, vertices_, edges_) {}

  /// Looks for parts that touch, unless `contact` is null.
  Draft run(Contact* contact) {
    // Starring a side changes the neighbour, which may need the same in turn. Cut that chain short.
    constexpr int careful_passes = 6;
    for (int pass = 0; !add_cells(pass == careful_passes); ++pass) signs_.clear();
    const FacetTable facets(draft_);
    check_overlaps(facets);
    if (!draft_.curved_nodes.empty()) check_seams(facets);
    draft_.joins = joined_facets(elements_.periodic, vertices_, draft_, facets);
    if (contact != nullptr) *contact = find_contact(draft_, facets);
    for (const auto& [number, group] : elements_.groups[draft_.dimension]) {
      if (keeps_empty_ || !group.members.empty())
        draft_.regions.push_back({group_names(number, group), group.members});
    }
    for (int d = draft_.dimension - 1; d >= 0; --d) {
      for (const auto& [number, group] : elements_.groups[d]) {
        add_patch({d, group_names(number, group), {}}, group.members, facets);
      }
    }
    return std::move(draft_);
  }

 private:
  void add_vertex(const Vector3& x) {
    draft_.coordinates.insert(draft_.coordinates.end(), x.begin(), x.begin() + draft_.dimension);
  }

  /// Starts the draft afresh. False if it must be done again, because sides were starred.
  bool add_cells(bool star_all) {
    draft_ = {};
    draft_.dimension = elements_.dimension();
    draft_.geometry_degree = edges_ == Splitter::Edges::parabolic ? 2 : 1;
    draft_.cells.reserve(cells_.size());
    draft_.origins.reserve(cells_.size());
    for (std::size_t p = 0; p < vertices_.size(); ++p) {
      if (vertices_[p] >= 0) add_vertex(elements_.points[p]);
    }
    for (const Vector3& x : splitter_.star_points()) add_vertex(x);
    bool is_final = true;
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      const Splitter::Split& split = splitter_.split_cell(
          *cells_[c].type, elements_.nodes_of(cells_[c]), draft_.vertex_count());
      if ((split.sign == 0 || star_all) && splitter_.star_sides()) is_final = false;
      if (is_final) add_cell(static_cast<int>(c), split);
    }
    return is_final;
  }

  void add_cell(int origin, const Splitter::Split& split) {
    const InputElement& cell = cells_[origin];
    if (cell.type->order != cells_.front().type->order) {
      refuse("{} differs in order from the cells before it; all must have the same order",
             elements_.blame(cell));
    }
    if (split.folded) {
      refuse("{} is inverted: its Jacobian changes sign; {}", elements_.blame(cell),
             cell.type->order > 1
                 ? "check its nodes, refine the mesh there, or set Mesh.HighOrderOptimize in Gmsh"
                 : "check the order and the places of its nodes");
    }
    if (split.sign == 0) {
      refuse("{} is degenerate: it has no {} that double precision can tell; check its nodes",
             elements_.blame(cell), std::array{"length", "area", "volume"}[draft_.dimension - 1]);
    }
    if (split.centred) add_vertex(split.pieces.front().x[0]);
    for (const Piece& piece : split.pieces) {
      signs_.push_back(split.sign * add_piece(piece, origin, draft_));
    }
  }

  const InputElement& origin_of(int cell) const { return cells_[draft_.origins[cell]]; }

  /// Cells may turn either way, but two that share a facet must lie on opposite sides of it.
  void check_overlaps(const FacetTable& facets) const {
    const auto direction = [this](const CellSide& side) {
      return side.side % 2 == 0 ? signs_[side.cell] : -signs_[side.cell];
    };
    std::vector<int> overlaps(draft_.cells.size()), other(draft_.cells.size());
    facets.for_each([&](const CellSide* sides, int count) {
      std::array<int, 2> last = {-1, -1};  // the cell last seen on either side
      for (const CellSide* side = sides; side != sides + count; ++side) {
        const int rival = std::exchange(last[direction(*side) > 0 ? 1 : 0], side->cell);
        if (rival < 0) continue;
        ++overlaps[rival];
        ++overlaps[side->cell];
        other[rival] = side->cell;
        other[side->cell] = rival;
      }
    });
    // A cell that is inside out overlaps all its neighbours, and they overlap only that cell.
    const auto worst =
        static_cast<int>(std::max_element(overlaps.begin(), overlaps.end()) - overlaps.begin());
    if (overlaps[worst] == 0) return;
    refuse("{} is inverted or repeated: it overlaps its neighbour, number {}; check their nodes",
           elements_.blame(origin_of(worst)), origin_of(other[worst]).number);
  }

  /// Neighbours must bend the edges of their facet alike.
  void check_seams(const FacetTable& facets) const {
    facets.for_each([this](const CellSide* sides, int count) {
      if (count < 2 || std::max(draft_.curved[sides[0].cell], draft_.curved[sides[1].cell]) < 0) {
        return;
      }
      const Piece a = piece_of(draft_, sides[0].cell), b = piece_of(draft_, sides[1].cell);
      const auto in_a = [&](int i) { return i < sides[0].side ? i : i + 1; };
      const auto in_b = [&](int i) { return i < sides[1].side ? i : i + 1; };
      for (int i = 0; i < draft_.dimension; ++i) {
        for (int j = 0; j < i; ++j) {
          const double gap = squared_length(a.bend(in_a(i), in_a(j)) - b.bend(in_b(i), in_b(j)));
          if (gap <= 1e-8 * squared_length(a.x[in_a(i)] - a.x[in_a(j)])) continue;
          refuse(
              "{} and its neighbour, number {}, put the middle of a common edge in different "
              "places; check their nodes",
              elements_.blame(origin_of(sides[1].cell)), origin_of(sides[0].cell).number);
        }
      }
    });
  }

  /// Leaves out elements away from the cells, which belong to a part that was not saved.
  void add_patch(Patch patch, const std::vector<int>& members, const FacetTable& facets) {
    for (const int member : members) {
      const InputElement& element = elements_.by_dimension[patch.dimension][member];
      const int* nodes = elements_.nodes_of(element);
      if (std::any_of(nodes, nodes + element.type->shape->corners,
                      [this](int node) { return vertices_[node] < 0; })) {
        continue;
      }
      const std::size_t first = patch.simplices.size();
      splitter_.split_side(*element.type, nodes, patch.simplices);
      if (patch.dimension < draft_.dimension - 1) continue;
      for (std::size_t s = first; s < patch.simplices.size(); ++s) {
        if (facets.find(patch.simplices[s]) != nullptr) continue;
        refuse("{}, of group {}, is not a side of any cell; check its nodes",
               elements_.blame(element), patch.names.front());
      }
    }
    if (keeps_empty_ || !patch.simplices.empty()) draft_.patches.push_back(std::move(patch));
  }

  const Elements& elements_;
  bool keeps_empty_;
  const std::vector<InputElement>& cells_;
  Splitter::Edges edges_;
  std::vector<int> vertices_;
  Splitter splitter_;
  Draft draft_;
  std::vector<int> signs_;  // [cell of the draft]: of its Jacobian
};

/// Leaves in `elements.periodic` the sides that are to be joined.
void choose_periodic_sides(const MeshSettings& settings, Elements& elements,
                           std::vector<std::string>& warnings) {
  Periodicity& periodic = elements.periodic;
  if (!settings.periodic_axes.empty()) {
    periodic = opposite_sides(elements, settings.periodic_axes);
  } else if (!settings.periodic) {
    if (!periodic.links.empty() || !periodic.fault.empty()) {
      warnings.push_back(fmt::format(
          "{}: the file has periodic sides, which are ordinary boundaries here; set mesh.periodic "
          "= true to join them",
          elements.source));
    }
    periodic = {};
  } else if (!periodic.fault.empty()) {
    refuse("mesh.periodic: {}", periodic.fault);
  }
}

std::string contact_warning(const Contact& contact, const MeshSettings& settings,
                            const Elements& elements) {
  const char* remedy =
      settings.kind == MeshSettings::Kind::arrays ? "Let their cells share vertices"
      : settings.merge ? "mesh.merge joins only nodes that lie in one place, so mesh the parts "
                         "together: in Gmsh, with BooleanFragments or Coherence"
                       : "Set mesh.merge = true to join them, or false if the slit is meant";
  return fmt::format(
      "{}: parts of the mesh touch or overlap without sharing nodes, so nothing flows between "
      "them, and {} facets there count as boundary, one of them at {}. {}",
      elements.source, contact.facets, to_text(contact.place, elements.dimension()), remedy);
}

Draft make_draft(Elements elements, int degree, const MeshSettings& settings, int ranks,
                 std::vector<std::string>& warnings) {
  const int d = elements.dimension();
  const auto check_fit = [&](std::size_t cells) {
    const double count = static_cast<double>(cells) * std::pow(1 << d, settings.refine);
    check_size({d, degree, count, 0, ranks, true},
               settings.refine > 0 ? "mesh.refine" : elements.source);
  };
  check_fit(elements.cells().size());
  scale_points(settings.scale, elements);
  if (const auto warning = flatten(elements)) warnings.push_back(*warning);
  if (settings.merge) merge_nodes(elements);
  choose_periodic_sides(settings, elements, warnings);
  Contact contact;
  Draft draft = Converter(elements).run(settings.keeps_slits ? nullptr : &contact);
  if (contact.facets > 0) warnings.push_back(contact_warning(contact, settings, elements));
  if (settings.periodic && draft.joins.empty()) {
    refuse(
        "mesh.periodic: {} has no $Periodic that joins sides; mesh it with Gmsh's Periodic "
        "command, or list the axes, as in [\"x\"]",
        elements.source);
  }
  check_fit(draft.cells.size());
  for (int i = 0; i < settings.refine; ++i) draft = refined(draft);
  if (has_high_order_simplices(elements)) {
    follow_high_order(elements, degree, settings.refine, draft);
  } else if (const std::optional<int> cell = degree == 1 ? straighten(draft) : std::nullopt) {
    refuse("{} is inverted once its edges are straight; raise space.degree to 2, or mesh.refine",
           elements.blame(elements.cells()[draft.origins[*cell]]));
  }
  return draft;
}

}  // namespace

std::optional<int> straighten(Draft& draft) {
  for (int c = 0; c < static_cast<int>(draft.curved.size()); ++c) {
    if (draft.curved[c] < 0) continue;
    Piece piece = piece_of(draft, c);
    const int sign = jacobian(piece).sign;
    piece.bends = {};
    if (jacobian(piece).sign != sign) return c;
  }
  draft.geometry_degree = 1;
  draft.curved.clear();
  draft.curved_nodes.clear();
  return std::nullopt;
}

Draft draft_of_part(Elements elements, double scale) {
  scale_points(scale, elements);
  if (flatten(elements)) refuse("{}: the cells lie askew", elements.source);
  return Converter(elements, Converter::EmptyGroups::kept).run(nullptr);
}

Mesh convert(Elements elements, int degree, const MeshSettings& settings, int ranks) {
  if (elements.dimension() == 0) {
    refuse("{}: there are no cells; mesh the geometry, and put the domain in a physical group",
           elements.source);
  }
  std::vector<std::string> warnings;
  Draft draft = make_draft(std::move(elements), degree, settings, ranks, warnings);
  Mesh mesh = finish(std::move(draft));
  mesh.warnings = std::move(warnings);
  return mesh;
}

}  // namespace paraflux
