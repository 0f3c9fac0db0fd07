// Evaluates laws at the rows of one unknown, with their slopes by it.
#pragma once

#include <array>
#include <vector>

#include "dsl/tape.h"
#include "lib/assembly/form.h"

namespace paraflux {

/// Some rows, each at all stages or at one.
struct RowPoints {
  const int* rows = nullptr;  // ascending, unless `chosen_stages` is set
  int count = 0;
  const int* chosen_stages = nullptr;  // [count], or null for all
};

/// The outputs may read all unknowns, the fields, x and t, but no gradient.
class NodalTape {
 public:
  static constexpr int batch = 256;  // points
  static constexpr int most_outputs = 8;
  using Column = std::array<double, batch + 2 * dsl::point_padding>;
  struct alignas(64) Results {
    std::array<Column, most_outputs> values, slopes;
  };

  /// What `context` refers to must outlive it.
  NodalTape(const FormContext& context, const dsl::Graph& graph,
            const std::vector<dsl::Node>& outputs, int unknown);

  void refresh_parameters() { tape_.set_parameters(context_.model.parameters); }
  /// The values of a stage vector at the points, copied to `room` unless they lie side by side.
  static const double* gather(const RowPoints& points, int stages, const double* vector,
                              Column& room);
  /// For a batch of points at most. `own` has the unknown's value at each.
  void evaluate(const RowPoints& points, const StageState& state, const double* own,
                Results& results) const;

 private:
  FormContext context_;
  dsl::Tape tape_;
  int unknown_, outputs_;
  std::vector<int> other_unknowns_, fields_;  // that are read
};

}  // namespace paraflux
