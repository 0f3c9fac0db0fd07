// A run's accuracy in space: the estimate of its error and, with space.rtol, its changes of mesh.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "lib/simulation/run_state.h"

namespace paraflux {

struct NextMesh;

/// What lasts beyond a step is in the run's progress. The run must outlive it. All calls are
/// collective.
class Accuracy {
 public:
  using Entries = std::map<std::string, std::vector<double>>;

  explicit Accuracy(RunState& state) : state_(state) {}

  /// Once the run has started from the initial data: resolves them, if the mesh adapts.
  void start();
  /// Once a host has given the first state.
  void start_from_solution();
  /// The last step does not hold for the fields as they are now.
  void forget_step();
  /// From now on the error is followed along the run.
  void watch();
  bool is_watched() const;
  /// In place of review_step(), for a step that no engine took, while the error is not followed.
  void pass_unwatched();

  /// Changes the mesh if the last step asked for that. Returns the time that the step may not pass.
  double before_step(double limit, double target, const Outlook& outlook);
  /// The estimate reads the end of each step, so that must be accurate.
  Outlook with_estimate(Outlook outlook) const;
  /// Whether the integrator's last step stands. If not, it has been taken back, for a finer mesh.
  bool review_step();

  double estimate();
  /// Warns if the estimate is large, or above space.rtol.
  void judge_result();

  /// Entries of a checkpoint, the same on all ranks.
  Entries save();
  /// The engines for the mesh of those entries, and `fields` carried to it; or `pool` itself if the
  /// mesh does not adapt. It changes nothing.
  std::shared_ptr<EnginePool> pool_for(const Entries& entries, std::shared_ptr<EnginePool> pool,
                                       ReplacedFields& fields) const;
  /// Once the run has that mesh, its state and its progress.
  void restore(const Entries& entries);

 private:
  bool adapts() const { return state_.settings().adaptation.rtol.has_value(); }
  MeshAccount::Values& account() { return *state_.progress().mesh; }
  void note_plan(const NextMesh& next);
  void start_on(const Refinement& next, const Refinement& present);
  void move_to(const Refinement& next, const Refinement& present);

  RunState& state_;
  // Of the step under way:
  Memento before_;
  double next_read_ = 0, rejected_end_ = 0;
  bool reads_steady_state_ = false;
};

}  // namespace paraflux
