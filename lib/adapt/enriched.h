// The space of the next degree on the same mesh, in which the error is sought.
#pragma once

#include <vector>

#include "lib/adapt/discrete.h"

namespace paraflux {

/// Nodal interpolation from the rows of one space to those of another on the same mesh. Both maps
/// must outlive it.
class RowInterpolation {
 public:
  RowInterpolation(const RowMap& from, const RowMap& to);

  std::vector<double> operator()(const std::vector<double>& values) const;
  /// The transpose, for loads with current ghosts. It is complete at the owned rows.
  std::vector<double> transposed(const std::vector<double>& loads) const;

 private:
  struct Weight {
    int node;
    double value;
  };
  /// A row of `to`, as a cell sees it.
  struct Home {
    const int* cell_rows = nullptr;  // of `from`
    int node = 0;
  };

  int from_size_;
  std::vector<Home> homes_;
  std::vector<std::vector<Weight>> weights_;  // [node of the element]
};

/// The plain Galerkin problem, with neither lumping nor upwinding, so that their errors show.
struct Enriched {
  /// Collective. The arguments must outlive it.
  Enriched(const Discrete& problem, const RowMap& given_rows);
  Enriched(const Enriched&) = delete;
  Enriched& operator=(const Enriched&) = delete;

  /// What the given space cannot hold of a function: it, less its interpolant.
  std::vector<double> surplus(std::vector<double> values) const;

  Model model;
  Space space;
  RowMap rows;
  RowInterpolation up, down;  // from the given space, and to it
  std::vector<Field> fields;
};

}  // namespace paraflux
