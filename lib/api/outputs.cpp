#include "lib/api/outputs.h"

#include <algorithm>
#include <utility>

#include "lib/analysis/gather.h"
#include "lib/io/file.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr std::size_t max_curves = 12;

/// Keeps the first and the last, and drops the snapshot that leaves the shortest gap.
void thin(std::vector<Snapshot>& snapshots) {
  const auto gap = [&](std::size_t i) { return snapshots[i + 1].time - snapshots[i - 1].time; };
  std::size_t drop = 1;
  for (std::size_t i = 2; i + 1 < snapshots.size(); ++i) {
    if (gap(i) < gap(drop)) drop = i;
  }
  snapshots.erase(snapshots.begin() + drop);
}

std::string snapshot_entry(std::size_t i) { return fmt::format("output.snapshot.{}", i); }

}  // namespace

OutputMark OutputMark::read(const Checkpoint& checkpoint) {
  OutputMark mark;
  if (checkpoint.arrays.count("output.passed") == 0) return mark;
  mark.passed = checkpoint.scalar("output.passed");
  mark.frame_time = checkpoint.scalar("output.frame_time");
  mark.row_time = checkpoint.scalar("output.row_time");
  mark.frames = checkpoint.count("output.frames");
  mark.rows = checkpoint.count("output.rows");
  const std::size_t snapshots = checkpoint.count("output.snapshots");
  const std::vector<double>& times = checkpoint.array("output.snapshot_times", snapshots);
  for (std::size_t i = 0; i < snapshots; ++i) {
    mark.snapshots.push_back(
        {times[i], checkpoint.array(snapshot_entry(i), checkpoint.mesh.nodes)});
  }
  return mark;
}

void OutputMark::write(Checkpoint& checkpoint) const {
  auto& arrays = checkpoint.arrays;
  arrays["output.passed"] = {passed};
  arrays["output.frame_time"] = {frame_time};
  arrays["output.row_time"] = {row_time};
  arrays["output.frames"] = {static_cast<double>(frames)};
  arrays["output.rows"] = {static_cast<double>(rows)};
  arrays["output.snapshots"] = {static_cast<double>(snapshots.size())};
  std::vector<double>& times = arrays["output.snapshot_times"];
  for (const Snapshot& snapshot : snapshots) {
    arrays[snapshot_entry(times.size())] = snapshot.values;
    times.push_back(snapshot.time);
  }
}

Outputs::Outputs(const Context& context, Reports& reports, Log& log)
    : context_(context),
      paths_(context.settings.output),
      reports_(reports),
      log_(log),
      times_(context.settings) {
  if (!paths_.series.empty() && context.mesh().dimension > max_series_dimension) {
    refuse("output.series: ParaView has no cells in {} dimensions; use output.nodes or output.plot",
           context.mesh().dimension);
  }
  on_root([this] {
    const auto check = [](const char* key, const std::filesystem::path& path) {
      if (!path.empty()) check_writable(key, path);
    };
    check("output.nodes", paths_.nodes);
    check("output.series", paths_.series);
    check("output.history", paths_.history);
    check("output.plot", paths_.plot);
    check("output.checkpoint", paths_.checkpoint);
  });
}

void Outputs::on_root(const std::function<void()>& work) const {
  context_.comm().agree([&] {
    if (context_.comm().rank() == 0) work();
  });
}

const Grid& Outputs::grid() {
  if (!grid_) grid_ = gather_grid(context_, false);
  return *grid_;
}

void Outputs::rewind(OutputMark mark) {
  mark_ = std::move(mark);
  series_.reset();
  history_.reset();
  open_ = false;
}

void Outputs::open() {
  const auto recount = [this](const char* key, std::int64_t& expected, std::int64_t found) {
    if (found < expected) {
      log_.write(Log::Level::warning,
                 fmt::format("{}: only {} of the {} entries before the checkpoint are left", key,
                             found, expected));
    }
    expected = found;
  };
  on_root([&] {
    // The history comes first: it may refuse to be continued, and then nothing has been cut.
    if (!paths_.history.empty()) {
      recount("output.history", mark_.rows,
              history_.emplace(paths_.history, reports_.names(), mark_.rows).size());
    }
    if (!paths_.series.empty()) {
      recount("output.series", mark_.frames, series_.emplace(paths_.series, mark_.frames).size());
    }
  });
  open_ = true;
}

void Outputs::write_row(double t, const std::vector<double>& u) {
  if (paths_.history.empty() || t <= mark_.row_time) return;
  const std::vector<double> values = reports_.values(t, u);
  on_root([&] {
    history_.value().append(t, values);
    ++mark_.rows;
  });
  mark_.row_time = t;
}

void Outputs::write_frame(double t, const std::vector<double>& u) {
  if (paths_.series.empty() && paths_.plot.empty()) return;
  if (t <= mark_.frame_time || same_time(t, mark_.frame_time)) return;
  std::vector<double> values = context_.space.gather(u.data());
  const Grid& whole = grid();
  on_root([&] {
    if (series_) {
      series_->append(t, whole, values);
      ++mark_.frames;
    }
    if (paths_.plot.empty()) return;
    if (whole.dimension > 1) mark_.snapshots.clear();
    mark_.snapshots.push_back({t, std::move(values)});
    if (mark_.snapshots.size() > max_curves) thin(mark_.snapshots);
  });
  mark_.frame_time = t;
}

void Outputs::begin(double t, const std::vector<double>& u) {
  if (!open_) open();
  if (begun()) return;
  if (times_.due_at_start(t)) {
    write_frame(t, u);
    write_row(t, u);
  }
  mark_.passed = t;
}

bool Outputs::follow(Integrator& integrator) {
  const double now = integrator.time();
  if (!times_.given()) write_row(now, integrator.solution());
  const bool writes = !(paths_.series.empty() && paths_.history.empty() && paths_.plot.empty());
  bool passed_one = false;
  // After a failure to write, the times before this step are beyond the dense output.
  std::optional<double> due = times_.after(std::max(mark_.passed, integrator.previous_time()));
  for (; due && (*due < now || same_time(*due, now)); due = times_.after(*due)) {
    passed_one = true;
    if (!writes) break;
    const bool at_end = same_time(*due, now);
    const std::vector<double> u = at_end ? integrator.solution() : integrator.interpolate(*due);
    // Of two times that differ by round-off, the one with fewer digits is the one that was meant.
    const double t =
        at_end && fmt::to_string(now).size() < fmt::to_string(*due).size() ? now : *due;
    write_frame(t, u);
    write_row(t, u);
  }
  mark_.passed = now;
  return passed_one;
}

void Outputs::finish(double t, const std::vector<double>& u) {
  begin(t, u);
  if (times_.due_at_end(t)) {
    write_frame(t, u);
    if (!same_time(t, mark_.row_time)) write_row(t, u);
  }
  if (paths_.nodes.empty() && paths_.plot.empty()) return;
  const std::vector<double> values = context_.space.gather(u.data());
  const Grid& whole = grid();
  on_root([&] {
    if (!paths_.nodes.empty()) write_nodes(paths_.nodes, whole, values);
    if (paths_.plot.empty()) return;
    if (mark_.snapshots.empty()) mark_.snapshots.push_back({t, values});
    plot_solution(paths_.plot, whole, mark_.snapshots);
  });
}

void Outputs::sync() {
  on_root([this] {
    if (series_) series_->sync();
    if (history_) history_->sync();
  });
}

}  // namespace paraflux
