// The keys that a user has set, each with its checked value and the place it came from.
#pragma once

#include <vector>

namespace paraflux {

class Entries {};

}  // namespace paraflux
