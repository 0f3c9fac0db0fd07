// Starts Kokkos for Trilinos, unless the host has.
#pragma once

namespace paraflux {

/// Kokkos cannot start twice, so it is never finalised here. Its serial backend holds no resource.
/// Fails if the host has finalised it.
void start_kokkos();

}  // namespace paraflux
