#include "lib/linear/wavefront.h"

#include <algorithm>
#include <utility>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// In rows. A chunk must pay for its call, and stay in the cache. The longer it is, the more alike
/// are the rows that share a slice.
constexpr int shortest_chunk = 128, longest_chunk = 1024, chunks_in_a_layer = 4;
/// Fewer entries stay in one core's cache, and are swept before a second core has joined in.
constexpr std::size_t least_shared_entries = 100000;

/// The median of a sample, which periodic sides do not disturb.
int usual_bandwidth(const Pattern& pattern) {
  constexpr int samples = 101;
  std::vector<int> widths = {0};
  for (int row = 0; row < pattern.owned; row += 1 + pattern.owned / samples) {
    widths.push_back(row - pattern.columns[pattern.starts[row]]);
  }
  std::sort(widths.begin(), widths.end());
  return widths[widths.size() / 2];
}

/// Whether the chunk that would start at a row reads none of the `gap` rows before it.
bool starts_layer(const Pattern& pattern, int first, int gap) {
  for (int row = first; row < std::min(pattern.owned, first + shortest_chunk); ++row) {
    int entry = pattern.diagonals[row];
    while (entry >= pattern.starts[row] && pattern.columns[entry] >= first) --entry;
    if (entry >= pattern.starts[row] && pattern.columns[entry] >= first - gap) return false;
  }
  return true;
}

}  // namespace

Wavefront::Wavefront(const Pattern& pattern) {
  cut(pattern);
  connect(pattern);
  done_ = std::vector<Mark>(chunks());
}

void Wavefront::cut(const Pattern& pattern) {
  const int gap = std::max(usual_bandwidth(pattern) / 4, shortest_chunk);
  int first = 0;
  for (int row = 0; pattern.entries() >= least_shared_entries && row < pattern.owned; ++row) {
    if (row - first <= gap || !starts_layer(pattern, row, gap)) continue;
    cut_layer(std::exchange(first, row), row);
  }
  has_layers_ = first > 0;
  cut_layer(first, pattern.owned);
  bounds_.push_back(pattern.owned);
}

void Wavefront::cut_layer(int first, int end) {
  const int rows = end - first;
  const int count = std::max(std::min(chunks_in_a_layer, rows / shortest_chunk),
                             (rows + longest_chunk - 1) / longest_chunk);
  for (int i = 0; i < count; ++i) {
    bounds_.push_back(first + int(std::int64_t{rows} * i / count));
    places_.push_back((float(i) + 0.5F) / float(count));
  }
}

void Wavefront::connect(const Pattern& pattern) {
  Array<int> chunk_of(pattern.rows(), chunks());
  for (int chunk = 0; chunk < chunks(); ++chunk) {
    std::fill(chunk_of.begin() + bounds_[chunk], chunk_of.begin() + bounds_[chunk + 1], chunk);
  }
  neighbours_.resize(chunks());
  std::vector<int> seen(chunks() + 1, -1);
  for (int chunk = 0; chunk < chunks(); ++chunk) {
    seen[chunk] = seen.back() = chunk;
    for (const int other : neighbours_[chunk]) seen[other] = chunk;
    const int last = pattern.starts[bounds_[chunk + 1]];
    for (int entry = pattern.starts[bounds_[chunk]]; entry < last; ++entry) {
      const int other = chunk_of[pattern.columns[entry]];
      if (seen[other] == chunk) continue;
      seen[other] = chunk;
      neighbours_[chunk].push_back(other);
      neighbours_[other].push_back(chunk);
    }
  }
  for (std::vector<int>& others : neighbours_) std::sort(others.begin(), others.end());
}

/// Of those from `first` up to `last`.
bool Wavefront::neighbours_are_done(int chunk, int first, int last) const {
  return std::all_of(neighbours_[chunk].begin(), neighbours_[chunk].end(), [&](int other) {
    return other < first || other >= last ||
           done_[other].sweep.load(std::memory_order_acquire) == sweeps_;
  });
}

void Wavefront::work(int worker, int workers, SweepOrder order, const Task& relax,
                     const Task& follow) {
  const bool is_forward = order == SweepOrder::forward;
  const auto chunk_at = [&](int turn) { return is_forward ? turn : chunks() - 1 - turn; };
  const auto is_mine = [&](int chunk) {
    return std::min(int(places_[chunk] * float(workers)), workers - 1) == worker;
  };
  int followed = follow ? 0 : chunks();
  const auto catch_up = [&](int end) {
    for (; followed < end; ++followed) {
      const int chunk = chunk_at(followed);
      if (!is_mine(chunk)) continue;
      if (!neighbours_are_done(chunk, 0, chunks())) return;
      follow(chunk);
    }
  };
  for (int turn = 0; turn < chunks(); ++turn) {
    const int chunk = chunk_at(turn);
    if (!is_mine(chunk)) continue;
    const int first = is_forward ? 0 : chunk, last = is_forward ? chunk : chunks();
    for (unsigned turns = 0; !neighbours_are_done(chunk, first, last); ++turns)
      pause_briefly(turns);
    relax(chunk);
    done_[chunk].sweep.store(sweeps_, std::memory_order_release);
    catch_up(turn + 1);
  }
  for (unsigned turns = 0; catch_up(chunks()), followed < chunks(); ++turns) pause_briefly(turns);
}

void Wavefront::work_alone(SweepOrder order, const Task& relax, const Task& follow) const {
  for (int turn = 0, followed = follow ? 0 : chunks(); turn < chunks(); ++turn) {
    relax(order == SweepOrder::forward ? turn : chunks() - 1 - turn);
    while (followed <= turn &&
           (neighbours_[followed].empty() || neighbours_[followed].back() <= turn))
      follow(followed++);
  }
}

void Wavefront::sweep(SweepOrder order, const Task& relax, const Task& follow) {
  ++sweeps_;
  const int workers = worker_count();
  if (workers == 1 || !has_layers_) {
    return work_alone(order, relax, follow);
  }
  on_workers([&](int worker) { work(worker, workers, order, relax, follow); });
}

}  // namespace paraflux
