#include "lib/linear/slices.h"

#include <algorithm>
#include <atomic>
#include <climits>
#include <tuple>
#include <utility>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

constexpr int height = slice_height;
constexpr std::size_t least_shared_chunks = 16;

/// Gives each row of a chunk the first colour that no earlier neighbour in it has. A row's turn is
/// the chunk's first row plus its colour.
void colour_chunk(const Pattern& pattern, int begin, int end, std::vector<int>& turns) {
  std::vector<int> taken_by(end - begin + 1, -1);
  for (int row = begin; row < end; ++row) {
    for (int entry = pattern.diagonals[row] - 1;
         entry >= pattern.starts[row] && pattern.columns[entry] >= begin; --entry) {
      taken_by[turns[pattern.columns[entry]] - begin] = row;
    }
    int colour = 0;
    while (taken_by[colour] == row) ++colour;
    turns[row] = begin + colour;
  }
}

}  // namespace

SlicedTransfer::SlicedTransfer(const RowsView& rows) : rows_(rows.rows) {
  const auto length = [&](int row) {
    return row < rows.rows ? rows.starts[row + 1] - rows.starts[row] : 0;
  };
  std::vector<int> columns;
  std::vector<float> weights;
  for (int first = 0; first < rows.rows; first += height) {
    int longest = 0;
    for (int i = 0; i < height; ++i) longest = std::max(longest, length(first + i));
    const int base = longest > 0 ? rows.columns[rows.starts[first]] : 0;
    columns.assign(std::size_t(longest) * height, 0);
    weights.assign(columns.size(), 0);
    for (int i = 0; i < height; ++i) {
      for (int k = 0; k < length(first + i); ++k) {
        columns[k * height + i] = rows.columns[rows.starts[first + i] + k] - base;
        weights[k * height + i] = rows.weights[rows.starts[first + i] + k];
      }
    }
    slices_.push_back({base, 0, longest, columns_.add(columns), weights_.add(weights)});
  }
}

void SlicedTransfer::apply(Store store, int lanes, const float* x, float* y) const {
  const TransferView view{
      rows_, lanes, store, slices_.data(), columns_.values(), weights_.values()};
  in_ranges(int(slices_.size()), least_shared_rows / height, [&](int, int begin, int end) {
    level_kernels().slices.transfer(view, {begin, end}, x, y);
  });
}

void RowStencils::update(const StageMatrix& matrix, LevelView& view) {
  const Pattern& pattern = *matrix.pattern;
  if (std::exchange(revision_, matrix.revision) != matrix.revision) {
    std::vector<int> columns;
    std::vector<float> values;
    rows_.resize(pattern.owned);
    columns_.clear(), values_.clear();
    for (int row = 0; row < pattern.owned; ++row) {
      columns.clear(), values.clear();
      for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
        const float mass = matrix.diagonal_mass ? 0 : matrix.mass[entry];
        if (matrix.stiffness[entry] == 0 && mass == 0) continue;
        columns.push_back(pattern.columns[entry] - row);
        values.push_back(matrix.stiffness[entry]), values.push_back(mass);
      }
      columns.resize((columns.size() + 1) / 2 * 2), values.resize(2 * columns.size());
      rows_[row] = {row, 0, int(columns.size()), columns_.add(columns), values_.add(values)};
    }
  }
  view.stencils = rows_.data();
  view.stencil_columns = columns_.values();
  view.stencil_values = values_.values();
}

SlicedLevel::SlicedLevel(const StageMatrix& matrix, const std::vector<int>& bounds)
    : bounds_(bounds) {
  plan(matrix);
}

bool SlicedLevel::keeps(const StageMatrix& matrix, int entry) const {
  return !drops_zeros_ || matrix.stiffness[entry] != 0 ||
         (!matrix.diagonal_mass && matrix.mass[entry] != 0);
}

