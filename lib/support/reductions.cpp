#include "lib/support/reductions.h"

#include <cstring>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

using Pair [[gnu::vector_size(2 * sizeof(double))]] = double;

/// Joins the terms of all values, in several chains that do not wait for each other.
template <typename Term, typename Join>
double reduce_part(const double* values, std::size_t size, const Term& term, const Join& join) {
  constexpr std::size_t chains = 6;
  Pair parts[chains] = {};
  std::size_t next = 0;
  while (next + 2 * chains <= size) {
#pragma GCC unroll 6
    for (Pair& part : parts) {
      Pair pair;
      std::memcpy(&pair, values + next, sizeof pair);
      part = join(part, term(pair));
      next += 2;
    }
  }
  double total = 0;
  for (; next < size; ++next) total = join(total, term(values[next]));
  for (const Pair& part : parts) total = join(total, join(part[0], part[1]));
  return total;
}

template <typename Term, typename Join>
double reduce(const double* values, std::size_t size, const Term& term, const Join& join) {
  const auto part = [&](std::size_t begin, std::size_t end) {
    return reduce_part(values + begin, end - begin, term, join);
  };
  return reduce_in_parts(size, least_shared_values, part, join);
}

constexpr auto larger = [](auto a, auto b) { return b > a ? b : a; };
constexpr auto plus = [](auto a, auto b) { return a + b; };
constexpr auto magnitude = [](auto value) { return larger(value, -value); };

}  // namespace

double largest_magnitude(const double* values, std::size_t size) {
  return reduce(values, size, magnitude, larger);
}

double sum_of_magnitudes(const double* values, std::size_t size) {
  return reduce(values, size, magnitude, plus);
}

double sum_of_squares(const double* values, std::size_t size) {
  return reduce(
      values, size, [](auto value) { return value * value; }, plus);
}

}  // namespace paraflux
