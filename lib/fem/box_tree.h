// A hierarchy of boxes that finds those around a point.
#pragma once

#include <vector>

namespace paraflux {

class BoxTree {
 public:
  /// `boxes` is [box][lower corner, upper corner][dimension].
  BoxTree(int dimension, std::vector<double> boxes);

  /// Appends the boxes that hold x, in no particular order.
  void find(const double* x, std::vector<int>& found) const;

 private:
  /// The boxes order_[begin] up to order_[end]. Its children are `first_child` and the next.
  struct Branch {
    int begin, end, first_child = 0;
  };

  void split(int branch);
  bool holds(const std::vector<double>& boxes, int box, const double* x) const;

  int dimension_;
  std::vector<double> boxes_, branch_boxes_;
  std::vector<int> order_;
  std::vector<Branch> branches_;
};

}  // namespace paraflux
