// Terms evaluated at the same reference points of some cells, outside the hot path.
#pragma once

#include <vector>

#include "dsl/tape.h"
#include "lib/fem/space.h"
#include "lib/model/field.h"

namespace paraflux {

/// Every array holds [cell][point], padded as tapes need.
class Samples {
 public:
  using Values = std::vector<double>;

  /// `points` is [point][dimension].
  Samples(const Space& space, const std::vector<Field>& fields, const std::vector<int>& cells,
          const std::vector<double>& points, double t);

  int size() const { return size_; }
  const Basis& basis() const { return basis_; }
  /// MappedPoint::volume
  const Values& measures() const { return measures_; }
  Values zeros() const { return Values(t_.size()); }

  /// For a tape with one output, which reads no gradient and no normal. `slots` are the unknowns.
  Values evaluate(const dsl::Tape& tape, const std::vector<Values>& slots = {}) const;

 private:
  int size_;
  Basis basis_;
  Values t_, measures_;
  std::vector<Values> x_, fields_;
};

}  // namespace paraflux
