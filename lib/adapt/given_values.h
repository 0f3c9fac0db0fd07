// The rows whose values are given by Dirichlet data or by a bound, rather than by their equations.
#pragma once

#include <vector>

#include "lib/assembly/constraints.h"

namespace paraflux {

/// Vectors are over the rows. The arguments must outlive it. All methods are collective.
class GivenValues {
 public:
  GivenValues(const Model& model, const RowMap& rows, const std::vector<Field>& fields);

  /// Sets the Dirichlet rows, where their data are finite, and moves the others into their bounds.
  void impose(double t, std::vector<double>& u);
  /// [row]: -1 on a lower bound, 1 on an upper one, and otherwise 0.
  std::vector<double> contacts(double t, const std::vector<double>& u);
  /// As impose(), and also moves the rows whose contact is -1 or 1 onto that bound. Returns whether
  /// each row now has a given value.
  std::vector<char> hold(double t, const std::vector<double>& contacts, std::vector<double>& u);
  /// Those whose Dirichlet data read other unknowns.
  const std::vector<int>& tied_rows() const { return constraints_.tied_rows(); }

 private:
  const RowMap& rows_;
  NodalFunction dirichlet_;
  Constraints constraints_;
};

}  // namespace paraflux
