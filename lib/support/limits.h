// The stated limits on a problem. Those on expressions are in dsl/parse.h.
#pragma once

namespace paraflux {

constexpr int max_dimension = 6;
constexpr int max_degree = 6;            // in one to three dimensions
constexpr int max_degree_beyond_3d = 2;  // in four to six
constexpr int max_stages = 12;

}  // namespace paraflux
