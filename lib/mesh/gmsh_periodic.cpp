// Turns a Gmsh file's $Periodic section into links between nodes.

#include <algorithm>
#include <optional>

#include "lib/mesh/gmsh_records.h"
#include "lib/mesh/placing.h"
#include "lib/mesh/point_tree.h"

namespace paraflux {
namespace {

using Pairs = std::vector<std::array<int, 2>>;

/// Without the nodes of parts that were not saved.
Pairs node_pairs(const GmshRecords& records, const GmshRecords::Link& link) {
  Pairs pairs;
  for (const auto& [node, master] : link.pairs) {
    const std::array<int, 2> pair = {records.node_index(node), records.node_index(master)};
    if (pair[0] >= 0 && pair[1] >= 0) pairs.push_back(pair);
  }
  return pairs;
}

/// From the master to its copy.
struct Motion {
  Columns rows = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vector3 shift{};

  Vector3 operator()(const Vector3& x) const {
    return Vector3{dot(rows[0], x), dot(rows[1], x), dot(rows[2], x)} + shift;
  }
};

/// That of the file, or else a translation; nothing unless it fits all pairs.
std::optional<Motion> motion_of(const std::vector<double>& matrix, const Pairs& pairs,
                                const std::vector<Vector3>& points, double tolerance) {
  Motion motion;
  if (matrix.size() >= 12) {
    for (int i = 0; i < 3; ++i) {
      motion.rows[i] = Vector3::from(&matrix[4 * i], 3);
      motion.shift[i] = matrix[4 * i + 3];
    }
  } else if (!pairs.empty()) {
    motion.shift = points[pairs[0][0]] - points[pairs[0][1]];
  } else {
    return {};
  }
  for (const auto& [node, master] : pairs) {
    if (!(length(motion(points[master]) - points[node]) <= tolerance)) return {};
  }
  return motion;
}

/// Adds the nodes of a link's two entities, listed or not, to ascending `nodes`.
void add_nodes(const GmshRecords& records, const GmshRecords::Link& link, std::vector<int>& nodes) {
  std::vector<std::int64_t> numbers;
  for (const auto& pair : link.pairs) numbers.insert(numbers.end(), pair.begin(), pair.end());
  for (const std::int64_t entity : link.entities) {
    const auto own = records.entity_nodes.find({link.dimension, entity});
    if (own != records.entity_nodes.end())
      numbers.insert(numbers.end(), own->second.begin(), own->second.end());
  }
  const auto known = static_cast<std::ptrdiff_t>(nodes.size());
  for (const std::int64_t number : numbers) {
    if (const int node = records.node_index(number); node >= 0) nodes.push_back(node);
  }
  std::sort(nodes.begin() + known, nodes.end());
  std::inplace_merge(nodes.begin(), nodes.begin() + known, nodes.end());
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
}

bool lacks_rim(const Pairs& pairs, const std::vector<int>& rim) {
  return !rim.empty() && std::none_of(pairs.begin(), pairs.end(), [&](const auto& pair) {
    return std::binary_search(rim.begin(), rim.end(), pair[0]);
  });
}

std::vector<int> corners(const std::vector<double>& reach) {
  std::vector<int> nodes;
  for (int node = 0; node < static_cast<int>(reach.size()); ++node) {
    if (reach[node] > 0) nodes.push_back(node);
  }
  return nodes;
}

/// Pairs those of `nodes` that the motion takes to one another.
void add_images(const Motion& motion, const std::vector<int>& nodes,
                const std::vector<Vector3>& points, const std::vector<double>& reach,
                Pairs& pairs) {
  std::vector<PointTree::Point> places;
  places.reserve(nodes.size());
  for (const int node : nodes) places.push_back({points[node], node});
  const PointTree tree(std::move(places), 3);
  for (const int master : nodes) {
    const int node = tree.nearest(motion(points[master]), reach[master]);
    if (node >= 0) pairs.push_back({node, master});
  }
}

void add_fixed_nodes(const Motion& motion, const std::vector<Vector3>& points,
                     const std::vector<double>& reach, Pairs& pairs) {
  for (int node = 0; node < static_cast<int>(points.size()); ++node) {
    if (length(motion(points[node]) - points[node]) < reach[node]) pairs.push_back({node, node});
  }
}

}  // namespace

// Gmsh's lists may be incomplete: older versions leave out the rim of a side, and newer ones the
// nodes that extrusion or subdivision made. Such nodes are paired by their places.
Periodicity resolve_periodic(const GmshRecords& records, const Elements& elements,
                             const Locator& locator) {
  Periodicity periodic{{}, {}, records.periodic_fault};
  const int d = elements.dimension();
  if (records.links.empty() || d == 0) return periodic;
  const std::vector<double> reach = reaches(elements);
  const double tolerance = same_place_of_mesh * bounds_of(elements).longest_side();
  for (const GmshRecords::Link& link : records.links) {
    if (link.dimension < d - 1) add_nodes(records, link, periodic.rim);
  }
  for (const GmshRecords::Link& link : records.links) {
    if (link.dimension != d - 1) continue;
    Pairs pairs = node_pairs(records, link);
    if (pairs.empty() && !link.pairs.empty()) continue;
    if (const auto motion = motion_of(link.matrix, pairs, elements.points, tolerance)) {
      std::vector<int> nodes = pairs.empty() ? corners(reach) : periodic.rim;
      add_nodes(records, link, nodes);
      add_images(*motion, nodes, elements.points, reach, pairs);
      if (motion->rows != Motion().rows) add_fixed_nodes(*motion, elements.points, reach, pairs);
    } else if (lacks_rim(pairs, periodic.rim)) {
      periodic.fault = locator(link.place) +
                       ": the sides do not match, or the file lacks the motion between them; save "
                       "it with a newer Gmsh";
    }
    periodic.links.push_back({"the sides that " + locator(link.place) + " joins", pairs});
  }
  return periodic;
}

}  // namespace paraflux
