#include "lib/fit/fit.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "lib/fit/experiment.h"
#include "lib/io/file.h"
#include "lib/io/plot.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// A singular value below this means a correlation beyond 0.9999.
constexpr double inseparable = 0.01;
/// The mesh's error is small beside the residual if it is below this fraction of it.
constexpr double small_mesh_error = 0.25;
/// Residuals of more than so many given standard deviations contradict those.
constexpr double largest_deviation = 2;
/// Where only some columns have a standard deviation, the others' are estimated so many times.
constexpr int reweighings = 3;
constexpr std::size_t curve_points = 300;

struct Measurement {
  std::size_t column, time;
  double value;
};

double lookup(const std::map<std::string, double>& values, const std::string& name,
              double otherwise) {
  const auto found = values.find(name);
  return found != values.end() ? found->second : otherwise;
}

/// The start, the data's times, and equally many between each two of those.
std::vector<double> curve_times(double start, const std::vector<double>& data) {
  const std::size_t pieces = (curve_points + data.size() - 1) / data.size();
  std::vector<double> times = {start};
  for (const double t : data) {
    const double from = times.back();
    for (std::size_t i = 1; i <= pieces && t > from; ++i) {
      times.push_back(i == pieces ? t : from + (t - from) * double(i) / double(pieces));
    }
  }
  return times;
}

class Fit {
 public:
  Fit(const Settings& settings, const Comm& comm, const FitHooks& hooks)
      : settings_(settings),
        given_(settings.fit),
        comm_(comm),
        hooks_(hooks),
        experiment_(settings, comm, hooks) {
    list_measurements();
    set_bounds();
    problem_.evaluate = [this](const std::vector<double>& values, Derivatives derivatives) {
      return attempt(values, derivatives);
    };
    if (given_.plot.empty()) return;
    comm.agree([&] {
      if (comm.rank() != 0) return;
      check_writable("fit.plot", given_.plot);
      check_can_draw("fit.plot");
    });
  }

  FitResult run() {
    Minimum minimum = search(problem_, first_trial());
    for (int i = 0; i < reweighings && !given_.sigma.empty() && estimate_sigmas(minimum.trial);
         ++i) {
      minimum = descend(problem_, evaluate(minimum.trial.values, Derivatives::wanted));
    }
    const FitTrial& best = minimum.trial;
    result_.names = given_.parameters;
    result_.values = best.values;
    result_.rms = rms(best);
    result_.warnings = best.warnings;
    if (!minimum.converged)
      warn("The fit has not converged. Start it again from these values, or fit fewer parameters");
    find_errors(best);
    judge(best);
    check_mesh(best);
    trace_curves();
    result_.runs = experiment_.runs();
    return result_;
  }

 private:
  void list_measurements() {
    const Measurements& data = given_.data;
    double typical = 1, squares = 0;
    if (!given_.sigma.empty()) typical = given_.sigma.begin()->second;
    for (std::size_t c = 0; c < data.names.size(); ++c) {
      sigmas_.push_back(lookup(given_.sigma, data.names[c], typical));
      const std::size_t first = measurements_.size();
      double sum = 0;
      for (std::size_t i = 0; i < data.times.size(); ++i) {
        if (std::isnan(data.columns[c][i])) continue;
        sum += measurements_.emplace_back(Measurement{c, i, data.columns[c][i]}).value;
      }
      for (std::size_t i = first; i < measurements_.size(); ++i) {
        squares += std::pow(
            (measurements_[i].value - sum / double(measurements_.size() - first)) / sigmas_[c], 2);
      }
    }
    problem_.spread = std::sqrt(squares);
    if (measurements_.size() < given_.parameters.size()) {
      refuse("fit.data: {} parameters need at least as many measurements, but there are {}",
             given_.parameters.size(), measurements_.size());
    }
  }

  void set_bounds() {
    for (const std::string& name : given_.parameters) {
      const double start = experiment_.start()[problem_.lower.size()];
      const double lower = problem_.lower.emplace_back(lookup(given_.lower, name, -HUGE_VAL));
      const double upper = problem_.upper.emplace_back(lookup(given_.upper, name, HUGE_VAL));
      if (start < lower)
        refuse("fit.lower.{}: the start value {} lies below {}", name, start, lower);
      if (start > upper)
        refuse("fit.upper.{}: the start value {} lies above {}", name, start, upper);
    }
  }

