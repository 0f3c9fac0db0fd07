// One problem under way: its mesh, model and integrator, and the loop that drives them.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lib/analysis/ellipticity.h"
#include "lib/analysis/reports.h"
#include "lib/analysis/stop_condition.h"
#include "lib/api/log.h"
#include "lib/api/outputs.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// The values are those of the C API.
enum class Outcome { unfinished, reached_end, stopped, steady };

/// Calls that are not const are collective; include/paraflux.h says what each does. Set-up and
/// changes are in simulation.cpp, the loop in stepping.cpp, and checkpoints in resume.cpp.
class Simulation {
 public:
  /// Either may be empty.
  struct Hooks {
    std::function<void()> after_step;  // outside Trilinos, with the state readable
    std::function<bool()> cancelled;   // on this rank
  };

  /// What the loop has seen since the start.
  struct Record {
    double seconds = 0;  // to the end of the last step
    double step_size = 0;
    int stages = 0;
    SpectrumRange spectrum;
  };

  /// The log must outlive it.
  Simulation(Settings settings, const Comm& comm, Log& log, Hooks hooks = {});
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  void run();
  void step();
  void advance(double t);
  void write_output();
  void restart();

  void set_solution(const double* whole);
  void set_parameter(int index, double value);
  void set_field(int index, FieldSettings field);

  void save(const std::filesystem::path& path);
  void restore(const std::filesystem::path& path);
  bool resume();

  double time() const { return integrator_.time(); }
  Outcome outcome() const;
  const Context& context() const { return context_; }
  const Statistics& statistics() const { return statistics_; }
  const Record& record() const { return record_; }
  /// The record's range, brought up to the current state.
  const SpectrumRange& spectrum_range();

  Integrator& integrator() { return integrator_; }
  const Integrator& integrator() const { return integrator_; }
  Reports& reports() { return reports_; }
  const Reports& reports() const { return reports_; }
  PointLocator& locator() { return locator_; }

 private:
  template <typename Work>
  auto timed(Phase phase, const Work& work) {
    const PhaseTimer timer(statistics_, phase);
    return work();
  }

  std::vector<Field> make_fields(const std::map<std::string, FieldSettings>& given) const;
  Integrator::Hooks integrator_hooks();
  void start();
  /// Swaps new parameters or fields in, and back out if they are refused.
  void trade_data(const std::function<void()>& swap);
  void state_changed();
  void watch_ellipticity();
  void count_seconds();

  void drive(double target, bool single_step);
  void begin_stepping();
  void take_step(double limit, bool until_steady);
  void land_on(double event);
  void accept_step(bool until_steady);
  void poll();

  void write_checkpoint_if_asked();
  void save_after_failure();
  Checkpoint make_checkpoint();

  Settings settings_;  // its fields are the current ones, its parameters those of the problem
  Log& log_;
  Hooks hooks_;
  Statistics statistics_;
  Mesh mesh_;
  Model model_;
  Space space_;
  std::vector<Field> fields_;
  Context context_;
  PointLocator locator_;
  Reports reports_;
  Outputs outputs_;
  Integrator integrator_;
  std::optional<StopCondition> stop_;
  std::vector<double> problem_parameters_;

  Record record_;
  Outcome early_end_ = Outcome::unfinished;                  // or stopped, or steady
  bool stop_checked_ = false, ellipticity_checked_ = false;  // on the current state
  bool warned_ = false;
};

}  // namespace paraflux
