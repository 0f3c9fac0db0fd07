#include "lib/analysis/norms.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lib/analysis/sites.h"

namespace paraflux {
namespace {

constexpr int rate_entry = 0, value_entry = 1, gradient_entry = 2;

/// The nodes move a little inwards, so that a piecewise function is read on the cell's own side.
Rule rule_with_nodes(const Space& space) {
  constexpr double inwards = 1e-9;
  const Element& element = space.element();
  Rule rule = simplex_rule(element.dimension(), report_rule_degree(space));
  const double centre = 1.0 / (element.dimension() + 1);
  for (const double x : element.node_points()) rule.points.push_back(x + inwards * (centre - x));
  rule.weights.resize(rule.size() + element.size());
  return rule;
}

/// [node][point][jet_size], in reference coordinates.
std::vector<double> tabulate_jets(const Element& element, const Rule& rule) {
  const Basis basis = element.tabulate(rule.points);
  const std::vector<double> hessians = element.hessians(rule.points);
  const int d = element.dimension();
  const std::size_t block = basis.values.size();
  std::vector<double> jets;
  for (int node = 0; node < basis.nodes; ++node) {
    for (int point = 0; point < basis.points; ++point) {
      const std::size_t at = point * basis.nodes + node;
      jets.insert(jets.end(), {0.0, basis.values[at]});
      for (int i = 0; i < d; ++i) jets.push_back(basis.gradients[i * block + at]);
      for (int i = 0; i < d; ++i) {
        for (int j = 0; j <= i; ++j) jets.push_back(hessians[(i * d + j) * block + at]);
      }
    }
  }
  return jets;
}

/// H becomes G' H G, where G is d(reference) / dx.
void transform_hessian(int d, const double* inverse, double* triangle) {
  std::array<double, max_dimension * max_dimension> half;  // H G
  std::fill_n(half.begin(), d * d, 0.0);
  const double* entry = triangle;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j, ++entry) {
      for (int k = 0; k < d; ++k) {
        half[i * d + k] += *entry * inverse[j * d + k];
        if (j < i) half[j * d + k] += *entry * inverse[i * d + k];
      }
    }
  }
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      double sum = 0;
      for (int k = 0; k < d; ++k) sum += inverse[k * d + i] * half[k * d + j];
      *triangle++ = sum;
    }
  }
}

double frobenius_size(int d, const double* triangle) {
  double sum = 0;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j, ++triangle) sum += (j < i ? 2 : 1) * *triangle * *triangle;
  }
  return std::sqrt(sum);
}

}  // namespace

PowerSum::PowerSum(double exponent)
    : exponent_(exponent),
      whole_exponent_(exponent <= 1024 && exponent == std::floor(exponent) ? exponent : 0) {}

double PowerSum::power(double x) const {
  if (whole_exponent_ == 0) return std::pow(x, exponent_);
  double result = 1;
  for (int bits = whole_exponent_; bits > 0; bits /= 2, x *= x) {
    if (bits % 2 == 1) result *= x;
  }
  return result;
}

void PowerSum::add(double value, double weight) {
  if (value > scale_) {
    sum_ = sum_ * power(scale_ / value) + weight;
    scale_ = value;
  } else if (value != 0) {
    sum_ += weight * power(value / scale_);
  }
}

double PowerSum::root() const { return scale_ * std::pow(sum_, 1 / exponent_); }

double PowerSum::root(const Comm& comm) const {
  const double scale = comm.max(scale_);
  const double sum = comm.sum(scale_ == scale ? sum_ : sum_ * power(scale_ / scale));
  return scale * std::pow(sum, 1 / exponent_);
}

NormMeter::NormMeter(const Space& space, double q)
    : space_(space),
      q_(q),
      dimension_(space.mesh().dimension),
      width_(jet_size(dimension_)),
      rule_(rule_with_nodes(space)),
      map_(space.mesh(), rule_.points),
      basis_(tabulate_jets(space.element(), rule_)),
      shape_(tabulate_jets(Element(dimension_, space.mesh().geometry_degree), rule_)),
      mapped_(rule_.size()),
      jets_(rule_.size() * width_) {}

