// Evaluates single operations on single numbers.
#pragma once

#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

constexpr double pi = 3.141592653589793238462643383279502884;

/// Runs the kernel that a tape would, so the result is the same to the last bit. Not for tables.
double apply(Op op, double a, double b = 0, double c = 0);

/// The value of an operation that reads nothing but parameters; values[n] is that of node n.
/// While `parameters` is empty, they are all NaN.
double evaluate_uniform(const Operation& operation, const std::vector<double>& values,
                        const std::vector<double>& parameters);

}  // namespace paraflux::dsl
