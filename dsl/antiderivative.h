// Integrates a term by one variable, as a capacity must be for a step to conserve it.
#pragma once

#include <optional>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// A node whose derivative by `by` is the integrand, to about 1e-10, whatever its peaks, kinks and
/// jumps. It holds for all values of `by` and of the parameters, and has derivatives by both.
///
/// The integrand may be a sum of products of functions of `by` with factors of position and
/// fields, and those may also shift `by`. For any other there is no result. Without such a shift or
/// a pole, the result is 0 at `reference`.
std::optional<Node> antiderivative(Graph& graph, Node integrand, Variable by, double reference);

/// Whether the form of the term allows a sharp rise and fall in `by`, which a step could miss.
bool has_narrow_peak(const Graph& graph, Node term, Variable by);

}  // namespace paraflux::dsl
