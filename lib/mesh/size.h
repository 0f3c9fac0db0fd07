// Refuses a mesh that is too large, before anything is allocated for it.
#pragma once

#include <string_view>

namespace paraflux {

/// Counts are doubles, since they may be absurd.
struct MeshSize {
  int dimension = 0;
  int degree = 1;
  double cells = 0;
  double nodes = 0;  // of the space; 0 asks for an estimate from the cells
  int ranks = 1;
  bool built_whole = false;  // one rank builds the whole mesh
};

/// The bytes that one rank needs for a run on such a mesh.
double estimate_bytes(const MeshSize& size);

/// The least of the physical memory, the control group's limit and RLIMIT_AS, in bytes.
double memory_limit();

/// `key` is what the message blames.
void check_size(const MeshSize& size, std::string_view key);

}  // namespace paraflux
