// The nodes of one boundary part, and vectors with a value for each of them.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "lib/analysis/evaluator.h"

namespace paraflux {

/// Where the part has a condition on one unknown. Every rank has the whole of such a vector. The
/// context must outlive it. All calls are collective.
class Part {
 public:
  Part(const Context& context, int part, int unknown);

  /// In public order, ascending.
  const std::vector<std::int64_t>& nodes() const { return numbers_; }
  bool is_dirichlet() const { return condition_.sets_value(); }

  /// Asks each node's owner.
  std::vector<double> collect(const std::function<double(int node)>& value_at) const;
  /// The integral over the part of its inflow, times each node's basis function.
  std::vector<double> inflows(double t, const std::vector<double>& u);
  /// The integral over the domain of the capacity, times each node's basis function.
  std::vector<double> capacities(double t, const std::vector<double>& u);
  /// The nodal values of the inflow that has these inflows().
  std::vector<double> density_of(const std::vector<double>& inflows);

 private:
  struct Integrand {
    Evaluator evaluator;
    Sites sites;
  };
  struct Entry {
    int row, column;
    double value;
  };

  int place_of(int node) const;
  Integrand make_integrand(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
                           Subset subset) const;
  Subset facets() const;
  /// Visits this rank's points, with the nodes of their cell and the basis there.
  void for_each_point(Integrand& integrand, double t, const std::vector<double>& u,
                      const std::function<void(const int*, const double*, double)>& visit) const;
  std::vector<double> load(Integrand& integrand, double t, const std::vector<double>& u) const;
  void assemble_mass();

  Context context_;
  int unknown_;
  const Condition& condition_;
  std::vector<std::int64_t> numbers_;
  std::vector<int> owned_;  // local nodes
  std::optional<Integrand> inflow_, capacity_;
  std::vector<Entry> mass_;  // of the part's facets, with repeats
};

}  // namespace paraflux
