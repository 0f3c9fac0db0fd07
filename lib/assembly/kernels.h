// The assembly kernels of each instruction set, and the plain arrays that they work on.
//
// A batch is a run of cells with all their stages: lane = cell * stages + stage. So the gather of
// one node is one contiguous load, and every SIMD lane works, whatever the number of stages.
#pragma once

#include <cstddef>
#include <cstdint>

#include "dsl/isa.h"
#include "dsl/tape.h"

namespace paraflux {

/// One table in both precisions.
struct Tables {
  const float* single = nullptr;
  const double* twice = nullptr;
};

/// A finite element function that an integrand reads, and by which it is differentiated.
struct TrialFunction {
  int unknown = 0;
  int slot = 0;            // in the tape
  int side = 0;            // 1 beyond an interface
  int node = -1;           // unless negative, the trial is the value at this node, at every point
  bool is_rate = false;    // it is the unknown's derivative in time
  bool is_varied = false;  // it is the change of that along a direction
  bool reads_value = false, reads_gradient = false;

  // The next two act on the value at node 0 and the differences from it at the others.
  const double* values = nullptr;     // [point][node]
  const double* gradients = nullptr;  // [direction][point][node]
  Tables basis;                       // [point][node][directions, then the value]

  const int* rows = nullptr;                 // [index][node]
  const std::uint16_t* positions = nullptr;  // [index][test node][node]: in the test node's row
};

/// One term under one quadrature rule on a list of cells: a vector that is tested against the
/// gradients of the basis, or a scalar that is tested against its values. A term that is lumped is
/// one on "cells" of one node, one point and one dimension.
struct Integrand {
  int dimension = 0, nodes = 0, points = 0;
  int width = 0;  // lanes in a batch: a multiple of 32
  bool is_vector = false;
  /// It differentiates by the gradient and then the value of each trial, as far as they are read.
  const dsl::Tape* tape = nullptr;
  int slots = 0, field_slots = 0;  // the tape's indices end here
  bool reads_t = false;

  int trial_count = 0;
  const TrialFunction* trials = nullptr;  // the first is the unknown that is tested, read or not
  Tables test;                            // [node][output][point], with the weights and the sign
  const int* test_rows = nullptr;         // [index][node]

  int size = 0;
  const int* indices = nullptr;  // [size]: into tables of rows. Null means 0, 1, 2 and so on.
  int first_row = -1;  // unless negative, the items are nodes, and their rows follow from this one
  bool curved = false;
  int sides = 1;
  const double* geometry = nullptr;  // [shape][side][point, if curved][inverse map, then measure]
  const std::uint8_t* shapes = nullptr;  // [size]. Null means that each cell has its own.

  /// [size][channel][point]: the coordinates, the normal, then the fields, as far as they are read.
  const double* data = nullptr;
  int coordinates = 0, normals = 0, field_count = 0;
  const int* fields = nullptr;  // [field_count]: the tape's index of each

  int outputs() const { return is_vector ? dimension : 1; }
  int channels() const { return coordinates + normals + field_count; }
  int geometry_of_side() const { return (dimension * dimension + 1) * (curved ? points : 1); }
  const double* geometry_of(int place) const {
    return geometry +
           std::ptrdiff_t{shapes != nullptr ? shapes[place] : place} * sides * geometry_of_side();
  }
};

/// The state to evaluate, as stage vectors.
struct StageState {
  int stages = 0;
  const double* times = nullptr;
  const double* values = nullptr;
  const double* rates = nullptr;
  const double *varied_values = nullptr, *varied_rates = nullptr;  // for varied trials
};

/// Some of an integrand's cells, by their place in its list. Null `members` means `size` of them
/// from `first` on.
struct Selection {
  int size = 0;
  const int* members = nullptr;
  /// [row]: unless null, only the rows of `worker` are added to.
  const std::uint8_t* owners = nullptr;
  int worker = 0;
  int first = 0;
};

template <typename T>
struct MatrixTarget {
  bool by_rates = false;  // else it takes the derivatives by the unknowns
  int lanes = 0;
  T* entries = nullptr;
  const int* starts = nullptr;  // of the rows; null to take only the diagonal, by rows
  T* sums = nullptr;            // may be null
  double scale = 1;
  const double* column_scales = nullptr;  // [unknown]; may be null
  /// The rows from *cleared up to `clear_end` hold garbage, and are zeroed just before their first
  /// use, which spares a trip to memory. May be null.
  int* cleared = nullptr;
  int clear_end = 0;
};

/// What the points of a flux remember from one Jacobian to the next: see tempering.h.
struct FluxMemory {
  /// [batch][index][dimension * (dimension + 1)]; null for the true tangent.
  float* models = nullptr;
  bool filled = false;
  double scale = 1;  // brings the tangent into the range of a float
};

/// The points of one batch, at index = point * width + lane. Only `lanes` lanes are meaningful.
struct BatchView {
  int first_cell, lanes, width, count, outputs;
  const double* u;            // [trial][index]
  const double* p;            // [trial][direction][index]
  const double* values;       // [output][index]
  const double* derivatives;  // [trial][output][directions, then the value][index]
  /// For a vector: bounds on the eigenvalues of the symmetric part of its derivative by the first
  /// trial's gradient, exact in one and two dimensions, at each index and over the batch; and the
  /// largest square of that gradient.
  const double *lower, *upper;
  double lowest, highest, steepest;
  bool finite;  // all values are
};

struct BatchVisitor {
  virtual void visit(const BatchView& batch) = 0;

