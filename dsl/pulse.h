// Finds narrow pulses in time that no switch marks.
#pragma once

#include <vector>

#include "dsl/interval.h"

namespace paraflux::dsl {

/// The nodes, among `nodes` in ascending order, that can rise and fall again in a short time.
std::vector<Node> pulse_candidates(const Graph& graph, const std::vector<Node>& nodes);

/// Schedule::visible_until for finite times. `plan` encloses the candidates.
double first_pulse(const Graph& graph, Enclosures& enclosures, const std::vector<Node>& candidates,
                   const std::vector<Node>& plan, double from, double to);

}  // namespace paraflux::dsl
