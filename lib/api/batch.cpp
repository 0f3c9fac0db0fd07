// Holds several solvers at once, so that the compact stepper can advance them together.
#include <algorithm>
#include <array>

#include "lib/api/handles.h"
#include "lib/simulation/column_steps.h"
#include "lib/support/prefetch.h"

using namespace paraflux;

/// It never waits for a solver's turn, so two batches cannot wait for each other.
class paraflux_solver::Batch {
 public:
  Batch() = default;
  Batch(const Batch&) = delete;
  Batch& operator=(const Batch&) = delete;
  ~Batch() {
    for (int i = 0; i < count_; ++i) leave(*members_[i]);
  }

  void try_to_add(paraflux_solver* solver) {
    const auto end = members_.begin() + count_;
    if (solver == nullptr || solver->uses_mpi_ || std::find(members_.begin(), end, solver) != end)
      return;
    ++solver->callers_;
    if (!solver->mutex_.try_lock()) {
      --solver->callers_;
    } else if (solver->turn_ != nullptr || solver->damaged_ || solver->cancelled ||
               solver->progress_callback != nullptr || solver->log.reads(Log::Level::debug)) {
      leave(*solver);
    } else {
      members_[count_++] = solver;
      solver->simulation_.state().prefetch_column();
    }
  }

  /// Those of one problem go together. A solver that fails here fails again when it goes on alone,
  /// and then gets its own status.
  void advance(double t) {
    Models models{};
    try {
      for (int i = 0; i < count_; ++i) models[i] = model_of(*members_[i], t);
      for (int i = 0; i < count_; ++i) {
        if (models[i] != nullptr) advance_all_with(*models[i], models, t);
      }
    } catch (const std::bad_alloc&) {
      for (int i = 0; i < count_; ++i) members_[i]->damaged_ = true;
      return;
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): see above
    }
    for (int i = 0; i < count_; ++i) members_[i]->simulation_.state().release();
  }

  bool has_arrived(const paraflux_solver* solver, double t) const {
    return std::find(members_.begin(), members_.begin() + count_, solver) !=
               members_.begin() + count_ &&
           !solver->damaged_ && solver->simulation_.time() == t;
  }

 private:
  using Models = std::array<const columns::ColumnModel*, most_runs_together>;

  static void leave(paraflux_solver& solver) {
    solver.mutex_.unlock();
    --solver.callers_;
  }

  static const columns::ColumnModel* model_of(paraflux_solver& solver, double t) {
    RunState& state = solver.simulation_.state();
    return state.has_untold_warnings() ? nullptr : column_model_for(state, t);
  }

  /// Clears their entries in `models`.
  void advance_all_with(const columns::ColumnModel& model, Models& models, double t) {
    std::array<ColumnRun, most_runs_together> runs;
    std::array<const paraflux_solver*, most_runs_together> solvers;
    int count = 0;
    for (int i = 0; i < count_; ++i) {
      if (models[i] != &model) continue;
      models[i] = nullptr;
      Simulation& simulation = members_[i]->simulation_;
      solvers[count] = members_[i];
      runs[count++] = {&simulation.state(), &simulation.coupling()};
    }
    advance_columns(model, runs.data(), count, t,
                    [&solvers](int run, bool /*accepted*/) { return !solvers[run]->cancelled; });
  }

  std::array<paraflux_solver*, most_runs_together> members_{};
  int count_ = 0;
};

void paraflux_solver::advance_together(paraflux_solver* const* solvers, int count, double t,
                                       bool* arrived) {
  {
    const Environment environment(Environment::Subnormals::flush);
    Batch batch;
    for (int i = 0; i < count; ++i) prefetch(solvers[i], sizeof(paraflux_solver));
    for (int i = 0; i < count; ++i) batch.try_to_add(solvers[i]);
    batch.advance(t);
    for (int i = 0; i < count; ++i) arrived[i] = batch.has_arrived(solvers[i], t);
  }
  delete_retired();
}
