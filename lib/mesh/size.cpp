#include "lib/mesh/size.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <limits>
#include <string>

#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

// With these, a node of degree 1 takes 1.5 kB in 2D and 2.5 kB in 3D.
constexpr double bytes_per_node = 1300;
constexpr double bytes_per_cell_matrix_entry = 12;
constexpr double bytes_per_cell_in_building = 140;

double nodes_per_cell(const MeshSize& size) {
  double count = 1;
  for (int i = 1; i <= size.dimension; ++i) count = count * (size.degree + i) / i;
  return count;
}

/// A grid has d! simplices and degree^d nodes for each vertex, and other meshes nearly so.
double node_count(const MeshSize& size) {
  if (size.nodes > 0) return size.nodes;
  double count = size.cells;
  for (int i = 1; i <= size.dimension; ++i) count = count * size.degree / i;
  return count;
}

double limit_in_file(const std::string& path) {
  std::string word;
  std::ifstream(path) >> word;
  std::uint64_t bytes = 0;
  const auto result = std::from_chars(word.data(), word.data() + word.size(), bytes);
  return result.ec == std::errc() ? static_cast<double>(bytes) : unlimited;
}

/// Lines read "0::/path" under cgroup v2, and "4:memory:/path" under v1. Parents limit too.
double control_group_limit() {
  double limit = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.rfind("0::", 0) == 0;
    const std::size_t start = line.find(":/");
    if (start == std::string::npos) continue;
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    for (std::string path = line.substr(start + 1);; path.erase(path.rfind('/'))) {
      const std::string file =
          unified ? fmt::format("/sys/fs/cgroup{}/memory.max", path)
                  : fmt::format("/sys/fs/cgroup/memory{}/memory.limit_in_bytes", path);
      limit = std::min(limit, limit_in_file(file));
      if (path.empty()) break;
    }
  }
  return limit;
}

std::string rounded(double value) {
  if (!std::isfinite(value)) return "over 1e308";
  return value >= 100 && value < 1e7 ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
}

}  // namespace

double estimate_bytes(const MeshSize& size) {
  const double entries = size.cells * nodes_per_cell(size) * nodes_per_cell(size);
  const double shared = bytes_per_node * node_count(size) + bytes_per_cell_matrix_entry * entries;
  const double whole = size.built_whole ? bytes_per_cell_in_building * size.cells : 0;
  return std::max(shared / size.ranks, whole);
}

double memory_limit() {
  double limit = control_group_limit();
  const auto pages = static_cast<double>(sysconf(_SC_PHYS_PAGES));
  if (pages > 0) limit = std::min(limit, pages * static_cast<double>(sysconf(_SC_PAGESIZE)));
  rlimit address_space{};
  if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
    limit = std::min(limit, static_cast<double>(address_space.rlim_cur));
  }
  return limit;
}

void check_size(const MeshSize& size, std::string_view key) {
  constexpr double surely_fits = 64e6;  // spares small problems the look at the system's files
  const double bytes = estimate_bytes(size);
  if (bytes < surely_fits) return;

  const std::string need =
      fmt::format("{}: a mesh of {} cells has about {} nodes at degree {} and needs about {} GB{}",
                  key, rounded(size.cells), rounded(node_count(size)), size.degree,
                  rounded(bytes / 1e9), size.ranks > 1 ? " of memory on each rank" : " of memory");
  const double limit = memory_limit();
  if (bytes > limit) {
    refuse("{}, but the limit here is {} GB; use fewer cells, a lower degree or more machines",
           need, rounded(limit / 1e9));
  }
  const double indices = std::max(size.cells * nodes_per_cell(size) / size.ranks,
                                  size.built_whole ? size.cells * (size.dimension + 1) : 0);
  if (indices > std::numeric_limits<int>::max()) {
    refuse("{}, which overflows a rank's 32-bit indices; use fewer cells or more ranks", need);
  }
}

}  // namespace paraflux
