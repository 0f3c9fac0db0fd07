#include "lib/adapt/recovery.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "lib/adapt/coefficients.h"
#include "lib/adapt/patches.h"
#include "lib/model/jumps.h"

namespace paraflux {
namespace {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

/// [dimension]: enough for the norms to scatter by about a tenth.
constexpr std::array<double, 4> sample_sizes{0, 1000, 700, 250};

/// Integrals over the domain, for one unknown. b is the error within cells, k the conductivity, v
/// the velocity, c the capacity and s the source. The weight w is k / h^2 + |v| / h.
enum Integral {
  of_square,               // u^2
  of_value,                // u
  of_one,                  // 1
  of_rate,                 // u_t^2
  of_error,                // b^2
  of_slope,                // |grad u|
  of_slope_square,         // |grad u|^2
  of_energy,               // w h^2 |grad u|^2
  of_error_energy,         // w h^2 |grad b|^2
  of_crowding,             // that, times its integral over the patch
  of_moving_energy,        // |u_t| h^2 |grad u|^2
  of_moving_error_energy,  // |u_t| h^2 |grad b|^2
  of_diffusion,            // k grad u . grad u / c
  of_upwinding,            // the same with the conductivity that it adds
  of_amplified,            // max(s_u, 0) |grad u|^2
  of_convection,           // (v . grad u / c)^2
  of_stored_rate,          // c u_t^2
  of_diffused_rate,        // k grad u_t . grad u_t
  of_grown_rate,           // s_u u_t^2
  integral_count
};

double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
Vector times(const Matrix& a, const Vector& x) {
  return {dot(a[0], x), dot(a[1], x), dot(a[2], x)};
}
double ratio(double a, double b) { return b > 0 ? a / b : 0; }

/// Unit vectors, spread evenly over a half sphere: enough to tell forms of this degree apart.
std::vector<Vector> spread_directions(int dimension, int degree) {
  const int count = dimension == 1   ? 1
                    : dimension == 2 ? degree + 1
                                     : (degree + 1) * (degree + 2) / 2 + 2;
  const double golden_angle = M_PI * (3 - std::sqrt(5));
  std::vector<Vector> directions;
  for (int j = 0; j < count; ++j) {
    const double z = dimension == 3 ? (j + 0.5) / count : 0, radius = std::sqrt(1 - z * z);
    const double angle = j * (dimension == 3 ? golden_angle : M_PI / count);
    directions.push_back({radius * std::cos(angle), radius * std::sin(angle), z});
  }
  return directions;
}

/// Maps unit vectors to the typical edges of a patch: the Cholesky factor of their covariance.
Matrix frame_of(const Mesh& mesh, const std::vector<int>& cells) {
  const int d = mesh.dimension;
  const double share = 2.0 / (d + 1) / static_cast<double>(cells.size());
  Matrix frame{};
  for (const int cell : cells) {
    for (int i = 1; i <= d; ++i) {
      for (int j = 0; j < i; ++j) {
        const double *x = mesh.vertex(mesh.cell(cell)[i]), *y = mesh.vertex(mesh.cell(cell)[j]);
        for (int a = 0; a < d; ++a) {
          for (int b = 0; b <= a; ++b) frame[a][b] += share * (x[a] - y[a]) * (x[b] - y[b]);
        }
      }
    }
  }
  for (int a = 0; a < d; ++a) {
    for (int b = 0; b <= a; ++b) {
      for (int c = 0; c < b; ++c) frame[a][b] -= frame[a][c] * frame[b][c];
      frame[a][b] =
          a == b ? std::sqrt(std::max(frame[a][a], 0.0)) : ratio(frame[a][b], frame[b][b]);
    }
  }
  return frame;
}

/// Means over the cells of a patch, by volume. A slope is that through a cell's vertices.
struct PatchMeans {
  double volume = 0;  // the patch's share of the domain
  double value = 0, square = 0, rate = 0, slope = 0;
  Matrix slopes{}, rate_slopes{};  // outer products
  double along_edges = 0;          // h^2 |grad u|^2
  double spread = 0;               // the variance of the terms of top degree, along an edge
};

class PatchMeter {
 public:
  explicit PatchMeter(const Discrete& problem)
      : problem_(problem),
        element_(problem.space.element()),
        d_(element_.dimension()),
        centre_(problem.mesh(), std::vector<double>(d_, 1.0 / (d_ + 1))),
        directions_(spread_directions(d_, element_.degree())) {
    for (const LatticePoint& node : element_.nodes()) {
      double& factor = leading_.emplace_back(std::pow(element_.degree(), element_.degree()));
      for (int i = 0; i <= d_; ++i) factor /= std::tgamma(node[i] + 1);
    }
  }

