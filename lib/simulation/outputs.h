// Writes the series, the history, the plot and the nodes as they fall due.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "lib/io/checkpoint.h"
#include "lib/io/csv.h"
#include "lib/io/plot.h"
#include "lib/io/series.h"
#include "lib/simulation/output_times.h"
#include "lib/simulation/run_state.h"

namespace paraflux {

/// How far the output of a run has come. A time is -inf until something is written.
struct OutputMark {
  double passed = -HUGE_VAL;  // nothing up to this time is due any more
  double frame_time = -HUGE_VAL, row_time = -HUGE_VAL;
  std::int64_t frames = 0, rows = 0;  // in the series and the history
  std::vector<Snapshot> snapshots;    // for the plot, on rank 0, each with its grid

  /// `grid` is that of the checkpoint's own state.
  static OutputMark read(const Checkpoint& checkpoint, const std::shared_ptr<const Grid>& grid);
  void write(Checkpoint& checkpoint, const Grid& grid) const;
};

/// Each rank writes its piece of a series, and rank 0 all else. Calls that are not const are
/// collective, and fail on all ranks alike.
class Outputs {
 public:
  enum class Files { written, none };

  /// Refuses the paths that cannot be written, and changes no file. The state must outlive it.
  Outputs(RunState& state, Files files);

  /// Empty where no files are written.
  const OutputSettings& paths() const { return paths_; }
  const OutputMark& mark() const { return mark_; }
  bool begun() const { return mark_.passed > -HUGE_VAL; }
  /// The files will be cut back to the mark when they are next opened.
  void rewind(OutputMark mark);
  /// Which states of the next step the problem asks for.
  Outlook outlook() const;

  /// Opens the files, and writes the first state of a run. It may be called again.
  void begin();
  /// Writes what fell due in the last step, and tells whether an output time lay in it.
  bool follow();
  void finish();
  /// Brings to the disk all that the mark counts.
  void sync();

 private:
  void open();
  void write_row(double t, const std::vector<double>& u);
  void write_frame(double t, const std::vector<double>& u);
  std::vector<double> gather(const std::vector<double>& u);
  void on_root(const std::function<void()>& work) const;

  RunState& state_;
  const OutputSettings& paths_;
  OutputTimes times_;
  OutputMark mark_;
  bool open_ = false;
  std::unique_ptr<Series> series_;
  std::unique_ptr<History> history_;
};

}  // namespace paraflux
