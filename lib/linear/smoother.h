// Symmetric Gauss-Seidel on one level: by rows, by sites or by lines, as the matrix needs.
#pragma once

#include <optional>

#include "lib/linear/envelope.h"
#include "lib/linear/sites.h"
#include "lib/linear/slices.h"
#include "lib/linear/wavefront.h"

namespace paraflux {

/// It is Jacobi between ranks. Vectors hold all local rows, with zeros in the fixed ones, except
/// that b may end after the owned ones, or be null for zero. All calls are collective.
class Smoother {
 public:
  /// The arguments must outlive it.
  Smoother(const StageMatrix& matrix, const Pattern& pattern, const LevelSites& sites,
           const Halo& halo, const Comm& comm);

  bool knows_lines() const { return lines_.has_value(); }
  /// Of sites. Returns whether any rank has some, so that prepare() must be called again.
  bool set_lines(Patches lines);
  void forget_lines();
  bool sweeps_by_lines() const { return lines_prevail_; }
  /// From the next prepare() on, patches take this share of their change.
  void damp_patches(float damping) { patch_damping_ = damping; }
  /// `shift` is the size of `coupling`. Returns the number of pivots on this rank that cannot be
  /// trusted.
  int prepare(const float* coupling, float shift);

  /// Of the owned rows, as last prepared.
  const Array<RowDiagonal>& diagonals() const { return diagonals_; }

  enum class Start { zero, given };  // the values of x; if given, with current ghosts

  /// The two halves of a cycle. The first leaves the ghosts of x current, and the second needs
  /// them.
  void forward(Start start, const float* b, float* x, float* residual);
  void backward(const float* b, float* x);
  /// Both, for less, if nothing happens between them.
  void forward_and_back(Start start, const float* b, float* x);

 private:
  enum class Mode { unknown, rows, patches };

  bool sites_are_coupled(float shift);
  Mode choose_mode(float shift);
  void make_patches();
  float damping_of(int row, float shift) const;
  void set_dampings(float shift);
  void invert_diagonal();
  template <typename Function>
  auto on_chunks(const Function& function) const;
  void sweep_patches(SweepOrder direction, const float* b, float* x);

  const LevelKernels& kernels_ = level_kernels();
  const StageMatrix& matrix_;
  const Pattern& pattern_;
  const LevelSites& sites_;
  const Halo& halo_;
  const Comm& comm_;
  LevelView view_;
  std::optional<Wavefront> wavefront_;
  std::optional<SlicedLevel> slices_;  // of a shared matrix
  SlicesView slices_view_;
  RowStencils stencils_;                              // of one with patches
  std::vector<int> shared_rows_;                      // those with ghost columns
  std::vector<float> row_dampings_, patch_dampings_;  // of those rows; of all patches, or empty
  std::vector<std::pair<int, int>> site_entries_;     // off the diagonal, and their rows
  std::optional<Patches> lines_;                      // of sites
  bool lines_prevail_ = false, loses_changes_ = false;
  float patch_damping_ = 1;
  Mode mode_ = Mode::unknown;
  Envelope patches_;  // all rows, or beside Mode::rows only the lines
  Array<RowDiagonal> diagonals_;
  Array<float> inverses_, factors_, work_, change_;
};

}  // namespace paraflux
