// Gauss-Seidel, with all rows of a site or of a line for a block.
#include "lib/linear/band.h"
#include "lib/linear/level_rows.h"

namespace paraflux::PARAFLUX_ISA {
namespace {

int factor(const LevelView& level, const EnvelopeView& envelope, float* blocks) {
  int doubtful = 0;
  with_lanes(level.lanes, [&](auto lanes) {
    doubtful = Band<float, lanes(), lanes()>{envelope, blocks}.factor(level);
  });
  return doubtful;
}

void sweep(const LevelView& level, const EnvelopeView& envelope, const float* blocks,
           const float* dampings, float* work, SweepOrder direction, const float* b, float* x) {
  with_any_rows(level, [=](const auto a) {
    constexpr int lanes = decltype(a)::width;
    const Band<const float, lanes, lanes> band{envelope, blocks};
    const int ahead = (direction == SweepOrder::forward ? 1 : -1) * band.prefetch_distance;
    for (int turn = 0; turn < band.patches; ++turn) {
      const int patch = direction == SweepOrder::forward ? turn : band.patches - 1 - turn;
      const float damping = dampings != nullptr ? dampings[patch] : 1;
      band.substitute(
          patch, work,
          [&](int place) {
            band.prefetch(a, place + ahead);
            const std::ptrdiff_t next = (band.order[place] + ahead) * std::ptrdiff_t{lanes};
            __builtin_prefetch(x + next), __builtin_prefetch(b != nullptr ? b + next : x);
            const std::ptrdiff_t later = band.offsets[place] + 4 * ahead,
                                 count = band.offsets[place + 1] - band.offsets[place];
            for (std::ptrdiff_t i = 0; i < count * lanes * lanes; i += 16)
              __builtin_prefetch(band.block(later) + i);
            return a.excess(band.order[place], b, x);
          },
          [&](int row, const auto& excess) { a.put(x, row, a.get(x, row) - excess * damping); });
    }
  });
}

}  // namespace

const PatchKernels patch_table = {factor, sweep};

}  // namespace paraflux::PARAFLUX_ISA
