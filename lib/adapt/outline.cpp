#include "lib/adapt/outline.h"

#include <cmath>
#include <cstdint>
#include <utility>

#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr std::size_t word_bits = 32;

/// Calls visit(node, level) in preorder. It may split that node.
template <typename Visit>
void in_preorder(const Outline& outline, const Visit& visit) {
  std::vector<std::pair<int, int>> pending;
  for (int root = outline.roots() - 1; root >= 0; --root) pending.emplace_back(root, 0);
  while (!pending.empty()) {
    const auto [node, level] = pending.back();
    pending.pop_back();
    visit(node, level);
    if (outline.is_leaf(node)) continue;
    for (const int which : {1, 0}) pending.emplace_back(outline.child(node, which), level + 1);
  }
}

}  // namespace

int enter_child(ByCorner<double>& shares, int cut) {
  const int child = shares[0] >= shares[cut] ? 0 : 1;
  const double lesser = shares[child == 0 ? cut : 0];
  shares[child == 0 ? 0 : cut] -= lesser;
  shares = child_corners(shares, cut, child, 2 * lesser);
  return child;
}

void Outline::split(int node) {
  if (!is_leaf(node)) return;
  first_children_[node] = static_cast<int>(first_children_.size());
  first_children_.insert(first_children_.end(), 2, -1);
}

void Outline::deepen(int node, int levels) {
  if (levels <= 0) return;
  split(node);
  for (const int which : {0, 1}) deepen(child(node, which), levels - 1);
}

void Outline::reach(int root, ByCorner<double> shares, int dimension, int level) {
  for (int node = root, at = 0; at < level; ++at) {
    split(node);
    node = child(node, enter_child(shares, cut_corner(dimension, at)));
  }
}

std::vector<double> Outline::packed() const {
  std::vector<double> numbers((first_children_.size() + word_bits - 1) / word_bits);
  std::size_t bit = 0;
  in_preorder(*this, [&](int node, int /*level*/) {
    if (!is_leaf(node)) numbers[bit / word_bits] += std::uint32_t{1} << bit % word_bits;
    ++bit;
  });
  return numbers;
}

Outline Outline::unpack(const std::vector<double>& numbers, int roots, int dimension) {
  const auto require = [](bool holds) {
    if (!holds) refuse("the saved refinement is damaged, or belongs to another mesh");
  };
  for (const double number : numbers) {
    require(number >= 0 && number <= UINT32_MAX && number == std::floor(number));
  }
  Outline outline(roots);
  std::size_t bit = 0;
  in_preorder(outline, [&](int node, int level) {
    // Conformity may add a few levels to those that were asked for.
    require(bit / word_bits < numbers.size() && level <= 2 * dimension * most_halvings);
    const auto word = static_cast<std::uint32_t>(numbers[bit / word_bits]);
    if ((word >> bit++ % word_bits & 1U) != 0) outline.split(node);
  });
  require((bit + word_bits - 1) / word_bits == numbers.size());
  return outline;
}

}  // namespace paraflux
