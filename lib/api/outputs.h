// Writes the series, the history, the plot and the nodes as they fall due.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "lib/analysis/reports.h"
#include "lib/api/log.h"
#include "lib/api/output_times.h"
#include "lib/io/checkpoint.h"
#include "lib/io/csv.h"
#include "lib/io/plot.h"
#include "lib/io/series.h"
#include "lib/solve/integrator.h"

namespace paraflux {

/// How far the output of a run has come. A time is -inf until something is written.
struct OutputMark {
  double passed = -HUGE_VAL;  // nothing up to this time is due any more
  double frame_time = -HUGE_VAL, row_time = -HUGE_VAL;
  std::int64_t frames = 0, rows = 0;  // in the series and the history, on rank 0
  std::vector<Snapshot> snapshots;    // for the plot, on rank 0

  static OutputMark read(const Checkpoint& checkpoint);
  void write(Checkpoint& checkpoint) const;
};

/// Rank 0 writes. Calls that are not const are collective, and fail on all ranks alike.
class Outputs {
 public:
  /// Refuses the paths that cannot be written, and changes no file.
  Outputs(const Context& context, Reports& reports, Log& log);

  const OutputMark& mark() const { return mark_; }
  bool begun() const { return mark_.passed > -HUGE_VAL; }
  /// The files will be cut back to the mark when they are next opened.
  void rewind(OutputMark mark);

  /// Opens the files, and writes the first state of a run. It may be called again.
  void begin(double t, const std::vector<double>& u);
  /// Writes what fell due in the last step, and tells whether an output time lay in it.
  bool follow(Integrator& integrator);
  void finish(double t, const std::vector<double>& u);
  /// Brings to the disk all that the mark counts.
  void sync();

  /// Whole on rank 0.
  const Grid& grid();

 private:
  void open();
  void write_row(double t, const std::vector<double>& u);
  void write_frame(double t, const std::vector<double>& u);
  void on_root(const std::function<void()>& work) const;

  Context context_;
  const OutputSettings& paths_;
  Reports& reports_;
  Log& log_;
  OutputTimes times_;
  OutputMark mark_;
  bool open_ = false;
  std::optional<Grid> grid_;
  std::optional<Series> series_;
  std::optional<History> history_;
};

}  // namespace paraflux
