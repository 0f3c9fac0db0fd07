// The direct solver's kernels, in double precision.
#include "lib/linear/band.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

template <int S = 1, typename Stored, typename Function>
auto with_band(int stages, const EnvelopeView& envelope, Stored* blocks, const Function& function) {
  if constexpr (S < max_stages) {
    if (stages > S) return with_band<band_columns(S + 1)>(stages, envelope, blocks, function);
  }
  return function(Band<Stored, S, lanes_for(S)>{envelope, blocks});
}

int factor(const LevelView& level, const EnvelopeView& envelope, double* blocks) {
  return with_band(level.stages, envelope, blocks,
                   [&](const auto band) { return band.factor(level); });
}

void substitute(const LevelView& level, const EnvelopeView& envelope, const double* blocks,
                double* work, const float* b, float* x) {
  with_band(level.stages, envelope, blocks, [=](const auto band) {
    using Column = typename decltype(band)::Column;
    constexpr int lanes = sizeof(Column) / sizeof(double);
    for (int patch = 0; patch < band.patches; ++patch) {
      band.substitute(
          patch, work,
          [&](int place) { return Column::convert(b + std::ptrdiff_t{band.order[place]} * lanes); },
          [=](std::ptrdiff_t row, const Column& value) { value.store_as(x + row * lanes); });
    }
  });
}

}  // namespace

const BandKernels band_table = {factor, substitute};

}  // namespace paraflux::PARAFLUX_ISA
