// The nodes of the Lagrange space on one rank's part of a mesh.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "lib/fem/element.h"
#include "lib/mesh/mesh.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// Where the solution may jump. A place that has two regions around it which are apart gets one
/// node for each region around it.
struct Splitting {
  const std::vector<int>* cell_regions = nullptr;  // null if there is no such place
  std::function<bool(int, int)> are_apart;
};

/// A node belongs to the owner of a vertex of the edge, face or cell that it lies inside, so its
/// owner holds all cells around it, and around its periodic images. This rank's own nodes stand
/// first, and then the others. Both follow the local vertices, so the band of a matrix stays
/// narrow; in 1D they follow x. A nodal vector has a value for every local node.
class Space {
 public:
  /// Collective. The mesh must outlive the space.
  Space(const Mesh& mesh, int degree, const Comm& comm, const Splitting& splitting = {});

  const Mesh& mesh() const { return *mesh_; }
  const Comm& comm() const { return comm_; }
  const Element& element() const { return element_; }

  int size() const { return static_cast<int>(coordinates_.size()) / mesh_->dimension; }
  std::int64_t global_size() const { return global_size_; }
  int owned() const { return size() - static_cast<int>(foreign_.size()); }
  bool owns(int node) const { return node < owned(); }
  /// Whether some rank has several nodes in one place.
  bool is_split() const { return is_split_; }

  /// [cell][element().size()]
  const std::vector<int>& cell_nodes() const { return cell_nodes_; }
  const int* nodes_of(int cell) const {
    return cell_nodes_.data() + static_cast<std::size_t>(cell) * element_.size();
  }
  /// [vertex]: the node that lies there; of several, that of the first region.
  const std::vector<int>& vertex_nodes() const { return vertex_nodes_; }
  /// [node][dimension]
  const std::vector<double>& coordinates() const { return coordinates_; }

  /// Gives every node that another rank owns its owner's values. Collective.
  template <typename T>
  void share(T* nodal, int width = 1) const {
    if (comm_.size() == 1) return;
    const std::size_t stride = width;
    std::vector<T> answers(asked_.size() * stride);
    for (std::size_t i = 0; i < asked_.size(); ++i) {
      std::copy_n(nodal + asked_[i] * stride, stride, &answers[i * stride]);
    }
    const std::vector<T> returned = to_owners_.reply(answers, width);
    for (std::size_t i = 0; i < foreign_.size(); ++i) {
      std::copy_n(&returned[i * stride], stride, nodal + foreign_[i] * stride);
    }
  }

  /// The numbers that hosts and files see, whatever the ranks: the vertices by their ids, then the
  /// other nodes. Collective, and computed at the first call.
  const std::vector<std::int64_t>& public_numbers() const;
  /// A nodal vector, `width` values a node, in public order: on rank 0, or on all. Collective.
  std::vector<double> gather(const double* nodal, int width = 1, bool on_all_ranks = false) const;
  /// The reverse, from values that every rank has. Collective.
  std::vector<double> localise(const double* whole, int width = 1) const;

 private:
  void connect_to_owners(const std::vector<int>& first_vertices);
  void split(const Splitting& splitting, std::vector<int>& first_vertices);
  void arrange(const std::vector<int>& order);
  void renumber(const std::vector<int>& numbers);

  const Mesh* mesh_;
  Comm comm_;
  Element element_;
  std::int64_t global_size_ = 0;
  bool is_split_ = false;
  std::vector<int> cell_nodes_, vertex_nodes_;
  std::vector<double> coordinates_;

  Exchange to_owners_;
  std::vector<int> foreign_, asked_;  // the nodes of its items, and of its arrivals
  mutable std::optional<std::vector<std::int64_t>> public_numbers_;
};

}  // namespace paraflux
