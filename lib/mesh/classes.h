// Sorts integers into classes as pairs of them are declared equal.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace paraflux {

class Classes {
 public:
  explicit Classes(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  void unite(int a, int b) {
    a = lowest(a);
    b = lowest(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

  /// The lowest member of the class of `a`.
  int lowest(int a) {
    while (parents_[a] != a) a = parents_[a] = parents_[parents_[a]];
    return a;
  }

 private:
  std::vector<int> parents_;
};

}  // namespace paraflux