  /// In the order of the measurements.
  std::vector<double> weighted(const Columns& readings) const {
    std::vector<double> values;
    for (const Measurement& at : measurements_) {
      if (!std::isfinite(values.emplace_back(readings[at.column][at.time] / sigmas_[at.column]))) {
        fail(Status::solve_failed,
             "report.{} or its derivative is not a finite number at t = {:.9g}",
             given_.data.names[at.column], given_.data.times[at.time]);
      }
    }
    return values;
  }

  std::vector<double> residuals(const Readings& readings) const {
    std::vector<double> values = weighted(readings.values);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] -= measurements_[i].value / sigmas_[measurements_[i].column];
    return values;
  }

  double rms(const FitTrial& trial) const {
    std::vector<double> plain = trial.residuals;
    for (std::size_t i = 0; i < plain.size(); ++i) plain[i] *= sigmas_[measurements_[i].column];
    return norm_of(plain) / std::sqrt(double(plain.size()));
  }

  void tell(const std::vector<double>& values, const std::string& outcome) const {
    if (!hooks_.progress) return;
    std::string line = fmt::format("run {:3}", experiment_.runs());
    for (std::size_t k = 0; k < values.size(); ++k)
      line += fmt::format("  {} = {:<12.6g}", given_.parameters[k], values[k]);
    hooks_.progress(line + "  " + outcome);
  }

  FitTrial evaluate(const std::vector<double>& values, Derivatives derivatives) {
    const Readings readings = experiment_.run(values, given_.data.times, derivatives);
    FitTrial trial{values, residuals(readings), {}, readings.warnings};
    for (const Columns& slopes : readings.slopes) trial.jacobian.push_back(weighted(slopes));
    tell(values, fmt::format("rms {:.6g}", rms(trial)));
    return trial;
  }

  /// Returns why `work` failed, if the values of the parameters can be to blame.
  template <typename Work>
  static std::optional<std::string> failure_of(const Work& work) {
    try {
      work();
      return std::nullopt;
    } catch (const Error& error) {
      if (error.status() != Status::solve_failed && error.status() != Status::bad_input) throw;
      return error.what();
    }
  }

  std::optional<FitTrial> attempt(const std::vector<double>& values, Derivatives derivatives) {
    std::optional<FitTrial> trial;
    if (const auto why = failure_of([&] { trial = evaluate(values, derivatives); }))
      tell(values, "failed: " + *why);
    return trial;
  }

  FitTrial first_trial() {
    try {
      return evaluate(experiment_.start(), Derivatives::wanted);
    } catch (const Error& error) {
      if (error.status() != Status::solve_failed) throw;
      tell(experiment_.start(), fmt::format("failed: {}", error.what()));
      if (std::optional<FitTrial> near = start_near(problem_, experiment_.start())) return *near;
      fail(Status::solve_failed, "the run fails at the start values, and around them: {}",
           error.what());
    }
  }

  /// For the columns that have none. Returns whether there are any.
  bool estimate_sigmas(const FitTrial& trial) {
    Columns parts(sigmas_.size());
    for (std::size_t i = 0; i < measurements_.size(); ++i)
      parts[measurements_[i].column].push_back(trial.residuals[i]);
    bool any = false;
    for (std::size_t c = 0; c < parts.size(); ++c) {
      const double factor = norm_of(parts[c]) / std::sqrt(double(parts[c].size()));
      if (given_.sigma.count(given_.data.names[c]) != 0 || !std::isnormal(factor)) continue;
      sigmas_[c] *= factor;
      any = true;
    }
    return any;
  }

  void warn(const std::string& text) { result_.warnings.push_back(text); }

  /// The weighted residual, for each degree of freedom.
  double deviation(const FitTrial& best) const {
    const std::size_t freedom = best.residuals.size() - best.values.size();
    return freedom > 0 ? best.norm() / std::sqrt(double(freedom)) : HUGE_VAL;
  }

  void find_errors(const FitTrial& best) {
    const LinearModel model(best.jacobian, best.residuals);
    const int n = static_cast<int>(best.values.size());
    result_.correlation.resize(n);
    for (int i = 0; i < n; ++i) {
      result_.errors.push_back(std::sqrt(model.covariance(i, i)) *
                               (given_.sigma.empty() ? deviation(best) : 1));
      for (int j = 0; j < n; ++j) result_.correlation[i].push_back(model.correlation(i, j));
    }
    for (const std::vector<int>& group : model.weak_groups(LinearModel::noise)) {
      for (const int i : group) result_.errors[i] = HUGE_VAL;
    }
    std::vector<bool> is_named(n);
    for (const std::vector<int>& group : model.weak_groups(inseparable)) {
      std::vector<std::string> names;
      for (const int i : group) {
        names.push_back(result_.names[i]);
        is_named[i] = true;
      }
      warn(names.size() == 1
               ? fmt::format("The data do not depend on {}, so they cannot determine it", names[0])
               : fmt::format(
                     "The data cannot tell {} apart: a change of one is made up by the others. "
                     "Fix one of them, or measure something else",
                     fmt::join(names, " and ")));
    }
    for (int i = 0; i < n; ++i) {
      if (best.values[i] == problem_.lower[i] || best.values[i] == problem_.upper[i]) {
        warn(fmt::format("{} ends on its {} bound, so the standard errors do not hold",
                         result_.names[i],
                         best.values[i] == problem_.lower[i] ? "lower" : "upper"));
      } else if (!is_named[i] && result_.errors[i] > std::abs(best.values[i])) {
        warn(fmt::format("The data hardly determine {}: its standard error exceeds its value",
                         result_.names[i]));
      }
    }
  }

  void judge(const FitTrial& best) {
    if (!given_.sigma.empty() && std::isfinite(deviation(best)) &&
        deviation(best) > largest_deviation) {
      warn(
          fmt::format("The residuals are {:.3g} times fit.sigma, so the model misses something, or "
                      "the standard errors are too small by that factor",
                      deviation(best)));
    } else if (given_.sigma.empty() && problem_.spread > 0 && best.norm() > problem_.spread) {
      warn("The fit is worse than a constant for each column. Try other start values");
    }
  }

  void check_mesh(const FitTrial& best) {
    FitTrial change = best;
    const auto why = failure_of([&] {
      change.residuals = residuals(experiment_.run_finer(best.values, given_.data.times));
    });
    if (why)
      return warn("The mesh's error is unknown, since a run on a finer mesh failed: " + *why);
    for (std::size_t i = 0; i < change.residuals.size(); ++i)
      change.residuals[i] -= best.residuals[i];
    if (change.norm() <= small_mesh_error * best.norm()) return;
    warn(
        fmt::format("The mesh's error is not small beside the residual of {:.3g}: a finer mesh "
                    "moves the curves by {:.3g}. "
                    "Refine the mesh, or raise space.degree",
                    result_.rms, rms(change)));
  }

  void trace_curves() {
    const Measurements& data = given_.data;
    const std::vector<double> times = curve_times(settings_.time.start, data.times);
    result_.curves = {times, data.names,
                      experiment_.run(result_.values, times, Derivatives::none).values};
    if (given_.plot.empty()) return;
    std::vector<FittedCurve> curves;
    for (std::size_t c = 0; c < data.names.size(); ++c) {
      curves.push_back(
          {data.names[c], data.times, data.columns[c], times, result_.curves.columns[c]});
    }
    comm_.agree([&] {
      if (comm_.rank() == 0) plot_fit(given_.plot, curves);
    });
  }

  const Settings& settings_;
  const FitSettings& given_;
  const Comm& comm_;
  const FitHooks& hooks_;
  Experiment experiment_;
  std::vector<Measurement> measurements_;
  std::vector<double> sigmas_;  // [column]
  LeastSquares problem_;
  FitResult result_;
};

}  // namespace

FitResult fit(const Settings& settings, const Comm& comm, const FitHooks& hooks) {
  return Fit(settings, comm, hooks).run();
}

std::string describe(const FitResult& result) {
  std::size_t width = std::string("parameter").size();
  for (const std::string& name : result.names) width = std::max(width, name.size());
  std::string text = fmt::format("{:{}}  {:>13}  {:>14}  correlation\n", "parameter", width,
                                 "value", "standard error");
  for (std::size_t i = 0; i < result.names.size(); ++i) {
    const std::string error =
        std::isfinite(result.errors[i]) ? fmt::format("{:.3g}", result.errors[i]) : "unknown";
    text += fmt::format("{:{}}  {:13.6g}  {:>14} {:7.3f}\n", result.names[i], width,
                        result.values[i], error, fmt::join(result.correlation[i], " "));
  }
  return text + fmt::format("rms residual {:.4g}, after {} runs\n", result.rms, result.runs);
}

}  // namespace paraflux
