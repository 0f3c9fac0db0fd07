#include "lib/simulation/outputs.h"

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

/// Its entries exist only for a snapshot on another mesh than the checkpoint's.
std::string grid_prefix(std::size_t i) { return fmt::format("output.grid.{}.", i); }

bool has_entries(const Checkpoint& checkpoint, const std::string& prefix) {
  const auto first = checkpoint.arrays.lower_bound(prefix);
  return first != checkpoint.arrays.end() && first->first.compare(0, prefix.size(), prefix) == 0;
}

const OutputSettings& no_output() {
  static const OutputSettings* const none = new OutputSettings;  // a host may call at exit
  return *none;
}

}  // namespace

OutputMark OutputMark::read(const Checkpoint& checkpoint, const std::shared_ptr<const Grid>& grid) {
  OutputMark mark;
  if (checkpoint.arrays.count("output.passed") == 0) return mark;
  mark.passed = checkpoint.scalar("output.passed");
  mark.frame_time = checkpoint.scalar("output.frame_time");
  mark.row_time = checkpoint.scalar("output.row_time");
  mark.frames = checkpoint.count("output.frames");
  mark.rows = checkpoint.count("output.rows");
  const std::size_t snapshots = checkpoint.count("output.snapshots");
  const std::vector<double>& times = checkpoint.array("output.snapshot_times", snapshots);
  if (grid->coordinates.empty()) return mark;  // not rank 0
  for (std::size_t i = 0; i < snapshots; ++i) {
    const auto own = has_entries(checkpoint, grid_prefix(i))
                         ? std::make_shared<const Grid>(checkpoint.grid(grid_prefix(i)))
                         : grid;
    mark.snapshots.push_back(
        {times[i], checkpoint.array(snapshot_entry(i), own->node_count() * own->unknowns.size()),
         own});
  }
  return mark;
}

void OutputMark::write(Checkpoint& checkpoint, const Grid& grid) const {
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
    if (snapshot.grid->coordinates != grid.coordinates) {
      checkpoint.put_grid(grid_prefix(times.size()), *snapshot.grid);
    }
    times.push_back(snapshot.time);
  }
}

Outputs::Outputs(RunState& state, Files files)
    : state_(state),
      paths_(files == Files::written ? state.problem()->output : no_output()),
      times_(state.settings()) {
  const int dimension = state.blueprint().mesh->dimension;
  if (!paths_.series.empty() && dimension > max_series_dimension) {
    refuse("output.series: ParaView has no cells in {} dimensions; use output.nodes or output.plot",
           dimension);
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
    if (!paths_.plot.empty()) check_can_draw("output.plot");
  });
}

void Outputs::on_root(const std::function<void()>& work) const {
  state_.comm().agree([&] {
    if (state_.comm().rank() == 0) work();
  });
}

std::vector<double> Outputs::gather(const std::vector<double>& u) {
  const Context& context = state_.engine().context();
  return context.space.gather(u.data(), context.unknowns());
}

void Outputs::rewind(OutputMark mark) {
  mark_ = std::move(mark);
  series_.reset();
  history_.reset();
  open_ = false;
}

/// By the problem's keys, and not by the paths, so that a clone takes the same steps.
Outlook Outputs::outlook() const {
  const bool follows_steps = !times_.given() && !state_.settings().output.history.empty();
  return {follows_steps ? Outlook::Reads::step_ends : Outlook::Reads::outputs,
          times_.after(state_.time()).value_or(HUGE_VAL)};
}

void Outputs::open() {
  const auto recount = [this](const char* key, std::int64_t& expected, std::int64_t found) {
    std::vector<std::int64_t> counts = {found, expected};
    state_.comm().broadcast(counts);
    if (counts[0] < counts[1]) {
      state_.warn(fmt::format("{}: only {} of the {} entries before the checkpoint are left", key,
                              counts[0], counts[1]));
    }
    expected = counts[0];
  };
  // The history comes first: it may refuse to be continued, and then nothing has been cut.
  if (!paths_.history.empty()) {
    const std::vector<std::string>& names = state_.engine().reports().names();
    on_root([&] { history_ = std::make_unique<History>(paths_.history, names, mark_.rows); });
    recount("output.history", mark_.rows, history_ ? history_->size() : 0);
  }
  if (!paths_.series.empty()) {
    series_ = std::make_unique<Series>(paths_.series, mark_.frames, state_.comm());
    recount("output.series", mark_.frames, series_->size());
  }
  open_ = true;
}

