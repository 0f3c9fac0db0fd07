// Measures and tames convection, under which Gauss-Seidel diverges.
#pragma once

#include "lib/linear/sites.h"
#include "lib/linear/stage_matrix.h"

namespace paraflux {

/// The share of a sample of the rows in which the skew part of K sums to more than `ratio` times
/// the diagonal of K + shift M. Collective.
double convected_share(const StageMatrix& matrix, const LevelSites& sites, float shift, float ratio,
                       const Comm& comm);

/// Adds the least diffusion between each two owned rows of an unknown that outweighs their skew
/// part (Kuzmin and Turek 2002). The sums of the rows and of the columns stay.
void upwind(StageMatrix& matrix, const LevelSites& sites);

}  // namespace paraflux
