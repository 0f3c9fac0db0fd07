// The nodes of a file, spread over the ranks by their numbers.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "lib/mesh/gmsh_records.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// Sorts a list, and drops its repeats.
template <typename T>
void make_set(std::vector<T>& items) {
  std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
}

/// The place of an item in such a list.
template <typename T>
std::size_t place_in(const std::vector<T>& set, const T& item) {
  return std::lower_bound(set.begin(), set.end(), item) - set.begin();
}

/// All methods are collective. A node that is missing or defined twice is refused.
class NodeDirectory {
 public:
  struct Entry {
    Vector3 x;
    int number;
    int vertex, owner;  // -1 unless it is a corner of a cell
  };
  using Holding = std::array<int, 2>;  // a node, and a rank

  /// From any of the nodes on each rank.
  NodeDirectory(const std::vector<GmshRecords::Node>& nodes, const Comm& comm);

  enum class Balance { vertices, cells };
  /// Numbers the vertices in the order of their nodes, gives them owners, and returns their count.
  /// `corners` has those of this rank's cells, in order and with their repeats.
  std::int64_t share_out(const std::vector<int>& corners, Balance balance);

  std::vector<Entry> look_up(const std::vector<int>& numbers) const;
  /// Of what any rank has `told`, all that concerns the nodes which this one has `asked` about.
  std::vector<Holding> pass_on(const std::vector<Holding>& told,
                               const std::vector<int>& asked) const;

 private:
  int home_of(std::int64_t number) const;
  template <typename Item, typename NumberOf>
  Exchange to_homes(const std::vector<Item>& items, const NumberOf& number_of) const;
  std::vector<int> places_of(const std::vector<int>& numbers) const;

  Comm comm_;
  std::int64_t lowest_ = 0, span_ = 1;
  std::vector<Entry> entries_;  // by ascending number
};

}  // namespace paraflux
