#include "lib/solve/ramps.h"

#include <algorithm>

#include "dsl/ramp.h"
#include "lib/assembly/singularity.h"
#include "lib/model/jumps.h"
#include "lib/solve/terms.h"

namespace paraflux {
namespace {

/// Linear from the value at the cusp to that at either edge.
dsl::Node bridge_cusp(dsl::Graph& graph, dsl::Node term, int unknown, double cusp,
                      dsl::Node width) {
  const dsl::Variable u{dsl::Input::u, unknown};
  const dsl::Node centre = graph.constant(cusp), offset = graph.subtract(graph.variable(u), centre);
  const auto at = [&](dsl::Node value) { return graph.substitute(term, {{u, value}}); };
  const dsl::Node rise = graph.select(graph.make(dsl::Op::less, offset, graph.constant(0)),
                                      graph.subtract(at(centre), at(graph.subtract(centre, width))),
                                      graph.subtract(at(graph.add(centre, width)), at(centre)));
  const dsl::Node line = graph.add(at(centre), graph.multiply(rise, graph.divide(offset, width)));
  return graph.select(graph.make(dsl::Op::less, graph.make(dsl::Op::abs, offset), width), line,
                      term);
}

bool may_need_ramps(const Model& model) {
  for (int k = 0; k < model.unknown_count(); ++k) {
    for (const dsl::Node supply : supplies_of(model, k)) {
      if (may_jump(model.graph, supply, dsl::mask(dsl::Input::u))) return true;
    }
    for (const Region& region : model.regions) {
      if (has_unbounded_slope(model, model.graph, region.equations[k].flux, k)) return true;
    }
  }
  return false;
}

}  // namespace

RampedModel::RampedModel(const Model& given) : given_(given) {
  if (!may_need_ramps(given)) return;
  Model model = given;
  std::vector<dsl::Node> widths;
  for (int k = 0; k < model.unknown_count(); ++k) {
    widths.push_back(
        model.graph.variable({dsl::Input::parameter, static_cast<int>(model.parameters.size())}));
    model.parameters.push_back(0);
  }
  bool jumps = false;
  const auto ramp = [&](Term& term) {
    const dsl::Node ramped = dsl::ramp_jumps(model.graph, term.node, widths, model.parameters);
    jumps = jumps || ramped != term.node;
    term.node = ramped;
  };
  for (int k = 0; k < model.unknown_count(); ++k) {
    for (Region& region : model.regions) {
      ramp(region.equations[k].source);
      for (dsl::Node& component : region.equations[k].flux) {
        for (const double cusp : cusps_of(model, model.graph, component, k)) {
          component = bridge_cusp(model.graph, component, k, cusp, widths[k]);
          jumps = true;
        }
      }
    }
    for (BoundaryPart& part : model.parts) {
      Condition& condition = part.conditions[k];
      if (condition.kind != Condition::Kind::inflow) continue;
      std::for_each(condition.data.begin(), condition.data.end(), ramp);
    }
    for (PointSource& point : model.points) {
      if (auto& source = point.sources[k]) ramp(*source);
    }
  }
  if (jumps) ramped_ = std::move(model);
}

void RampedModel::refresh() {
  if (!ramped_) return;
  std::copy(given_.parameters.begin(), given_.parameters.end(), ramped_->parameters.begin());
}

bool RampedModel::set_widths(const std::vector<double>& widths) {
  if (!ramped_) return false;
  const auto own = ramped_->parameters.end() - given_.unknown_count();
  if (std::equal(widths.begin(), widths.end(), own)) return false;
  std::copy(widths.begin(), widths.end(), own);
  return true;
}

std::string jumping_storage(const Model& model) {
  dsl::Graph graph = model.graph;
  const std::vector<dsl::Node> widths(model.unknown_count(), graph.constant(1));
  for (const Region& region : model.regions) {
    for (const Equation& equation : region.equations) {
      if (!equation.storage) continue;
      const dsl::Node storage = equation.storage->node;
      if (dsl::ramp_jumps(graph, storage, widths, model.parameters) != storage)
        return equation.storage->key;
    }
  }
  return {};
}

}  // namespace paraflux
