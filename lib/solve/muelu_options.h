// What MueLu is asked to build. Apart from aggregation.cpp, which is slow to compile.
#pragma once

namespace Teuchos {
class ParameterList;
}  // namespace Teuchos

namespace paraflux {

void set_muelu_options(Teuchos::ParameterList& options, int ranks);

}  // namespace paraflux
