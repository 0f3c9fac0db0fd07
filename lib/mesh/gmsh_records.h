// What the sections of a Gmsh file say, before its numbers are resolved.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "lib/mesh/elements.h"
#include "lib/mesh/scanner.h"

namespace paraflux {

struct GmshRecords {
  struct Node {
    std::int64_t number;
    std::size_t place;
    Vector3 x;
  };
  /// An element's `first` points into `element_nodes`. In format 4 its `owner` is its entity; in
  /// format 2 it is its physical group, or 0, and each further group repeats the element.
  struct Element : InputElement {
    std::int64_t owner;
  };
  /// An entity whose mesh is the image of its master's.
  struct Link {
    int dimension;
    std::array<std::int64_t, 2> entities;  // it, and its master
    std::size_t place;
    std::vector<double> matrix;                      // 4 by 4, by rows; may be empty
    std::vector<std::array<std::int64_t, 2>> pairs;  // a node, and its master
  };
  using Key = std::pair<int, std::int64_t>;  // a dimension and a number

  int version = 0;  // 2 or 4
  std::vector<Node> nodes;
  // These two grow without being copied.
  std::deque<Element> elements;
  std::deque<std::int64_t> element_nodes;
  std::map<Key, std::vector<std::int64_t>> entities;      // their physical groups
  std::map<Key, std::string> names;                       // of physical groups
  std::map<Key, std::vector<std::int64_t>> entity_nodes;  // but for volumes; may have repeats
  std::vector<Link> links;
  std::string periodic_fault;

  /// Once the nodes are sorted: the index of that with some number, or -1.
  int node_index(std::int64_t number) const;
};

Elements resolve(GmshRecords records, const Locator& locator);
/// The last step of that.
Periodicity resolve_periodic(const GmshRecords& records, const Elements& elements,
                             const Locator& locator);

}  // namespace paraflux
