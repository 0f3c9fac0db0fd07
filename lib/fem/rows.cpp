#include "lib/fem/rows.h"

#include <numeric>
#include <unordered_map>

#include "lib/fem/neighbours.h"

// A place is an index into an array of [node][unknown]. Of the places that share a row, the lowest
// is their leader.

namespace paraflux {
namespace {

int find_leader(std::vector<int>& leaders, int place) {
  while (leaders[place] != place) place = leaders[place] = leaders[leaders[place]];
  return place;
}

/// Only a node's owner is sure to see all facets around it, so the others ask the owner.
void adopt_owners_leaders(const Space& space, int m, std::vector<int>& leaders) {
  if (space.comm().size() == 1) return;
  const std::int64_t first = space.comm().offset(std::int64_t{space.owned()} * m);
  std::vector<std::int64_t> names(leaders.size());
  for (std::size_t place = 0; place < leaders.size(); ++place)
    names[place] = first + leaders[place];
  space.share(names.data(), m);
  std::unordered_map<std::int64_t, int> seen;
  for (int place = space.owned() * m; place < space.size() * m; ++place) {
    leaders[place] = seen.emplace(names[place], place).first->second;
  }
}

std::vector<int> find_leaders(const Space& space, const std::vector<RowRules>& rules) {
  const int m = static_cast<int>(rules.size());
  std::vector<int> leaders(static_cast<std::size_t>(space.size()) * m);
  std::iota(leaders.begin(), leaders.end(), 0);
  for (int k = 0; k < m; ++k) {
    for (const Join& facet : rules[k].continuous) {
      for (const auto& [near, far] : matching_nodes(space.element(), facet)) {
        const int a = find_leader(leaders, space.nodes_of(facet.cells[0])[near] * m + k);
        const int b = find_leader(leaders, space.nodes_of(facet.cells[1])[far] * m + k);
        leaders[std::max(a, b)] = std::min(a, b);
      }
    }
  }
  for (int& leader : leaders) leader = leaders[leader];  // lower places are done
  adopt_owners_leaders(space, m, leaders);
  return leaders;
}

/// [place]: the part that fixes it, or -1.
std::vector<int> find_parts(const Space& space, const std::vector<RowRules>& rules,
                            const std::vector<int>& leaders) {
  const int m = static_cast<int>(rules.size());
  std::vector<int> parts(leaders.size(), -1);
  for (int k = 0; k < m; ++k) {
    for (const auto& fixed : rules[k].fixed) {
      const int* nodes = space.nodes_of(fixed.first.cell);
      for_each_facet_node(space.element(), fixed.first.side, [&](int n) {
        int& part = parts[leaders[nodes[n] * m + k]];
        if (part < 0 || fixed.second < part) part = fixed.second;
      });
    }
  }
  for (std::size_t place = 0; place < parts.size(); ++place) parts[place] = parts[leaders[place]];
  space.share(parts.data(), m);
  return parts;
}

}  // namespace

RowMap::RowMap(const Space& space, const std::vector<RowRules>& rules) : space_(&space) {
  for (const RowRules& rule : rules) has_flux_.push_back(static_cast<char>(rule.has_flux));
  const std::vector<int> leaders = find_leaders(space, rules);
  const auto [owned, ghosts] = number(leaders, find_parts(space, rules, leaders));
  connect(owned, ghosts);
  for (int k = 0; k < unknowns(); ++k) {
    std::vector<int>& rows = cell_rows_.emplace_back(space.cell_nodes());
    for (int& node : rows) node = row(node, k);
  }
}

/// Returns the sizes of the first two runs.
std::array<int, 2> RowMap::number(const std::vector<int>& leaders, const std::vector<int>& parts) {
  enum Run : char { owned, ghost, fixed };
  const int m = unknowns(), nodes = space_->size(), first_foreign = space_->owned() * m;
  const auto run_of = [&](int place) {
    if (parts[place] >= 0) return fixed;
    return place < first_foreign ? owned : ghost;
  };
  std::array<int, 3> sizes{};
  for (int place = 0; place < nodes * m; ++place) sizes[run_of(place)] += leaders[place] == place;
  std::array<int, 3> next = {0, sizes[owned], sizes[owned] + sizes[ghost]};
  rows_.resize(leaders.size());
  nodes_.resize(next[fixed] + sizes[fixed]);
  if (m > 1) unknowns_.resize(nodes_.size());

  // A ring is numbered from both ends in turn, which keeps the band of its matrix narrow.
  const Mesh& mesh = space_->mesh();
  const bool is_ring = mesh.dimension == 1 && !mesh.joins.empty() && comm().size() == 1;
  for (int i = 0; i < nodes; ++i) {
    const int node = !is_ring ? i : i % 2 == 0 ? i / 2 : nodes - 1 - i / 2;
    for (int k = 0, place = node * m; k < m; ++k, ++place) {
      if (leaders[place] != place) continue;
      const int r = rows_[place] = next[run_of(place)]++;
      nodes_[r] = node;
      if (m > 1) unknowns_[r] = k;
      if (parts[place] >= 0) fixed_parts_.push_back(parts[place]);
    }
  }
  for (std::size_t place = 0; place < rows_.size(); ++place) rows_[place] = rows_[leaders[place]];
  return {sizes[owned], sizes[ghost]};
}

void RowMap::connect(int owned, int ghosts) {
  std::vector<std::int64_t> numbers;
  if (comm().size() > 1) {
    std::vector<std::int64_t> global(size());
    std::iota(global.begin(), global.end(), comm().offset(owned));
    std::vector<std::int64_t> nodal = spread(global.data(), 1);
    space_->share(nodal.data(), unknowns());
    for (int r = owned; r < owned + ghosts; ++r) numbers.push_back(nodal[place_of(r)]);
  }
  halo_ = Halo(comm(), owned, numbers);
}

std::vector<double> RowMap::from_nodal(const double* nodal) const {
  std::vector<double> values(size());
  for (int r = 0; r < size(); ++r) values[r] = nodal[place_of(r)];
  return values;
}

}  // namespace paraflux
