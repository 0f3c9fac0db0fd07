// A mesh as a file or a host gives it: nodes, elements of any kind, and numbered groups.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "lib/mesh/shape.h"
#include "lib/mesh/vector.h"

namespace paraflux {

/// Kept small, since these set the peak of memory while a file is read.
struct InputElement {
  const ElementType* type;
  std::int64_t number;  // as the user knows it
  std::uint32_t first;  // of its nodes in Elements::nodes
  std::uint32_t place;  // its line or byte in a file
};

struct InputGroup {
  std::string name;          // may be empty
  std::vector<int> members;  // among the elements of the group's dimension
};

/// Two periodic sides.
struct PeriodicLink {
  std::string name;                       // for a message: "the sides x = 0 and x = 1"
  std::vector<std::array<int, 2>> pairs;  // each node of one side, and its image
};

struct Periodicity {
  std::vector<PeriodicLink> links;
  std::vector<int> rim;  // the nodes at the edges of those sides, as far as a file tells them
  std::string fault;     // why a file's $Periodic could not be read
};

struct Elements {
  std::string source;           // starts a message about the whole mesh
  std::vector<Vector3> points;  // by ascending node number
  std::vector<int> nodes;       // indices into `points`
  std::array<std::vector<InputElement>, 4> by_dimension;
  std::array<std::map<std::int64_t, InputGroup>, 4> groups;  // [dimension][number]
  Periodicity periodic;
  /// Starts a message about one element, such as "part.msh:80: element 12".
  std::function<std::string(const InputElement&)> blame;

  /// That of the cells; 0 if there are none.
  int dimension() const {
    int d = 3;
    while (d > 0 && by_dimension[d].empty()) --d;
    return d;
  }
  const std::vector<InputElement>& cells() const { return by_dimension[dimension()]; }
  const int* nodes_of(const InputElement& element) const { return &nodes[element.first]; }
};

}  // namespace paraflux
