#include "lib/solve/muelu_options.h"

#include <Teuchos_ParameterList.hpp>
#include <algorithm>

#include "lib/support/tune.h"

namespace paraflux {

void set_muelu_options(Teuchos::ParameterList& options, int ranks) {
  options.set("verbosity", "none");
  options.set("multigrid algorithm", "sa");
  options.set("max levels", 20);
  options.set("coarse: max size", std::max(60, 2 * ranks));
  options.set("aggregation: drop tol", TUNE("DROP", 0.02));
  options.set("sa: damping factor", TUNE("DAMP", 1.33));
  options.set("sa: eigenvalue estimate num iterations", int(TUNE("EIG", 10)));
  // Only the prolongations are kept: smoothing and the coarse solve are done for all stages at once.
  options.set("smoother: pre or post", "none");
  options.set("coarse: type", "none");
  options.set("transpose: use implicit", true);
}

}  // namespace paraflux
