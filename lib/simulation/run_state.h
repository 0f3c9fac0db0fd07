// The state of one solver, and the engine that it keeps or borrows to work on it.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "lib/columns/column.h"
#include "lib/simulation/engine_pool.h"
#include "lib/simulation/log.h"

namespace paraflux {

/// All that a run needs to go on to the same bit, as a value.
struct KeptState {
  std::shared_ptr<EnginePool> pool;
  Inputs inputs;
  Integrator::State integrator;
  double t = 0;
  std::vector<double> solution;
  Statistics statistics;
  Progress progress;
  Memento tangents = {};  // empty without sensitivities
  columns::ColumnState column = {};
};

/// Calls that are not const are collective, but for warn() and release(). One that is refused
/// changes nothing.
class RunState {
 public:
  /// `poll` is called between attempts at a step. The log must outlive it. Call start() next.
  RunState(std::shared_ptr<EnginePool> pool, Log& log, std::function<void()> poll);
  RunState(const RunState&) = delete;
  RunState& operator=(const RunState&) = delete;

  /// The problem as it was given, and as it is now, with the tables that a host has replaced.
  const std::shared_ptr<const Settings>& problem() const { return problem_; }
  const Settings& settings() const { return *blueprint().settings; }
  const EnginePool& pool() const { return *now_.pool; }
  const Blueprint& blueprint() const { return now_.pool->blueprint(); }
  const Comm& comm() const { return blueprint().comm; }
  const Inputs& inputs() const { return now_.inputs; }
  const Statistics& statistics() const;
  Progress& progress() { return now_.progress; }
  const Progress& progress() const { return now_.progress; }
  double time() const;
  const std::vector<double>& solution() const;
  const Balance& balance(int unknown);
  /// It rises whenever the mesh changes.
  std::int64_t mesh_revision() const { return mesh_revision_; }

  /// With this state in it. The reference lasts until release(), or until the engine is replaced.
  Engine& engine();
  Integrator& integrator() { return engine().integrator(); }
  /// The same, in order to step or to change the solution. It logs and polls for this solver.
  Integrator& integrator_to_change();
  /// For its sizes and names alone, which is cheaper.
  Engine& layout();
  /// At the end of a host's call. A solver that borrows its engine gives it back.
  void release();
  /// At the end of a call that has stepped. A borrowed engine forgets its Jacobian there. So does
  /// every engine of such a problem, and the digits of a solver do not depend on the others.
  void pause();

  /// For the compact stepper, which works on the state without an engine. Call unload() before it
  /// steps, if the engine may have been used since.
  columns::Column lend_column(const columns::ColumnModel& model);
  /// Takes the state out of the engine.
  void unload();
  /// Asks the processor for all that the compact stepper will read. Thousands of solvers do not fit
  /// in the cache, and to wait for their parts one by one takes a third of a short advance.
  void prefetch_column();
  /// Null unless the compact stepper took the last step.
  const columns::ColumnModel* column_model() const;

  template <typename Work>
  auto timed(Phase phase, const Work& work) {
    const PhaseTimer timer(engine().statistics(), phase);
    return work();
  }
  void count_seconds();

  /// Begins a run from the initial data and the given parameters.
  void start();
  /// In place of start(), with the pool of the saved state.
  void start_as_clone(std::shared_ptr<const Settings> problem, const KeptState& saved);
  void restart();
  /// Takes the initial data again, on another mesh, and keeps the progress.
  void start_on(std::shared_ptr<EnginePool> pool, Inputs inputs);
  void set_inputs(Inputs inputs);
  void set_parameter(int index, double value);
  /// Goes on with another engine, as for a new mesh, or with the same if `pool` is null. The
  /// memento is in the nodes of that engine. No timer may be running.
  void move_to(std::shared_ptr<EnginePool> pool, Inputs inputs,
               const std::function<Memento(const Context&)>& memento);
  /// Goes on with another model on the same mesh.
  void amend(std::shared_ptr<EnginePool> pool, Inputs inputs);
  /// Takes the counters, but not the times. Of the warnings so far, those of the set-up stay.
  void set_progress(Progress progress, const Statistics& counters);

  KeptState save();
  void restore(const KeptState& saved);

  Log& log() { return log_; }
  /// Keeps a warning, once however often it comes, and logs it.
  void warn(const std::string& text);
  /// Logs those that came while nobody was reading, as those of the set-up do.
  void tell_warnings();
  bool has_untold_warnings() const {
    return log_.reads(Log::Level::warning) && warnings_told_ < now_.progress.warnings.size();
  }

 private:
  std::unique_ptr<Engine> make_engine(const Blueprint& blueprint, const Inputs& inputs);
  Integrator::Hooks hooks();
  void keep(KeptState& kept) const;
  void engine_has_moved();
  void start_engine(Engine& engine, double t, const std::vector<double>& u);
  void replace_engine(std::shared_ptr<EnginePool> pool, std::unique_ptr<Engine> engine);

  std::shared_ptr<const Settings> problem_;
  Log& log_;
  std::function<void()> poll_;
  KeptState now_;  // while the engine is loaded, only its pool, inputs and progress count
  std::unique_ptr<Engine> engine_;
  bool borrows_ = false;
  bool has_state_ = false;       // `now_` has held one
  bool loaded_ = false;          // the engine holds this state,
  bool changed_ = false;         // and it has moved on from `now_`
  bool inputs_changed_ = false;  // since `now_.integrator` was saved
  std::int64_t mesh_revision_ = 0;
  std::size_t warnings_told_ = 0;
};

}  // namespace paraflux
