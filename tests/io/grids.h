// Grids for the tests of the writers, built without the mesh and space modules.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>

#include "lib/io/grid.h"
#include "lib/mesh/lattice.h"

namespace paraflux {

/// The unit cube, with n^d small cubes of d! simplices each. Half of the cells are negative.
inline Grid cube_grid(int dimension, int degree, int n) {
  Grid grid{dimension, degree, {}, {}, {}};
  std::map<std::vector<int>, std::int64_t> numbers;
  const auto number = [&](const std::vector<int>& place) {
    const auto [at, fresh] = numbers.emplace(place, numbers.size());
    for (int i = 0; fresh && i < dimension; ++i) {
      grid.coordinates.push_back(static_cast<double>(place[i]) / (n * degree));
    }
    return at->second;
  };
  const std::vector<LatticePoint> nodes = lattice(dimension, degree);
  int cubes = 1;
  for (int i = 0; i < dimension; ++i) cubes *= n;
  for (int cube = 0; cube < cubes; ++cube) {
    std::vector<int> corner(dimension), axes(dimension);
    for (int i = 0, rest = cube; i < dimension; ++i, rest /= n) corner[i] = rest % n * degree;
    std::iota(axes.begin(), axes.end(), 0);
    do {
      for (const LatticePoint& node : nodes) {
        std::vector<int> place = corner;
        for (int vertex = 1; vertex <= dimension; ++vertex) {
          for (int i = 0; i < vertex; ++i) place[axes[i]] += node[vertex];
        }
        grid.cells.push_back(number(place));
      }
      grid.cell_regions.push_back(cube);
    } while (std::next_permutation(axes.begin(), axes.end()));
  }
  return grid;
}

inline std::vector<double> at_nodes(const Grid& grid,
                                    const std::function<double(const double*)>& function) {
  std::vector<double> values;
  for (std::size_t at = 0; at < grid.coordinates.size(); at += grid.dimension) {
    values.push_back(function(&grid.coordinates[at]));
  }
  return values;
}

}  // namespace paraflux
