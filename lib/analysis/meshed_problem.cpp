#include "lib/analysis/meshed_problem.h"

#include <utility>

#include "lib/mesh/build.h"

namespace paraflux {

Blueprint Blueprint::build(const std::shared_ptr<const Settings>& settings, const Comm& comm) {
  return build(settings, std::make_shared<const Mesh>(build_mesh(*settings, comm)), comm);
}

Blueprint Blueprint::build(const std::shared_ptr<const Settings>& settings,
                           const std::shared_ptr<const Mesh>& mesh, const Comm& comm) {
  return {settings, mesh, build_model(*settings, *mesh, comm), comm};
}

MeshedProblem::MeshedProblem(Blueprint blueprint, const ReplacedFields& replaced)
    : settings(std::move(blueprint.settings)),
      mesh(std::move(blueprint.mesh)),
      model(std::move(blueprint.model)),
      space(make_space(model, *mesh, settings->degree, blueprint.comm)) {
  const int count = static_cast<int>(model.field_names.size());
  fields.reserve(count);
  for (int index = 0; index < count; ++index) fields.push_back(make_field(index, replaced));
}

Field MeshedProblem::make_field(int index, const ReplacedFields& replaced) const {
  const std::string& name = model.field_names[index];
  const auto found = replaced.find(name);
  return {name, found != replaced.end() ? *found->second : settings->fields.at(name), space};
}

}  // namespace paraflux
