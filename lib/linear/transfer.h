// Joins a level of the multigrid to the next coarser one.
#pragma once

#include <vector>

#include "lib/linear/level_kernels.h"
#include "lib/linear/prolongation.h"
#include "lib/linear/slices.h"
#include "lib/parallel/exchange.h"

namespace paraflux {

/// Holds P, and the coarse matrix P^T A P with its layout. All calls are collective.
class LevelTransfer {
 public:
  LevelTransfer(const Prolongation& prolongation, const Pattern& fine, const Halo& fine_halo,
                const Comm& comm);

  const Pattern& pattern() const { return pattern_; }
  const Halo& halo() const { return halo_; }
  StageMatrix& matrix() { return matrix_; }
  /// With local columns.
  RowsView prolongation() const { return p_.view(p_.size()); }

  /// coarse = P^T fine, where `fine` is zero past its owned nodes.
  void restrict_to(int lanes, const float* fine, float* coarse) const;
  /// fine += P coarse, at the ghosts too. It updates the ghosts of `coarse`.
  void prolong(int lanes, float* coarse, float* fine) const;

  /// Each forms that part of the coarse matrix. The factors, of a shared one, follow M.
  void coarsen_stiffness(const StageMatrix& fine);
  void coarsen_mass(const StageMatrix& fine);
  void coarsen_factors(const StageMatrix& fine);

 private:
  struct Rows {
    Array<int> starts{0}, columns;
    Array<float> weights;

    RowsView view(int rows) const { return {rows, starts.data(), columns.data(), weights.data()}; }
    void pad(int chunk);
    int size() const { return static_cast<int>(starts.size()) - 1; }
  };
  class Numbering;

  void localise(const Prolongation& prolongation, const Halo& fine_halo, const Comm& comm,
                Numbering& numbering);
  void transpose(int coarse_size);
  std::pair<Pattern, Rows> local_rows(const Pattern& fine, RowRange range) const;
  void find_local_pattern(const Pattern& fine);
  void share_pattern(const Comm& comm, Numbering& numbering);
  void triple_product(const Pattern& fine, const Array<float>& entries, int lanes,
                      Array<float>& coarse);

  void take_shape(const StageMatrix& fine);
  void lump_mass(const StageMatrix& fine);

  const VectorKernels& kernels_ = level_kernels().vector;
  int fine_owned_;
  int stages_without_reactions_ = 0;  // of the last factors, or 0
  Rows p_, r_;                        // over the fine ghosts too
  SlicedTransfer prolongation_, restriction_;
  Array<float> fine_weights_, coarse_weights_;  // by which factors are averaged
  Array<float> unity_;                          // [fine node]: P times ones
  std::vector<int> near_boundary_;              // the fine rows in which that is not 1 throughout
  Rows reach_;                                  // the pattern of P^T A
  Pattern pattern_;
  Halo halo_;
  StageMatrix matrix_;
  Exchange ghost_entries_;     // to their rows' owners
  std::vector<int> arrivals_;  // the entry that each of those adds to
  Array<float> scratch_;
};

}  // namespace paraflux
