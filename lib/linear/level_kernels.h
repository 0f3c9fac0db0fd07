// The kernels of the multigrid cycle and the direct solver, for each instruction set.
//
// A vector holds `lanes` floats a node, one for each stage, so one pass over a matrix of the size
// of the finite element space serves all stages. They are coupled only through the small matrix W.
#pragma once

#include <cstddef>

#include "dsl/isa.h"
#include "lib/linear/stage_matrix.h"
#include "lib/support/limits.h"

namespace paraflux {

constexpr int restriction_chunk = 4;

struct RowsView {
  int rows = 0;
  const int *starts = nullptr, *columns = nullptr;
  const float* weights = nullptr;
};

/// The owned rows of a StageMatrix for one step size.
struct LevelView {
  int rows = 0, stages = 0, lanes = 0;
  MassKind kind = MassKind::constant;
  const int *starts = nullptr, *diagonals = nullptr, *columns = nullptr;
  const float *stiffness = nullptr, *sums = nullptr, *mass = nullptr;
  const float* coupling = nullptr;  // [column][lane]: W, in the units of the stored matrices
  float* inverses = nullptr;        // [row][column][lane]: of the diagonal blocks
  float* diagonal = nullptr;        // [row]: of the last stage's K, stored with the inverses
  int bandwidth = 0;                // among the owned columns
};

/// Without the coupling and the inverses.
inline LevelView view_of(const StageMatrix& a) {
  const Pattern& p = *a.pattern;
  return {p.owned,         a.stages,           a.lanes,          a.kind,
          p.starts.data(), p.diagonals.data(), p.columns.data(), a.stiffness.data(),
          a.sums.data(),   a.mass.data()};
}

/// Block LU factors within the envelope of a pattern. Columns past the rows are fixed nodes.
struct BandView {
  const int* order = nullptr;               // [row]: the level's row
  const int* places = nullptr;              // the reverse
  const int* firsts = nullptr;              // [row]: the envelope's first column
  const std::ptrdiff_t* offsets = nullptr;  // [row]: its first block
  double* blocks = nullptr;  // a row's lower blocks, its upper ones by column, then the diagonal's
  double* work = nullptr;    // [row][lane]
};

/// The columns of a block. Those past the stages are zero.
constexpr int band_columns(int stages) { return stages <= 8 ? (stages + 1) / 2 * 2 : max_stages; }

struct LevelKernels {
  void (*invert_diagonal)(const LevelView&);
  /// Block Gauss-Seidel on A x = b. From zero, x is only written. A null b is zero. A forward sweep
  /// stores what it changes, and unless that is null the new residual, for half a product's work.
  void (*sweep_from_zero)(const LevelView&, const float* b, float* x, float* residual);
  void (*sweep_forward)(const LevelView&, const float* b, float* x, float* change, float* residual);
  void (*sweep_backward)(const LevelView&, const float* b, float* x);
  /// Corrects some rows of that residual for the change of the ghosts.
  void (*subtract_ghosts)(const LevelView&, int count, const int* rows, const float* change,
                          float* residual);
  /// Some rows of y = K x, where x is one scalar a node.
  void (*apply_stiffness)(const LevelView&, int count, const int* rows, const float* x, float* y);

  /// Rows are padded with zero weights to a multiple of their chunk, which for P is 2 or 4: rows of
  /// like length spare the processor its wrong guesses.
  void (*restrict_to)(const RowsView& r, int lanes, const float* fine, float* coarse);
  void (*prolong)(const RowsView& p, int chunk, int lanes, const float* coarse, float* fine);
  /// The entries of R A R^T in a known pattern, from the first `a.rows` rows of A. `reach` is the
  /// pattern of R A. `scratch` holds zeros for each column of A, before and after.
  void (*galerkin)(const RowsView& r, const RowsView& a, const RowsView& reach,
                   const RowsView& pattern, int lanes, float* scratch, float* entries);

  void (*factor)(const LevelView&, const BandView&);
  void (*substitute)(const LevelView&, const BandView&, const float* b, float* x);

  double (*dot)(std::size_t size, const float* x, const float* y);
  /// z = a x + b y. z may be x or y.
  void (*combine)(std::size_t size, float a, const float* x, float b, const float* y, float* z);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(const LevelKernels& level_kernels();
                              void factor_band(const LevelView&, const BandView&);
                              void substitute_band(const LevelView&, const BandView&,
                                                   const float* b, float* x))

inline const LevelKernels& default_level_kernels() {
  static const LevelKernels& kernels = PARAFLUX_FOR_ISA(dsl::default_isa(), level_kernels)();
  return kernels;
}

}  // namespace paraflux
