// Finds the convection in an equation, and the terms that stabilise it where it outweighs
// diffusion.
//
// With linear elements the flux along each edge is taken from upstream as far as the edge's Peclet
// number exceeds 1, in the form of Xu and Zikatanov (1999), and the mass is lumped there. With
// higher ones it is the streamline diffusion of Brooks and Hughes (1982), whose residual keeps the
// order. Both vanish in a cell whose Peclet number is at most 1.
//
// A law with an infinite slope has an infinite Peclet number in every cell that comes near that
// value. With linear elements its whole flux is taken at the upstream node there, which alone is
// monotone (Forsyth and Kropinski 1997).
#pragma once

#include <vector>

#include "lib/assembly/terms.h"

namespace paraflux {

class Convection {
 public:
  Convection(dsl::Graph& graph, const Model& model, int region, int unknown);

  /// [i][j]: the derivative of the flux by the unknown's gradient.
  const std::vector<dsl::Node>& diffusion() const { return diffusion_; }
  /// Whether the flux reads the unknown where its gradient is zero.
  bool is_in_flux() const { return is_in_flux_; }
  /// None without convection.
  std::vector<WeakTerm> upwind(const WeakTerm& flux, int degree, bool lumped) const;

 private:
  class Edges;
  class Streamlines;

  bool is_fourth_order() const;
  bool reads_unknown(const std::vector<dsl::Node>& nodes) const;

  dsl::Graph& graph_;
  const Model& model_;
  const Equation& equation_;
  int region_, unknown_, d_;
  std::vector<dsl::Node> diffusion_;
  std::vector<dsl::Node> carried_;  // the flux at zero gradient
  std::vector<dsl::Node> drift_;    // the velocity that the source states
  std::vector<dsl::Node> velocity_;
  bool is_in_flux_ = false;
};

}  // namespace paraflux
