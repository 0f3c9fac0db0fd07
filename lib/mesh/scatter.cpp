#include "lib/mesh/scatter.h"

#include <cstring>
#include <type_traits>

#include "lib/mesh/part.h"
#include "lib/parallel/exchange.h"

namespace paraflux {
namespace {

constexpr int block_bytes = 1 << 16;  // an exchange moves items of one size

/// Calls transfer(member) for all of a mesh or a group, and so both packs and unpacks it.
template <typename Transfer>
void members(Mesh& mesh, Transfer& transfer) {
  // The binding stops compiling when Mesh gains a member.
  auto& [dimension, coordinates, cells, geometry_degree, curved, curved_nodes, facets, cell_groups,
         facet_groups, vertex_groups, vertex_ids, cell_ids, cell_origins, vertex_owners,
         global_vertices, global_cells, global_origins, lower, upper, joins, vertex_classes,
         symmetry, warnings] = mesh;
  transfer.all(dimension, coordinates, cells, geometry_degree, curved, curved_nodes, facets,
               cell_groups, facet_groups, vertex_groups, vertex_ids, cell_ids, cell_origins,
               vertex_owners, global_vertices, global_cells, global_origins, lower, upper, joins,
               vertex_classes, symmetry, warnings);
}

/// Walks over values and lists, and calls move(address, bytes) on their plain data. A list is
/// resized after its length has been moved, so `move` may read as well as write.
template <typename Move>
class Transfer {
 public:
  explicit Transfer(Move move) : move_(move) {}

  template <typename... Values>
  void all(Values&... values) {
    (one(values), ...);
  }

 private:
  void one(Group& group) { all(group.names, group.members); }

  template <typename T>
  void one(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      move_(&value, sizeof value);
    } else {
      std::size_t size = value.size();
      one(size);
      value.resize(size);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        if (size > 0) move_(value.data(), size * sizeof(value[0]));
      } else {
        for (auto& item : value) one(item);
      }
    }
  }

  Move move_;
};

/// In whole blocks.
std::vector<char> packed(Mesh mesh) {
  std::size_t size = 0;
  Transfer count([&](void*, std::size_t bytes) { size += bytes; });
  members(mesh, count);
  std::vector<char> blocks((size / block_bytes + 1) * block_bytes);
  Transfer write([at = blocks.data()](void* from, std::size_t bytes) mutable {
    std::memcpy(at, from, bytes);
    at += bytes;
  });
  members(mesh, write);
  return blocks;
}

Mesh unpacked(const std::vector<char>& blocks) {
  Mesh mesh;
  Transfer read([at = blocks.data()](void* to, std::size_t bytes) mutable {
    std::memcpy(to, at, bytes);
    at += bytes;
  });
  members(mesh, read);
  return mesh;
}

}  // namespace

// One part travels at a time, so that rank 0 needs little room beside the whole.
Mesh scatter(const Mesh& whole, const Comm& comm) {
  std::vector<char> mine;
  for (int rank = 1; rank < comm.size(); ++rank) {
    std::vector<char> blocks;
    comm.agree([&] {
      if (comm.rank() == 0) blocks = packed(extract_part(whole, rank));
    });
    const Exchange exchange(comm, std::vector<int>(blocks.size() / block_bytes, rank));
    blocks = exchange.send(blocks, block_bytes);
    if (comm.rank() == rank) mine = std::move(blocks);
  }
  Mesh part;
  comm.agree([&] { part = comm.rank() == 0 ? extract_part(whole, 0) : unpacked(mine); });
  return part;
}

}  // namespace paraflux
