// The arithmetic of a multifrontal LU factorisation, for each instruction set.
#pragma once

#include <cstddef>

#include "dsl/isa.h"

namespace paraflux {

/// A dense matrix in which some rows are eliminated. The rest is added to its parent.
struct Front {
  int pivots = 0, size = 0;
  int children = 0;
  std::size_t first_row = 0;  // in FrontsView::rows and ::places
  std::size_t entries = 0;    // how many of the sparse matrix's are added to it
};

/// Where an entry of the sparse matrix stands in its front.
struct FrontEntry {
  int row = 0, column = 0;
};

/// The fronts, children first.
struct FrontsView {
  int count = 0;
  const Front* fronts = nullptr;
  const int* rows = nullptr;    // of each front, by their turn in the elimination: pivots first
  const int* places = nullptr;  // of those rows in the parent
  const FrontEntry* entries = nullptr;
  std::size_t values = 0;  // of the factors
};

/// Pivots are sought within panels of this many rows of a front.
constexpr int panel_width = 32;
/// The reals by which a kernel may overrun a column.
constexpr int column_padding = 16;

/// A value is one Real, or two for a complex number. A front with p pivots and r other rows takes
/// p (p + 2 r) values of `factors`.
template <typename Real>
struct FrontKernels {
  struct Work {
    Real* front;  // room for the largest front and one more panel, with padded columns
    Real* stack;
    int* stacked;  // room for the number of fronts
  };
  /// `values` are those of `entries`, equilibrated.
  void (*factor)(const FrontsView& fronts, const Real* values, const Work& work, Real* factors);
  /// In place, in the order of the elimination. `work` has room for the largest padded column.
  using Solve = void (*)(const FrontsView& fronts, const Real* factors, Real* work, Real* x);
  Solve solve, solve_transposed;
};

struct AllFrontKernels {
  FrontKernels<float> in_single[2];  // [real, complex]
  FrontKernels<double> in_double[2];
};

PARAFLUX_DECLARE_FOR_EACH_ISA(const AllFrontKernels& front_kernels())

}  // namespace paraflux
