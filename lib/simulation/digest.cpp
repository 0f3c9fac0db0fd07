#include "lib/simulation/digest.h"

#include <fmt/ranges.h>

#include <array>
#include <fstream>
#include <string_view>
#include <type_traits>

#include "lib/support/error.h"

namespace paraflux {
namespace {

namespace fs = std::filesystem;

/// The same in all processes of one build.
class Hash {
 public:
  template <typename... Items>
  Hash& operator()(const Items&... items) {
    (add(items), ...);
    return *this;
  }

  Hash& contents_of(const fs::path& path) {
    std::error_code ignored;
    if (!fs::is_regular_file(path, ignored)) return *this;
    std::ifstream file(path, std::ios::binary);
    std::string block(std::size_t{1} << 16, 0);
    while (file.read(block.data(), block.size()).gcount() > 0) mix(block.data(), file.gcount());
    return *this;
  }

  std::uint64_t value() const { return value_; }

 private:
  template <typename T>
  static constexpr bool is_plain = std::is_arithmetic_v<T> || std::is_enum_v<T>;

  void mix(const void* bytes, std::size_t size) {
    constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
    value_ = (value_ ^ value_ >> 29) * odd +
             std::hash<std::string_view>()({static_cast<const char*>(bytes), size});
  }

  template <typename T, std::enable_if_t<is_plain<T>, int> = 0>
  void add(T value) {
    mix(&value, sizeof value);
  }
  template <typename T>
  void add(const std::vector<T>& items) {
    if constexpr (is_plain<T>) {
      mix(items.data(), items.size() * sizeof(T));
    } else {
      add(items.size());
      for (const T& item : items) add(item);
    }
  }
  template <typename T>
  void add(const std::map<std::string, T>& items) {
    add(items.size());
    for (const auto& [name, item] : items) (*this)(name, item);
  }
  template <typename T>
  void add(const std::optional<T>& item) {
    add(item.has_value());
    if (item) add(*item);
  }
  void add(const std::string& text) { mix(text.data(), text.size()); }
  void add(const fs::path& path) { add(path.empty()); }
  void add(const Formula& formula) { add(formula.text); }
  void add(const std::pair<std::string, Formula>& entry) { (*this)(entry.first, entry.second); }
  void add(const Definition& definition) {
    std::visit([this](const auto& held) { this->add(held); }, definition);
  }
  void add(const MeshArrays& m) {
    (*this)(m.coordinates, m.vertices_per_cell, m.cells, m.cell_tags, m.facets, m.facet_tags);
  }
  void add(const MeshSettings& m) {
    (*this)(m.kind, m.dimension, m.cells, m.lower, m.upper, m.radius, m.refine, m.planes, m.scale,
            m.merge, m.periodic, m.periodic_axes, m.symmetry);
    if (m.arrays) add(*m.arrays);
    contents_of(m.file);
  }
  void add(const TableSettings& t) { (*this)(t.x, t.y, t.interpolation, t.periodic); }
  void add(const FieldSettings& f) { (*this)(f.kind, f.values, f.width); }
  void add(const LawSettings& law) { add(law.arguments); }
  void add(const Terms& t) {
    (*this)(t.flux, t.energy, t.storage, t.capacity, t.source, t.initial, t.exact, t.lower,
            t.upper);
  }
  void add(const UnknownSettings& u) { (*this)(u.name, u.terms, u.atol); }
  void add(const RegionSettings& r) { (*this)(r.name, r.where, r.terms, r.definitions); }
  void add(const ConditionSettings& c) { (*this)(c.dirichlet, c.inflow, c.lower, c.upper); }
  void add(const BoundarySettings& b) { (*this)(b.name, b.where, b.conditions, b.interior); }
  void add(const PointSettings& p) { (*this)(p.name, p.at, p.sources); }
  void add(const InterfaceSettings& i) { (*this)(i.name, i.between[0], i.between[1], i.flows); }
  void add(const EventSettings& e) { (*this)(e.name, e.when, e.set); }
  void add(const TimeSettings& t) {
    (*this)(t.start, t.end, t.has_end, t.method, t.a, t.stages, t.step, t.atol, t.max_step, t.rtol,
            t.stops, t.stop_when);
  }
  void add(const ReportSettings& r) { (*this)(r.name, r.kind, r.formula, r.point, r.over); }
  void add(const OutputSettings& o) {
    (*this)(o.nodes, o.series, o.history, o.plot, o.checkpoint, o.times, o.every);
  }
  void add(const FitSettings& f) {
    (*this)(f.parameters, f.lower, f.upper, f.sigma, f.data.times, f.data.names, f.data.columns);
  }

