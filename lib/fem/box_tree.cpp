#include "lib/fem/box_tree.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

namespace paraflux {

BoxTree::BoxTree(int dimension, std::vector<double> boxes)
    : dimension_(dimension), boxes_(std::move(boxes)), order_(boxes_.size() / (2 * dimension)) {
  std::iota(order_.begin(), order_.end(), 0);
  branches_.push_back({0, static_cast<int>(order_.size())});
  for (int branch = 0; branch < static_cast<int>(branches_.size()); ++branch) split(branch);
}

/// Bounds a branch, and halves it across its longest side unless it is small.
void BoxTree::split(int branch) {
  constexpr int leaf_size = 12;
  const int begin = branches_[branch].begin, end = branches_[branch].end;
  const std::size_t width = 2 * dimension_;
  branch_boxes_.insert(branch_boxes_.end(), dimension_, HUGE_VAL);
  branch_boxes_.insert(branch_boxes_.end(), dimension_, -HUGE_VAL);
  double* lower = &branch_boxes_[branch * width];
  double* upper = lower + dimension_;
  for (int i = begin; i < end; ++i) {
    const double* box = &boxes_[order_[i] * width];
    for (int j = 0; j < dimension_; ++j) {
      lower[j] = std::min(lower[j], box[j]);
      upper[j] = std::max(upper[j], box[dimension_ + j]);
    }
  }
  if (end - begin <= leaf_size) return;
  int axis = 0;
  for (int j = 1; j < dimension_; ++j) {
    if (upper[j] - lower[j] > upper[axis] - lower[axis]) axis = j;
  }
  const int middle = begin + (end - begin) / 2;
  std::nth_element(
      order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
      [&](int a, int b) { return boxes_[a * width + axis] < boxes_[b * width + axis]; });
  branches_[branch].first_child = static_cast<int>(branches_.size());
  branches_.push_back({begin, middle});
  branches_.push_back({middle, end});
}

bool BoxTree::holds(const std::vector<double>& boxes, int box, const double* x) const {
  const double* corners = &boxes[static_cast<std::size_t>(box) * 2 * dimension_];
  for (int j = 0; j < dimension_; ++j) {
    if (!(x[j] >= corners[j] && x[j] <= corners[dimension_ + j])) return false;
  }
  return true;
}

void BoxTree::find(const double* x, std::vector<int>& found) const {
  std::array<int, 64> stack{};  // halving leaves fewer than 32 levels
  for (int size = 1; size > 0;) {
    const int index = stack[--size];
    if (!holds(branch_boxes_, index, x)) continue;
    const Branch& branch = branches_[index];
    if (branch.first_child != 0) {
      stack[size++] = branch.first_child;
      stack[size++] = branch.first_child + 1;
      continue;
    }
    for (int i = branch.begin; i < branch.end; ++i) {
      if (holds(boxes_, order_[i], x)) found.push_back(order_[i]);
    }
  }
}

}  // namespace paraflux
