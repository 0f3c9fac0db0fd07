#include "lib/solve/jacobian_entries.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// An unknown whose error is a smaller part of the largest does not decide how fast that decays.
constexpr double telling_part = 0.3;
constexpr std::size_t least_rows = 4096;  // for a worker

}  // namespace

JacobianEntries::Entry JacobianEntries::entry(int row, std::size_t place, int stage) const {
  if (exact_ != nullptr) {
    const std::size_t at = place * exact_->stages + stage;
    return {exact_->stiffness[at], (exact_->storage.empty() ? 0 : exact_->storage[at]) +
                                       (exact_->capacity.empty() ? 0 : exact_->capacity[at])};
  }
  const StageMatrix& a = fused_;
  const int column = pattern_.columns[place];
  double scale = 1;
  if (!a.row_scales.empty()) {
    scale = a.row_scales[runs_.unknown_of(row)] * a.column_scales[runs_.unknown_of(column)];
  }
  double stiffness = a.stiffness_at(place, stage);
  double mass =
      a.diagonal_mass && column != row ? 0 : a.mass_at(a.diagonal_mass ? row : place, stage);
  if (a.shared) {
    stiffness += a.reactions[std::size_t(row) * a.lanes + stage] * mass;
    mass *= a.mass_factor(row, stage);
    scale /= a.conductivity(column, stage);
  }
  return {stiffness / (scale * a.stiffness_scale), mass / (scale * a.mass_scale)};
}

std::array<double, 2> JacobianEntries::mass_range(int stages) const {
  const StageMatrix& a = fused_;
  double rising = 0, falling = 0;
  for (int row = 0; row < runs_.owned; ++row) {
    for (int i = 0; i < stages; ++i) {
      const double mass =
          exact_ != nullptr ? diagonal(row, i).mass : a.own_mass(row, i) * a.conductivity(row, i);
      rising = std::max(rising, mass), falling = std::max(falling, -mass);
    }
  }
  return {rising, falling};
}

double JacobianEntries::mass_product(int row, int stage, const double* e) const {
  if (exact_ == nullptr && fused_.diagonal_mass) return diagonal(row, stage).mass * e[row];
  double sum = 0;
  for (int place = pattern_.starts[row]; place < pattern_.starts[row + 1]; ++place) {
    sum += entry(row, place, stage).mass * e[pattern_.columns[place]];
  }
  return sum;
}

/// A row of K e and of M e, and the sum of M over the columns of its own unknown.
std::array<double, 3> JacobianEntries::row_products(int row, const double* e) const {
  double stiffness = 0, mass = 0, volume = 0;
  const int begin = pattern_.starts[row], end = pattern_.starts[row + 1];
  if (exact_ != nullptr || (runs_.unknowns() > 1 && !fused_.shared)) {
    for (int place = begin; place < end; ++place) {
      const Entry one = entry(row, place, 0);
      const int column = pattern_.columns[place];
      stiffness += one.stiffness * e[column];
      mass += one.mass * e[column];
      if (runs_.unknown_of(column) == runs_.unknown_of(row)) volume += one.mass;
    }
    return {stiffness, mass, volume};
  }
  const StageMatrix& a = fused_;
  const std::ptrdiff_t lanes = a.stiffness_lanes(), mass_lanes = a.mass_lanes();
  const auto add_entries = [&](const auto& value_at) {
    for (int place = begin; place < end; ++place) {
      const double value = value_at(pattern_.columns[place]);
      stiffness += a.stiffness[place * lanes] * value;
      if (a.diagonal_mass) continue;
      mass += a.mass[place * mass_lanes] * value;
      volume += a.mass[place * mass_lanes];
    }
  };
  if (a.diagonal_mass && e[row] == 0) {
    // K e counts only times e
  } else if (a.conductivities.empty()) {
    add_entries([&](int column) { return e[column]; });
  } else {
    add_entries([&](std::size_t column) { return e[column] * a.conductivities[column * a.lanes]; });
  }
  if (a.diagonal_mass) volume = a.mass_at(row, 0), mass = volume * e[row] * a.conductivity(row, 0);
  if (a.shared) stiffness += a.reactions[std::size_t(row) * a.lanes] * mass;
  mass *= a.mass_factor(row, 0), volume *= a.mass_factor(row, 0) * a.conductivity(row, 0);
  const int k = runs_.unknown_of(row);
  const double scale = a.row_scales.empty() ? 1 : 1 / (a.row_scales[k] * a.column_scales[k]);
  return {stiffness * scale / a.stiffness_scale, mass * scale / a.mass_scale,
          volume * scale / a.mass_scale};
}

System::Decay JacobianEntries::decay(const double* e, const ErrorNorm& norm) const {
  struct Sums {
    double stiffness, mass, content, volume;  // e.Ke, e.Me, and about 1.Me and 1.M1
  };
  std::vector<double> units(runs_.unknowns());  // keep the products in range
  for (int k = 0; k < runs_.unknowns(); ++k) units[k] = norm.weight(k, norm.size(k));
  const auto part = [&](int begin, int end) {
    std::vector<Sums> sums(runs_.unknowns());
    for (int row = begin; row < end; ++row) {
      const int k = runs_.unknown_of(row);
      const double unit = units[k];
      const auto [stiffness, mass, volume] = row_products(row, e);
      sums[k].stiffness += (unit * e[row]) * (unit * stiffness);
      sums[k].mass += (unit * e[row]) * (unit * mass);
      sums[k].content += unit * mass;
      sums[k].volume += volume;
    }
    return sums;
  };
  const auto add = [](std::vector<Sums> sums, const std::vector<Sums>& more) {
    for (std::size_t k = 0; k < sums.size(); ++k) {
      sums[k] = {sums[k].stiffness + more[k].stiffness, sums[k].mass + more[k].mass,
                 sums[k].content + more[k].content, sums[k].volume + more[k].volume};
    }
    return sums;
  };
  std::vector<Sums> sums = reduce_in_parts(runs_.owned, least_rows, part, add);
  runs_.comm.sum(&sums[0].stiffness, 4 * runs_.unknowns());

  double largest = 0;
  for (int k = 0; k < runs_.unknowns(); ++k) {
    if (sums[k].mass > 0) largest = std::max(largest, norm.part(k));
  }
  System::Decay decay{HUGE_VAL, 0};
  for (int k = 0; k < runs_.unknowns(); ++k) {
    const Sums& own = sums[k];
    if (!(own.mass > 0) || norm.part(k) < telling_part * largest) continue;
    decay.rate = std::min(decay.rate, own.stiffness / own.mass);
    const double share = std::abs(own.content) / (std::sqrt(own.mass) * std::sqrt(own.volume));
    decay.uniform_share = std::max(decay.uniform_share, share < 1 ? share : 1);
  }
  if (!std::isfinite(decay.rate)) decay.rate = 0;
  return decay;
}

double JacobianEntries::coupled_size(int row, const double* u, double shift) const {
  double own = 0, others = 0;
  for (int place = pattern_.starts[row]; place < pattern_.starts[row + 1]; ++place) {
    const Entry one = entry(row, place, 0);
    const int column = pattern_.columns[place];
    const double size = std::abs(one.stiffness) + shift * std::abs(one.mass);
    if (runs_.unknown_of(column) == runs_.unknown_of(row)) {
      own += size;
    } else {
      others += size * std::abs(u[column]);
    }
  }
  return own > 0 ? others / own : 0;
}

}  // namespace paraflux