  PatchMeans measure(const std::vector<int>& cells, int unknown, const std::vector<double>& u,
                     const std::vector<double>& rate) const;

 private:
  Vector slope(const MappedPoint& at, const std::vector<double>& values) const;
  double top_term(const MappedPoint& at, const std::vector<double>& values,
                  const Vector& edge) const;

  const Discrete& problem_;
  const Element& element_;
  int d_;
  CellMap centre_;
  std::vector<Vector> directions_;
  std::vector<double> leading_;  // [node]: the factor of its basis function's top term
};

Vector PatchMeter::slope(const MappedPoint& at, const std::vector<double>& values) const {
  Vector slope{};
  for (int i = 0; i < d_; ++i) {
    for (int j = 0; j < d_; ++j) slope[j] += (values[i + 1] - values[0]) * at.inverse[i * d_ + j];
  }
  return slope;
}

/// The term of top degree p in a cell's polynomial, along a vector. That of the basis function of
/// the lattice point a is the product of (p lambda_i)^a_i / a_i!.
double PatchMeter::top_term(const MappedPoint& at, const std::vector<double>& values,
                            const Vector& edge) const {
  const int p = element_.degree();
  std::array<double, 4> lambda{};
  for (int i = 0; i < d_; ++i) {
    for (int j = 0; j < d_; ++j) lambda[i + 1] += at.inverse[i * d_ + j] * edge[j];
    lambda[0] -= lambda[i + 1];
  }
  std::array<std::array<double, max_degree + 1>, 4> powers;
  for (int i = 0; i <= d_; ++i) {
    powers[i][0] = 1;
    for (int a = 1; a <= p; ++a) powers[i][a] = powers[i][a - 1] * lambda[i];
  }
  double sum = 0;
  for (int n = 1; n < element_.size(); ++n) {
    double term = leading_[n] * (values[n] - values[0]);
    for (int i = 0; i <= d_; ++i) term *= powers[i][element_.nodes()[n][i]];
    sum += term;
  }
  return sum;
}

PatchMeans PatchMeter::measure(const std::vector<int>& cells, int unknown,
                               const std::vector<double>& u,
                               const std::vector<double>& rate) const {
  const std::size_t m = problem_.unknowns(), n = element_.size();
  const Matrix frame = frame_of(problem_.mesh(), cells);
  std::vector<double> values(n), rates(n), tops(directions_.size());
  std::vector<Vector> edges = directions_;
  for (Vector& edge : edges) edge = times(frame, edge);
  PatchMeans means;
  for (const int cell : cells) {
    MappedPoint at;
    centre_.map(cell, &at);
    means.volume += at.volume;
    const double share = at.volume / means.volume;
    const auto blend = [share](double& mean, double value) { mean += share * (value - mean); };
    double sum = 0, square = 0, rate_square = 0, along_edges = 0, spread = 0;
    for (std::size_t a = 0; a < n; ++a) {
      const std::size_t place = problem_.space.nodes_of(cell)[a] * m + unknown;
      values[a] = u[place];
      rates[a] = rate[place];
      sum += values[a];
      square += values[a] * values[a];
      rate_square += rates[a] * rates[a];
    }
    const Vector g = slope(at, values), rate_g = slope(at, rates);
    for (std::size_t j = 0; j < tops.size(); ++j) {  // Welford's update of the variance
      const Vector& edge = edges[j];
      const double rise = dot(g, edge);
      const double top = element_.degree() == 1 ? rise : top_term(at, values, edge);
      along_edges += rise * rise;
      spread += (1 - share) * (top - tops[j]) * (top - tops[j]);
      blend(tops[j], top);
    }
    blend(means.value, sum / static_cast<double>(n));
    blend(means.square, square / static_cast<double>(n));
    blend(means.rate, rate_square / static_cast<double>(n));
    blend(means.slope, std::sqrt(dot(g, g)));
    blend(means.along_edges, d_ * along_edges / static_cast<double>(tops.size()));
    blend(means.spread, spread / static_cast<double>(tops.size()));
    for (int a = 0; a < d_; ++a) {
      for (int b = 0; b < d_; ++b) {
        blend(means.slopes[a][b], g[a] * g[b]);
        blend(means.rate_slopes[a][b], rate_g[a] * rate_g[b]);
      }
    }
  }
  means.volume /= std::tgamma(d_ + 2);  // a cell has 1 / d! of its map's volume, and d + 1 patches
  return means;
}

/// What exponential fitting adds to a conductivity k, where full upwinding would add `most`.
double fitted_conductivity(double k, double most) {
  return most > 0 ? most / std::tanh(most / k) - k : 0;
}

/// The mean of b^2, and of its squared slope along an edge. In 1D, b is an integrated Legendre
/// polynomial, whose size follows from the spread.
std::array<double, 2> error_squares(int p, double spread) {
  const double legendre = std::pow(std::tgamma(p + 1), 2) / std::tgamma(2 * p + 1);
  const double slope = 4 * legendre * legendre / (2 * p + 1) * spread;
  return {slope / (2 * (2 * p - 1) * (2 * p + 3)), slope};
}

void add_patch(const Discrete& problem, const PatchMeans& means, const Coefficients& given,
               double weight, double* integrals) {
  const int p = problem.space.element().degree(), d = problem.mesh().dimension;
  const auto [error, error_slope] = error_squares(p, means.spread);
  double slope_square = 0, diffusion = 0, convection = 0, diffused_rate = 0, trace = 0, speed = 0;
  for (int a = 0; a < d; ++a) {
    slope_square += means.slopes[a][a];
    trace += given.conductivity[a][a];
    speed += given.velocity[a] * given.velocity[a];
    for (int b = 0; b < d; ++b) {
      diffusion += given.conductivity[a][b] * means.slopes[a][b];
      convection += given.velocity[a] * given.velocity[b] * means.slopes[a][b];
      diffused_rate += given.conductivity[a][b] * means.rate_slopes[a][b];
    }
  }
  const double h = std::pow(means.volume, 1.0 / d);
  const double w = std::abs(trace) / d / (h * h) + std::sqrt(speed) / h;
  const auto add = [&](Integral which, double mean) {
    integrals[which] += weight * means.volume * mean;
  };
  add(of_square, means.square);
  add(of_value, means.value);
  add(of_one, 1);
  add(of_rate, means.rate);
  add(of_error, error);
  add(of_slope, means.slope);
  add(of_slope_square, slope_square);
  add(of_energy, w * means.along_edges);
  add(of_error_energy, w * d * error_slope);
  add(of_crowding, means.volume * std::pow(w * d * error_slope, 2));
  add(of_moving_energy, std::sqrt(means.rate) * means.along_edges);
  add(of_moving_error_energy, std::sqrt(means.rate) * d * error_slope);
  add(of_diffusion, ratio(std::abs(diffusion), given.capacity));
  if (problem.model.upwind && p == 1) {
    const double added = fitted_conductivity(std::abs(trace) / d, std::sqrt(speed) * h / 2);
    add(of_upwinding, ratio(added * slope_square, given.capacity));
  }
  add(of_amplified, std::max(given.growth, 0.0) * slope_square);
  add(of_convection, ratio(convection, given.capacity * given.capacity));
  add(of_stored_rate, given.capacity * means.rate);
  add(of_diffused_rate, diffused_rate);
  add(of_grown_rate, given.growth * means.rate);
}

double range_of(const Discrete& problem, const std::vector<double>& u, int unknown) {
  std::array<double, 2> ends{-HUGE_VAL, -HUGE_VAL};
  for (std::size_t i = unknown, m = problem.unknowns(); i < u.size(); i += m) {
    ends = {std::max(ends[0], u[i]), std::max(ends[1], -u[i])};
  }
  problem.comm().max(ends.data(), 2);
  return ends[0] + ends[1];
}

Resolution resolution_from(const double* integrals, double spread, double range) {
  Resolution found;
  found.norm = std::sqrt(integrals[of_square]);
  found.rate = std::sqrt(integrals[of_rate]);
  found.local = std::sqrt(integrals[of_error]);
  // Beside a front, u is far from its mean but does not vary. A spot's tail is far below its range.
  const double by_range = range * ratio(integrals[of_slope], std::sqrt(integrals[of_slope_square]));
  const double by_mean =
      integrals[of_square] - ratio(integrals[of_value] * integrals[of_value], integrals[of_one]);
  found.variation = std::min(by_range, std::sqrt(std::max(by_mean, 0.0)));
  found.stiffening = std::min(ratio(integrals[of_error_energy], integrals[of_energy]), 1.0);
  found.moving_stiffening =
      std::min(ratio(integrals[of_moving_error_energy], integrals[of_moving_energy]), 1.0);
  found.diffusion = ratio(integrals[of_diffusion], found.variation);
  found.upwinding = ratio(integrals[of_upwinding], found.variation);
  found.convection = std::sqrt(integrals[of_convection]);
  found.is_amplified = integrals[of_amplified] > 0;
  found.spread_over = ratio(std::pow(integrals[of_error_energy], 2), integrals[of_crowding]);
  found.roughness = ratio(std::sqrt(spread), range);
  found.damping = ratio(integrals[of_diffused_rate], integrals[of_stored_rate]);
  found.growth = ratio(integrals[of_grown_rate], integrals[of_stored_rate]);
  return found;
}

}  // namespace

bool suits_recovery(const Discrete& problem) {
  const Model& model = problem.model;
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      for (const dsl::Node term : equation.evolving_terms()) {
        if (may_jump(model.graph, term, dsl::mask(dsl::Input::x, dsl::Input::field))) return false;
      }
    }
  }
  const auto is_nodal = [](const auto& field) { return field->kind == FieldSettings::Kind::nodal; };
  return problem.mesh().dimension <= 3 && problem.mesh().geometry_degree == 1 &&
         std::all_of(problem.field_settings.begin(), problem.field_settings.end(), is_nodal);
}

