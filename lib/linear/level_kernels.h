// The kernels of the multigrid cycle and the direct solver, for each instruction set.
//
// A vector holds `lanes` floats a row, one for each stage, so one pass over a matrix of the size
// of the finite element space serves all stages. They are coupled only through the small matrix W.
#pragma once

#include <cstddef>
#include <cstdint>

#include "dsl/isa.h"
#include "lib/linear/stage_matrix.h"
#include "lib/support/limits.h"

namespace paraflux {

constexpr int restriction_chunk = 4;

struct RowRange {
  int begin = 0, end = 0;
};

/// Rows, or single values, that are worth a thread.
constexpr std::size_t least_shared_rows = 2000;

struct RowsView {
  int rows = 0;
  const int *starts = nullptr, *columns = nullptr;
  const float* weights = nullptr;
};

/// The last stage's K and M on the diagonal of a row.
struct RowDiagonal {
  float stiffness, mass;
};

constexpr int slice_height = 8;

/// Entry k of row i of a slice has the place k * slice_height + i.
struct Slice {
  int base = 0;                // its rows and columns count from this one
  int lower = 0, entries = 0;  // of each row, off the diagonal; the lower ones come first
  /// Where its indices start: the rows, and then the columns.
  std::ptrdiff_t indices = 0;
  /// And its values: the sums of K, the diagonals of M and of K, K, and M unless that is diagonal.
  std::ptrdiff_t values = 0;
};

/// The owned rows of a StageMatrix for one step size.
struct LevelView {
  int rows = 0, stages = 0, lanes = 0;
  MassKind kind = MassKind::constant;
  bool diagonal_mass = false, shared = false;
  const int *starts = nullptr, *diagonals = nullptr, *columns = nullptr;
  const float *stiffness = nullptr, *sums = nullptr, *mass = nullptr;
  const std::uint16_t* held = nullptr;                      // may be null
  const float *capacities = nullptr, *reactions = nullptr;  // null unless K and M are shared
  /// Unless null, the rows of a shared level again, with equal ones stored once: see RowStencils.
  const Slice* stencils = nullptr;
  const int* stencil_columns = nullptr;
  const float* stencil_values = nullptr;
  const float* coupling = nullptr;  // [column][lane]: W, in the units of the stored matrices
  float* inverses = nullptr;        // [row][column][lane]: of the diagonal blocks
  RowDiagonal* last_diagonals =
      nullptr;  // [row]: noted by whatever inverts or factors, unless null
};

/// Without the coupling and the inverses.
inline LevelView view_of(const StageMatrix& a) {
  const Pattern& p = *a.pattern;
  return {p.owned,
          a.stages,
          a.lanes,
          a.kind,
          a.diagonal_mass,
          a.shared,
          p.starts.data(),
          p.diagonals.data(),
          p.columns.data(),
          a.stiffness.data(),
          a.sums.data(),
          a.mass.data(),
          a.held.empty() ? nullptr : a.held.data(),
          a.shared ? a.capacities.data() : nullptr,
          a.shared ? a.reactions.data() : nullptr};
}

/// See SlicedLevel. A slot is a row's place among those of all slices.
struct SlicesView {
  int lanes = 0;
  bool diagonal_mass = false;
  const float* coupling = nullptr;
  const Slice* slices = nullptr;
  int count = 0;  // of them
  const int* indices = nullptr;
  const float* values = nullptr;
  const float* dampings = nullptr;  // [slot], or null
  float* factors = nullptr;         // each slot's capacities and reactions
  float* inverses = nullptr;        // of each slot's diagonal block
};

/// See Envelope. A place is a row's turn in the elimination.
struct EnvelopeView {
  int patches = 0;
  const int* starts = nullptr;              // [patch]: its first place
  const int* order = nullptr;               // [place]: the level's row
  const int* places = nullptr;              // the reverse, or -1
  const int* firsts = nullptr;              // [place]: the first that it is coupled to
  const std::ptrdiff_t* offsets = nullptr;  // [place]: its first block
  bool fills_in = false;                    // it has blocks that the pattern lacks
};

/// The columns of a block in double precision. Those past the stages are zero.
constexpr int band_columns(int stages) {
  return stages == 1 ? 1 : stages <= 8 ? (stages + 1) / 2 * 2 : max_stages;
}

enum class SweepOrder { forward, backward };

/// Block Gauss-Seidel on A x = b, row by row. A null b is zero.
struct SweepKernels {
  void (*invert_diagonal)(const LevelView&, RowRange);
  /// From zero, x is only written. A forward sweep stores what it changes.
  void (*from_zero)(const LevelView&, RowRange, const float* b, float* x);
  void (*forward)(const LevelView&, RowRange, const float* b, float* x, float* change);
  void (*backward)(const LevelView&, RowRange, const float* b, float* x);
  /// A forward sweep leaves the residual -U change, for the strictly upper part U. So that, or a
  /// backward sweep straight after it, takes half a product's work. `change` may be x.
  void (*upper_residual)(const LevelView&, RowRange, const float* change, float* residual);
  void (*back_again)(const LevelView&, RowRange, float* change, float* x);
  /// Corrects some rows of a forward sweep's residual for the change of the ghosts, and for the
  /// factors by which their inverses were damped, unless those are null.
  void (*subtract_ghosts)(const LevelView&, int count, const int* rows, const float* dampings,
                          const float* change, float* residual);
  /// `residual` may be b.
  void (*residual)(const LevelView&, RowRange, const float* b, const float* x, float* residual);
};

enum class Store { replace, add };

/// See SlicedTransfer.
struct TransferView {
  int rows, lanes;
  Store store;
  const Slice* slices;
  const int* columns;
  const float* weights;
};

/// As the sweeps above, on ranges of slices.
struct SliceKernels {
  void (*invert_diagonal)(const SlicesView&, RowRange, const LevelView&);
  void (*from_zero)(const SlicesView&, RowRange, const float* b, float* x);
  void (*forward)(const SlicesView&, RowRange, const float* b, float* x, float* change);
  void (*backward)(const SlicesView&, RowRange, const float* b, float* x);
  void (*upper_residual)(const SlicesView&, RowRange, const float* change, float* residual);
  void (*back_again)(const SlicesView&, RowRange, float* change, float* x);
  void (*residual)(const SlicesView&, RowRange, const float* b, const float* x, float* residual);
  void (*transfer)(const TransferView&, RowRange, const float* x, float* y);
};

/// Block LU factors within an envelope. A factorisation returns the number of pivots in which the
/// single precision of the matrix has left no digits to trust.
struct BandKernels {
  /// In double precision, with blocks of band_columns(). `work` has a row of lanes for each place.
  int (*factor)(const LevelView&, const EnvelopeView&, double* blocks);
  void (*substitute)(const LevelView&, const EnvelopeView&, const double* blocks, double* work,
                     const float* b, float* x);
};

struct PatchKernels {
  /// In single precision, with square blocks. `work` has room for the longest patch.
  int (*factor)(const LevelView&, const EnvelopeView&, float* blocks);
  /// Gauss-Seidel, patch by patch. `dampings` is null, or a factor on the change of each patch.
  void (*sweep)(const LevelView&, const EnvelopeView&, const float* blocks, const float* dampings,
                float* work, SweepOrder direction, const float* b, float* x);
};

struct PartnersView {
  int lanes, count;  // the second for each row
  const Partner* partners;
  const float *couplings, *conductivities;  // the second may be null
};

struct VectorKernels {
  /// b = -R x, for the couplings of a shared StageMatrix.
  void (*couple)(const PartnersView&, RowRange, const float* x, float* b);
  /// Some rows of y = K x, where x is one scalar a row.
  void (*apply_stiffness)(const LevelView&, int count, const int* rows, const float* x, float* y);
  /// The entries of R A R^T in a known pattern, from the first `a.rows` rows of A. `reach` is the
  /// pattern of R A, and the rows of R are padded to a multiple of `restriction_chunk`. `scratch`
  /// holds zeros for each column of A, before and after.
  void (*galerkin)(const RowsView& r, RowRange, const RowsView& a, const RowsView& reach,
                   const RowsView& pattern, int lanes, float* scratch, float* entries);

  /// y = weights[row] x. y may be x.
  void (*scale_rows)(int rows, int lanes, const float* weights, const float* x, float* y);
  /// This rank's share, summed in double precision.
  double (*dot)(std::size_t size, const float* x, const float* y);
  /// z = x / y. z may be x.
  void (*divide)(std::size_t size, const float* x, const float* y, float* z);
  /// z = a x + b y. z may be x or y.
  void (*combine)(std::size_t size, float a, const float* x, float b, const float* y, float* z);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(extern const SweepKernels sweep_table;
                              extern const SliceKernels slice_table;
                              extern const BandKernels band_table;
                              extern const PatchKernels patch_table;
                              extern const VectorKernels vector_table)

/// Those of the widest instruction set.
struct LevelKernels {
  SweepKernels sweep;
  SliceKernels slices;
  BandKernels band;
  PatchKernels patch;
  VectorKernels vector;
};

const LevelKernels& level_kernels();

/// As the kernels of these names, on all workers. The sum does not depend on their number.
double dot(std::size_t size, const float* x, const float* y);
void combine(std::size_t size, double a, const float* x, double b, const float* y, float* z);

}  // namespace paraflux
