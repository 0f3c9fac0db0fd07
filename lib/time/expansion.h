// How the terms of a step's expansion in time fall.
#pragma once

#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

/// An estimate rests on the last term of the step's polynomial, which may vanish by chance. This is
/// the factor, of at least 1, by which that term falls short of the trend of the ones before it,
/// after Berntsen and Espelid's null rules (ACM TOMS 17, 1991). Collective.
double shortfall_of_last_term(const Tableau& tableau, const double* start, const double* stages,
                              const RowRuns& runs, const ErrorNorm& norm);

}  // namespace paraflux
