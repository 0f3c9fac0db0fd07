// A problem as plain values: every key validated, every default filled in, every table read.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace paraflux {

/// The text of an expression, and the key to blame for it.
struct Formula {
  std::string key;
  std::string text;
};

/// A host's mesh. Vertices are numbered from 0, and ordered within a cell as Gmsh orders them.
struct MeshArrays {
  int dimension = 0;
  std::vector<double> coordinates;  // [vertex][dimension]
  int vertices_per_cell = 0;        // with the dimension, this tells the type of the cells
  std::vector<std::int64_t> cells;
  std::vector<std::int64_t> cell_tags;  // empty, or one a cell; a tag is a group's number
  int vertices_per_facet = 0;
  std::vector<std::int64_t> facets, facet_tags;
};

struct MeshSettings {
  enum class Kind { box, ball, file, arrays } kind = Kind::box;
  int dimension = 0;                // unknown, 0, for a file
  std::vector<std::int64_t> cells;  // a box: one for each axis; a ball: one
  std::vector<double> lower, upper;
  double radius = 1;
  std::filesystem::path file;
  std::shared_ptr<const MeshArrays> arrays;
  int refine = 0;
};

/// A parameter, or a named expression.
using Definition = std::variant<double, Formula>;

struct TableSettings {
  std::vector<double> x, y;  // x strictly increasing
  bool pchip = false;
};

struct FieldSettings {
  enum class Kind { image, nodal, cell } kind = Kind::image;
  /// An image: grey levels in [0, 1], row by row from the bottom, so that it appears upright.
  std::vector<double> values;
  int width = 0, height = 0;
};

/// At most one of flux and energy is set, and one of storage and capacity. Setting either of a
/// pair in a region overrides both of the equation's.
struct Terms {
  std::optional<Formula> flux, energy, storage, capacity, source, initial, exact;
};

struct RegionSettings {
  std::string name;
  std::optional<Formula> where;
  Terms terms;
  std::map<std::string, Definition> definitions;
};

struct BoundarySettings {
  std::string name;  // "default" takes the facets that are left
  std::optional<Formula> where;
  std::optional<Formula> dirichlet, inflow;  // exactly one, or none with `manufacture`
};

struct TimeSettings {
  double start = 0, end = 0;  // `end` may be infinite
  enum class Method { radau, lobatto3c, sdirk, tableau } method = Method::radau;
  std::vector<std::vector<double>> a;
  std::optional<int> stages;
  std::optional<double> step, atol, max_step;
  double rtol = 1e-6;
  std::vector<double> stops;  // ascending
  std::optional<Formula> stop_when;
};

struct ReportSettings {
  std::string name;
  enum class Kind { at, integral, min, max } kind = Kind::at;
  Formula formula;  // `of`, `integral`, `min` or `max`
  std::vector<double> point;
  std::optional<std::string> over;
};

/// An empty path asks for nothing.
struct OutputSettings {
  std::filesystem::path nodes, series, history, plot, checkpoint;
  std::vector<double> times;  // ascending
  std::optional<double> every;
};

struct VerifySettings {
  int levels = 0;       // 0 leaves it to the study
  double p = 0, q = 0;  // the exponents of the maximal regularity norm; 0 leaves them to the study
  std::filesystem::path plot;
};

enum class Ellipticity { error, warn, ignore };

/// Regions, boundaries and reports stand in the order in which the user gave them.
struct Settings {
  MeshSettings mesh;
  int degree = 2;
  bool lumped = false;
  std::map<std::string, Definition> definitions;
  std::map<std::string, TableSettings> tables;
  std::map<std::string, FieldSettings> fields;
  Terms equation;
  bool manufacture = false;
  Ellipticity ellipticity = Ellipticity::error;
  std::vector<RegionSettings> regions;
  std::vector<BoundarySettings> boundaries;
  TimeSettings time;
  std::vector<ReportSettings> reports;
  OutputSettings output;
  VerifySettings verify;
};

}  // namespace paraflux
