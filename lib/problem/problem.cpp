#include "lib/problem/problem.h"

#include <algorithm>
#include <cmath>

#include "lib/problem/resolve.h"
#include "lib/support/limits.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::uint64_t max_problem_bytes = 8 << 20;

void check_size(const std::string& name, std::string_view text) {
  if (text.size() <= max_problem_bytes) return;
  refuse("{}: the text is longer than {} MiB; put long tables in files of their own", name,
         max_problem_bytes >> 20);
}

/// The meaning of a --set text for a whole key, given its reading as TOML if it has one. A key
/// that takes words keeps the text as it was typed, unless that is in quotes.
Literal interpret(const Key& key, std::string_view text, const Literal* toml) {
  if (toml && toml->kind == Literal::Kind::string) return *toml;
  const std::optional<double> number = parse_real(text);
  switch (key.kind) {
    case KeyType::name:
    case KeyType::input_path:
    case KeyType::output_path:
      return Literal::of(text);
    case KeyType::definition:
      if (number) return Literal::of(*number);
      [[fallthrough]];
    case KeyType::expression: {
      const bool has_strings = text.find_first_of("\"'") != std::string_view::npos;
      const bool only_toml_reads = toml && !number && toml->kind == Literal::Kind::number;
      return toml && (has_strings || only_toml_reads) ? *toml : Literal::of(text);
    }
    default:
      return toml ? *toml : Literal::of(text);
  }
}

void check_finite(const std::string& what, const std::vector<double>& values) {
  const auto bad =
      std::find_if(values.begin(), values.end(), [](double v) { return !std::isfinite(v); });
  if (bad == values.end()) return;
  refuse("{}: the entry at offset {} is {}", what, bad - values.begin(), *bad);
}

/// The number of cells or facets.
std::size_t check_connectivity(const char* what, const MeshArrays& mesh, int width,
                               const std::vector<std::int64_t>& vertices) {
  if (width < 1 || vertices.size() % width != 0) {
    refuse("mesh: {} vertex numbers make no whole {}s of {} vertices", vertices.size(), what,
           width);
  }
  const auto count = static_cast<std::int64_t>(mesh.coordinates.size() / mesh.dimension);
  for (std::size_t i = 0; i < vertices.size(); ++i) {
    if (vertices[i] >= 0 && vertices[i] < count) continue;
    refuse("mesh: {} {} has vertex {}, but the vertices are 0 to {} (all counted from 0)", what,
           i / width, vertices[i], count - 1);
  }
  return vertices.size() / width;
}

/// The path of a key, or of a table of keys.
KeyPath known_path(std::string_view key, const Entries& entries) {
  KeyPath path = join_parameter(parse_key_path(key));
  const bool stray = ends_in_unknown(path) && !entries.has({"unknown", path.back()}) &&
                     entries.names(path).empty();
  if (stray || (!find_key(path) && parts_below(path).empty())) {
    refuse("{}: {}", spell(path), explain_unknown(path));
  }
  return path;
}

}  // namespace

Problem Problem::load(const std::filesystem::path& path) {
  Problem problem = parse(read_file(path, max_problem_bytes), path.string(), path.parent_path());
  problem.file_ = std::filesystem::absolute(path);
  return problem;
}

Problem Problem::parse(std::string_view bytes, const std::string& name,
                       const std::filesystem::path& folder) {
  check_size(name, bytes);
  Problem problem;
  problem.assign(parse_toml(decode_text(bytes, name), name), {name, folder});
  return problem;
}

void Problem::assign(std::vector<Assignment> assignments, const Origin& origin,
                     const KeyPath& replaced) {
  std::vector<Entry> checked;
  checked.reserve(assignments.size());
  for (Assignment& assignment : assignments) {
    assignment.path = join_parameter(std::move(assignment.path));
    checked.push_back(make_entry(assignment, origin));
  }
  if (!replaced.empty()) entries_.clear(replaced);
  if (replaced == KeyPath{"mesh"}) mesh_.reset();
  for (std::size_t i = 0; i < checked.size(); ++i) {
    const KeyPath& path = assignments[i].path;
    if (path == KeyPath{"mesh", "shape"} || path == KeyPath{"mesh", "file"}) mesh_.reset();
    if (path.size() == 3 && path[0] == "field") entries_.clear({path[0], path[1]});
    entries_.put(path, std::move(checked[i]));
  }
}

void Problem::set(std::string_view key, std::string_view text) {
  const KeyPath path = join_parameter(parse_key_path(key));
  check_size(spell(path), text);
  std::string fault;
  const auto toml = parse_toml_value(path, text, fault);
  if (const Key* whole = find_key(path)) {
    const bool is_value = toml && toml->front().path == path;
    assign({{path, interpret(*whole, text, is_value ? &toml->front().literal : nullptr)}}, {});
  } else if (parts_below(path).empty()) {
    refuse("{}: {}", spell(path), explain_unknown(path));
  } else if (toml) {
    assign(*toml, {}, path);
  } else if (trim(text).substr(0, 1) == "{") {
    refuse("{}: {}. Words and expressions in a table need quotes", spell(path), fault);
  } else {
    assign({{path, Literal::of(text)}}, {});
  }
}

void Problem::set_real(std::string_view key, double value) {
  assign({{parse_key_path(key), Literal::of(value)}}, {});
}