std::vector<double> recover_cell_errors(const Discrete& problem, const std::vector<double>& u,
                                        const std::vector<int>& cells) {
  const Mesh& mesh = problem.mesh();
  const int d = mesh.dimension, m = problem.unknowns();
  const auto at = [m](std::size_t item, int k) { return item * m + k; };
  const std::vector<int>& nodes = problem.space.vertex_nodes();
  std::vector<float> is_wanted(mesh.vertex_count());
  for (int v = 0; v < mesh.vertex_count(); ++v)
    is_wanted[v] = mesh.vertex_owners[v] == problem.comm().rank() ? 1 : 0;
  const PatchMeter meter(problem);
  std::vector<double> squares(u.size());  // at the vertices: the largest mean of their patches
  for (const VertexPatch& patch : patches_around(problem, is_wanted)) {
    for (int k = 0; k < m; ++k) {
      const double spread = meter.measure(patch.cells, k, u, u).spread;
      double& square = squares[at(nodes[patch.vertex], k)];
      square = std::max(square, error_squares(problem.space.element().degree(), spread)[0]);
    }
  }
  problem.space.share(squares.data(), m);
  const CellMap centre(mesh, std::vector<double>(d, 1.0 / (d + 1)));
  const double share = 1 / std::tgamma(d + 2);
  std::vector<double> errors(cells.size() * m);
  for (std::size_t place = 0; place < cells.size(); ++place) {
    MappedPoint mapped;
    centre.map(cells[place], &mapped);
    for (int i = 0; i < (d + 1) * m; ++i) {
      errors[at(place, i % m)] +=
          share * mapped.volume * squares[at(nodes[mesh.cell(cells[place])[i / m]], i % m)];
    }
  }
  return errors;
}

