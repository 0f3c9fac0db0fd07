// Tempers the tangent of a flux that is nonlinear in p. For *.isa.cpp files only.
//
// Newton's method overshoots where a flux saturates, as in total variation flow, and crawls where
// it grows like a power. Both are cured by letting each point remember the flux w that the last
// linear solve predicted for it, which is far steadier than the flux f at the new iterate. Write
// f = a p, and sigma = p . (df/dp) p / (f . p) - 1 for the logarithmic slope of a. Then:
//
// - For sigma < 0, the tangent gains sigma sym((w - f) p^T) / |p|^2. For total variation this is
//   the primal-dual method of Chan, Golub and Mulet.
// - For sigma > 0, its radial part becomes nearly the secant to the point where the flux is w.
//
// The residual is untouched, and the true tangent returns as w nears f.
#pragma once

#include "lib/assembly/batch.h"

namespace paraflux::PARAFLUX_ISA {

/// Each point stores its linear model w = offset + tangent p, times `scale`.
template <int D>
void temper(const Batch& batch, float* memory, bool recall, double scale) {
  const std::ptrdiff_t stride = batch.count;
  const Real zero = Real::all(0), one = Real::all(1);
  const double *const gradients = batch.work.p, *const values = batch.work.values;
  double* const derivatives = batch.work.derivatives;
  const double unscale = 1 / scale;
  for (std::ptrdiff_t index = 0; index < stride;
       index += real_width, memory += (D + D * D) * real_width) {
    const auto tangent_at = [&](int i, int j) {
      return derivatives + (i * (D + 1) + j) * stride + index;
    };
    for (int i = 0; i < (D + D * D) * real_width; i += 16)
      __builtin_prefetch(memory + (D + D * D) * stride + i, 1);
    Real p[D], f[D], tangent[D][D];
    for (int i = 0; i < D; ++i) {
      p[i] = Real::load(gradients + i * stride + index);
      f[i] = Real::load(values + i * stride + index);
      for (int j = 0; j < D; ++j) tangent[i][j] = Real::load(tangent_at(i, j));
    }
    if (recall) {
      Real w[D], pp = zero, fp = zero, ff = zero, ww = zero, wp = zero, curvature = zero;
      for (int i = 0; i < D; ++i) {
        w[i] = Real::convert(memory + i * real_width);
        for (int j = 0; j < D; ++j) {
          w[i] += Real::convert(memory + (D + i * D + j) * real_width) * p[j];
          curvature += p[i] * tangent[i][j] * p[j];
        }
        w[i] = w[i] * unscale;
        pp += p[i] * p[i], fp += f[i] * p[i], ff += f[i] * f[i], ww += w[i] * w[i],
            wp += w[i] * p[i];
      }
      const Real excess = (curvature - fp).max(-fp);  // sigma f . p
      const auto saturates = excess.part[0] < 0;
      // Saturating: w is drawn into the ball that keeps the tangent definite. Hardening: it is
      // replaced by its geometric mean with f.
      const Real ratio =
          Real::select(saturates, ff * fp, wp) / Real::select(saturates, -excess * ww, fp);
      const Real square =
          Real::select(saturates, ratio.min(one), ratio.max(Real::all(0.01)).min(Real::all(100)));
      const Real root = square.sqrt(), factor = excess * 0.5 / (fp * pp);
      Real gap[D];
      for (int i = 0; i < D; ++i) {
        const Real change = factor * (Real::select(saturates, w[i], f[i]) * root - f[i]);
        gap[i] = Real::select((fp.part[0] > 0) & (change.part[0] * 0 == 0), change, zero);
      }
      for (int i = 0; i < D; ++i) {
        for (int j = 0; j < D; ++j) {
          tangent[i][j] += gap[i] * p[j] + gap[j] * p[i];
          tangent[i][j].store(tangent_at(i, j));
        }
      }
    }
    for (int i = 0; i < D; ++i) {
      for (int j = 0; j < D; ++j) {
        f[i] -= tangent[i][j] * p[j];
        (tangent[i][j] * scale).store_as(memory + (D + i * D + j) * real_width);
      }
      (f[i] * scale).store_as(memory + i * real_width);
    }
  }
}

}  // namespace paraflux::PARAFLUX_ISA
