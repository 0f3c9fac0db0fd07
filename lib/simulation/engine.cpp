#include "lib/simulation/engine.h"

#include <utility>

#include "lib/analysis/gather.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

const FieldSettings* replacement(const ReplacedFields& fields, const std::string& name) {
  const auto found = fields.find(name);
  return found == fields.end() ? nullptr : found->second.get();
}

}  // namespace

Engine::Engine(const Blueprint& blueprint, const Inputs& inputs, const Statistics& work)
    : statistics_(work),
      problem_(set_up([&] { return MeshedProblem(blueprint, inputs.fields); })),
      replaced_(inputs.fields),
      context_(problem_.context()),
      locator_(problem_.space, problem_.model.cell_precedence()),
      reports_(set_up([&] { return Reports(context_, locator_); })),
      watch_(set_up([&] { return Watch(context_, reports_); })),
      integrator_(set_up([&] { return make_integrator(inputs.parameters); })) {
  if (problem_.settings->sensitivities.empty()) return;
  tangents_ = std::make_unique<Tangents>(problem_, replaced_, integrator_, statistics_);
}

Memento Engine::save() const {
  Memento memento = integrator_.save();
  if (tangents_) tangents_->save(memento);
  return memento;
}

void Engine::restore(const Memento& memento) {
  if (tangents_) tangents_->restore(memento);
  integrator_.restore(memento);
}

Integrator Engine::make_integrator(const std::vector<double>& parameters) {
  problem_.model.parameters = parameters;
  return {*problem_.settings, problem_.model, problem_.space, problem_.fields, statistics_, {}};
}

void Engine::bind(const Inputs& inputs) {
  Model& model = problem_.model;
  std::vector<std::pair<int, Field>> fields;
  for (int i = 0; i < static_cast<int>(model.field_names.size()); ++i) {
    const std::string& name = model.field_names[i];
    if (replacement(inputs.fields, name) != replacement(replaced_, name)) {
      fields.emplace_back(i, problem_.make_field(i, inputs.fields));
    }
  }
  if (fields.empty() && inputs.parameters == model.parameters) return;
  std::vector<double> parameters = inputs.parameters;
  const auto trade = [&] {
    model.parameters.swap(parameters);
    for (auto& [index, field] : fields) std::swap(problem_.fields[index], field);
    integrator_.data_changed();
  };
  try {
    trade();
  } catch (const Error&) {
    trade();
    throw;
  }
  if (fields.empty()) return;
  replaced_ = inputs.fields;
  space_error_.reset();
}

Part& Engine::part(PartOf place) {
  return parts_.try_emplace(place, context_, place.part, place.unknown).first->second;
}

const std::shared_ptr<const Grid>& Engine::grid() {
  if (!grid_) grid_ = std::make_shared<const Grid>(gather_grid(context_, false));
  return grid_;
}

}  // namespace paraflux
