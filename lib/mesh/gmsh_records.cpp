#include "lib/mesh/gmsh_records.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "lib/mesh/buckets.h"

namespace paraflux {
namespace {

using Node = GmshRecords::Node;

void sort_nodes(std::vector<Node>& nodes, const Locator& locator) {
  const auto is_before = [](const Node& a, const Node& b) {
    return std::tie(a.number, a.place) < std::tie(b.number, b.place);
  };
  if (!std::is_sorted(nodes.begin(), nodes.end(), is_before)) {
    std::sort(nodes.begin(), nodes.end(), is_before);
  }
  for (std::size_t i = 1; i < nodes.size(); ++i) {
    if (nodes[i].number != nodes[i - 1].number) continue;
    refuse("{}: node {} is defined twice", locator(nodes[i].place), nodes[i].number);
  }
}

void resolve_nodes(const GmshRecords& records, Elements& elements) {
  elements.points.reserve(records.nodes.size());
  for (const Node& node : records.nodes) elements.points.push_back(node.x);
  elements.nodes.resize(records.element_nodes.size());
  for (const InputElement& element : records.elements) {
    for (std::size_t i = element.first; i < element.first + element.type->nodes; ++i) {
      elements.nodes[i] = records.node_index(records.element_nodes[i]);
      if (elements.nodes[i] >= 0) continue;
      refuse("{} has node {}, which the file does not define", elements.blame(element),
             records.element_nodes[i]);
    }
  }
}

/// [record]: the first record with the same type and corners. A group that lists its entity with
/// a minus sign has the nodes in another order.
std::vector<int> first_copies(const GmshRecords& records, const Elements& elements) {
  std::vector<int> first(records.elements.size());
  std::iota(first.begin(), first.end(), 0);
  if (records.version != 2) return first;
  const Buckets<int> by_node(static_cast<int>(elements.points.size()), [&](const auto& add) {
    for (const int e : first) {
      const int* nodes = elements.nodes_of(records.elements[e]);
      add(*std::min_element(nodes, nodes + records.elements[e].type->shape->corners), e);
    }
  });
  std::vector<std::pair<std::array<int, 9>, int>> keys;  // the type and sorted corners; the record
  for (int node = 0; node < static_cast<int>(elements.points.size()); ++node) {
    keys.clear();
    for (const int* e = by_node.begin(node); e != by_node.end(node); ++e) {
      const InputElement& element = records.elements[*e];
      const int* nodes = elements.nodes_of(element);
      auto& key = keys.emplace_back(std::array<int, 9>{element.type->gmsh_number}, *e).first;
      std::partial_sort_copy(nodes, nodes + element.type->shape->corners, key.begin() + 1,
                             key.end());
    }
    std::sort(keys.begin(), keys.end());
    for (std::size_t i = 1; i < keys.size(); ++i) {
      if (keys[i].first == keys[i - 1].first) first[keys[i].second] = first[keys[i - 1].second];
    }
  }
  return first;
}

void resolve_elements(const GmshRecords& records, Elements& elements) {
  const std::vector<int> first = first_copies(records, elements);
  std::vector<int> index(first.size());  // among the elements of its dimension
  std::array<std::size_t, 4> counts{};
  for (const InputElement& element : records.elements) ++counts[element.type->shape->dimension];
  for (int d = 0; d <= 3; ++d) elements.by_dimension[d].reserve(counts[d]);
  // An entity's groups multiply its elements, so a small file could ask for much memory.
  std::size_t memberships_left = 32 * first.size() + 1000000;
  for (int e = 0; e < static_cast<int>(first.size()); ++e) {
    const GmshRecords::Element& element = records.elements[e];
    const int d = element.type->shape->dimension;
    index[e] = first[e] == e ? static_cast<int>(elements.by_dimension[d].size()) : index[first[e]];
    if (first[e] == e) elements.by_dimension[d].push_back(element);
    const auto join = [&](std::int64_t group) {
      if (memberships_left-- == 0) {
        refuse("{} is in too many groups; the limit is 32 on average", elements.blame(element));
      }
      if (group != 0) elements.groups[d][std::abs(group)].members.push_back(index[e]);
    };
    if (records.version == 2) join(element.owner);
    const auto entity = records.entities.find({d, element.owner});
    if (entity == records.entities.end()) continue;
    for (const std::int64_t group : entity->second) join(group);
  }
}

}  // namespace

// Numbers without gaps need no search.
int GmshRecords::node_index(std::int64_t number) const {
  if (nodes.empty()) return -1;
  const auto guess = static_cast<std::size_t>(number - nodes.front().number);
  if (guess < nodes.size() && nodes[guess].number == number) return static_cast<int>(guess);
  const auto found = std::partition_point(nodes.begin(), nodes.end(),
                                          [&](const Node& node) { return node.number < number; });
  return found != nodes.end() && found->number == number ? static_cast<int>(found - nodes.begin())
                                                         : -1;
}

Elements resolve(GmshRecords records, const Locator& locator) {
  Elements elements;
  elements.source = locator.file;
  elements.blame = [locator](const InputElement& element) {
    return fmt::format("{}: element {}", locator(element.place), element.number);
  };
  sort_nodes(records.nodes, locator);
  resolve_nodes(records, elements);
  records.element_nodes.clear();
  resolve_elements(records, elements);
  elements.periodic = resolve_periodic(records, elements, locator);
  for (const auto& [key, name] : records.names) elements.groups[key.first][key.second].name = name;
  return elements;
}

}  // namespace paraflux
