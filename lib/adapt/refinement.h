// The mesh of an adaptive run, and how to make the next one.
#pragma once

#include <memory>
#include <vector>

#include "lib/adapt/governor.h"

namespace paraflux {

/// A value that every rank holds whole.
struct Refinement {
  /// The given mesh.
  static Refinement coarsest(const Settings& settings);

  Refinement with(Outline outline) const;
  /// From Outline::packed().
  Refinement unpack(const std::vector<double>& numbers) const;
  /// The whole mesh; and this rank's part of it, in a new partition, which is collective.
  Mesh mesh(int degree) const;
  Mesh part(int degree, const Comm& comm) const;
  /// The terms and parameters of `model`, on that mesh or a part of it.
  Model model(const Model& model, const Mesh& mesh) const;

  std::shared_ptr<const Forest> forest;
  std::shared_ptr<const Model> root_model;  // for its regions and boundary parts
};

struct NextMesh {
  Refinement refinement;
  double error;            // that it predicts, squared: above 1 only for lack of nodes
  double cells;            // as Plan::cells
  double share_ahead = 0;  // of the cells, that lie ahead of a front
};

/// The nodes that a run may have.
std::int64_t node_limit(const Settings& settings, const Comm& comm);

/// Collective. `u` is the nodal vector that will move to the new mesh.
NextMesh plan_mesh(const Refinement& present, const Discrete& problem, const Needs& needs,
                   const std::vector<double>& u, std::int64_t most_nodes);

/// A field for the new mesh: the same, unless it has values by node or by cell of the old.
std::shared_ptr<const FieldSettings> carry_field(const std::shared_ptr<const FieldSettings>& field,
                                                 const Refinement& from, const Refinement& to,
                                                 int degree);

}  // namespace paraflux
