#include "lib/analysis/gather.h"

#include <algorithm>

namespace paraflux {

namespace {

Grid empty_grid(const Context& context) {
  Grid grid;
  grid.dimension = context.mesh().dimension;
  grid.degree = context.space.element().degree();
  grid.unknowns.clear();
  for (const Unknown& unknown : context.model.unknowns) grid.unknowns.push_back(unknown.name);
  return grid;
}

}  // namespace

Grid local_grid(const Context& context) {
  const Space& space = context.space;
  Grid grid = empty_grid(context);
  grid.coordinates = space.coordinates();
  for (int cell = 0; cell < context.mesh().cell_count(); ++cell) {
    if (context.mesh().cell_owner(cell) != context.comm().rank()) continue;
    const int* nodes = space.nodes_of(cell);
    grid.cells.insert(grid.cells.end(), nodes, nodes + space.element().size());
    grid.cell_regions.push_back(context.model.cell_regions[cell]);
  }
  return grid;
}

Grid gather_grid(const Context& context, bool on_all_ranks) {
  const Space& space = context.space;
  const Mesh& mesh = context.mesh();
  const Comm& comm = context.comm();
  const std::size_t nodes = space.element().size(), record = nodes + 2;
  const std::vector<std::int64_t>& numbers = space.public_numbers();

  std::vector<std::int64_t> records;  // [cell][id, region, nodes...]
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.cell_owner(cell) != comm.rank()) continue;
    records.push_back(mesh.cell_ids[cell]);
    records.push_back(context.model.cell_regions[cell]);
    for (std::size_t i = 0; i < nodes; ++i) records.push_back(numbers[space.nodes_of(cell)[i]]);
  }
  if (comm.size() > 1) records = on_all_ranks ? comm.all_gather(records) : comm.gather(records);

  Grid grid = empty_grid(context);
  grid.coordinates = space.gather(space.coordinates().data(), mesh.dimension, on_all_ranks);
  grid.cell_regions.resize(records.size() / record);
  grid.cells.resize(grid.cell_regions.size() * nodes);
  for (std::size_t first = 0; first < records.size(); first += record) {
    const std::size_t id = records[first];
    grid.cell_regions.at(id) = static_cast<int>(records[first + 1]);
    std::copy_n(&records[first + 2], nodes, &grid.cells[id * nodes]);
  }
  return grid;
}

}  // namespace paraflux