  std::uint64_t value_ = 0;
};

std::vector<std::pair<const char*, Hash>> sections_of(const Settings& s) {
  return {
      {"mesh", Hash()(s.mesh)},
      {"space", Hash()(s.degree, s.lumped, s.upwind, s.adaptation.rtol, s.adaptation.max_nodes)},
      {"define", Hash()(s.definitions, s.laws)},
      {"table", Hash()(s.tables)},
      {"field", Hash()(s.fields)},
      {s.is_system ? "unknown" : "equation", Hash()(s.unknowns, s.manufacture, s.ellipticity)},
      {"region", Hash()(s.regions)},
      {"boundary", Hash()(s.boundaries)},
      {"point", Hash()(s.points)},
      {"interface", Hash()(s.interfaces)},
      {"event", Hash()(s.events)},
      {"time", Hash()(s.time)},
      {"solver", Hash()(s.solver.linear).contents_of(s.solver.parameters)},
      {"report", Hash()(s.reports)},
      {"output", Hash()(s.output)},
      {"verify", Hash()(s.verify.levels, s.verify.p, s.verify.q)},
      {"sensitivity", Hash()(s.sensitivities)},
      {"fit", Hash()(s.fit)}};
}

/// The text behind digest_of_ending(). What a problem does not use adds nothing to it.
class EndingText {
 public:
  void add(const std::string& text) { text_ += text; }
  void add(const std::optional<Formula>& formula) {
    if (formula) text_ += formula->text + ';';
  }
  void add(const std::vector<std::optional<Formula>>& formulas) {
    for (const auto& formula : formulas) add(formula);
  }
  void add(const Terms& t) {
    add(std::vector{t.flux, t.energy, t.storage, t.capacity, t.source, t.lower, t.upper});
  }
  void add(const std::map<std::string, Definition>& definitions) {
    for (const auto& entry : definitions) {
      if (const auto* formula = std::get_if<Formula>(&entry.second)) add(*formula);
    }
  }
  void add(const ConditionSettings& c) {
    add(c.dirichlet ? "u = " : "inflow = ");
    add(std::vector{c.dirichlet, c.inflow, c.lower, c.upper});
  }
  void add(const TableSettings& table) {
    using Interpolation = TableSettings::Interpolation;
    add(fmt::format("{} {} {};{}{}", fmt::join(table.x, " "), fmt::join(table.y, " "),
                    table.interpolation == Interpolation::pchip,
                    table.interpolation == Interpolation::step ? "step;" : "",
                    table.periodic ? "periodic;" : ""));
  }

  double hash() const {
    std::uint32_t hash = 2166136261U;  // FNV-1a
    for (const unsigned char byte : text_) hash = (hash ^ byte) * 16777619U;
    return hash;
  }

 private:
  std::string text_;
};

}  // namespace

void require_same_problem(const Settings& settings, const Comm& comm) {
  if (comm.size() == 1) return;
  const auto sections = sections_of(settings);
  std::vector<double> extremes;  // of each hash, cut to what a double holds, and of its negative
  for (const auto& section : sections) {
    const auto hash = static_cast<double>(section.second.value() >> 11);
    extremes.insert(extremes.end(), {hash, -hash});
  }
  comm.max(extremes.data(), static_cast<int>(extremes.size()));
  std::vector<const char*> different;
  for (std::size_t i = 0; i < sections.size(); ++i) {
    if (extremes[2 * i] != -extremes[2 * i + 1]) different.push_back(sections[i].first);
  }
  if (different.empty()) return;
  refuse(
      "{}: the ranks were given different problems, but they solve one together. For a run of its "
      "own on each rank, set no communicator, or set PARAFLUX_MPI=0 in the environment",
      fmt::join(different, ", "));
}

std::optional<std::uint64_t> digest_of_files(const Settings& settings) {
  std::error_code ignored;
  if (!settings.mesh.file.empty() && !fs::is_regular_file(settings.mesh.file, ignored)) return {};
  Hash hash;
  hash(settings.tables, settings.fit).contents_of(settings.mesh.file);
  for (const auto& entry : settings.fields) {
    if (entry.second.kind == FieldSettings::Kind::image) hash(entry.second);
  }
  return hash.value();
}

double digest_of_ending(const Settings& settings, const Inputs& inputs) {
  EndingText text;
  text.add(fmt::format("{} {} {}", fmt::join(inputs.parameters, " "), settings.time.end,
                       settings.time.rtol));
  for (const UnknownSettings& unknown : settings.unknowns) text.add(unknown.terms);
  text.add(settings.definitions);
  for (const RegionSettings& region : settings.regions) {
    for (const Terms& terms : region.terms) text.add(terms);
    text.add(region.definitions);
  }
  for (const BoundarySettings& part : settings.boundaries) {
    for (const ConditionSettings& condition : part.conditions) text.add(condition);
  }
  for (const PointSettings& point : settings.points) text.add(point.sources);
  for (const InterfaceSettings& interface : settings.interfaces) text.add(interface.flows);
  for (const EventSettings& event : settings.events) {
    text.add(event.when);
    for (const auto& entry : event.set) text.add(entry.second);
  }
  for (const ReportSettings& report : settings.reports) text.add(report.formula);
  for (const auto& entry : settings.tables) text.add(entry.second);
  for (const auto& [name, field] : settings.fields) {
    const auto replaced = inputs.fields.find(name);
    const FieldSettings& current = replaced == inputs.fields.end() ? field : *replaced->second;
    text.add(fmt::to_string(fmt::join(current.values, " ")));
  }
  text.add(fmt::to_string(settings.time.atol.value_or(0)));
  text.add(settings.time.stop_when);
  return text.hash();
}

}  // namespace paraflux
