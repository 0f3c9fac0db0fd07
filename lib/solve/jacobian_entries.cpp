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

/// As JacobianEntries::row_products(), for a fused matrix that does not join different unknowns.
template <bool DiagonalMass>
class UncoupledRows {
 public:
  UncoupledRows(const StageMatrix& matrix, const RowRuns& runs)
      : a_(matrix), runs_(runs), scales_(runs.unknowns()) {
    for (int k = 0; k < runs.unknowns(); ++k) {
      const double scale = a_.row_scales.empty() ? 1 : a_.row_scales[k] * a_.column_scales[k];
      scales_[k] = {1 / (scale * a_.stiffness_scale), 1 / (scale * a_.mass_scale)};
    }
  }

  /// K e is left out where it would be multiplied by zero.
  std::array<double, 3> operator()(std::size_t row, const double* e) const {
    const Pattern& pattern = *a_.pattern;
    const std::size_t lanes = a_.stiffness_lanes(), mass_lanes = a_.mass_lanes();
    const bool transforms = !a_.conductivities.empty();
    const std::size_t end = DiagonalMass && e[row] == 0 ? 0 : pattern.starts[row + 1];
    const double conductivity = a_.conductivity(row, 0), centre = e[row] * conductivity;
    double stiffness = a_.sums[row * lanes] * centre, mass = 0, volume = 0;
    for (std::size_t place = pattern.starts[row]; place < end; ++place) {
      const std::size_t column = pattern.columns[place];
      const double value =
          transforms ? e[column] * a_.conductivities[column * a_.lanes] : e[column];
      stiffness += a_.stiffness[place * lanes] * (value - centre);
      if constexpr (!DiagonalMass) {
        mass += a_.mass[place * mass_lanes] * value;
        volume += a_.mass[place * mass_lanes];
      }
    }
    if (DiagonalMass) volume = a_.mass[row * mass_lanes], mass = volume * centre;
    if (a_.shared) stiffness += a_.reactions[row * a_.lanes] * mass;
    const JacobianEntries::Entry& scale = scales_[runs_.unknown_of(int(row))];
    const double factor = a_.mass_factor(row, 0) * scale.mass;
    return {stiffness * scale.stiffness, mass * factor, volume * factor * conductivity};
  }

 private:
  const StageMatrix& a_;
  const RowRuns& runs_;
  std::vector<JacobianEntries::Entry>
      scales_;  // [unknown]: from the stored values to the true ones
};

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
  if (exact_ == nullptr && a.shared) {
    float most = 0, least = 0;
#pragma omp simd reduction(max : most) reduction(min : least)
    for (std::size_t i = 0; i < std::size_t(runs_.owned) * a.lanes; ++i) {
      const float capacity = a.capacities[i] * (a.conductivities.empty() ? 1 : a.conductivities[i]);
      most = capacity > most ? capacity : most, least = capacity < least ? capacity : least;
    }
    return {most, -least};
  }
  for (int row = 0; row < runs_.owned; ++row) {
    for (int i = 0; i < stages; ++i) {
      const double mass = exact_ != nullptr ? diagonal(row, i).mass : a.own_mass(row, i);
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
  for (int place = pattern_.starts[row]; place < pattern_.starts[row + 1]; ++place) {
    const Entry one = entry(row, place, 0);
    const int column = pattern_.columns[place];
    stiffness += one.stiffness * e[column];
    mass += one.mass * e[column];
    if (runs_.unknown_of(column) == runs_.unknown_of(row)) volume += one.mass;
  }
  if (exact_ == nullptr) stiffness += lost_to_rounding(row) * e[row];
  return {stiffness, mass, volume};
}

/// What the diagonal of a system's fused K lacks for its row to have the right sum.
double JacobianEntries::lost_to_rounding(int row) const {
  const StageMatrix& a = fused_;
  double lost = a.sums[std::size_t(row) * a.lanes];
  for (int place = pattern_.starts[row]; place < pattern_.starts[row + 1]; ++place) {
    lost -= a.stiffness_at(place, 0);
  }
  const int k = runs_.unknown_of(row);
  return lost / (a.row_scales[k] * a.column_scales[k] * a.stiffness_scale);
}

System::Decay JacobianEntries::decay(const double* e, const ErrorNorm& norm) const {
  struct Sums {
    double stiffness, mass, content, volume;  // e.Ke, e.Me, and about 1.Me and 1.M1
  };
  std::vector<double> units(runs_.unknowns());  // keep the products in range
  for (int k = 0; k < runs_.unknowns(); ++k) units[k] = norm.weight(k, norm.size(k));
  const auto sum_rows = [&](int begin, int end, const auto& products) {
    std::vector<Sums> sums(runs_.unknowns());
    for (int k = 0; k < runs_.unknowns(); ++k) {
      Sums own{};
      for (int row = begin; row < end; ++row) {
        if (runs_.unknown_of(row) != k) continue;
        const auto [stiffness, mass, volume] = products(row, e);
        own.stiffness += (units[k] * e[row]) * (units[k] * stiffness);
        own.mass += (units[k] * e[row]) * (units[k] * mass);
        own.content += units[k] * mass;
        own.volume += volume;
      }
      sums[k] = own;
    }
    return sums;
  };
  const auto part = [&](int begin, int end) {
    if (exact_ != nullptr || (runs_.unknowns() > 1 && !fused_.shared)) {
      return sum_rows(begin, end,
                      [this](int row, const double* x) { return row_products(row, x); });
    }
    return fused_.diagonal_mass ? sum_rows(begin, end, UncoupledRows<true>(fused_, runs_))
                                : sum_rows(begin, end, UncoupledRows<false>(fused_, runs_));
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
