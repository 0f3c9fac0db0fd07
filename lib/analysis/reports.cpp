#include "lib/analysis/reports.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Kind = ReportSettings::Kind;

Subset checked_subset(const Context& context, const std::string& key,
                      const ReportSettings& report) {
  Subset subset = find_subset(context, key, report.over);
  const std::string name = excerpt(report.over.value_or(""));
  if (!context.comm().any(!subset.members.empty())) refuse("{}: \"{}\" is empty", key, name);
  if (report.kind == Kind::integral && subset.kind == Subset::Kind::vertices) {
    refuse("{}: \"{}\" holds neither cells nor facets, so it has a min and a max but no integral",
           key, name);
  }
  return subset;
}

}  // namespace

Quantity::Quantity(const Context& context, const std::string& key, const ReportSettings& report,
                   PointLocator& locator)
    : comm_(context.comm()), kind_(report.kind), evaluator_(context, report.formula) {
  if (kind_ == Kind::at) {
    const std::size_t dimension = context.mesh().dimension;
    if (report.point.size() != dimension) {
      refuse("{}: the point [{}] needs one coordinate for each of the mesh's {} dimensions", key,
             fmt::join(report.point, ", "), dimension);
    }
    evaluator_.prepare(points_.emplace<Probes>(locator.locate(key, report.point.data(), 1)));
    return;
  }
  Subset subset = checked_subset(context, key, report);
  evaluator_.prepare(subset);
  int degree = report_rule_degree(context.space);
  const std::optional<int> own = evaluator_.degree();
  if (kind_ == Kind::integral && own && context.mesh().geometry_degree == 1) {
    degree = std::clamp(*own + radial_power(context.mesh().symmetry), 1, degree);
  }
  points_.emplace<Sites>(
      make_sites(context.space, std::move(subset), degree, kind_ != Kind::integral));
}

Quantity::Quantity(const Context& context, std::vector<dsl::Node> nodes, int rule_degree)
    : comm_(context.comm()),
      kind_(Kind::integral),
      evaluator_(context, context.model.graph, std::move(nodes)) {
  Subset domain = find_subset(context, "", std::nullopt);
  evaluator_.prepare(domain);
  points_.emplace<Sites>(make_sites(context.space, std::move(domain), rule_degree, false));
}

double Quantity::value(double t, const std::vector<double>& u) {
  if (kind_ == Kind::at) return evaluator_.evaluate(std::get<Probes>(points_), t, u)[0];
  if (kind_ == Kind::integral) return integral(t, u, nullptr);
  const double sign = kind_ == Kind::max ? 1 : -1;
  return sign * largest(sign, t, u);
}

/// Where several points share a min or a max, it has two one-sided slopes. This is their mean.
double Quantity::slope(double t, const std::vector<double>& u, const Direction& direction) {
  if (kind_ == Kind::at) return evaluator_.evaluate(std::get<Probes>(points_), t, u, &direction)[0];
  if (kind_ == Kind::integral) return integral(t, u, &direction);
  const auto at_sites = [&](const Direction* along) {
    std::vector<double> all;
    const auto append = [&](int count, const double* values, const double*) {
      all.insert(all.end(), values, values + count);
    };
    evaluator_.evaluate(std::get<Sites>(points_), t, u, append, along);
    return all;
  };
  const double extreme = value(t, u);
  const std::vector<double> values = at_sites(nullptr), slopes = at_sites(&direction);
  double least = HUGE_VAL, most = -HUGE_VAL;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] == extreme) least = std::min(least, slopes[i]), most = std::max(most, slopes[i]);
  }
  return (comm_.max(most) - comm_.max(-least)) / 2;
}

double Quantity::integral(double t, const std::vector<double>& u, const Direction* direction) {
  double sum = 0;
  evaluator_.evaluate(
      std::get<Sites>(points_), t, u,
      [&sum](int count, const double* values, const double* weights) {
        sum += std::inner_product(values, values + count, weights, 0.0);
      },
      direction);
  return comm_.sum(sum);
}

double Quantity::largest(double sign, double t, const std::vector<double>& u) {
  double best = -HUGE_VAL;
  bool undefined = false;
  evaluator_.evaluate(std::get<Sites>(points_), t, u,
                      [&](int count, const double* values, const double*) {
                        for (int i = 0; i < count; ++i) {
                          best = std::max(best, sign * values[i]);
                          undefined |= std::isnan(values[i]);
                        }
                      });
  return comm_.any(undefined) ? std::nan("") : comm_.max(best);
}

Reports::Reports(const Context& context, PointLocator& locator) {
  for (const ReportSettings& report : context.settings.reports) {
    const char* leaf = report.kind == Kind::at ? "at" : "over";
    names_.push_back(report.name);
    quantities_.emplace_back(context, fmt::format("report.{}.{}", report.name, leaf), report,
                             locator);
  }
  for (int unknown = 0; unknown < context.unknowns(); ++unknown) add_energy(context, unknown);
}

void Reports::add_energy(const Context& context, int unknown) {
  const std::string name =
      context.settings.is_system ? "energy_" + context.model.unknowns[unknown].name : "energy";
  if (std::find(names_.begin(), names_.end(), name) != names_.end()) return;
  std::vector<dsl::Node> energies;
  for (const Region& region : context.model.regions) {
    const std::optional<Term>& energy = region.equations[unknown].energy;
    if (!energy) return;
    energies.push_back(energy->node);
  }
  names_.push_back(name);
  // With the rule of the flux, this is the very energy whose gradient flow is solved.
  quantities_.emplace_back(
      context, std::move(energies),
      2 * context.space.element().degree() + radial_power(context.mesh().symmetry));
}

double Reports::value(int report, double t, const std::vector<double>& u) {
  return quantities_[report].value(t, u);
}

std::vector<double> Reports::values(double t, const std::vector<double>& u) {
  std::vector<double> values;
  values.reserve(quantities_.size());
  for (Quantity& quantity : quantities_) values.push_back(quantity.value(t, u));
  return values;
}

void evaluate_at(const Context& context, PointLocator& locator, const Formula& formula, double t,
                 const std::vector<double>& u, const double* points, std::int64_t count,
                 double* values) {
  constexpr std::int64_t chunk = 2048;  // bounds the memory for the basis
  Evaluator evaluator(context, formula);
  for (std::int64_t first = 0; first < count; first += chunk) {
    const Probes probes = locator.locate("points", points + first * context.mesh().dimension,
                                         static_cast<int>(std::min(chunk, count - first)));
    evaluator.prepare(probes);
    const std::vector<double> found = evaluator.evaluate(probes, t, u);
    std::copy(found.begin(), found.end(), values + first);
  }
}

}  // namespace paraflux
