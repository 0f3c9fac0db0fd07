#include "lib/simulation/describe.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lib/analysis/subset.h"
#include "lib/time/tableau.h"

namespace paraflux {
namespace {

using Lines = std::vector<std::string>;

std::string section(const char* title, const Lines& lines) {
  std::string text;
  for (const std::string& line : lines)
    text += fmt::format("{:<13}{}\n", text.empty() ? title : "", line);
  return text;
}

std::string counted(std::int64_t count, const char* one, const char* many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string size_of(const Context& context, const Subset& subset) {
  const std::int64_t size = context.comm().sum(static_cast<std::int64_t>(subset.members.size()));
  return subset.kind == Subset::Kind::cells ? counted(size, "cell", "cells")
                                            : counted(size, "facet", "facets");
}

Lines mesh_lines(const Context& context) {
  const Mesh& mesh = context.mesh();
  const MeshSettings& settings = context.settings.mesh;
  std::string source = "the host's arrays";
  if (settings.kind == MeshSettings::Kind::box) source = "a box";
  if (settings.kind == MeshSettings::Kind::ball) source = "a ball";
  if (settings.kind == MeshSettings::Kind::file) source = settings.file.string();
  if (settings.refine > 0) source += ", refined " + counted(settings.refine, "time", "times");
  Lines lines = {source,
                 fmt::format("dimension {}, {}, {}", mesh.dimension,
                             counted(mesh.global_cells, "cell", "cells"),
                             counted(mesh.global_vertices, "vertex", "vertices")),
                 fmt::format("from [{:g}] to [{:g}]", fmt::join(mesh.lower, ", "),
                             fmt::join(mesh.upper, ", "))};
  if (context.comm().any(
          std::any_of(mesh.curved.begin(), mesh.curved.end(), [](int i) { return i >= 0; }))) {
    lines.push_back(fmt::format("curved cells of degree {}", mesh.geometry_degree));
  }
  if (settings.periodic) lines.emplace_back("with periodic sides");
  if (mesh.symmetry != Symmetry::none) {
    lines.push_back(
        fmt::format("{} symmetry, with the radius x",
                    mesh.symmetry == Symmetry::spherical ? "spherical" : "cylindrical"));
  }
  if (context.comm().size() > 1) lines.push_back(fmt::format("on {} ranks", context.comm().size()));
  return lines;
}

Lines group_lines(const Context& context) {
  const Mesh& mesh = context.mesh();
  Lines lines;
  const auto add = [&lines](const Group& group, const std::string& size) {
    const std::string aliases =
        fmt::format(" ({})", fmt::join(group.names.begin() + 1, group.names.end(), ", "));
    lines.push_back(group.names[0] + (group.names.size() > 1 ? aliases : "") + ": " + size);
  };
  for (const Group& group : mesh.cell_groups)
    add(group, size_of(context, cells_of(context, group.members)));
  for (const Group& group : mesh.facet_groups)
    add(group, size_of(context, facets_of(context, group.members)));
  for (const Group& group : mesh.vertex_groups) {
    const std::int64_t owned =
        std::count_if(group.members.begin(), group.members.end(),
                      [&](int v) { return mesh.vertex_owners[v] == context.comm().rank(); });
    add(group, counted(context.comm().sum(owned), "vertex", "vertices"));
  }
  return lines;
}

/// Such as "c", "c, trapped (no flux)" or "T, phi (no storage)".
Lines unknown_lines(const Context& context) {
  if (!context.settings.is_system) return {};
  Lines names;
  for (const Unknown& unknown : context.model.unknowns) {
    const char* kind = unknown.has_flux ? (unknown.has_storage ? "" : " (elliptic)")
                                        : (unknown.has_storage ? " (no flux)" : " (algebraic)");
    names.push_back(unknown.name + kind);
  }
  return {fmt::to_string(fmt::join(names, ", "))};
}

Lines region_lines(const Context& context) {
  Lines lines;
  const std::vector<Region>& regions = context.model.regions;
  for (int r = 0; r < static_cast<int>(regions.size()); ++r) {
    const char* unnamed = regions.size() == 1 ? "the whole mesh" : "the rest";
    Lines fluxes;
    for (const Equation& equation : regions[r].equations) {
      if (!equation.flux.empty()) fluxes.push_back(equation.flux_key);
    }
    lines.push_back(fmt::format("{}: {}{}{}", regions[r].name.empty() ? unnamed : regions[r].name,
                                size_of(context, region_subset(context, r)),
                                fluxes.empty() ? "" : ", with ", fmt::join(fluxes, ", ")));
  }
  return lines;
}

Lines boundary_lines(const Context& context) {
  Lines lines;
  const Model& model = context.model;
  for (int part = 0; part < static_cast<int>(model.parts.size()); ++part) {
    std::string line = model.parts[part].name + ": " + size_of(context, part_subset(context, part));
    for (int k = 0; k < model.unknown_count(); ++k) {
      const Condition& condition = model.parts[part].conditions[k];
      if (condition.kind == Condition::Kind::none) continue;
      line += fmt::format(", {}{}", context.settings.is_system ? model.unknowns[k].name + "." : "",
                          condition.sets_value() ? "dirichlet" : "inflow");
    }
    lines.push_back(line);
  }
  return lines;
}

Lines interface_lines(const Context& context) {
  Lines lines;
  const Model& model = context.model;
  for (int i = 0; i < static_cast<int>(model.interfaces.size()); ++i) {
    const Interface& interface = model.interfaces[i];
    lines.push_back(fmt::format(
        "{}: {}, from {} to {}", interface.name, size_of(context, interface_subset(context, i)),
        model.regions[interface.regions[0]].name, model.regions[interface.regions[1]].name));
  }
  return lines;
}

Lines point_lines(const Model& model) {
  Lines lines;
  for (const PointSource& point : model.points) {
    lines.push_back(fmt::format("{}: at [{:g}]", point.name, fmt::join(point.at, ", ")));
  }
  return lines;
}

Lines event_lines(const Settings& settings) {
  Lines lines;
  for (const EventSettings& event : settings.events) {
    std::string line = fmt::format("{}: when {}", event.name, event.when.text);
    for (const auto& [name, value] : event.set) line += fmt::format(", {} = {}", name, value.text);
    lines.push_back(line);
  }
  return lines;
}

Lines time_lines(const TimeSettings& time) {
  std::string end = std::isinf(time.end) ? "the steady state" : fmt::format("{}", time.end);
  if (!time.has_end) end = "where a host advances it; a run needs time.end";
  Lines lines = {fmt::format("from {} to {}", time.start, end),
                 time.step ? fmt::format("fixed steps of {}", *time.step)
                           : fmt::format("adaptive steps, rtol {}", time.rtol)};
  if (time.stop_when) lines.push_back("stops when " + time.stop_when->text);
  return lines;
}

/// Breaks a text at spaces, to fit a terminal beside the titles.
void wrap(std::string_view text, Lines& lines) {
  constexpr std::size_t width = 66;
  while (!text.empty()) {
    std::size_t cut = text.size() > width ? text.rfind(' ', width) : text.size();
    cut = std::min({cut, text.find('\n'), text.size()});
    lines.emplace_back(text.substr(0, cut));
    text.remove_prefix(std::min(cut + 1, text.size()));
  }
}

Lines method_lines(const TimeSettings& time, const Tableau& tableau) {
  const bool chosen = !time.stages && time.method != TimeSettings::Method::tableau;
  Lines lines = {fmt::format("{}, {}{}, order {}, stage order {}", tableau.name,
                             counted(tableau.stages, "stage", "stages"),
                             chosen ? " (automatic)" : "", tableau.order, tableau.stage_order)};
  wrap(describe_theorems(tableau), lines);
  return lines;
}

Lines ellipticity_lines(Simulation& simulation) {
  const Spectrum spectrum = simulation.state().integrator().spectrum();
  const char* verdict = spectrum.smallest > 0 ? "elliptic" : "degenerate, which is allowed";
  Lines lines = {fmt::format("at t = {:g}: {}", simulation.time(),
                             spectrum.violated ? "not elliptic" : verdict),
                 fmt::format("eigenvalues of df/dp from {:.4g} to {:.4g}, largest gradient {:.4g}",
                             spectrum.smallest, spectrum.largest, spectrum.largest_gradient)};
  if (spectrum.violated) {
    wrap(describe_violation(simulation.context(), spectrum, simulation.time()), lines);
  }
  return lines;
}

}  // namespace

std::string describe(Simulation& simulation) {
  const Context& context = simulation.context();
  const Settings& settings = context.settings;
  // One statement each, so that the ranks communicate in the same order.
  std::string text = section("mesh", mesh_lines(context));
  text += section("groups", group_lines(context));
  text += section("unknowns", unknown_lines(context));
  text += section("regions", region_lines(context));
  text += section("boundary", boundary_lines(context));
  text += section("interfaces", interface_lines(context));
  text += section("points", point_lines(context.model));
  text += section("space", {fmt::format("Lagrange elements of degree {}, {} mass, {} nodes",
                                        settings.degree, settings.lumped ? "lumped" : "consistent",
                                        context.space.global_size())});
  text += section("time", time_lines(settings.time));
  text += section("events", event_lines(settings));
  text += section("method", method_lines(settings.time, simulation.state().integrator().tableau()));
  text += section("ellipticity", ellipticity_lines(simulation));
  return text + section("reports", simulation.report_names());
}

}  // namespace paraflux
