#include "lib/time/shared_tableaus.h"

#include <array>
#include <mutex>

#include "lib/support/limits.h"

namespace paraflux {

const Tableau& shared_radau_iia(int stages) {
  static std::array<Tableau, max_stages> tableaus;
  static std::array<std::once_flag, max_stages> computed;
  std::call_once(computed.at(stages - 1), [&] { tableaus[stages - 1] = radau_iia(stages); });
  return tableaus[stages - 1];
}

}  // namespace paraflux
