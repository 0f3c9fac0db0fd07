#include "lib/solve/muelu_options.h"

#include <Teuchos_ParameterList.hpp>
#include <algorithm>

namespace paraflux {

void set_muelu_options(Teuchos::ParameterList& options, int ranks) {
  options.set("verbosity", "none");
  options.set("multigrid algorithm", "sa");
  options.set("max levels", 20);
  options.set("coarse: max size", std::max(60, 2 * ranks));
  options.set("aggregation: drop tol", 0.05);
  options.set("sa: max eigenvalue", 1.5);  // typical of a scaled M-matrix; an estimate costs more
  options.set("tentative: calculate qr", false);  // so that constants stay constant on every level
  // Only the prolongations are kept: smoothing and the coarse solve are done for all stages at
  // once.
  options.set("smoother: pre or post", "none");
  options.set("coarse: type", "none");
  options.set("transpose: use implicit", true);
}

}  // namespace paraflux
