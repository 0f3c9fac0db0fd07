// Chooses the refinement that meets an error with the fewest cells: that in which all err alike.
#pragma once

#include <vector>

#include "lib/adapt/transfer.h"

namespace paraflux {

/// What one leaf asks for. Errors are squared, as shares of what the whole mesh may have.
struct CellDemand {
  double value_error = 0;     // in L2, of order degree + 1
  double gradient_error = 0;  // in the energy norm, of order degree
  int room = 0;               // the levels by which it may be refined
  int unknown = 0;            // that errs most
  Position travel{};          // how far its feature moves while the next mesh is to last
};

struct Plan {
  Outline wish;
  double error;  // that it predicts, squared: 1 or less unless the cells are too few
  double cells;  // not counting those that are added for conformity or ahead of a front
};

class Planner {
 public:
  /// `demands` is [leaf]. Each component of `solution` is in units of the L2 error that it may
  /// have. The forest must outlive the planner.
  Planner(const Forest& forest, const Element& element, std::vector<CellDemand> demands,
          const LeafValues& solution);

  Plan plan(double most_cells) const;

 private:
  struct Outcome {
    double error = 0, cells = 0;
  };
  struct Merged {
    double value_error, gradient_error, loss, volume;
  };

  Merged merge(int node, int level, const LeafValues& solution, double* values);
  bool merges(int node, double threshold) const;
  int extra_levels(const CellDemand& demand, double threshold, double& error) const;
  void predict(int node, double threshold, Outcome& outcome) const;
  void draw(int node, int copy, double threshold, Outline& wish) const;
  void look_ahead(const Leaf& leaf, const Position& travel, int level, Outline& wish) const;

  const Forest& forest_;
  Halving halving_;
  std::vector<CellDemand> demands_;
  double value_gain_, gradient_gain_;  // by which one level divides a squared error
  std::vector<double> merged_errors_;  // [node]: if it were a leaf
};

}  // namespace paraflux