/// What one worker plans.
struct SlicedLevel::Part {
  std::vector<Slice> slices;  // with the start of their positions for that of their values
  std::vector<int> ends;      // [chunk]: of its slices
  Dictionary<int> indices, positions;
  std::vector<int> own_indices, own_positions;  // of the slice in hand
};

/// A slice that is not full repeats its last row. Padding reads a row's own value, with weight 0.
void SlicedLevel::add_slice(const StageMatrix& matrix, const Row* rows, int count,
                            const std::vector<int>& turns, Part& part) const {
  std::vector<int>&indices = part.own_indices, &positions = part.own_positions;
  const Pattern& pattern = *matrix.pattern;
  int lower = 0, upper = 0;
  for (int i = 0; i < count; ++i) {
    lower = std::max(lower, rows[i].lower), upper = std::max(upper, rows[i].upper);
  }
  const int base = rows[0].row, places = (lower + upper) * height;
  indices.resize(height + places);
  positions.assign(places, -1);
  int* const columns = indices.data() + height;
  for (int i = 0; i < height; ++i) {
    const int row = rows[std::min(i, count - 1)].row, first = pattern.starts[row];
    for (int place = i; place < height + places; place += height) indices[place] = row - base;
    int next_lower = 0, next_upper = lower;
    for (int entry = first; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry];
      if (column == row || !keeps(matrix, entry)) continue;
      const int place = (turns[column] < turns[row] ? next_lower++ : next_upper++) * height + i;
      columns[place] = column - base;
      positions[place] = entry - first;
    }
  }
  part.slices.push_back(
      {base, lower, lower + upper, part.indices.add(indices), part.positions.add(positions)});
}

/// By colour, and then so that rows of like length share a slice.
std::vector<SlicedLevel::Row> SlicedLevel::sorted_rows(const StageMatrix& matrix, int chunk,
                                                       const std::vector<int>& turns) const {
  const Pattern& pattern = *matrix.pattern;
  std::vector<Row> rows;
  rows.reserve(bounds_[chunk + 1] - bounds_[chunk]);
  for (int row = bounds_[chunk]; row < bounds_[chunk + 1]; ++row) {
    int lower = 0, all = 0;
    for (int entry = pattern.starts[row]; entry < pattern.starts[row + 1]; ++entry) {
      const int column = pattern.columns[entry], kept = int{column != row && keeps(matrix, entry)};
      lower += kept * int{turns[column] < turns[row]}, all += kept;
    }
    rows.push_back({row, turns[row], lower, all - lower});
  }
  std::sort(rows.begin(), rows.end(), [](const Row& a, const Row& b) {
    return std::tie(a.colour, a.lower, a.upper, a.row) <
           std::tie(b.colour, b.lower, b.upper, b.row);
  });
  return rows;
}

void SlicedLevel::plan(const StageMatrix& matrix) {
  const int chunks = static_cast<int>(bounds_.size()) - 1;
  std::vector<int> turns(matrix.pattern->rows(), INT_MAX);
  in_ranges(chunks, least_shared_chunks, [&](int /*worker*/, int begin, int end) {
    for (int chunk = begin; chunk < end; ++chunk) {
      colour_chunk(*matrix.pattern, bounds_[chunk], bounds_[chunk + 1], turns);
    }
  });
  std::vector<Part> parts(worker_count());
  in_ranges(chunks, least_shared_chunks, [&](int worker, int first_chunk, int end_chunk) {
    Part part;
    for (int chunk = first_chunk; chunk < end_chunk; ++chunk) {
      const std::vector<Row> rows = sorted_rows(matrix, chunk, turns);
      for (std::size_t first = 0, end = 0; first < rows.size(); first = end) {
        while (end < std::min(rows.size(), first + height) &&
               rows[end].colour == rows[first].colour)
          ++end;
        add_slice(matrix, &rows[first], int(end - first), turns, part);
      }
      part.ends.push_back(int(part.slices.size()));
    }
    parts[worker] = std::move(part);
  });
  first_slices_ = {0};
  slices_.clear(), indices_.clear(), positions_.clear(), first_positions_.clear();
  for (Part& part : parts) {
    for (const int end : part.ends) first_slices_.push_back(int(slices_.size()) + end);
    const std::ptrdiff_t index_shift = indices_.append(std::move(part.indices)),
                         position_shift = positions_.append(std::move(part.positions));
    for (Slice slice : part.slices) {
      slice.indices += index_shift;
      first_positions_.push_back(slice.values + position_shift);
      slices_.push_back(slice);
    }
  }
}

