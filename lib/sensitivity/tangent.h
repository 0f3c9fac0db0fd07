// The derivative of the state by one parameter.
#pragma once

#include <vector>

#include "lib/sensitivity/table_values.h"
#include "lib/support/array.h"

namespace paraflux {

/// An event or a switch that the parameter moves takes the later steps with it. So `values` is the
/// derivative at a time that moves by `shift`: du/dp + shift * du/dt. That stays smooth where du/dt
/// is singular, as after a jump in Dirichlet data.
struct Tangent {
  std::vector<double> values;      // [row]
  std::vector<double> parameters;  // of all the model's, which events may set from one another
  double shift = 0;
  TableValue of_table;  // unless its parameter is a single number
  double observed = 0;  // the derivative of the weighted sum of reports

  double unit = 0;              // the parameter's magnitude, which may be 0
  std::vector<double> largest;  // [unknown]: the norm of the values, so far

  Array<double> trial;  // the stages of a step that is not yet kept

  // Of the last step, for the next one's first guess.
  std::vector<double> start;
  Array<double> stages;
  double guess_error = 0;  // in tolerances
};

}  // namespace paraflux
