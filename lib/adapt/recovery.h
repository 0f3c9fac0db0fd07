// Measures how well the mesh resolves a solution, from a sample of patches and in the given space.
//
// At degree p, the p-th derivatives are constant in each cell. Their spread among the cells around
// a vertex gives the next derivatives, and so the error of the best approximation (after Bank, Xu
// and Zheng, SIAM J. Numer. Anal. 45, 2007).
#pragma once

#include <vector>

#include "lib/adapt/discrete.h"

namespace paraflux {

/// Of one unknown. The first four are L2 norms.
struct Resolution {
  double norm = 0, rate = 0;  // of u and du/dt
  double local = 0;           // of the error within cells
  double variation = 0;       // of u less its mean, where it varies
  /// The squared energy norm of the error over that of u. By Galerkin orthogonality, the mesh
  /// makes the flux too stiff by this share.
  double stiffening = 0;
  double moving_stiffening = 0;  // the same, weighted by |du/dt|
  /// About the norms of the terms of du/dt. The last is the diffusion that upwinding adds.
  double diffusion = 0, convection = 0, upwinding = 0;
  /// The rates at which diffusion and the source change a disturbance that is shaped like du/dt.
  double damping = 0, growth = 0;
  bool is_amplified = false;  // somewhere the source grows with u
  double spread_over = 0;     // the patches that hold most of the error's energy, roughly
  double roughness = 0;  // the most that a patch departs from a polynomial, over the range of u
};

/// Whether the cells are straight, in up to three dimensions, and no term jumps within a region.
bool suits_recovery(const Discrete& problem);

/// [place in `cells`][unknown]: the squared L2 norm of the error within the cell. Collective.
std::vector<double> recover_cell_errors(const Discrete& problem, const std::vector<double>& u,
                                        const std::vector<int>& cells);

/// [unknown]. `u` and `rate` are [node][unknown]. But
/// for two quick passes over the cells, the cost does not grow with the mesh. Collective.
std::vector<Resolution> measure_resolution(const Discrete& problem, double t,
                                           const std::vector<double>& u,
                                           const std::vector<double>& rate);

}  // namespace paraflux