void Outputs::write_row(double t, const std::vector<double>& u) {
  if (paths_.history.empty() || t <= mark_.row_time) return;
  const std::vector<double> values = state_.engine().reports().values(t, u);
  on_root([&] { history_->append(t, values); });
  ++mark_.rows;
  mark_.row_time = t;
}

void Outputs::write_frame(double t, const std::vector<double>& u) {
  if (paths_.series.empty() && paths_.plot.empty()) return;
  if (t <= mark_.frame_time || same_time(t, mark_.frame_time)) return;
  Engine& engine = state_.engine();
  if (series_) {
    if (state_.comm().size() == 1) {  // in public order, as hosts and output.nodes have it
      series_->append(t, *engine.grid(), gather(u));
    } else {
      series_->append(t, local_grid(engine.context()), u);
    }
    ++mark_.frames;
  }
  mark_.frame_time = t;
  if (paths_.plot.empty()) return;
  std::vector<double> values = gather(u);
  const std::shared_ptr<const Grid>& grid = engine.grid();
  if (state_.comm().rank() != 0) return;
  if (grid->dimension > 1) mark_.snapshots.clear();
  mark_.snapshots.push_back({t, std::move(values), grid});
  if (mark_.snapshots.size() > max_curves) thin(mark_.snapshots);
}

void Outputs::begin() {
  if (open_ && begun()) return;
  const PhaseTimer timer(state_.engine().statistics(), Phase::output);
  if (!open_) open();
  if (begun()) return;
  const double t = state_.time();
  if (times_.due_at_start(t)) {
    write_frame(t, state_.solution());
    write_row(t, state_.solution());
  }
  mark_.passed = t;
}

bool Outputs::follow() {
  Integrator& integrator = state_.integrator();
  const double now = integrator.time();
  // After a failure to write, the times before this step are beyond the dense output.
  std::optional<double> due = times_.after(std::max(mark_.passed, integrator.previous_time()));
  const auto has_passed = [&] { return due && (*due < now || same_time(*due, now)); };
  const bool passed_one = has_passed();
  if (!(paths_.series.empty() && paths_.history.empty() && paths_.plot.empty())) {
    const PhaseTimer timer(state_.engine().statistics(), Phase::output);
    if (!times_.given()) write_row(now, integrator.solution());
    for (; due && has_passed(); due = times_.after(*due)) {
      const bool at_end = same_time(*due, now);
      const std::vector<double> u = at_end ? integrator.solution() : integrator.interpolate(*due);
      // Of two times that differ by round-off, the one with fewer digits is the one that was meant.
      const double t =
          at_end && fmt::to_string(now).size() < fmt::to_string(*due).size() ? now : *due;
      write_frame(t, u);
      write_row(t, u);
    }
  }
  mark_.passed = now;
  return passed_one;
}

void Outputs::finish() {
  begin();
  const PhaseTimer timer(state_.engine().statistics(), Phase::output);
  const double t = state_.time();
  const std::vector<double>& u = state_.solution();
  if (times_.due_at_end(t)) {
    write_frame(t, u);
    if (!same_time(t, mark_.row_time)) write_row(t, u);
  }
  if (paths_.nodes.empty() && paths_.plot.empty()) return;
  const std::vector<double> values = gather(u);
  const std::shared_ptr<const Grid>& grid = state_.engine().grid();
  on_root([&] {
    if (!paths_.nodes.empty()) write_nodes(paths_.nodes, *grid, values);
    if (paths_.plot.empty()) return;
    if (mark_.snapshots.empty()) mark_.snapshots.push_back({t, values, grid});
    plot_solution(paths_.plot, *grid, mark_.snapshots,
                  paths_.plot_mesh ? Edges::shown : Edges::hidden);
  });
}

void Outputs::sync() {
  if (series_) series_->sync();
  on_root([this] {
    if (history_) history_->sync();
  });
}

}  // namespace paraflux