/// Fills the jets in reference coordinates.
void NormMeter::combine(int cell, const std::vector<double>& value,
                        const std::vector<double>& rate) {
  const int* nodes = space_.nodes_of(cell);
  const std::size_t size = jets_.size();
  double* jets = jets_.data();
  std::fill_n(jets, size, 0.0);
  for (int n = 0; n < space_.element().size(); ++n) {
    const double* basis = &basis_[n * size];
    const double v = value[nodes[n]], r = rate[nodes[n]];
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) jets[i] += v * basis[i];
    for (std::size_t i = 0; i < size; i += width_) {
      jets[i + rate_entry] += r * basis[i + value_entry];
    }
  }
}

/// On a curved cell the reference Hessian includes grad v . (the Hessian of the map).
void NormMeter::remove_curvature(int cell, int point, const double* gradient,
                                 double* hessian) const {
  const Mesh& mesh = space_.mesh();
  const int d = dimension_, first = gradient_entry + d;
  const std::size_t nodes = shape_.size() / jets_.size();
  const double* x = &mesh.curved_nodes[mesh.curved[cell] * nodes * d];
  for (std::size_t n = 1; n < nodes; ++n) {
    double rise = 0;
    for (int k = 0; k < d; ++k) rise += gradient[k] * (x[n * d + k] - x[k]);
    const double* shape = &shape_[n * jets_.size() + point * width_];
    for (int i = first; i < width_; ++i) hessian[i - first] -= rise * shape[i];
  }
}

void NormMeter::to_physical(int cell) {
  const int d = dimension_;
  const bool curved = space_.mesh().is_curved(cell);
  map_.map(cell, mapped_.data());
  for (int point = 0; point < rule_.size(); ++point) {
    const double* inverse = mapped_[point].inverse.data();
    double* gradient = &jets_[point * width_ + gradient_entry];
    std::array<double, max_dimension> reference{};
    for (int i = 0; i < d; ++i) reference[i] = std::exchange(gradient[i], 0.0);
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < d; ++j) gradient[j] += reference[i] * inverse[i * d + j];
    }
    if (rule_.weights[point] == 0) continue;  // no maximum is taken of the Hessian
    if (curved) remove_curvature(cell, point, gradient, gradient + d);
    transform_hessian(d, inverse, gradient + d);
  }
}

SpaceNorms NormMeter::measure(const std::vector<double>& value, const std::vector<double>& rate,
                              const Subtract& subtract) {
  const Comm& comm = space_.comm();
  double largest = 0, steepest = 0;
  PowerSum l2(2), gradient_l2(2), w2q(q_), rate_lq(q_);
  for (int cell = 0; cell < space_.mesh().cell_count(); ++cell) {
    if (space_.mesh().cell_owner(cell) != comm.rank()) continue;
    combine(cell, value, rate);
    to_physical(cell);
    if (subtract) subtract(cell, mapped_, jets_.data());
    for (int point = 0; point < rule_.size(); ++point) {
      const double* jet = &jets_[point * width_];
      const double* gradient = jet + gradient_entry;
      const double size = std::abs(jet[value_entry]);
      const double slope =
          std::sqrt(std::inner_product(gradient, gradient + dimension_, gradient, 0.0));
      largest = std::max(largest, size);
      steepest = std::max(steepest, slope);
      const double weight = rule_.weights[point] * mapped_[point].volume;
      if (weight == 0) continue;
      l2.add(size, weight);
      gradient_l2.add(slope, weight);
      w2q.add(size, weight);
      w2q.add(slope, weight);
      w2q.add(frobenius_size(dimension_, gradient + dimension_), weight);
      rate_lq.add(std::abs(jet[rate_entry]), weight);
    }
  }
  largest = comm.max(largest);
  return {largest + comm.max(steepest), l2.root(comm), gradient_l2.root(comm), w2q.root(comm),
          rate_lq.root(comm)};
}

void NormSum::add(const SpaceNorms& stage, double tau, bool ends_step) {
  w1inf_ = std::max(w1inf_, stage.w1inf);
  if (ends_step) l2_ = std::max(l2_, stage.l2);
  regularity_.add(stage.rate_lq, tau);
  regularity_.add(stage.w2q, tau);
  energy_.add(stage.gradient_l2, tau);
}

Norms NormSum::norms() const { return {w1inf_, regularity_.root(), l2_, energy_.root()}; }

}  // namespace paraflux
