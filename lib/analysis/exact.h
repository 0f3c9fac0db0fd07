// The exact solution of one unknown with its derivatives, for the norms of an error.
#pragma once

#include <vector>

#include "dsl/tape.h"
#include "lib/fem/geometry.h"
#include "lib/model/model.h"

namespace paraflux {

/// The model must outlive it.
class ExactSolution {
 public:
  /// Whether every unknown has one in every region that can be differentiated: that is, one that
  /// reads no field.
  static bool exists(const Model& model);

  ExactSolution(const Model& model, int unknown, int dimension);

  /// See NormMeter::Subtract.
  void subtract(double t, int cell, const std::vector<MappedPoint>& points, double* jets);

 private:
  const Model& model_;
  int dimension_;
  std::vector<dsl::Tape> tapes_;  // [region], with the entries of a jet as outputs
  std::vector<double> rows_;      // those outputs, then t, then the coordinates
};

}  // namespace paraflux
