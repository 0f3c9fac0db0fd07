// Draws a sample of the patches of cells around vertices, mostly where the solution is rough.
#pragma once

#include <vector>

#include "lib/adapt/discrete.h"

namespace paraflux {

/// The cells of one region around a vertex.
struct VertexPatch {
  int vertex;
  std::vector<int> cells;
  double weight;  // 1 / the chance that it was drawn
};

/// About `count` over all ranks, around vertices that this rank owns. A weighted sum over them is
/// an unbiased estimate of the sum over all patches (Horvitz and Thompson). The draw depends on the
/// mesh and on `u`, which is [node][unknown], and not on the ranks. Collective.
std::vector<VertexPatch> draw_patches(const Discrete& problem, const std::vector<double>& u,
                                      double count);

/// Those around the vertices whose weight is not 0.
std::vector<VertexPatch> patches_around(const Discrete& problem, const std::vector<float>& weights);

}  // namespace paraflux
