// The integral of a curve, as a function that tabulates itself as far as it is asked for.
#pragma once

#include <memory>

#include "dsl/curve.h"
#include "dsl/function.h"

namespace paraflux::dsl {

/// Its argument is the upper limit, and its settings are the curve's parameters. It is NaN where
/// the curve is not finite, and goes on beyond with a constant of its own, as it does beyond a
/// pole.
std::shared_ptr<const Function> make_integral(Curve curve, double lower_limit);

}  // namespace paraflux::dsl
