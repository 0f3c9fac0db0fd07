// Splits an expression on an interface into what is read on each side, and the rest.
#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "dsl/syntax.h"

namespace paraflux::dsl {

/// Replaces each outermost call of a function for which `is_side` holds by one step Action::side,
/// and returns the steps of the arguments. Each argument, and the rest, keeps the statements whose
/// local names it reads, so that `a = u^2; from(a) - to(a)` evaluates `a` on both sides.
std::vector<std::vector<Step>> cut_out_sides(std::vector<Step>& steps,
                                             const std::function<bool(std::string_view)>& is_side);

}  // namespace paraflux::dsl
