// The mesh and the model on the leaves of a forest.
#pragma once

#include "lib/adapt/forest.h"
#include "lib/model/model.h"

namespace paraflux {

/// The whole mesh, with the groups of the roots. A cell's id is the number of its leaf, and its
/// origin that of its root. Cells follow their root's curved map, to `degree` at most.
Mesh leaf_mesh(const Forest& forest, int degree);

/// Each cell and facet of `mesh`, which is the leaves' or a part of it, takes the region and the
/// boundary parts that hold on its root. `of_roots` is the model of the whole coarsest mesh, and
/// `model` gives all that does not depend on the mesh.
Model leaf_model(const Model& model, const Model& of_roots, const Forest& forest, const Mesh& mesh);

}  // namespace paraflux
