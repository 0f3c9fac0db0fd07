// Finds where a capacity has a narrow peak in its unknown, as it has for a latent heat.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "lib/assembly/nodal_tape.h"
#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

/// A peak is where the capacity is well above that at some distance on either side.
class CapacityPeaks {
 public:
  /// The values of one unknown that have been searched.
  struct Range {
    double low = HUGE_VAL, high = -HUGE_VAL;
  };

  /// What `context` refers to must outlive it. Collective.
  explicit CapacityPeaks(const FormContext& context);

  /// Whether any law may have one. The same on all ranks.
  bool may_exist() const { return !laws_.empty(); }
  void refresh_parameters();

  /// For the owned rows of a solved step. `heights` takes the capacity at the first stage over that
  /// beside the peak, and `shares` the peak's part in the largest capacity along the step. They are
  /// 1 and 0 away from peaks.
  void measure(const Step& step, const double* stages, const ErrorNorm& norm, double* heights,
               double* shares) const;

  /// Widens `searched` to the values in two states, and looks among the new ones for a peak in a
  /// capacity that calls a host's law. It returns that capacity's key, or nothing. Collective.
  std::string search_host_laws(double t, const double* start, const double* u,
                               std::vector<Range>& searched) const;

 private:
  /// Of one unknown in one region.
  struct Law {
    NodalTape tape;  // of the storage, or else of the capacity
    int unknown;
    bool is_storage;
    std::string host_key;  // empty unless it is a capacity that calls a host's law
    std::vector<int> rows, sample;
  };
  struct Values {
    NodalTape::Column capacity, storage;
  };

  template <typename Value>
  static Values evaluate(const Law& law, const int* rows, int count, const StageState& state,
                         const Value& value);
  static bool measure_rows(const Law& law, const std::vector<int>& all_rows, const Step& step,
                           const double* stages, double distance, double* heights, double* shares);
  static bool has_peak(const Law& law, const StageState& state, const Range& among,
                       const Range& all);

  const RowMap& rows_;
  std::vector<Law> laws_;
};

}  // namespace paraflux
