// What a polynomial of the next degree has beyond the given degree, on the reference cell.
#pragma once

#include "lib/fem/element.h"

namespace paraflux {

/// The basis of `next` at the points of the rule, each function less an approximation by `given`.
///
/// Less its interpolant, a bubble is too stiff, since the given space would relax it. Less its best
/// approximation in one cell it is too soft, since the neighbours would not follow. So the
/// approximation lies between the two.
Basis local_surpluses(const Element& given, const Element& next, const Rule& rule);

}  // namespace paraflux
