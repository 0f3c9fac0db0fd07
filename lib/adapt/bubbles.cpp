#include "lib/adapt/bubbles.h"

#include <algorithm>
#include <cmath>

#include "lib/adapt/coefficients.h"
#include "lib/adapt/surplus.h"

namespace paraflux {
namespace {

constexpr int triangle(int n) { return n * (n + 1) / 2; }

/// A flux that saturates or degenerates has next to no tangent, though it would resist a large
/// bubble, and a latent heat leaves a spiky residual. So their bubbles are at most this share of
/// the solution's range in the cell, over the degree.
constexpr double largest_nonlinear_bubble = 0.25;

/// Whether a symmetric matrix, given by its lower triangle, has a pivot far below its trace.
bool is_thin(std::array<double, triangle(max_dimension)> matrix, int size, double trace) {
  constexpr double least_share = 5e-3;  // sides of about 1 to 10
  for (int a = 0; a < size && trace > 0; ++a) {
    const double pivot = matrix[triangle(a) + a];
    if (pivot < least_share * trace) return true;
    for (int b = a + 1; b < size; ++b) {
      const double factor = matrix[triangle(b) + a] / pivot;
      for (int c = a + 1; c <= b; ++c) matrix[triangle(b) + c] -= factor * matrix[triangle(c) + a];
    }
  }
  return false;
}

double range_in_cell(const Space& space, int cell, const double* values, std::size_t stride) {
  const int* nodes = space.nodes_of(cell);
  double lowest = values[nodes[0] * stride], highest = lowest;
  for (int n = 1; n < space.element().size(); ++n) {
    lowest = std::min(lowest, values[nodes[n] * stride]);
    highest = std::max(highest, values[nodes[n] * stride]);
  }
  return highest - lowest;
}

}  // namespace

/// On the reference cell, with the volume left out.
struct BubbleSolver::Operator {
  std::array<double, triangle(max_dimension)> conductivity;
  double trace, mass, capacity, growth, volume;
  double memory;  // the factor of the past bubbles
  double limit;   // of a coefficient
  bool may_kink;
};

/// A problem in each lane, scaled into the range of a float.
struct BubbleSolver::Batch {
  const std::vector<double>&residual, &past;
  const std::vector<char>& held;
  std::vector<double>& result;

