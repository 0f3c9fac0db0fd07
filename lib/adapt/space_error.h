// The relative L2 error of a run that is due to its mesh, and when to bring it up to date.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lib/adapt/sampled_error.h"
#include "lib/adapt/transfer.h"
#include "lib/adapt/transport.h"

namespace paraflux {

/// All that a run knows of its error, as a value. It is small until an estimate is made.
struct ErrorRecord {
  /// For a run from the model's initial data under these parameters.
  static ErrorRecord from_initial_data(double t, std::vector<double> parameters);
  /// For a run from a nodal vector, which counts as exact.
  static ErrorRecord from_state(double t, std::vector<double> u);

  double start = 0;
  ErrorState state;
  std::optional<std::vector<double>> initial_parameters;  // until the initial error is known
  std::optional<Passage> passage;  // set while the integrator's last step is ahead of the state
  std::optional<double> value;     // of the state
  std::vector<double> peaks;       // [unknown]: of the norm

  /// Whether samples stand in for the state, which then stays at the start. Unset until needed.
  std::optional<bool> is_sampled;
  Lag lag;

  /// Whether to estimate along the way, as often as a small share of the run's work allows.
  bool is_watched = false;
  // At the last estimate:
  std::optional<double> work;  // of the run
  std::vector<double> rate;    // du/dt
  std::optional<double> growth_rate;
};

/// Keeps the records of runs on one mesh. It builds nothing until it first estimates. All methods
/// are collective. The arguments must outlive it.
class SpaceError {
 public:
  using Entries = std::map<std::string, std::vector<double>>;
  /// An estimate for a step that may yet be taken back.
  struct Trial {
    ErrorState state;
    Estimate estimate;
    std::vector<double> scales;  // [unknown]: the norms that errors are relative to
  };

  SpaceError(Discrete problem, Integrator& integrator);

  const Discrete& problem() const { return problem_; }

  /// After each accepted step. `end` is that of the run, and may be infinite.
  void follow(ErrorRecord& record, const Statistics& statistics, double end);
  /// In place of follow(): for the integrator's last step, and once that is accepted.
  Trial try_step(ErrorRecord& record);
  static void accept(ErrorRecord& record, Trial trial);

  /// The largest over the unknowns, and at most 1. The record is watched from then on.
  double value(ErrorRecord& record);

  /// For a change of mesh: the solution plus its error, from the old mesh and on the new, where the
  /// integrator has its state already.
  LeafValues hand_over(ErrorRecord& record, const Forest& forest);
  void take_over(ErrorRecord& record, const LeafValues& given, const Forest& from,
                 const Forest& to);

  /// The same on all ranks, and for any number of them.
  Entries save(const ErrorRecord& record);
  /// After the integrator. Entries that are missing or do not fit count as no error.
  ErrorRecord restore(const Entries& entries);

 private:
  ErrorTransport& transport();
  ErrorTransport& transport(ErrorRecord& record);
  bool is_sampled(ErrorRecord& record) const;
  bool sample(ErrorRecord& record) const;
  bool has_flow() const;
  bool is_due(ErrorRecord& record, const Statistics& statistics, double end) const;
  double decay_rate(const std::vector<double>& rate) const;
  std::vector<double> present_rate() const;

  Discrete problem_;
  Integrator& integrator_;
  std::unique_ptr<ErrorTransport> transport_;
};

/// For an estimate that a user must hear of; otherwise empty.
std::string space_error_warning(double estimate, const Settings& settings);

}  // namespace paraflux
