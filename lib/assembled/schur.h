// The real Schur form of the small matrix that couples the stages.
#pragma once

#include <optional>
#include <vector>

namespace paraflux {

/// W = Q T transpose(Q), with an orthogonal Q. T is upper triangular but for a block [a b; c a]
/// with b c < 0 for each pair of complex eigenvalues. Unlike eigenvectors, it exists for every
/// method and is well conditioned for any number of stages.
struct SchurForm {
  struct Block {
    int first = 0, size = 1;
  };
  int size = 0;
  std::vector<double> q_columns, t_columns;
  std::vector<Block> blocks;

  double q(int i, int j) const { return q_columns[j * size + i]; }
  double t(int i, int j) const { return t_columns[j * size + i]; }
};

/// `w` is by rows. Nothing if it is not finite.
std::optional<SchurForm> schur_form(const std::vector<double>& w, int size);

}  // namespace paraflux
