#include "lib/adapt/coefficients.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

using dsl::Input;

/// The terms of one equation: the lower triangle of the conductivity, the velocity, the slope of
/// the source, the capacity, and whether that and the conductivity read the unknowns.
constexpr int term_count(int dimension) { return dimension * (dimension + 1) / 2 + dimension + 4; }

void append_terms(dsl::Graph& graph, const Equation& equation, int slot, int dimension,
                  std::vector<dsl::Node>& terms) {
  const dsl::Variable value{Input::u, slot};
  const auto gradient = [&](int axis) {
    return dsl::Variable{Input::p, dsl::gradient_index(slot, axis)};
  };
  const auto flux = [&](int i, dsl::Variable by) {
    return equation.flux.empty() ? graph.constant(0) : graph.derivative(equation.flux[i], by);
  };
  dsl::InputMask read = 0;
  for (int i = 0; i < dimension; ++i) {
    for (int j = 0; j <= i; ++j) {
      terms.push_back(graph.multiply(graph.constant(0.5),
                                     graph.add(flux(i, gradient(j)), flux(j, gradient(i)))));
      read |= graph.inputs(terms.back());
    }
  }
  for (int i = 0; i < dimension; ++i) {
    terms.push_back(graph.add(flux(i, value), graph.derivative(equation.source.node, gradient(i))));
  }
  terms.push_back(graph.derivative(equation.source.node, value));
  terms.push_back(equation.storage ? graph.derivative(equation.storage->node, value)
                                   : equation.capacity.value_or(Term{}).node);
  for (const dsl::InputMask inputs : {graph.inputs(terms.back()), read}) {
    terms.push_back(graph.constant((inputs & dsl::mask(Input::u, Input::p)) != 0 ? 1 : 0));
  }
}

}  // namespace

std::vector<int> find_partners(const Model& model) {
  std::vector<int> partners;
  for (int k = 0; k < model.unknown_count(); ++k) {
    std::vector<dsl::Node> flux;
    for (const Region& region : model.regions) {
      flux.insert(flux.end(), region.equations[k].flux.begin(), region.equations[k].flux.end());
    }
    const std::vector<int> read = slots_read(model.graph, flux, dsl::mask(Input::p));
    const bool leads = read.empty() || std::count(read.begin(), read.end(), k) > 0;
    partners.push_back(leads ? k : read[0]);
  }
  std::vector<int> own(partners.size());
  for (int k = 0; k < model.unknown_count(); ++k) own[k] = k;
  return std::is_permutation(own.begin(), own.end(), partners.begin()) ? partners : own;
}

CellSampler coefficient_sampler(const Discrete& problem, const std::vector<int>& partners) {
  const int d = problem.mesh().dimension;
  dsl::Graph graph = problem.model.graph;
  std::vector<std::vector<dsl::Node>> terms;
  for (const Region& region : problem.model.regions) {
    std::vector<dsl::Node>& of_region = terms.emplace_back();
    for (int k = 0; k < problem.unknowns(); ++k) {
      append_terms(graph, region.equations[k], partners[k], d, of_region);
    }
  }
  return {problem, graph, terms, std::vector<double>(d, 1.0 / (d + 1))};
}

Coefficients coefficients_at(const CellSampler::Sample& sample, int dimension, int equation) {
  const double* const* term = sample.terms + std::ptrdiff_t{equation} * term_count(dimension);
  const auto next = [&] {
    const double value = (*term++)[sample.first];
    return std::isfinite(value) ? value : 0;
  };
  Coefficients found;
  for (int i = 0; i < dimension; ++i) {
    for (int j = 0; j <= i; ++j) found.conductivity[i][j] = found.conductivity[j][i] = next();
  }
  for (int i = 0; i < dimension; ++i) found.velocity[i] = next();
  found.growth = next();
  found.capacity = std::max(next(), 0.0);
  found.may_melt = next() != 0;
  found.is_nonlinear = next() != 0 || found.may_melt;
  return found;
}

}  // namespace paraflux
