#include "lib/assembled/fronts.h"

#include <trilinos_amd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <new>
#include <numeric>
#include <utility>

namespace paraflux {
namespace {

/// A front takes in its parent's pivot if the zeros that it then stores are this few, or this
/// fraction of it. Small fronts cost more in overhead than in arithmetic.
constexpr double free_zeros = 24, zero_fraction = 0.05;

constexpr int none = -1;

/// Lists of items by a key.
struct Groups {
  std::vector<int> starts, items;

  /// `for_each` calls its argument with each (key, item), alike both times.
  template <typename ForEach>
  Groups(int keys, const ForEach& for_each) : starts(keys + 2) {
    for_each([&](int key, int /*item*/) { ++starts[key + 2]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    items.resize(starts.back());
    for_each([&](int key, int item) { items[starts[key + 1]++] = item; });
  }

  struct Range {
    const int *first, *last;
    const int* begin() const { return first; }
    const int* end() const { return last; }
  };
  Range operator[](int key) const {
    return {items.data() + starts[key], items.data() + starts[key + 1]};
  }
};

std::vector<int> inverse_of(const std::vector<int>& order) {
  std::vector<int> turns(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) turns[order[i]] = static_cast<int>(i);
  return turns;
}

/// Calls function(row's turn, column's turn, entry).
template <typename Function>
void for_each_entry(const SparseMatrix& matrix, const std::vector<int>& turns,
                    const Function& function) {
  for (int row = 0; row < matrix.rows(); ++row) {
    for (std::size_t k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
      function(turns[row], turns[matrix.columns[k]], static_cast<int>(k));
    }
  }
}

std::optional<std::vector<int>> minimum_degree_order(const SparseMatrix& matrix,
                                                     const FactorBudget& budget) {
  const std::vector<int> starts(matrix.starts.begin(), matrix.starts.end());
  std::vector<int> order(matrix.rows());
  if (order.empty()) return order;
  std::array<double, TRILINOS_AMD_INFO> info{};
  if (trilinos_amd_order(matrix.rows(), starts.data(), matrix.columns.data(), order.data(), nullptr,
                         info.data()) < 0) {
    throw std::bad_alloc();
  }
  if (info[TRILINOS_AMD_NMULTSUBS_LU] > budget.products ||
      2 * info[TRILINOS_AMD_LNZ] > budget.values) {
    return std::nullopt;
  }
  return order;
}

/// The elimination tree of the symmetrised pattern.
struct Tree {
  std::vector<int> order, parents;
  std::vector<int> counts;  // of the entries below each pivot
};

/// Row i of the factor is the part of the tree between its entries and i (Liu 1990).
Tree elimination_tree(const SparseMatrix& matrix, std::vector<int> order) {
  const int n = matrix.rows();
  const std::vector<int> turns = inverse_of(order);
  const Groups earlier(n, [&](const auto& add) {
    for_each_entry(matrix, turns, [&](int i, int j, int) { add(std::max(i, j), std::min(i, j)); });
  });
  Tree tree{std::move(order), std::vector<int>(n, none), std::vector<int>(n)};
  std::vector<int> visitor(n, none);
  for (int i = 0; i < n; ++i) {
    visitor[i] = i;
    for (int j : earlier[i]) {
      for (; visitor[j] != i; j = tree.parents[j]) {
        if (tree.parents[j] == none) tree.parents[j] = i;
        ++tree.counts[j];
        visitor[j] = i;
      }
    }
  }
  return tree;
}

/// Renumbers, so that each subtree is a run that ends with its root.
Tree in_postorder(const Tree& tree) {
  const int n = static_cast<int>(tree.order.size());
  std::vector<int> sizes(n, 1), turns(n), ends(n);
  for (int i = 0; i < n; ++i) {
    if (tree.parents[i] != none) sizes[tree.parents[i]] += sizes[i];
  }
  Tree result = tree;
  for (int i = n - 1, roots_end = n; i >= 0; --i) {
    const int parent = tree.parents[i];
    int& end = parent == none ? roots_end : ends[parent];
    const int turn = turns[i] = ends[i] = end - 1;
    end -= sizes[i];
    result.order[turn] = tree.order[i];
    result.counts[turn] = tree.counts[i];
    result.parents[turn] = parent == none ? none : turns[parent];
  }
  return result;
}

/// Cuts the pivots into fronts, and returns the front of each.
std::vector<int> amalgamate(const Tree& tree, std::vector<Front>& fronts) {
  std::vector<int> front_of(tree.order.size());
  double zeros = 0;
  for (std::size_t i = 0; i < front_of.size(); ++i) {
    bool joins = i > 0 && tree.parents[i - 1] == static_cast<int>(i);
    if (joins) {
      const double pivots = fronts.back().pivots;
      zeros += pivots * (tree.counts[i] + 1 - tree.counts[i - 1]);
      joins = zeros <= free_zeros + zero_fraction * pivots * tree.counts[i];
    }
    if (!joins) {
      fronts.emplace_back();
      zeros = 0;
    }
    fronts.back().size = ++fronts.back().pivots + tree.counts[i];
    front_of[i] = static_cast<int>(fronts.size()) - 1;
  }
  return front_of;
}

/// Lists the rows of each front, and places its entries and its children's rows among them.
void fill_fronts(const SparseMatrix& matrix, const std::vector<int>& front_of, Fronts& plan) {
  const std::vector<int> turns = inverse_of(plan.order);
  const Groups entries(static_cast<int>(plan.fronts.size()), [&](const auto& add) {
    for_each_entry(matrix, turns, [&](int i, int j, int k) { add(front_of[std::min(i, j)], k); });
  });
  plan.turns = inverse_of(entries.items);
  plan.entries.resize(plan.turns.size());
  for_each_entry(matrix, turns, [&](int i, int j, int k) { plan.entries[plan.turns[k]] = {i, j}; });

  std::vector<int> visitor(matrix.rows(), none), place(matrix.rows()), stack;
  std::vector<int>& rows = plan.rows;
  for (int f = 0, pivot = 0; f < static_cast<int>(plan.fronts.size()); ++f) {
    Front& front = plan.fronts[f];
    front.first_row = rows.size();
    front.entries = entries.starts[f + 1] - entries.starts[f];
    const auto include = [&](int row) {
      if (std::exchange(visitor[row], f) != f) rows.push_back(row);
    };
    for (int i = 0; i < front.pivots; ++i) include(pivot++);
    FrontEntry* own = plan.entries.data() + entries.starts[f];
    for (std::size_t k = 0; k < front.entries; ++k) include(std::max(own[k].row, own[k].column));
    std::vector<std::size_t> inherited;
    for (; !stack.empty(); stack.pop_back(), ++front.children) {
      const Front& child = plan.fronts[stack.back()];
      if (front_of[rows[child.first_row + child.pivots]] != f) break;
      for (int i = child.pivots; i < child.size; ++i) inherited.push_back(child.first_row + i);
    }
    for (const std::size_t i : inherited) include(rows[i]);
    std::sort(rows.end() - (front.size - front.pivots), rows.end());

    for (int i = 0; i < front.size; ++i) place[rows[front.first_row + i]] = i;
    plan.places.resize(rows.size());
    for (const std::size_t i : inherited) plan.places[i] = place[rows[i]];
    for (std::size_t k = 0; k < front.entries; ++k) {
      own[k] = {place[own[k].row], place[own[k].column]};
    }
    if (front.size > front.pivots) stack.push_back(f);
  }
}

void measure(Fronts& plan) {
  std::vector<std::size_t> tops{0};
  for (const Front& front : plan.fronts) {
    const std::size_t size = front.size, rest = size - front.pivots;
    plan.largest = std::max(plan.largest, front.size);
    plan.factor_values += size * size - rest * rest;
    plan.products += double(size * size * size - rest * rest * rest) / 3;
    tops.resize(tops.size() - front.children);
    if (rest > 0) tops.push_back(tops.back() + rest * rest);
    plan.stack_values = std::max(plan.stack_values, tops.back());
  }
}

}  // namespace

std::optional<Fronts> plan_fronts(const SparseMatrix& matrix, const FactorBudget& budget) {
  if (double(matrix.columns.size()) > std::min<double>(budget.values, INT_MAX / 4)) {
    return std::nullopt;
  }
  std::optional<std::vector<int>> order = minimum_degree_order(matrix, budget);
  if (!order) return std::nullopt;
  const Tree tree = in_postorder(elimination_tree(matrix, std::move(*order)));
  Fronts plan;
  plan.order = tree.order;
  fill_fronts(matrix, amalgamate(tree, plan.fronts), plan);
  measure(plan);
  return plan;
}

}  // namespace paraflux