void Problem::set_reals(std::string_view key, const std::vector<double>& values) {
  assign({{parse_key_path(key), Literal::of(values)}}, {});
}

void Problem::unset(std::string_view key) {
  const KeyPath path = known_path(key, entries_);
  entries_.erase(path);
  if (path == KeyPath{"mesh"}) mesh_.reset();
}

bool Problem::has(std::string_view key) const {
  const KeyPath path = known_path(key, entries_);
  return entries_.has(path) || !entries_.names(path).empty();
}

void Problem::set_mesh(int dimension, std::vector<double> coordinates, int vertices_per_cell,
                       std::vector<std::int64_t> cells) {
  if (dimension < 1 || dimension > max_dimension) {
    refuse("mesh: the dimension is {}; it must be 1 to {}", dimension, max_dimension);
  }
  if (coordinates.empty() || coordinates.size() % dimension != 0) {
    refuse("mesh: {} coordinates make no points in dimension {}", coordinates.size(), dimension);
  }
  if (vertices_per_cell <= dimension) {
    refuse("mesh: a cell in dimension {} has at least {} vertices, not {}", dimension,
           dimension + 1, vertices_per_cell);
  }
  if (cells.empty()) refuse("mesh: there are no cells");
  check_finite("mesh coordinates", coordinates);
  auto mesh = std::make_shared<MeshArrays>();
  mesh->dimension = dimension;
  mesh->coordinates = std::move(coordinates);
  check_connectivity("cell", *mesh, vertices_per_cell, cells);
  mesh->vertices_per_cell = vertices_per_cell;
  mesh->cells = std::move(cells);
  for (const std::string& name : entries_.names({"mesh"})) {
    if (!applies_to_arrays(name)) entries_.erase({"mesh", name});
  }
  mesh_ = std::move(mesh);
}

MeshArrays Problem::copy_of_mesh(const char* purpose) const {
  if (!mesh_) refuse("mesh: pass the mesh's arrays before its {}", purpose);
  return *mesh_;
}

void Problem::set_cell_tags(std::vector<std::int64_t> tags) {
  MeshArrays mesh = copy_of_mesh("cell tags");
  const std::size_t cells = mesh.cells.size() / mesh.vertices_per_cell;
  if (!tags.empty() && tags.size() != cells) {
    refuse("mesh: there are {} tags for {} cells", tags.size(), cells);
  }
  mesh.cell_tags = std::move(tags);
  mesh_ = std::make_shared<const MeshArrays>(std::move(mesh));
}

void Problem::set_facet_tags(int vertices_per_facet, std::vector<std::int64_t> facets,
                             std::vector<std::int64_t> tags) {
  MeshArrays mesh = copy_of_mesh("facet tags");
  const std::size_t count =
      facets.empty() ? 0 : check_connectivity("facet", mesh, vertices_per_facet, facets);
  if (tags.size() != count) refuse("mesh: there are {} tags for {} facets", tags.size(), count);
  mesh.vertices_per_facet = facets.empty() ? 0 : vertices_per_facet;
  mesh.facets = std::move(facets);
  mesh.facet_tags = std::move(tags);
  mesh_ = std::make_shared<const MeshArrays>(std::move(mesh));
}

void Problem::set_table(const std::string& name, const std::vector<double>& x,
                        const std::vector<double>& y) {
  const KeyPath table = {"table", to_utf8(name)};
  Problem changed = *this;
  changed.assign({{child(table, "x"), Literal::of(x)}, {child(table, "y"), Literal::of(y)}}, {});
  for (const char* name : {"file", "columns"}) changed.entries_.erase(child(table, name));
  table_settings(changed.entries_, table);
  changed.laws_.erase(table[1]);
  *this = std::move(changed);
}

void Problem::set_field(const std::string& name, FieldSettings field) {
  const KeyPath path = {"field", to_utf8(name)};
  Entry entry = make_entry({path, {}}, {});
  if (field.values.empty()) refuse("{}: there are no values", spell(path));
  check_finite(spell(path), field.values);
  const std::size_t pixels = std::size_t(std::max(field.width, 0)) * std::max(field.height, 0);
  if (field.kind == FieldSettings::Kind::image && pixels != field.values.size()) {
    refuse("{}: {} values do not fill {} by {} pixels", spell(path), field.values.size(),
           field.width, field.height);
  }
  entry.value = std::make_shared<const FieldSettings>(std::move(field));
  entries_.clear(path);
  entries_.put(child(path, "values"), std::move(entry));  // not a key, so no text can set it
}

void Problem::set_law(const std::string& name, LawSettings law) {
  const KeyPath table = {"table", to_utf8(name)};
  make_entry({table, {}}, {});  // checks the name
  if (law.arguments < 1 || !law.evaluate) {
    refuse("law {}: needs a function of at least one argument", table[1]);
  }
  laws_[table[1]] = std::move(law);
  entries_.erase(table);
}

Settings Problem::settings() const {
  Settings settings = make_settings(entries_, mesh_, file_);
  for (const auto& [name, law] : laws_) {
    for (const char* other : {"define", "table", "field", "unknown"}) {
      if (entries_.has({other, name})) entries_.blame({other, name}, "a law has this name too");
    }
  }
  settings.laws = laws_;
  return settings;
}

}  // namespace paraflux
