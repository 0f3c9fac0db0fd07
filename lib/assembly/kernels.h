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

/// One term under one quadrature rule on a list of cells: a vector that is tested against the
/// gradients of the basis, or a scalar that is tested against its values.
struct Integrand {
  int dimension = 0, nodes = 0, points = 0;
  int width = 0;  // lanes in a batch: a multiple of 32
  bool is_vector = false;
  dsl::Tape* tape = nullptr;
  bool reads_u = false, reads_p = false, reads_rate = false, reads_t = false;
  /// The tape gives the Jacobian's coefficient by u, and needs no differentiating.
  bool is_coefficient = false;

  // The next two act on the value at node 0 and the differences from it at the others.
  const double* values = nullptr;     // [point][node]
  const double* gradients = nullptr;  // [direction][point][node]
  const double* test = nullptr;       // [node][output][point], with the weights and the sign
  const float* test_float = nullptr;
  const float* trial = nullptr;  // [point][node][directions, then the value]

  int size = 0;
  const int* cells = nullptr;       // [size]: of the mesh
  const int* cell_nodes = nullptr;  // [cell of the mesh][node]
  bool curved = false;
  const double* geometry = nullptr;  // [size][point, if curved][the inverse map, then the measure]

  /// [size][channel][point]: the coordinates, the normal, then the fields, as far as they are read.
  const double* data = nullptr;
  bool reads_x = false, reads_normal = false;
  int fields = 0;
  const double** field_slots = nullptr;  // room for `fields` pointers

  int outputs() const { return is_vector ? dimension : 1; }
  int channels() const { return (int{reads_x} + int{reads_normal}) * dimension + fields; }
};

/// The state to evaluate, as stage vectors.
struct StageState {
  int stages = 0;
  const double* times = nullptr;
  const double* values = nullptr;
  const double* rates = nullptr;
};

/// Some of an integrand's cells, by their place in its list. Null `members` means the first `size`.
struct Selection {
  int size = 0;
  const int* members = nullptr;
};

struct MatrixTarget {
  const std::uint16_t* positions = nullptr;  // as Sparsity::positions
  int lanes = 0;
  float* entries = nullptr;
  /// The rows from *cleared up to `clear_end` hold garbage, and are zeroed just before their first
  /// use, which spares a trip to memory. May be null.
  int* cleared = nullptr;
  int clear_end = 0;
  const int* starts = nullptr;  // of the rows
  float* sums = nullptr;        // may be null
  double scale = 1;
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
  const double* u;
  const double* p;            // [direction][index]
  const double* values;       // [output][index]
  const double* derivatives;  // [output][directions, then u][index]
  /// For a vector: bounds on the eigenvalues of the symmetric part of its derivative by p, exact in
  /// one and two dimensions, at each index and over the batch; and the largest |p|^2.
  const double *lower, *upper;
  double lowest, highest, steepest;
  bool finite;  // all values are
};

struct BatchVisitor {
  virtual void visit(const BatchView& batch) = 0;

 protected:
  ~BatchVisitor() = default;
};

/// `scratch` has room for scratch_size() doubles.
struct AssemblyKernels {
  std::size_t (*scratch_size)(const Integrand&);
  /// Adds to a stage vector.
  void (*add_vector)(const Integrand&, Selection, const StageState&, double* scratch, double* sum);
  /// Adds the integral of a scalar to totals[stage].
  void (*add_integral)(const Integrand&, Selection, const StageState&, double* scratch,
                       double* totals);
  /// Adds the Jacobians of all stages, and returns their largest coefficient before scaling.
  double (*add_matrix)(const Integrand&, const StageState&, double* scratch, const MatrixTarget&,
                       FluxMemory);
  void (*inspect)(const Integrand&, const StageState&, double* scratch, BatchVisitor&);
  /// y = M x for stage vectors and a matrix in compressed rows.
  void (*multiply_stages)(int rows, const int* starts, const int* columns, const double* entries,
                          int stages, const double* x, double* y);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(const AssemblyKernels& assembly_kernels())

}  // namespace paraflux
