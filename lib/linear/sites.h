// Says which rows of a level lie in one place.
#pragma once

#include <cstdint>
#include <vector>

#include "lib/fem/rows.h"

namespace paraflux {

/// A site holds the rows of one node, or of one aggregate. They are relaxed together and
/// interpolated alike. With a single unknown each row is a site, and nothing is stored.
class LevelSites {
 public:
  /// What a level's owned rows are. Sites count from 0 on each rank. Empty for a single unknown.
  struct Labels {
    std::vector<int> sites;
    std::vector<std::uint8_t> unknowns;
  };

  /// Collective.
  LevelSites(int unknowns, Labels labels, const Halo& halo, const Comm& comm);
  /// Of the finest level. Collective.
  explicit LevelSites(const RowMap& rows);

  int unknowns() const { return unknowns_; }
  bool is_scalar() const { return unknowns_ == 1; }
  /// The owned sites stand before those of the ghosts.
  int owned() const { return owned_; }
  int size() const { return size_; }

  /// For owned rows and ghosts.
  int site_of(int row) const { return is_scalar() ? row : labels_.sites[row]; }
  int unknown_of(int row) const { return is_scalar() ? 0 : labels_.unknowns[row]; }

  /// For an owned site.
  template <typename Function>
  void for_each_row(int site, const Function& function) const {
    if (is_scalar()) return function(site);
    for (int i = starts_[site]; i < starts_[site + 1]; ++i) function(rows_[i]);
  }

  /// Gives the ghosts' sites their owners' values. Collective.
  template <typename T>
  void update(const Halo& halo, T* values) const {
    if (is_scalar()) return halo.update(values);
    std::vector<T> by_row(halo.size());
    for (int row = 0; row < halo.owned(); ++row) by_row[row] = values[site_of(row)];
    halo.update(by_row.data());
    for (int row = halo.owned(); row < halo.size(); ++row) values[site_of(row)] = by_row[row];
  }

 private:
  void number_ghosts(const Halo& halo, const Comm& comm);

  int unknowns_, owned_, size_;
  Labels labels_;
  std::vector<int> starts_, rows_;
};

}  // namespace paraflux
