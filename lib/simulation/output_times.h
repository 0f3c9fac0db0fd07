// The times that output.times or output.every names.
#pragma once

#include <optional>
#include <vector>

#include "lib/problem/settings.h"

namespace paraflux {

class OutputTimes {
 public:
  explicit OutputTimes(const Settings& settings);

  bool given() const { return every_ || !list_.empty(); }
  /// The first time that is later than `t` by more than round-off, if there is one.
  std::optional<double> after(double t) const;
  /// Whether output is due where a run begins, and where it ends.
  bool due_at_start(double t) const;
  bool due_at_end(double t) const;

 private:
  double multiple(double index) const;

  double start_;
  std::optional<double> every_;
  std::vector<double> list_;
};

/// Whether two times differ by round-off alone.
bool same_time(double a, double b);

}  // namespace paraflux
