// Arithmetic on whole rows of nodes, and the norm of their errors. Only for *.isa.cpp files.
#pragma once

#include "lib/columns/lanes.h"

namespace paraflux::columns::PARAFLUX_ISA {

/// The register at a place in a row.
[[gnu::always_inline]] inline Real get(const double* row, long place) {
  return Real::load(row + place);
}

/// A `value` gives the register at each place.
template <typename T>
struct LineRows {
  static constexpr int own_rows = 1;

  LineRows(const Plan& plan, Arena& arena)
      : nodes(plan.nodes),
        length(nodes * width<T>),
        free{plan.is_fixed[left_end] ? 1 : 0, nodes - (plan.is_fixed[right_end] ? 2 : 1)},
        lumped(plan.lumped),
        work(arena.take(length)) {}

  template <typename Value>
  [[gnu::always_inline]] void set(double* row, const Value& value) const {
    fill(row, length, value);
  }
  void copy(double* to, const double* from) const {
    set(to, [from](long k) { return get(from, k); });
  }
  template <typename Value>
  [[gnu::always_inline]] T sum(const Value& value) const {
    set(work, value);
    return total<T>(work, nodes);
  }
  /// Tapes read beyond the last node, and are slow on values outside their domain.
  void pad(double* row) const { Real(row[length - 1]).store(row + length); }
  /// Also beyond the ends, which mass_times() reads.
  void clear_fixed(double* row) const {
    for (long node = -1; node < free.first; ++node) store(row + node * width<T>, T(0.0));
    for (long node = free.last + 1; node <= nodes; ++node) store(row + node * width<T>, T(0.0));
  }
  /// A register of the product of one stage's M with a row.
  Real mass_times(const Assembled& mass, int stage, const double* row, long k) const {
    const Real own = get(mass.diagonal[stage], k) * get(row, k);
    if (lumped) return own;
    return fused(get(mass.lower[stage], k), get(row, k - width<T>),
                 fused(get(mass.upper[stage], k), get(row, k + width<T>), own));
  }

  const long nodes, length;
  const FreeNodes free;
  const bool lumped;
  double* const work;  // sum() overwrites it
};

/// A register of the sum of factors[i] rows[i].
[[gnu::always_inline]] inline Real combined(Rows rows, const double* factors, int stages, long k) {
  Real all = 0.0;
  for (int i = 0; i < stages; ++i) all = fused(get(rows[i], k), factors[i], all);
  return all;
}

/// ErrorNorm, for one unknown in each lane.
template <typename T>
class LineNorm {
 public:
  static constexpr int own_rows = 1;

  LineNorm(const Plan& plan, const LineRows<T>& rows, T least_size, Arena& arena)
      : plan_(plan), rows_(rows), least_size_(least_size), weights_(arena.take(rows.length)) {}

  /// For a nonlinear storage: the size of u where it conducts, which in dry soil is far below the
  /// mean.
  void find_typical_size(const double* u, const double* stiffness) {
    const auto conductance = [stiffness](long k) { return magnitude(get(stiffness, k)); };
    const T energy = rows_.sum([&](long k) { return conductance(k) * get(u, k) * get(u, k); });
    typical_ = sqrt(energy / rows_.sum(conductance));
  }

  /// Returns the size of the state.
  T weigh(const double* u) {
    const T squares = rows_.sum([u](long k) { return get(u, k) * get(u, k); });
    const T size = sqrt(squares * (1.0 / static_cast<double>(rows_.nodes)));
    T most = larger(larger(size, least_size_) * plan_.rtol, T(smallest_tolerance)), least = most;
    if (!plan_.linear_storage) {
      const T typical = larger(typical_, larger(size * least_typical, least_size_));
      least = larger(smaller(most, typical * plan_.rtol), T(smallest_tolerance));
    }
    if (plan_.atol >= 0) least = smallest_tolerance, most = __builtin_inf();
    const Real atol = larger(plan_.atol, 0.0), rtol = plan_.rtol;
    rows_.set(weights_, [&](long k) {
      return 1.0 / smaller(larger(fused(magnitude(get(u, k)), rtol, atol), least), most);
    });
    return size;
  }

  T operator()(Rows errors, int stages) const {
    const T squares = rows_.sum([&](long k) {
      Real all = 0.0;
      for (int i = 0; i < stages; ++i) {
        const Real weighted = get(errors[i], k) * get(weights_, k);
        all = fused(weighted, weighted, all);
      }
      return all;
    });
    const long values = stages * (rows_.free.last - rows_.free.first + 1);
    return sqrt(squares * (1.0 / static_cast<double>(values)));
  }

 private:
  static constexpr double smallest_tolerance = 1e-120, least_typical = 1e-3;

  const Plan& plan_;
  const LineRows<T>& rows_;
  const T least_size_;
  T typical_ = 0.0;
  double* const weights_;
};

}  // namespace paraflux::columns::PARAFLUX_ISA
