// A field or a table as many parameters: where expressions read it, and which values they read.
#pragma once

#include <string>
#include <vector>

#include "lib/analysis/meshed_problem.h"

namespace paraflux {

/// It also sums a gradient, of which each rank holds a part.
class ArrayParameter {
 public:
  static bool is_one(const Settings& settings, const std::string& name) {
    return settings.fields.count(name) + settings.tables.count(name) > 0;
  }
  /// Refuses an image, and a table that is not linear in its values.
  ArrayParameter(const Context& context, const ReplacedFields& replaced, std::string name);

  bool is_table() const { return table_ != nullptr; }
  /// Whether the value at a node is one of its own.
  bool is_continuous() const;
  /// Refuses it, because of how that term reads it.
  [[noreturn]] void refuse_in(const std::string& key) const;

  /// The nodes under the roots that read it.
  std::vector<dsl::Node> readings(const dsl::Graph& graph,
                                  const std::vector<dsl::Node>& roots) const;
  /// The derivative of a root by the value that one of those gives.
  dsl::Node slope(dsl::Graph& graph, dsl::Node root, dsl::Node reading) const;

  /// Each adds an amount times the derivative of one reading: of a table or its slope, of a field
  /// at a point of a cell, and of a field at a node.
  void add_at_argument(double argument, int order, double amount);
  void add_in_cell(int cell, const Basis& basis, int point, double amount);
  void add_at_node(int node, double amount) { sums_[node] += amount; }

  /// The whole sum, in the order in which the values were given. Collective.
  std::vector<double> gradient() const;

 private:
  void add_to_vertices(std::vector<double>& whole) const;

  Context context_;
  std::string name_;
  const TableSettings* table_ = nullptr;
  const FieldSettings* field_ = nullptr;
  std::vector<double> sums_;  // by knot, local cell or local node
};

}  // namespace paraflux
