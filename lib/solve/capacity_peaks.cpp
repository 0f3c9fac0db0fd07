#include "lib/solve/capacity_peaks.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "lib/assembly/terms.h"
#include "lib/model/jumps.h"
#include "lib/model/nodal.h"

namespace paraflux {
namespace {

using dsl::Input;

/// The sides of a peak lie this part of the size of u away. A wider peak hides little.
constexpr double side_distance = 0.25;
/// A storage that saturates, as in soil, has next to no capacity on one side. Nothing waits there,
/// so it makes no peak.
constexpr double least_side = 0.01;
/// Keeps the height finite where the sides have no capacity.
constexpr double greatest_height = 1e12;
/// A smaller relative move leaves only round-off in the secant of the storage.
constexpr double least_move = 1e-8;
/// A peak counts from this height.
constexpr double notable_height = 2;
/// A host's law is read at this many values across the range of u.
constexpr double search_points = 4096;
/// Where a sample of about this many rows meets no peak, too few do to matter.
constexpr std::size_t sampled_rows = 2000;

constexpr int batch = NodalTape::batch;

double height(double capacity, double at_side) {
  const double ratio = capacity / at_side;
  return ratio > 1 ? std::min(ratio, greatest_height) : 1;
}

bool calls_function(const dsl::Graph& graph, dsl::Node root) {
  const std::vector<dsl::Node> nodes = graph.reachable({root});
  return std::any_of(nodes.begin(), nodes.end(),
                     [&](dsl::Node node) { return graph[node].op == dsl::Op::call; });
}

}  // namespace

CapacityPeaks::CapacityPeaks(const FormContext& context) : rows_(context.rows) {
  const Model& model = context.model;
  dsl::Graph graph = model.graph;
  std::vector<int> regions;
  for (int r = 0; r < static_cast<int>(model.regions.size()); ++r) {
    for (int k = 0; k < rows_.unknowns(); ++k) {
      const Equation& equation = model.regions[r].equations[k];
      const dsl::Variable u{Input::u, k};
      const bool is_storage = !equation.capacity;
      const Term given = equation.capacity.value_or(equation.storage.value_or(Term{}));
      const dsl::Node node = at_rest(graph, given.node);
      const dsl::Node capacity = is_storage ? graph.derivative(node, u) : node;
      if (!graph.depends_on(graph.derivative(capacity, u), u) &&
          !may_jump(graph, capacity, dsl::mask(Input::u))) {
        continue;
      }
      const bool is_hosts = !is_storage && calls_function(graph, capacity);
      Law law{{context, graph, {node}, k}, k, is_storage, is_hosts ? given.key : "", {}, {}};
      if (laws_.empty()) regions = node_regions(model, rows_.space());
      for (int row = 0; row < rows_.halo().owned(); ++row) {
        if (rows_.unknown_of(row) == k && regions[rows_.node_of(row)] == r) law.rows.push_back(row);
      }
      const std::size_t stride = law.rows.size() / sampled_rows;
      for (std::size_t i = 0; stride > 1 && i < law.rows.size(); i += stride) {
        law.sample.push_back(law.rows[i]);
      }
      laws_.push_back(std::move(law));
    }
  }
}

void CapacityPeaks::refresh_parameters() {
  for (Law& law : laws_) law.tape.refresh_parameters();
}

/// At the first stage of up to a batch of rows, but with value(i) for the law's own unknown.
template <typename Value>
CapacityPeaks::Values CapacityPeaks::evaluate(const Law& law, const int* rows, int count,
                                              const StageState& state, const Value& value) {
  static constexpr std::array<int, batch> first_stage{};
  thread_local NodalTape::Results results;
  NodalTape::Column own{};
  for (int i = 0; i < count; ++i) own[i] = value(i);
  law.tape.evaluate({rows, count, first_stage.data()}, state, own.data(), results);
  return law.is_storage ? Values{results.slopes[0], results.values[0]}
                        : Values{results.values[0], {}};
}

/// It returns whether any row meets a peak.
bool CapacityPeaks::measure_rows(const Law& law, const std::vector<int>& all_rows, const Step& step,
                                 const double* stages, double distance, double* heights,
                                 double* shares) {
  const std::ptrdiff_t s = step.stages();
  bool found = false;
  for (std::size_t first = 0; first < all_rows.size(); first += batch) {
    const int count = static_cast<int>(std::min<std::size_t>(batch, all_rows.size() - first));
    const int* rows = &all_rows[first];
    std::array<double, batch> low{}, high{};
    for (int i = 0; i < count; ++i) {
      std::tie(low[i], high[i]) = std::minmax(step.start[rows[i]], stages[rows[i] * s + s - 1]);
    }
    const auto at = [&](const auto& value) {
      return evaluate(law, rows, count, {step.stages(), step.times.data(), stages}, value);
    };
    const Values below = at([&](int i) { return low[i] - distance; });
    const Values lowest = at([&](int i) { return low[i]; });
    const Values own = at([&](int i) { return stages[rows[i] * s]; });
    const Values highest = at([&](int i) { return high[i]; });
    const Values above = at([&](int i) { return high[i] + distance; });
    for (int i = 0; i < count; ++i) {
      const double lower = below.capacity[i], upper = above.capacity[i], move = high[i] - low[i];
      const double side = std::isnan(lower) || upper > lower ? upper : lower;
      const bool moves = move > least_move * std::abs(high[i]);
      const double secant = moves ? (highest.storage[i] - lowest.storage[i]) / move : 0;
      const double peak =
          std::max({secant, lowest.capacity[i], own.capacity[i], highest.capacity[i]});
      if (!(peak > notable_height * side) || std::min(lower, upper) < least_side * side) continue;
      heights[rows[i]] = height(own.capacity[i], side);
      shares[rows[i]] = 1 - 1 / height(peak, side);
      found = true;
    }
  }
  return found;
}

void CapacityPeaks::measure(const Step& step, const double* stages, const ErrorNorm& norm,
                            double* heights, double* shares) const {
  std::fill_n(heights, rows_.halo().owned(), 1.0);
  std::fill_n(shares, rows_.halo().owned(), 0.0);
  for (const Law& law : laws_) {
    const double distance = side_distance * norm.size(law.unknown);
    if (law.sample.empty() ||
        measure_rows(law, law.sample, step, stages, distance, heights, shares)) {
      measure_rows(law, law.rows, step, stages, distance, heights, shares);
    }
  }
}

/// With all else as it is at the law's first row.
bool CapacityPeaks::has_peak(const Law& law, const StageState& state, const Range& among,
                             const Range& all) {
  if (law.rows.empty() || !(among.high > among.low)) return false;
  const double length = among.high - among.low, distance = side_distance * (all.high - all.low);
  const int total = static_cast<int>(std::ceil(search_points * length / (all.high - all.low)));
  std::array<int, batch> same{};
  same.fill(law.rows.front());
  for (int first = 0; first < total; first += batch) {
    const int count = std::min(batch, total - first);
    const auto shifted = [&](double shift) {
      const auto value = [&](int i) {
        return among.low + shift + length * (first + i + 0.5) / total;
      };
      return evaluate(law, same.data(), count, state, value).capacity;
    };
    const NodalTape::Column below = shifted(-distance), own = shifted(0), above = shifted(distance);
    for (int i = 0; i < count; ++i) {
      if (height(own[i], std::fmax(below[i], above[i])) > notable_height) return true;
    }
  }
  return false;
}

std::string CapacityPeaks::search_host_laws(double t, const double* start, const double* u,
                                            std::vector<Range>& searched) const {
  const auto is_hosts = [](const Law& law) { return !law.host_key.empty(); };
  if (std::none_of(laws_.begin(), laws_.end(), is_hosts)) return {};
  searched.resize(rows_.unknowns());
  const std::vector<Range> before = searched;
  for (int row = 0; row < rows_.size(); ++row) {
    Range& range = searched[rows_.unknown_of(row)];
    range = {std::min({range.low, start[row], u[row]}), std::max({range.high, start[row], u[row]})};
  }
  for (Range& range : searched) {
    range = {-rows_.comm().max(-range.low), rows_.comm().max(range.high)};
  }
  for (const Law& law : laws_) {
    if (!is_hosts(law)) continue;
    const Range old = before[law.unknown], all = searched[law.unknown];
    const bool found = has_peak(law, {1, &t, u}, {all.low, std::min(old.low, all.high)}, all) ||
                       has_peak(law, {1, &t, u}, {std::max(old.high, all.low), all.high}, all);
    if (rows_.comm().any(found)) return law.host_key;
  }
  return {};
}

}  // namespace paraflux
