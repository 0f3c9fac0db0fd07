// The linear systems of a column, by the Thomas algorithm. Only for *.isa.cpp files.
#pragma once

#include "lib/columns/lanes.h"

namespace paraflux::columns::PARAFLUX_ISA {

/// The Jacobian of the stage equations. Its entry for the stages i and j is
/// inv(A)_ij M_j / tau, plus K_i where i = j.
template <typename T>
struct StageJacobian {
  const Method& method;
  T inverse_tau;
  Assembled mass, stiffness;
  FreeNodes free;
};

/// Eliminates from both ends towards the middle. Each elimination waits for the last one's
/// division, so two chains take little longer than one.
template <typename T, int S, bool Lumped>
class BlockThomas {
 public:
  /// `factors` has room for S * S values a node.
  BlockThomas(const StageJacobian<T>& jacobian, Rows x, double* factors)
      : j_(jacobian), x_(x), factors_(factors) {
    each([&](int i) { each([&](int k) { w_[i][k] = j_.inverse_tau * j_.method.inverse[i][k]; }); });
  }

  /// Replaces the right-hand side in `x` by the solution.
  [[gnu::flatten]] void solve() {
    const auto [first, last] = j_.free;
    const long middle = (first + last) / 2;
    const Side below{j_.mass.lower, j_.stiffness.lower}, above{j_.mass.upper, j_.stiffness.upper};
    Block rising{}, falling{};
    for (long k = 0; last - k > middle; ++k) {
      if (first + k < middle) eliminate(first + k, below, above, rising);
      eliminate(last - k, above, below, falling);
    }
    Block centre = diagonal_block(middle);
    subtract(middle, below, rising, centre);
    subtract(middle, above, falling, centre);
    Block down{};
    each([&](int i) { down.m[i][S] = centre.m[i][S]; });
    divide(centre, down);
    each([&](int i) { store(x_[i] + middle * width<T>, down.m[i][S]); });
    Block up = down;
    for (long k = 1; middle + k <= last; ++k) {
      if (middle - k >= first) substitute(middle - k, down);
      substitute(middle + k, up);
    }
  }

 private:
  /// A matrix, and a vector as its last column.
  struct Block {
    T m[S][S + 1];
  };
  /// The entries towards one neighbour.
  struct Side {
    Rows mass, stiffness;
  };

  template <int Count = S, typename Function>
  [[gnu::always_inline]] static void each(const Function& function) {
#pragma GCC unroll 8
    for (int i = 0; i < Count; ++i) function(i);
  }

  T entry(long node, Rows mass, Rows stiffness, int i, int k) const {
    const T m = at<T>(mass[k], node);
    return i == k ? fused(w_[i][k], m, at<T>(stiffness[i], node)) : w_[i][k] * m;
  }

  T beside(long node, const Side& side, int i, int k) const {
    if (Lumped) return i == k ? at<T>(side.stiffness[i], node) : T(0.0);
    return entry(node, side.mass, side.stiffness, i, k);
  }

  Block diagonal_block(long node) const {
    Block block;
    each([&](int i) {
      each([&](int k) {
        block.m[i][k] = entry(node, j_.mass.diagonal, j_.stiffness.diagonal, i, k);
      });
      block.m[i][S] = at<T>(x_[i], node);
    });
    return block;
  }

  /// Takes out of a node's equations the neighbour, whose own have been reduced to `known`.
  void subtract(long node, const Side& side, const Block& known, Block& block) const {
    each([&](int i) {
      each([&](int k) {
        if (Lumped && i != k) return;
        const T factor = -beside(node, side, i, k);
        each<S + 1>([&](int c) { block.m[i][c] = fused(factor, known.m[k][c], block.m[i][c]); });
      });
    });
  }

  /// Multiplies `right` by the inverse of the matrix of `left`, which it spends. The leading minors
  /// of inv(A) are positive, so there is no pivoting.
  static void divide(Block& left, Block& right) {
    auto& a = left.m;
    auto& b = right.m;
    if constexpr (S == 2) {
      const T scale = 1.0 / fused(a[0][0], a[1][1], -(a[0][1] * a[1][0]));
      each<S + 1>([&](int c) {
        const T upper = fused(a[1][1], b[0][c], -(a[0][1] * b[1][c]));
        b[1][c] = scale * fused(a[0][0], b[1][c], -(a[1][0] * b[0][c]));
        b[0][c] = scale * upper;
      });
    } else {
      each([&](int p) {
        const T scale = 1.0 / a[p][p];
        each([&](int c) { a[p][c] = c > p ? a[p][c] * scale : a[p][c]; });
        each<S + 1>([&](int c) { b[p][c] = b[p][c] * scale; });
        each([&](int i) {
          if (i == p) return;
          const T factor = -a[i][p];
          each([&](int c) { a[i][c] = c > p ? fused(factor, a[p][c], a[i][c]) : a[i][c]; });
          each<S + 1>([&](int c) { b[i][c] = fused(factor, b[p][c], b[i][c]); });
        });
      });
    }
  }