 protected:
  ~BatchVisitor() = default;
};

/// A row of a ConstantMatrix.
struct Stencil {
  int base = 0, count = 0;  // its columns count from the first, which has the largest entry
  std::ptrdiff_t columns = 0, values = 0;  // where they start
};

struct StencilRows {
  const Stencil* rows;
  const int* columns;
  const double* values;
  bool has_sums;  // each row's, in place of its first entry
};

/// a, b' and s' of nodal_form.h, as [row of the batch][stage].
struct NodalLawValues {
  int count;
  const int* rows;
  const double* shares;  // [row of the batch]: multiply the last two
  const double *conductivities, *capacities, *source_slopes;
};

/// A law at the two ends of some moves.
struct LawMoves {
  const double *before, *after, *slopes, *moves;  // null slopes are zeros
  double part_of_change, part_of_value;
};

/// The factors of a shared StageMatrix.
struct FactorTarget {
  int stages, lanes;
  bool adds;  // to the capacities and the reactions
  double conductivity_scale, least_conductivity, capacity_scale, reaction_scale;
  float *conductivities, *capacities, *reactions;  // the first may be null
};

/// Of a, and of the sizes of b' and s' with their shares.
struct FactorRanges {
  double least_conductivity = __builtin_inf(), least_capacity = __builtin_inf();
  double conductivity = 0, capacity = 0, reaction = 0;
  double coupling = 0;  // as the reaction, by other unknowns at their sizes
};

/// `scratch` has room for scratch_size() doubles.
struct AssemblyKernels {
  std::size_t (*scratch_size)(const Integrand&);
  /// Adds to a stage vector.
  void (*add_vector)(const Integrand&, Selection, const StageState&, double* scratch, double* sum);
  /// Adds the integral of a scalar to totals[stage].
  void (*add_integral)(const Integrand&, Selection, const StageState&, double* scratch,
                       double* totals);
  /// Adds the Jacobians of all stages, and returns their largest coefficient, with the columns'
  /// scales but not the target's own. Floats have the lanes of lanes_for().
  double (*add_matrix)(const Integrand&, Selection, const StageState&, double* scratch,
                       const MatrixTarget<float>&, FluxMemory);
  double (*add_exact_matrix)(const Integrand&, Selection, const StageState&, double* scratch,
                             const MatrixTarget<double>&, FluxMemory);
  void (*inspect)(const Integrand&, Selection, const StageState&, double* scratch, BatchVisitor&);
  /// A run of rows of y = A x for stage vectors, or of y += A x if A has sums.
  void (*multiply_stages)(int first, int end, const StencilRows&, int stages, const double* x,
                          double* y);
  /// As add_vector(), for a run of the items of an integrand with a first row.
  void (*add_nodal_vector)(const Integrand&, int begin, int end, const StageState&, double* sum);
  /// Adds to `bends` a positive number where a law's change departs from its slope times the move,
  /// by more than the parts of that and of its value. Returns whether it did so anywhere.
  bool (*find_bends)(int count, const LawMoves&, double* bends);
  void (*fill_factors)(const NodalLawValues&, const FactorTarget&, FactorRanges&);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(const AssemblyKernels& assembly_kernels())

}  // namespace paraflux
