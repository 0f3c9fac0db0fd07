#include "lib/solve/ramps.h"

#include <algorithm>

#include "dsl/ramp.h"
#include "lib/solve/terms.h"

namespace paraflux {
namespace {

bool may_jump(const Model& model) {
  for (int k = 0; k < model.unknown_count(); ++k) {
    for (const dsl::Node supply : supplies_of(model, k)) {
      if (switches_on(model.graph, supply, dsl::mask(dsl::Input::u))) return true;
    }
  }
  return false;
}

}  // namespace

RampedModel::RampedModel(const Model& given) : given_(given) {
  if (!may_jump(given)) return;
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
    for (Region& region : model.regions) ramp(region.equations[k].source);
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

}  // namespace paraflux