/// Returns the number of entries that were left out and are no longer zero.
int SlicedLevel::read_slice(const StageMatrix& matrix, int index,
                            std::vector<float>& values) const {
  const Pattern& pattern = *matrix.pattern;
  const Slice& slice = slices_[index];
  const int places = slice.entries * height;
  const int* const rows = indices_.values() + slice.indices;
  const int* const positions = positions_.values() + first_positions_[index];
  values.assign(3 * height + (matrix.diagonal_mass ? 1 : 2) * places, 0);
  float *const stiffness = values.data() + 3 * height, *const mass = stiffness + places;
  int missing = 0;
  for (int i = 0; i < height; ++i) {
    const int row = slice.base + rows[i], first = pattern.starts[row];
    values[i] = matrix.sums[row];
    values[height + i] = matrix.mass[matrix.mass_place(row)];
    values[2 * height + i] = matrix.stiffness[pattern.diagonals[row]];
    missing -= int{values[2 * height + i] != 0};
    for (int entry = first; entry < pattern.starts[row + 1]; ++entry) {
      missing += int{matrix.stiffness[entry] != 0};
    }
    for (int place = i; place < places; place += height) {
      if (positions[place] < 0) continue;
      stiffness[place] = matrix.stiffness[first + positions[place]];
      missing -= int{stiffness[place] != 0};
      if (!matrix.diagonal_mass) mass[place] = matrix.mass[first + positions[place]];
    }
  }
  return missing;
}

/// Returns false if an entry that was left out is no longer zero.
bool SlicedLevel::copy(const StageMatrix& matrix) {
  std::vector<Dictionary<float>> parts(worker_count());
  std::vector<RowRange> ranges(parts.size());
  std::atomic<bool> is_whole = true;
  values_.clear();
  parts[0] = std::move(values_);  // for its room
  in_ranges(size(), least_shared_rows / height, [&](int worker, int begin, int end) {
    ranges[worker] = {begin, end};
    std::vector<float> values;
    for (int index = begin; index < end; ++index) {
      if (read_slice(matrix, index, values) > 0) is_whole = false;
      slices_[index].values = parts[worker].add(values);
    }
  });
  values_ = std::move(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    const std::ptrdiff_t shift = values_.append(std::move(parts[i]));
    for (int index = ranges[i].begin; index < ranges[i].end; ++index)
      slices_[index].values += shift;
  }
  return is_whole;
}

void SlicedLevel::update(const StageMatrix& matrix) {
  if (std::exchange(revision_, matrix.revision) == matrix.revision || copy(matrix)) return;
  drops_zeros_ = false;
  plan(matrix);
  copy(matrix);
}

SlicesView SlicedLevel::view(const LevelView& level, const std::vector<float>& dampings) {
  const std::size_t slots = slices_.size() * height;
  factors_.resize(slots * 2 * level.lanes);
  inverses_.resize(slots * level.lanes * level.lanes);
  dampings_.resize(dampings.empty() ? 0 : slots);
  for (std::size_t slot = 0; slot < dampings_.size(); ++slot) {
    const Slice& slice = slices_[slot / height];
    dampings_[slot] = dampings[slice.base + indices_.values()[slice.indices + slot % height]];
  }
  return {level.lanes,      level.diagonal_mass,
          level.coupling,   slices_.data(),
          size(),           indices_.values(),
          values_.values(), dampings.empty() ? nullptr : dampings_.data(),
          factors_.data(),  inverses_.data()};
}

}  // namespace paraflux
