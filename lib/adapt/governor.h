// Decides after each step whether the mesh will do, so that the error stays below space.rtol.
#pragma once

#include <vector>

#include "lib/adapt/planner.h"
#include "lib/adapt/transport.h"

namespace paraflux {

/// The share of the tolerance that a new mesh plans to spend on the error within its cells.
constexpr double local_share = 0.4;

/// What a new mesh must meet.
struct Needs {
  std::vector<CellDemand> demands;  // [cell] of this rank; those of other ranks are void
  std::vector<double> allowances;   // [unknown]: the L2 error within cells
};

/// A value. It holds only numbers that are the same on all ranks.
class Governor {
 public:
  enum class Verdict { keep, remesh, retake };
  struct Case {
    const Discrete& problem;
    const Forest& forest;
    const Estimate& estimate;           // of the step
    const std::vector<double>& scales;  // [unknown]
    double tolerance;
    double next_read, end;    // the first time after the step's start that is read, and the last
    bool reads_steady_state;  // and nothing on the way there
  };

  explicit Governor(double start = 0) : start_(start), calm_since_(start), window_start_(start) {}

  /// Collective. Unless the mesh is kept, `needs` says what the next must meet.
  Verdict judge(const Case& step, Needs& needs);
  /// After either of the other verdicts. `error` is what the plan predicts, even if the mesh stays.
  void planned(double error, double share_ahead);

  std::vector<double> save() const;
  /// Numbers that save() cannot have given are ignored.
  void restore(const std::vector<double>& numbers, int unknowns);

 private:
  struct Survey;

  int room(const Case& step, int cell, int unknown, double volume) const;
  Survey survey(const Case& step, Needs& needs) const;
  Verdict watch_drift(const Case& step, const Survey& found);
  void adjust_horizon();
  void choose_horizon(const Case& step, Needs& needs) const;
  template <typename Self>
  static auto scalars(Self& self);

  double start_;
  double calm_since_;  // the start, or the last jump
  double last_step_ = 0;
  double age_ = 0, retakes_ = 0;  // the steps on this mesh, and the tries at the present one
  double horizon_ = 0;            // in steps: how far ahead of a front to refine
  double share_ahead_ = 0;        // of this mesh's cells
  double planned_cells_ = 0;      // the ideal number when this mesh was planned
  double shortfall_ = 1;          // by which this mesh misses its goal, for lack of nodes

  // The error beyond that within the cells, over the tolerance, is called drift.
  double drift_ = 0, total_ = 0;  // after the last step that stood
  double window_start_, window_drift_ = 0, window_steps_ = 0, last_slope_ = 0;
  std::vector<double> budgets_;  // [unknown]: of the squared energy error; empty for no limit
};

}  // namespace paraflux
