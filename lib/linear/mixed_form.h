// Keeps the coarse levels of a fourth-order equation, written as two of second order, smoothable.
#pragma once

#include "lib/linear/sites.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// In Cahn-Hilliard's spinodal region, a reaction opposes the diffusion that the potential's row
/// has of the concentration. Gauss-Seidel diverges on the level where the two balance, as it does
/// for Helmholtz. This cancels such reactions, in the rows that have no diffusion of their own
/// unknown.
/// Returns whether this rank has such rows with diffusion of another.
bool remove_opposing_reactions(StageMatrix& matrix, const LevelSites& sites, const Halo& halo);

}  // namespace paraflux
