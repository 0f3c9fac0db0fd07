// Keeps steps on one side of each switch in the data.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsl/schedule.h"

namespace paraflux {

/// Times closer than this count as one.
inline double time_slack(double t) {
  return std::max(8 * std::numeric_limits<double>::epsilon() * std::abs(t), 1e-300);
}

/// How the data behave at the start of a step.
struct Departure {
  double data_time;  // a time just past all switches there
  bool kink = false, jump = false;
};

inline Departure depart(const dsl::Schedule& schedule, double t) {
  Departure departure{t};
  double from = t - time_slack(t);
  for (int count = 0; count < 16; ++count) {  // sign(sin(1 / t)) has no last switch
    const auto found = schedule.next_switch(from, t + time_slack(t));
    if (!found) break;
    from = found->after;
    departure.data_time = t + time_slack(t);
    (found->jump ? departure.jump : departure.kink) = true;
  }
  return departure;
}

/// The last time before the first switch up to about `to`, or infinity.
inline double last_smooth_time(const dsl::Schedule& schedule, double from, double to) {
  const auto found = schedule.next_switch(from, to + time_slack(to));
  return found ? found->before : std::numeric_limits<double>::infinity();
}

}  // namespace paraflux
