#include "lib/columns/line.h"

#include <algorithm>
#include <cstdlib>

#include "lib/fem/lumping.h"

namespace paraflux::columns {

std::optional<Line> Line::of(const Model& model, const Space& space) {
  const Mesh& mesh = space.mesh();
  const int count = mesh.cell_count();
  if (space.size() != count + 1 || !mesh.vertex_classes.empty()) return std::nullopt;
  Line line;
  line.x = space.coordinates();
  line.symmetry = mesh.symmetry;
  line.cells.assign(count, -1);
  line.is_reversed.resize(count);
  line.lumped.resize(count);
  Lumping lumping(space);
  for (int c = 0; c < count; ++c) {
    const int* nodes = space.nodes_of(c);
    const int left = std::min(nodes[0], nodes[1]), first = nodes[0] == left ? 0 : 1;
    if (std::abs(nodes[0] - nodes[1]) != 1 || line.cells[left] >= 0 || !(line.length(left) > 0)) {
      return std::nullopt;
    }
    line.cells[left] = c;
    line.is_reversed[left] = static_cast<char>(first);
    const std::vector<double>& weights = lumping.weights(c);
    line.lumped[left] = {weights[first], weights[1 - first]};
  }
  for (int i = 0; i < count; ++i) {
    const int region = model.cell_regions[line.cells[i]];
    if (line.runs.empty() || line.runs.back().region != region) line.runs.push_back({region, i, 0});
    ++line.runs.back().count;
  }
  return line;
}

std::optional<int> Line::end_of(const Facet& facet, const Space& space) const {
  const int node = space.nodes_of(facet.cell)[1 - facet.side];
  if (node != 0 && node != cell_count()) return std::nullopt;
  return node == 0 ? 0 : 1;
}

}  // namespace paraflux::columns
