#include "lib/analysis/part.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace paraflux {
namespace {

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Conjugate gradients with Jacobi's preconditioner, under which a mass matrix has a condition that
/// does not grow with the mesh. `multiply` adds the product to its second argument.
template <typename Multiply>
std::vector<double> solve_mass(const Multiply& multiply, const std::vector<double>& diagonal,
                               std::vector<double> residual) {
  constexpr int most_iterations = 500;
  constexpr double round_off = 1e-15;
  const std::size_t size = residual.size();
  std::vector<double> x(size), direction(size), scaled(size), product(size);
  double first = 0, last = 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    for (std::size_t i = 0; i < size; ++i)
      scaled[i] = diagonal[i] > 0 ? residual[i] / diagonal[i] : 0;
    const double square = dot(residual, scaled);
    if (iteration == 0) first = last = square;
    if (!(square > round_off * round_off * first)) break;
    for (std::size_t i = 0; i < size; ++i) direction[i] = scaled[i] + square / last * direction[i];
    std::fill(product.begin(), product.end(), 0.0);
    multiply(direction, product);
    const double length = square / dot(direction, product);
    for (std::size_t i = 0; i < size; ++i) {
      x[i] += length * direction[i];
      residual[i] -= length * product[i];
    }
    last = square;
  }
  return x;
}

}  // namespace

Part::Part(const Context& context, int part, int unknown)
    : context_(context),
      unknown_(unknown),
      condition_(context.model.parts[part].conditions[unknown]) {
  const Space& space = context.space;
  const std::vector<std::int64_t>& numbers = space.public_numbers();
  for (const Facet& facet : condition_.facets) {
    for (int i = 0; i < space.element().size(); ++i) {
      const int node = space.nodes_of(facet.cell)[i];
      if (space.element().nodes()[i][facet.side] == 0) numbers_.push_back(numbers[node]);
    }
  }
  numbers_ = context.comm().all_gather(numbers_);
  std::sort(numbers_.begin(), numbers_.end());
  numbers_.erase(std::unique(numbers_.begin(), numbers_.end()), numbers_.end());
  for (int node = 0; node < space.owned(); ++node) {
    if (std::binary_search(numbers_.begin(), numbers_.end(), numbers[node])) owned_.push_back(node);
  }
}

/// In the part's list, or -1.
int Part::place_of(int node) const {
  const std::int64_t number = context_.space.public_numbers()[node];
  const auto found = std::lower_bound(numbers_.begin(), numbers_.end(), number);
  return found != numbers_.end() && *found == number ? static_cast<int>(found - numbers_.begin())
                                                     : -1;
}

std::vector<double> Part::collect(const std::function<double(int)>& value_at) const {
  std::vector<double> values(numbers_.size());
  for (const int node : owned_) values[place_of(node)] = value_at(node);
  context_.comm().sum(values.data(), static_cast<int>(values.size()));
  return values;
}

Subset Part::facets() const { return facets_of(context_, condition_.facets); }

Part::Integrand Part::make_integrand(const dsl::Graph& graph, const std::vector<dsl::Node>& nodes,
                                     Subset subset) const {
  Evaluator evaluator(context_, graph, nodes);
  evaluator.prepare(subset);
  const int degree = 2 * context_.space.element().degree() + radial_power(context_.mesh().symmetry);
  return {std::move(evaluator), make_sites(context_.space, std::move(subset), degree, false)};
}

void Part::for_each_point(
    Integrand& integrand, double t, const std::vector<double>& u,
    const std::function<void(const int*, const double*, double)>& visit) const {
  auto member = integrand.sites.subset.members.begin();
  int point = 0;
  integrand.evaluator.evaluate(
      integrand.sites, t, u, [&](int count, const double* values, const double* weights) {
        for (int i = 0; i < count; ++i) {
          const Basis& basis = integrand.sites.patterns[member->corner].basis;
          visit(context_.space.nodes_of(member->cell), &basis.values[point * basis.nodes],
                values[i] * weights[i]);
          if (++point < basis.points) continue;
          point = 0;
          ++member;
        }
      });
}

std::vector<double> Part::load(Integrand& integrand, double t, const std::vector<double>& u) const {
  std::vector<double> sums(numbers_.size());
  for_each_point(integrand, t, u, [&](const int* nodes, const double* basis, double amount) {
    for (int i = 0; i < context_.space.element().size(); ++i) {
      if (const int place = place_of(nodes[i]); place >= 0) sums[place] += amount * basis[i];
    }
  });
  context_.comm().sum(sums.data(), static_cast<int>(sums.size()));
  return sums;
}

std::vector<double> Part::inflows(double t, const std::vector<double>& u) {
  if (!inflow_) {
    std::vector<dsl::Node> nodes;
    nodes.reserve(condition_.data.size());
    for (const Term& term : condition_.data) nodes.push_back(term.node);
    inflow_.emplace(make_integrand(context_.model.graph, nodes, facets()));
  }
  return load(*inflow_, t, u);
}

std::vector<double> Part::capacities(double t, const std::vector<double>& u) {
  if (!capacity_) {
    dsl::Graph graph = context_.model.graph;
    std::vector<dsl::Node> nodes;
    for (const Region& region : context_.model.regions) {
      const Equation& equation = region.equations[unknown_];
      if (equation.capacity) nodes.push_back(equation.capacity->node);
      if (!equation.storage) continue;
      nodes.push_back(graph.derivative(equation.storage->node, {dsl::Input::u, unknown_}));
    }
    std::vector<int> cells;
    for (int cell = 0; cell < context_.mesh().cell_count(); ++cell) {
      const int* first = context_.space.nodes_of(cell);
      const auto is_member = [this](int node) { return place_of(node) >= 0; };
      if (std::any_of(first, first + context_.space.element().size(), is_member))
        cells.push_back(cell);
    }
    capacity_.emplace(make_integrand(graph, nodes, cells_of(context_, cells)));
  }
  return load(*capacity_, t, u);
}

void Part::assemble_mass() {
  dsl::Graph graph;
  const std::vector<dsl::Node> ones(context_.model.regions.size(), graph.constant(1));
  Integrand one = make_integrand(graph, ones, facets());
  const int size = context_.space.element().size();
  std::map<std::pair<int, int>, double> sums;
  std::vector<int> places(size);
  for_each_point(one, 0, {}, [&](const int* nodes, const double* basis, double weight) {
    std::transform(nodes, nodes + size, places.begin(),
                   [this](int node) { return place_of(node); });
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size && places[i] >= 0; ++j) {
        if (places[j] >= 0) sums[{places[i], places[j]}] += weight * basis[i] * basis[j];
      }
    }
  });
  for (const auto& [at, value] : sums) mass_.push_back({at.first, at.second, value});
  mass_ = context_.comm().all_gather(mass_);
}

std::vector<double> Part::density_of(const std::vector<double>& inflows) {
  if (mass_.empty()) assemble_mass();
  std::vector<double> diagonal(numbers_.size());
  for (const Entry& entry : mass_)
    diagonal[entry.row] += entry.row == entry.column ? entry.value : 0;
  const auto multiply = [this](const std::vector<double>& x, std::vector<double>& y) {
    for (const Entry& entry : mass_) y[entry.row] += entry.value * x[entry.column];
  };
  return solve_mass(multiply, diagonal, inflows);
}

}  // namespace paraflux