std::vector<Resolution> measure_resolution(const Discrete& problem, double t,
                                           const std::vector<double>& u,
                                           const std::vector<double>& rate) {
  const int d = problem.mesh().dimension, m = problem.unknowns();
  const std::vector<VertexPatch> patches = draw_patches(problem, u, sample_sizes.at(d));
  std::vector<int> first_cells(patches.size());
  for (std::size_t i = 0; i < patches.size(); ++i) first_cells[i] = patches[i].cells[0];

  const std::vector<int> partners = find_partners(problem.model);
  const PatchMeter meter(problem);
  std::vector<double> integrals(static_cast<std::size_t>(m) * integral_count), spreads(m);
  const auto of_unknown = [&](int k) {
    return integrals.data() + std::ptrdiff_t{k} * integral_count;
  };
  coefficient_sampler(problem, partners)
      .run(t, u, first_cells, [&](const CellSampler::Sample& sample) {
        const VertexPatch& patch = patches[sample.place];
        for (int equation = 0; equation < m; ++equation) {
          const int k = partners[equation];
          Coefficients given = coefficients_at(sample, d, equation);
          if (k != equation) given.capacity = 0;  // it is not the partner's
          const PatchMeans means = meter.measure(patch.cells, k, u, rate);
          add_patch(problem, means, given, patch.weight, of_unknown(k));
          spreads[k] = std::max(spreads[k], means.spread);
        }
      });
  problem.comm().sum(integrals.data(), static_cast<int>(integrals.size()));
  problem.comm().max(spreads.data(), m);
  std::vector<Resolution> found(m);
  for (int k = 0; k < m; ++k)
    found[k] = resolution_from(of_unknown(k), spreads[k], range_of(problem, u, k));
  return found;
}

}  // namespace paraflux
