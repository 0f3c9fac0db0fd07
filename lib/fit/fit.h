// Fits parameters to measured reports by least squares.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "lib/parallel/comm.h"
#include "lib/problem/settings.h"

namespace paraflux {

struct FitResult {
  std::vector<std::string> names;  // of the parameters
  std::vector<double> values;
  std::vector<double> errors;                    // standard errors; infinite if undetermined
  std::vector<std::vector<double>> correlation;  // [parameter][parameter]
  double rms = 0;                                // of the residuals, in the data's units
  int runs = 0;
  std::vector<std::string> warnings;
  Measurements curves;  // the fitted reports, in the data's columns, at many times
};

/// Either may be empty.
struct FitHooks {
  std::function<void(const std::string& line)> progress;  // one for each run
  std::function<bool()> cancelled;                        // on this rank
};

/// Fits `settings.fit`, and draws its plot. It writes none of `settings.output`. Collective.
FitResult fit(const Settings& settings, const Comm& comm, const FitHooks& hooks = {});

/// The values, errors, correlations and residual, as lines of text.
std::string describe(const FitResult& result);

}  // namespace paraflux
