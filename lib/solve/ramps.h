// Lets a solution slide along a jump in a supply, or a cusp in a flux.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/model/model.h"

namespace paraflux {

/// Where a supply drops as its unknown rises, as under a thermostat, the equations may have no
/// solution on either side of the jump. An infinite slope, as that of a clay's conductivity at
/// saturation, is a jump to any precision. This is the model with each of them bridged by a linear
/// ramp, whose width can be set for each unknown. With widths of 0 it is the given model.
class RampedModel {
 public:
  /// The model must outlive it.
  explicit RampedModel(const Model& given);

  const Model& model() const { return ramped_ ? *ramped_ : given_; }
  bool has_ramps() const { return ramped_.has_value(); }
  /// Reads the given model's parameters again.
  void refresh();
  /// Half the widths, by unknown. It returns whether they changed.
  bool set_widths(const std::vector<double>& widths);

 private:
  const Model& given_;
  std::optional<Model> ramped_;  // its parameters end with the widths
};

/// The key of a storage that jumps with an unknown, which no ramp bridges; or empty.
std::string jumping_storage(const Model& model);

}  // namespace paraflux