  std::vector<Lanes> weights, matrix, load, free, solution, history;
  int count = 0;
  std::array<const int*, lanes> rows{};
  std::array<double, lanes> sizes{}, limits{};
  std::vector<double> wide_load{};
};

BubbleSolver::BubbleSolver(const Discrete& problem, const Enriched& enriched)
    : problem_(problem),
      enriched_(enriched),
      partners_(find_partners(problem.model)),
      sampler_(coefficient_sampler(problem, partners_)),
      shares_(enriched.rows.size()) {
  // An edge, face or cell gains as many nodes with the next degree as lie in its first layer.
  const Element& element = enriched.space.element();
  for (int n = 0; n < element.size(); ++n) {
    const LatticePoint& node = element.nodes()[n];
    if (*std::find_if(node.begin(), node.end(), [](int share) { return share > 0; }) == 1) {
      nodes_.push_back(n);
    }
  }
  tabulate();
  for (int k = 0; k < problem.unknowns(); ++k) {
    for (int cell = 0; cell < problem.mesh().cell_count(); ++cell) {
      for (const int n : nodes_) ++shares_[rows_of(cell, k)[n]];
    }
  }
  for (float& share : shares_) share = share > 0 ? 1 / share : 0;
  enriched.rows.share(shares_.data());
}

const int* BubbleSolver::rows_of(int cell, int unknown) const {
  return enriched_.rows.cell_rows(unknown).data() +
         static_cast<std::size_t>(cell) * enriched_.space.element().size();
}

void BubbleSolver::tabulate() {
  const Element& next = enriched_.space.element();
  const int d = next.dimension(), count = static_cast<int>(nodes_.size());
  const Rule rule = simplex_rule(d, 2 * next.degree());
  const Basis basis = local_surpluses(problem_.space.element(), next, rule);
  matrices_.resize(static_cast<std::size_t>(triangle(count)) * (triangle(d) + 1));
  masses_.resize(nodes_.size() * basis.nodes);
  for (int q = 0; q < rule.size(); ++q) {
    const auto slope = [&](int a, int i) {
      return basis.gradients[(i * basis.points + q) * basis.nodes + nodes_[a]];
    };
    const double* values = basis.values.data() + q * basis.nodes;
    float* entry = matrices_.data();
    const double weight = rule.weights[q];
    for (int a = 0; a < count; ++a) {
      for (int b = 0; b <= a; ++b) {
        for (int i = 0; i < d; ++i) {
          for (int j = 0; j < i; ++j) {
            *entry++ += weight * (slope(a, i) * slope(b, j) + slope(a, j) * slope(b, i));
          }
          *entry++ += weight * slope(a, i) * slope(b, i);
        }
        *entry++ += weight * values[nodes_[a]] * values[nodes_[b]];
      }
      for (int n = 0; n < basis.nodes; ++n) {
        masses_[a * basis.nodes + n] += weight * values[nodes_[a]] * values[n];
      }
    }
  }
}

BubbleSolver::Operator BubbleSolver::operator_at(const CellSampler::Sample& sample,
                                                 const Moment& moment, int equation) const {
  const int d = problem_.mesh().dimension, unknown = partners_[equation];
  const Coefficients given = coefficients_at(sample, d, equation);
  const double* inverse = sample.points->inverse.data();
  Operator local{};
  double speed = 0;  // in cells for each unit of time, squared
  for (int a = 0, k = 0; a < d; ++a) {
    std::array<double, max_dimension> row{};
    double velocity = 0;
    for (int i = 0; i < d; ++i) {
      velocity += inverse[a * d + i] * given.velocity[i];
      for (int j = 0; j < d; ++j) row[j] += inverse[a * d + i] * given.conductivity[i][j];
    }
    speed += velocity * velocity;
    for (int b = 0; b <= a; ++b, ++k) {
      for (int j = 0; j < d; ++j) local.conductivity[k] += row[j] * inverse[b * d + j];
    }
    local.trace += local.conductivity[k - 1];
  }
  local.volume = sample.points->volume;
  local.growth = given.growth;
  local.capacity = given.capacity;
  local.memory = local.capacity / moment.span;

  // A bubble lasts no longer than the shape of the solution in its cell, nor than the flow takes
  // to carry it out.
  const std::size_t m = problem_.unknowns();
  const double range = range_in_cell(problem_.space, sample.cell, &moment.u[unknown], m);
  const double change = range_in_cell(problem_.space, sample.cell, &moment.rate[unknown], m);
  local.limit = given.is_nonlinear
                    ? largest_nonlinear_bubble * range / problem_.space.element().degree()
                    : HUGE_VAL;
  local.may_kink = problem_.space.element().degree() > 1 ? given.is_nonlinear : given.may_melt;
  const double renewal = change > 0 ? change / (range + moment.step * change) : 0;
  local.mass = local.memory + local.capacity * renewal + std::max(-local.growth, 0.0) +
               enriched_.space.element().degree() * std::sqrt(speed);
  if (local.capacity == 0 && local.trace == 0) local.mass += std::max(local.growth, 0.0);
  return local;
}

void BubbleSolver::add(Batch& batch, int cell, int equation, const Operator& local) const {
  const int *tested = rows_of(cell, equation), *rows = rows_of(cell, partners_[equation]);
  const int directions = triangle(problem_.mesh().dimension), lane = batch.count;
  const double stiffness = std::abs(local.trace) + local.mass;
  if (!std::isnormal(stiffness * local.volume)) return;
  // The sign of a mixed form's flux is the user's choice.
  const double scale = (local.trace < 0 && tested != rows ? -1 : 1) / stiffness;
  double size = 0;
  for (std::size_t a = 0; a < nodes_.size(); ++a) {
    const int row = tested[nodes_[a]];
    const bool is_free = batch.held[row] == 0 && batch.held[rows[nodes_[a]]] == 0;
    batch.free[a][lane] = is_free ? 1 : 0;
    batch.wide_load[a] = is_free ? -batch.residual[row] * shares_[row] * scale / local.volume : 0;
    size = std::max(size, std::abs(batch.wide_load[a]));
  }
  const double memory = local.memory / stiffness;
  for (std::size_t n = 0; n < batch.history.size(); ++n) {
    size = std::max(size, std::abs(memory * batch.past[rows[n]]));
  }
  if (!std::isnormal(size)) return;
  const double unit = 1 / size;
  for (std::size_t a = 0; a < nodes_.size(); ++a) batch.load[a][lane] = batch.wide_load[a] * unit;
  for (std::size_t n = 0; n < batch.history.size(); ++n) {
    batch.history[n][lane] = memory * unit * batch.past[rows[n]];
  }
  for (int k = 0; k < directions; ++k) batch.weights[k][lane] = local.conductivity[k] * scale;
  batch.weights[directions][lane] = local.mass / stiffness;
  batch.rows[lane] = rows;
  batch.sizes[lane] = size;
  batch.limits[lane] = local.limit;
  if (++batch.count == lanes) finish(batch);
}

/// Factors as L D L^T while it assembles, and solves.
void BubbleSolver::finish(Batch& batch) const {
  const int count = static_cast<int>(nodes_.size());
  const Lanes zero{};
  std::vector<Lanes>& x = batch.solution;
  const float *entry = matrices_.data(), *mass = masses_.data();
  for (int a = 0; a < count; ++a) {
    Lanes* row = &batch.matrix[triangle(a)];
    for (int b = 0; b <= a; ++b) {
      row[b] = zero;
      for (const Lanes& weight : batch.weights) row[b] += *entry++ * weight;
    }
    for (int b = 1; b < a; ++b) {
      for (int c = 0; c < b; ++c) row[b] -= row[c] * batch.matrix[triangle(b) + c];
    }
    x[a] = batch.load[a];
    for (const Lanes& value : batch.history) x[a] += *mass++ * value;
    Lanes pivot = row[a];
    for (int b = 0; b < a; ++b) {
      const Lanes factor = row[b] * batch.matrix[triangle(b) + b];
      pivot -= factor * row[b];
      row[b] = factor;
      x[a] -= factor * x[b];
    }
    constexpr float least_pivot = 1e-5F;  // of the diagonal; less is rounding, or not elliptic
    row[a] = pivot > least_pivot * row[a] && pivot > 0 ? batch.free[a] / pivot : zero;
  }
  for (int a = count - 1; a >= 0; --a) {
    x[a] *= batch.matrix[triangle(a) + a];
    for (int b = a + 1; b < count; ++b) x[a] -= batch.matrix[triangle(b) + a] * x[b];
  }
  for (int lane = 0; lane < batch.count; ++lane) {
    if (!std::isfinite(x[0][lane])) continue;
    for (int a = 0; a < count; ++a) {
      const int row = batch.rows[lane][nodes_[a]];
      batch.result[row] += shares_[row] * std::clamp(batch.sizes[lane] * x[a][lane],
                                                     -batch.limits[lane], batch.limits[lane]);
    }
  }
  batch.count = 0;
}

void BubbleSolver::note(CellTraits& traits, const Moment& moment, int cell, int k,
                        const Operator& local) const {
  const int d = problem_.mesh().dimension, m = problem_.unknowns();
  const bool stores = local.capacity > 0;
  const int place = cell * m + partners_[k];
  traits.stiffnesses[place] = std::abs(local.trace) / d;
  traits.diffusion_rates[place] = stores ? traits.stiffnesses[place] / local.capacity : 0;
  if (partners_[k] != k) traits.growth_rate = std::max(traits.growth_rate, 1 / moment.step);
  traits.may_kink = traits.may_kink || local.may_kink;
  if (!stores || local.growth <= 0) return;
  const double growth = traits.growth_rates[place] = local.growth / local.capacity;
  traits.growth_rate = std::max(traits.growth_rate, growth);
  const std::size_t first = static_cast<std::size_t>(problem_.space.nodes_of(cell)[0]) * m + k;
  traits.departures[place] =
      std::abs(moment.rate[first]) / growth + range_in_cell(problem_.space, cell, &moment.u[k], m);
}

std::vector<double> BubbleSolver::solve(const Moment& moment, const std::vector<double>& residual,
                                        const std::vector<double>& past,
                                        const std::vector<char>& held, CellTraits& traits) {
  const int d = problem_.mesh().dimension, m = problem_.unknowns();
  const auto room = [](std::size_t size) { return std::vector<Lanes>(size); };
  const int count = static_cast<int>(nodes_.size());
  std::vector<double> result(residual.size());
  traits.stiffnesses.resize(static_cast<std::size_t>(problem_.mesh().cell_count()) * m);
  traits.diffusion_rates.resize(traits.stiffnesses.size());
  traits.growth_rates.assign(traits.stiffnesses.size(), 0);
  traits.departures = traits.growth_rates;
  traits.growth_rate = 0;
  traits.thin_cells.clear();
  Batch batch{residual,
              past,
              held,
              result,
              room(triangle(d) + 1),
              room(triangle(count)),
              room(count),
              room(count),
              room(count),
              room(enriched_.space.element().size())};
  batch.wide_load.resize(count);
  sampler_.run(moment.t, moment.u, [&](const CellSampler::Sample& sample) {
    bool thin = false;
    for (int k = 0; k < m; ++k) {
      const Operator local = operator_at(sample, moment, k);
      thin = thin || is_thin(local.conductivity, d, local.trace);
      add(batch, sample.cell, k, local);
      note(traits, moment, sample.cell, k, local);
    }
    if (thin) traits.thin_cells.push_back(sample.cell);
  });
  finish(batch);
  enriched_.rows.share(result.data());
  traits.growth_rate = problem_.comm().max(traits.growth_rate);
  traits.may_kink = problem_.comm().any(traits.may_kink);
  return result;
}

bool BubbleSolver::restrain(const std::vector<double>& residual, const std::vector<double>& change,
                            std::vector<double>& coefficients) const {
  constexpr double overshoot = 4;
  const Mesh& mesh = problem_.mesh();
  std::vector<double> factors(coefficients.size(), 1);
  bool restrains = false;
  for (int k = 0; k < problem_.unknowns(); ++k) {
    std::array<double, 2> totals{};
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      const int *tested = rows_of(cell, k), *rows = rows_of(cell, partners_[k]);
      double asked = 0, given = 0;  // the work of the residual on the bubbles, and of its change
      for (const int n : nodes_) {
        const double weight = shares_[rows[n]] * coefficients[rows[n]];
        asked += std::abs(weight * residual[tested[n]]);
        given += std::abs(weight * change[tested[n]]);
      }
      if (mesh.cell_owner(cell) == problem_.comm().rank()) {
        totals = {totals[0] + asked, totals[1] + given};
      }
      if (!(given > overshoot * asked)) continue;
      for (const int n : nodes_) factors[rows[n]] = std::min(factors[rows[n]], asked / given);
    }
    problem_.comm().sum(totals.data(), 2);
    restrains = restrains || totals[1] > overshoot * totals[0];
  }
  if (!restrains) return false;
  for (std::size_t row = 0; row < factors.size(); ++row) coefficients[row] *= factors[row];
  enriched_.rows.share(coefficients.data());
  return true;
}

}  // namespace paraflux
