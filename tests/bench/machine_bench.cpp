// Measures one core's memory bandwidth and arithmetic peak, and prints them as JSON.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>

#include "lib/support/array.h"
#include "lib/support/reductions.h"

namespace {

#if defined(__AVX512F__)
constexpr int width = 8;
#elif defined(__AVX__)
constexpr int width = 4;
#else
constexpr int width = 2;
#endif
using Register = double __attribute__((vector_size(width * sizeof(double))));

volatile double sink = 1;

template <typename Work>
double best_seconds(const Work& work) {
  double best = 1e9;
  for (int repeat = 0; repeat < 9; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    best = std::min(best, taken.count());
  }
  return best;
}

double gigabytes_a_second() {
  const paraflux::Array<double> values(std::size_t{1} << 25, 1.0);
  const auto read = [&] { sink = paraflux::sum_of_squares(values.data(), values.size()); };
  return 1e-9 * sizeof(double) * values.size() / best_seconds(read);
}

double gigaflops() {
  constexpr int chains = 12, rounds = 2'000'000;
  const auto multiply_and_add = [] {
    const double seed = sink, factor = 0.5 / seed;
    std::array<Register, chains> sums{};
    for (int i = 0; i < chains; ++i) sums[i] += i;
    for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
      for (Register& sum : sums) sum = sum * factor + seed;
    }
    for (const Register& sum : sums) sink = sum[0] + sum[width - 1];
  };
  return 2e-9 * width * chains * rounds / best_seconds(multiply_and_add);
}

}  // namespace

int main() {
  const double bandwidth = gigabytes_a_second();
  fmt::print("{{\"gigabytes\": {:.1f}, \"gigaflops\": {:.1f}}}\n", bandwidth, gigaflops());
}
