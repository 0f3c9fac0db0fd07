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
constexpr std::size_t least_shared_rows = 2000, least_shared_values = 20000;

struct RowsView {
  int rows = 0;
  const int *starts = nullptr, *columns = nullptr;
  const float* weights = nullptr;
};

/// The last stage's K and M on the diagonal of a row.
struct RowDiagonal {
  float stiffness, mass;
};

/// The owned rows of a StageMatrix for one step size.
struct LevelView {
  int rows = 0, stages = 0, lanes = 0;
  MassKind kind = MassKind::constant;
  bool diagonal_mass = false;
  const int *starts = nullptr, *diagonals = nullptr, *columns = nullptr;
  const float *stiffness = nullptr, *sums = nullptr, *mass = nullptr;
  const std::uint16_t* held = nullptr;  // may be null
  const float* coupling = nullptr;      // [column][lane]: W, in the units of the stored matrices
  float* inverses = nullptr;            // [row][column][lane]: of the diagonal blocks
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
          p.starts.data(),
          p.diagonals.data(),
          p.columns.data(),
          a.stiffness.data(),
          a.sums.data(),
          a.mass.data(),
          a.held.empty() ? nullptr : a.held.data()};
}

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
  /// factors by which their inverses were damped.
  void (*subtract_ghosts)(const LevelView&, int count, const int* rows, const float* dampings,
                          const float* change, float* residual);
  /// `residual` may be b.
  void (*residual)(const LevelView&, RowRange, const float* b, const float* x, float* residual);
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

struct VectorKernels {
  /// Some rows of y = K x, where x is one scalar a row.
  void (*apply_stiffness)(const LevelView&, int count, const int* rows, const float* x, float* y);
  /// Rows are padded with zero weights to a multiple of their chunk, which for P is 2 or 4: rows of
  /// like length spare the processor its wrong guesses.
  void (*restrict_to)(const RowsView& r, RowRange, int lanes, const float* fine, float* coarse);
  void (*prolong)(const RowsView& p, RowRange, int chunk, int lanes, const float* coarse,
                  float* fine);
  /// The entries of R A R^T in a known pattern, from the first `a.rows` rows of A. `reach` is the
  /// pattern of R A. `scratch` holds zeros for each column of A, before and after.
  void (*galerkin)(const RowsView& r, RowRange, const RowsView& a, const RowsView& reach,
                   const RowsView& pattern, int lanes, float* scratch, float* entries);

  /// This rank's share, summed in double precision.
  double (*dot)(std::size_t size, const float* x, const float* y);
  /// z = a x + b y. z may be x or y.
  void (*combine)(std::size_t size, float a, const float* x, float b, const float* y, float* z);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(extern const SweepKernels sweep_table;
                              extern const BandKernels band_table;
                              extern const PatchKernels patch_table;
                              extern const VectorKernels vector_table)

/// Those of the widest instruction set.
struct LevelKernels {
  SweepKernels sweep;
  BandKernels band;
  PatchKernels patch;
  VectorKernels vector;
};

const LevelKernels& level_kernels();

/// As the kernels of these names, on all workers. The sum does not depend on their number.
double dot(std::size_t size, const float* x, const float* y);
void combine(std::size_t size, double a, const float* x, double b, const float* y, float* z);

}  // namespace paraflux
