// One problem under way: its state, its output, and the loop that drives them.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "lib/analysis/study.h"
#include "lib/simulation/driver.h"

namespace paraflux {

/// A state that a simulation can go back to.
struct RunSnapshot {
  std::shared_ptr<const Settings> problem;
  KeptState state;
  OutputMark output;
};

/// Calls that are not const are collective; include/paraflux.h says what each does.
class Simulation {
 public:
  using Hooks = RunHooks;

  /// The log must outlive it.
  Simulation(Settings settings, const Comm& comm, Log& log, Hooks hooks = {});
  Simulation(std::shared_ptr<EnginePool> pool, Log& log, Hooks hooks = {});
  /// A clone, which writes no files.
  Simulation(const RunSnapshot& snapshot, Log& log, Hooks hooks = {});

  void run();
  void step();
  void advance(double t);
  void write_output();
  void restart();

  /// `whole` is [node][unknown], or [node] for one unknown, in public order.
  void set_solution(const double* whole);
  void set_unknown(int unknown, const double* whole);
  void set_parameter(int index, double value);
  void set_field(const std::string& name, FieldSettings field);
  void set_table(const std::string& name, const std::vector<double>& x,
                 const std::vector<double>& y);

  /// The problem, with the parameters, fields and tables that a host has given it since.
  Settings current_settings() const;
  Study study(Study::Kind kind, const StudyHooks& hooks);

  RunSnapshot snapshot();
  void rewind(const RunSnapshot& snapshot);
  Checkpoints& checkpoints() { return checkpoints_; }
  Coupling& coupling() { return coupling_; }

  double time() const { return state_.time(); }
  Outcome outcome() const;
  const std::vector<std::string>& warnings() const { return state_.progress().warnings; }
  const std::vector<std::string>& report_names() { return state_.layout().reports().names(); }
  double report(int index);
  /// Parameters count in `sensitivity.parameters`. See Tangents for each.
  double sensitivity(int report, int parameter);
  std::vector<double> solution_sensitivity(int parameter) {
    return tangents().direction(parameter).u;
  }
  bool is_array(int parameter) { return tangents().is_array(parameter); }
  std::vector<double> gradient(int report, int parameter) {
    return tangents().gradient(parameter, report, slope_of(report));
  }
  void observe(int report, double weight) { tangents().observe(report, weight, slope_of(report)); }
  std::vector<double> gradient_of_observed(int parameter) {
    return tangents().gradient_of_observed(parameter);
  }
  /// The range along the run, brought up to the current state.
  const SpectrumRange& spectrum_range();

  RunState& state() { return state_; }
  const RunState& state() const { return state_; }
  /// It lasts until the next call that steps or changes the simulation.
  const Context& context() { return state_.engine().context(); }

 private:
  Simulation(std::shared_ptr<EnginePool> pool, Outputs::Files files, Log& log, Hooks hooks);
  bool has_tangents() const { return !state_.settings().sensitivities.empty(); }
  Tangents& tangents();
  Tangents::Slope slope_of(int report);
  void begin_run();
  void overwrite(const std::vector<double>& u);

  RunState state_;
  Outputs outputs_;
  Checkpoints checkpoints_;
  Coupling coupling_;
  Driver driver_;
};

}  // namespace paraflux