  double* factor(long node, int i, int k) const {
    return factors_ + ((node * S + i) * S + k) * width<T>;
  }

  /// Reduces a node's equations to x + G x_ahead = y, and leaves G and y in `known`.
  void eliminate(long node, const Side& behind, const Side& ahead, Block& known) {
    Block block = diagonal_block(node);
    subtract(node, behind, known, block);
    each([&](int i) {
      each([&](int k) { known.m[i][k] = beside(node, ahead, i, k); });
      known.m[i][S] = block.m[i][S];
    });
    divide(block, known);
    each([&](int i) {
      each([&](int k) { store(factor(node, i, k), known.m[i][k]); });
      store(x_[i] + node * width<T>, known.m[i][S]);
    });
  }

  /// From the solution at the node ahead, in the vector of `solved`, to that at this one.
  void substitute(long node, Block& solved) {
    T x[S];
    each([&](int i) {
      x[i] = at<T>(x_[i], node);
      each([&](int k) { x[i] = fused(-load<T>(factor(node, i, k)), solved.m[k][S], x[i]); });
    });
    each([&](int i) { store(x_[i] + node * width<T>, solved.m[i][S] = x[i]); });
  }

  const StageJacobian<T> j_;
  const Rows x_;
  double* const factors_;
  T w_[S][S];
};

template <typename T, int S = 2>
void solve_stages(const StageJacobian<T>& jacobian, bool lumped, Rows x, double* factors) {
  if constexpr (S < most_stages) {
    if (jacobian.method.stages > S) return solve_stages<T, S + 1>(jacobian, lumped, x, factors);
  }
  if (lumped) return BlockThomas<T, S, true>(jacobian, x, factors).solve();
  BlockThomas<T, S, false>(jacobian, x, factors).solve();
}

/// One tridiagonal matrix, which is also eliminated from both ends.
template <typename T>
class Tridiagonal {
 public:
  /// Factorises it in place.
  Tridiagonal(double* lower, double* diagonal, double* upper, FreeNodes free)
      : lower_(lower),
        diagonal_(diagonal),
        upper_(upper),
        free_(free),
        middle_((free.first + free.last) / 2) {
    const auto reduce = [&](long node, double* behind, double* ahead, T& known) {
      const T pivot = fused(-at<T>(behind, node), known, at<T>(diagonal, node)),
              scale = 1.0 / pivot;
      least_pivot_ = smaller(least_pivot_, pivot);
      store(diagonal + node * width<T>, scale);
      store(behind + node * width<T>, at<T>(behind, node) * scale);
      store(ahead + node * width<T>, known = at<T>(ahead, node) * scale);
    };
    T rising = 0.0, falling = 0.0;
    inwards([&](long node) { reduce(node, lower, upper, rising); },
            [&](long node) { reduce(node, upper, lower, falling); });
    store(diagonal + middle_ * width<T>,
          fused(-at<T>(upper, middle_), falling, at<T>(diagonal, middle_)));
    reduce(middle_, lower, upper, rising);
  }

  T least_pivot() const { return least_pivot_; }

  void solve(double* x) const {
    const auto sweep = [x](long node, T value, const double* beside, T& known) {
      store(x + node * width<T>, known = fused(-at<T>(beside, node), known, value));
    };
    const auto scaled = [&](long node) { return at<T>(x, node) * at<T>(diagonal_, node); };
    T left = 0.0, right = 0.0;
    inwards([&](long node) { sweep(node, scaled(node), lower_, left); },
            [&](long node) { sweep(node, scaled(node), upper_, right); });
    sweep(middle_, fused(-at<T>(upper_, middle_), right, scaled(middle_)), lower_, left);
    right = left;
    for (long k = 1; middle_ + k <= free_.last; ++k) {
      if (middle_ - k >= free_.first) sweep(middle_ - k, at<T>(x, middle_ - k), upper_, left);
      sweep(middle_ + k, at<T>(x, middle_ + k), lower_, right);
    }
  }

 private:
  template <typename Rise, typename Fall>
  [[gnu::always_inline]] void inwards(const Rise& rise, const Fall& fall) const {
    for (long k = 0; free_.last - k > middle_; ++k) {
      if (free_.first + k < middle_) rise(free_.first + k);
      fall(free_.last - k);
    }
  }

  const double *lower_, *diagonal_, *upper_;
  FreeNodes free_;
  long middle_;
  T least_pivot_ = __builtin_inf();
};

}  // namespace paraflux::columns::PARAFLUX_ISA
