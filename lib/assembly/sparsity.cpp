#include "lib/assembly/sparsity.h"

#include <algorithm>
#include <numeric>

#include "lib/support/error.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

constexpr std::size_t least_rows = 2048;  // for a worker

std::size_t length_of(const RowTable& table) {
  return static_cast<std::size_t>(table.count) * table.width;
}

}  // namespace

Sparsity::Sparsity(const RowMap& rows, const std::vector<RowBlock>& blocks) {
  rows.comm().agree([&] {
    for (const RowBlock& block : blocks) add(block);
    build(rows);
  });
}

const std::uint16_t* Sparsity::positions(const RowBlock& block) const {
  for (const Tested& tested : tested_) {
    if (tested.table.rows != block.test.rows) continue;
    for (const Coupling& coupling : tested.couplings) {
      if (coupling.rows == block.trial.rows) return coupling.positions.data();
    }
  }
  return nullptr;
}

void Sparsity::add(const RowBlock& block) {
  if (positions(block) != nullptr) return;
  auto tested = std::find_if(tested_.begin(), tested_.end(),
                             [&](const Tested& t) { return t.table.rows == block.test.rows; });
  if (tested == tested_.end()) {
    const std::size_t first =
        tested_.empty() ? 0 : tested_.back().first + length_of(tested_.back().table);
    if (first + length_of(block.test) > UINT32_MAX) {
      fail(Status::out_of_memory, "the cells have over 2^32 rows on one rank: use more ranks");
    }
    tested = tested_.insert(tested, {block.test, first, {}});
  }
  tested->couplings.push_back(
      {block.trial.rows, Array<std::uint16_t>(length_of(block.test) * block.trial.width)});
}

void Sparsity::build(const RowMap& rows) {
  // For each row, its places in the tables, in ascending order.
  Array<std::uint32_t> starts(rows.size() + 2);
  std::size_t most = rows.size();
  for (const Tested& tested : tested_) {
    std::for_each_n(tested.table.rows, length_of(tested.table),
                    [&](int row) { ++starts[row + 2]; });
    most += tested.couplings.size() * length_of(tested.table) * tested.table.width;
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Array<std::uint32_t> places(starts.back());
  for (const Tested& tested : tested_) {
    for (std::size_t i = 0; i < length_of(tested.table); ++i) {
      places[starts[tested.table.rows[i] + 1]++] = tested.first + i;
    }
  }
  // Calls visit(columns, positions, count) for each cell matrix that has the row.
  const auto for_each_coupling = [&](int row, const auto& visit) {
    auto tested = tested_.begin();
    for (std::uint32_t k = starts[row]; k < starts[row + 1]; ++k) {
      while (places[k] >= tested->first + length_of(tested->table)) ++tested;
      const std::uint32_t n = tested->table.width, place = places[k] - tested->first;
      for (Coupling& coupling : tested->couplings) {
        visit(coupling.rows + (place - place % n), &coupling.positions[std::size_t{place} * n], n);
      }
    }
  };

  std::vector<Pattern> parts(worker_count());
  in_ranges(rows.size(), least_rows, [&](int worker, int begin, int end) {
    Pattern part;
    part.columns.reserve(worker == 0 ? most : most / parts.size());  // untouched pages cost nothing
    std::vector<int> entry_of(rows.size(), -1);  // by column, for the row in hand
    std::vector<int> found(1);
    for (int row = begin; row < end; ++row) {
      const int start = part.starts.back();
      std::size_t count = 1;
      found[0] = row;
      entry_of[row] = start;
      for_each_coupling(row, [&](const int* columns, std::uint16_t*, unsigned n) {
        if (found.size() < count + n) found.resize(2 * (count + n));
        for (unsigned b = 0; b < n; ++b) {
          found[count] = columns[b];
          count += static_cast<int>(entry_of[columns[b]] < start);
          entry_of[columns[b]] = start;
        }
      });
      if (count > UINT16_MAX) {
        refuse("mesh: a node has {} neighbours, and the limit is {}", count, UINT16_MAX);
      }
      part.columns.insert(part.columns.end(), found.data(), found.data() + count);
      part.close_row(row);
      for (int entry = start; entry < part.starts.back(); ++entry) {
        entry_of[part.columns[entry]] = entry;
      }
      for_each_coupling(row, [&](const int* columns, std::uint16_t* positions, unsigned n) {
        for (unsigned b = 0; b < n; ++b) positions[b] = entry_of[columns[b]] - start;
      });
    }
    parts[worker] = std::move(part);
  });
  pattern_ = std::move(parts[0]);
  for (std::size_t i = 1; i < parts.size(); ++i) pattern_.append(parts[i]);
  pattern_.owned = rows.halo().owned();
}

}  // namespace paraflux
