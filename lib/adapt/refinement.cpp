#include "lib/adapt/refinement.h"

#include <algorithm>
#include <cmath>

#include "lib/adapt/leaf_mesh.h"
#include "lib/mesh/build.h"
#include "lib/mesh/size.h"

namespace paraflux {
namespace {

/// Without space.max_nodes, a rank takes this many rows, if it has this much memory for each.
constexpr double default_rows = 1e6, bytes_for_row = 8e3;
/// The roots of a ball are curved to a higher degree than its cells, so that those converge to it.
constexpr int extra_geometry_degree = 2;

std::int64_t count_nodes(const Refinement& refinement, int degree) {
  const Mesh mesh = refinement.mesh(degree);
  return make_space(refinement.model(*refinement.root_model, mesh), mesh, degree, Comm())
      .global_size();
}

std::vector<CellDemand> gather_demands(const Discrete& problem,
                                       const std::vector<CellDemand>& local) {
  constexpr std::size_t width = 3 + max_adaptive_dimension;
  std::vector<double> numbers;
  for (const CellDemand& demand : local) {
    numbers.insert(numbers.end(), {demand.value_error, demand.gradient_error, demand.room + 0.0});
    numbers.insert(numbers.end(), demand.travel.begin(), demand.travel.end());
  }
  numbers = gather_cells(problem.mesh(), problem.comm(), std::move(numbers), width);
  std::vector<CellDemand> whole;
  for (std::size_t i = 0; i < numbers.size(); i += width) {
    const double* x = &numbers[i];
    whole.push_back({x[0], x[1], static_cast<int>(x[2]), 0, {x[3], x[4], x[5]}});
  }
  return whole;
}

}  // namespace

Refinement Refinement::coarsest(const Settings& settings) {
  const int degree = std::min(settings.degree + extra_geometry_degree, max_degree);
  const bool is_box = settings.mesh.kind == MeshSettings::Kind::box;
  const bool is_ball = settings.mesh.kind == MeshSettings::Kind::ball;
  const auto roots = std::make_shared<const Coarsest>(
      build_mesh(settings.mesh, is_ball ? degree : std::max(settings.degree, 2), Comm()), is_box);
  return {std::make_shared<const Forest>(roots, Outline(roots->size())),
          std::make_shared<const Model>(build_model(settings, roots->mesh(), Comm()))};
}

Refinement Refinement::with(Outline outline) const {
  return {std::make_shared<const Forest>(forest->shared_coarsest(), std::move(outline)),
          root_model};
}

Mesh Refinement::mesh(int degree) const { return leaf_mesh(*forest, degree); }

Mesh Refinement::part(int degree, const Comm& comm) const {
  return distribute(comm.rank() == 0 ? mesh(degree) : Mesh(), comm);
}

Refinement Refinement::unpack(const std::vector<double>& numbers) const {
  return with(Outline::unpack(numbers, forest->coarsest().size(), forest->dimension()));
}

Model Refinement::model(const Model& model, const Mesh& mesh) const {
  return leaf_model(model, *root_model, *forest, mesh);
}

std::int64_t node_limit(const Settings& settings, const Comm& comm) {
  if (settings.adaptation.max_nodes) return *settings.adaptation.max_nodes;
  const double rows =
      comm.min(std::min(default_rows * comm.size(), memory_limit() / bytes_for_row));
  return static_cast<std::int64_t>(rows / static_cast<double>(settings.unknowns.size()));
}

NextMesh plan_mesh(const Refinement& present, const Discrete& problem, const Needs& needs,
                   const std::vector<double>& u, std::int64_t most_nodes) {
  const Element& element = problem.space.element();
  std::vector<double> scaled = u;
  const std::size_t m = needs.allowances.size();
  for (std::size_t i = 0; i < u.size(); ++i) scaled[i] /= needs.allowances[i % m];
  const Planner planner(*present.forest, element, gather_demands(problem, needs.demands),
                        to_leaves(*present.forest, problem.space, scaled, problem.unknowns()));
  const auto limit = static_cast<double>(most_nodes);
  double most_cells = limit * std::tgamma(element.dimension() + 1) /
                      std::pow(element.degree(), element.dimension());
  const int roots = present.forest->coarsest().size();
  for (;;) {
    Plan plan = planner.plan(most_cells);
    const double share_ahead = std::max(1 - plan.cells / plan.wish.leaf_count(), 0.0);
    NextMesh next{present.with(most_cells > roots ? std::move(plan.wish) : Outline(roots)),
                  plan.error, plan.cells, share_ahead};
    const auto cells = static_cast<double>(next.refinement.forest->leaves().size());
    if (cells * element.size() <= limit || cells == roots) return next;
    const auto nodes = static_cast<double>(count_nodes(next.refinement, element.degree()));
    if (nodes <= limit) return next;
    most_cells = std::min(most_cells, plan.cells) * std::min(0.95, 0.98 * limit / nodes);
  }
}

std::shared_ptr<const FieldSettings> carry_field(const std::shared_ptr<const FieldSettings>& field,
                                                 const Refinement& from, const Refinement& to,
                                                 int degree) {
  using Kind = FieldSettings::Kind;
  const auto origins = static_cast<std::size_t>(from.forest->coarsest().mesh().global_origins);
  if (field->kind == Kind::image ||
      (field->kind == Kind::cell && field->values.size() == origins)) {
    return field;
  }
  auto carried = std::make_shared<FieldSettings>(FieldSettings{field->kind, {}});
  if (field->kind == Kind::cell) {
    carried->values = cell_means(*from.forest, field->values, *to.forest);
    return carried;
  }
  const Mesh old_mesh = from.mesh(degree), new_mesh = to.mesh(degree);
  const Space old_space =
      make_space(from.model(*from.root_model, old_mesh), old_mesh, degree, Comm());
  const Space new_space = make_space(to.model(*to.root_model, new_mesh), new_mesh, degree, Comm());
  const Field sampled("", *field, old_space);
  std::vector<double> values(old_space.size());
  for (int node = 0; node < old_space.size(); ++node) values[node] = sampled.value_at_node(node);
  carried->values = new_space.gather(
      MeshTransfer(*from.forest, old_space, *to.forest, new_space)(values, 1).data());
  return carried;
}

}  // namespace paraflux
