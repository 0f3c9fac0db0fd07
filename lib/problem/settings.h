// A problem as plain values: every key validated, every default filled in, every table read.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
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

/// With a symmetry, x is the radius.
enum class Symmetry { none, cylindrical, spherical };

struct MeshSettings {
  enum class Kind { box, ball, file, arrays } kind = Kind::box;
  int dimension = 0;                // unknown, 0, for a file
  std::vector<std::int64_t> cells;  // a box: one for each axis; a ball: one
  std::vector<double> lower, upper;
  double radius = 1;
  std::filesystem::path file;
  std::shared_ptr<const MeshArrays> arrays;
  int refine = 0;
  std::vector<std::vector<double>> planes;  // a box: [axis], empty where it has none; or empty
  double scale = 1;
  bool merge = false;
  bool keeps_slits = false;        // mesh.merge is set to false, so slits are meant
  bool periodic = false;           // some sides are joined:
  std::vector<int> periodic_axes;  // for a box, these
  Symmetry symmetry = Symmetry::none;
};

/// A parameter, or a named expression.
using Definition = std::variant<double, Formula>;

struct TableSettings {
  std::vector<double> x, y;  // x strictly increasing
  enum class Interpolation { linear, pchip, step } interpolation = Interpolation::linear;
  bool periodic = false;
};

struct FieldSettings {
  enum class Kind { image, nodal, cell } kind = Kind::image;
  /// An image: grey levels in [0, 1], row by row from the bottom, so that it appears upright.
  std::vector<double> values;
  int width = 0, height = 0;
};

/// A host's function, which expressions call by its name.
struct LawSettings {
  int arguments = 1;
  /// `arguments` and `derivatives` are [argument][count].
  std::function<void(int count, const double* arguments, double* values, double* derivatives)>
      evaluate;
};

/// At most one of flux and energy is set, and one of storage and capacity. Setting either of a
/// pair in a region overrides both of the equation's.
struct Terms {
  std::optional<Formula> flux, energy, storage, capacity, source, initial, exact, lower, upper;
};

struct UnknownSettings {
  std::string name = "u";
  Terms terms;
  std::optional<double> atol;
};

struct RegionSettings {
  std::string name;
  std::optional<Formula> where;
  std::vector<Terms> terms{1};  // [unknown]
  std::map<std::string, Definition> definitions;
};

/// At most one of dirichlet and inflow is set. Bounds go with an inflow.
struct ConditionSettings {
  std::optional<Formula> dirichlet, inflow, lower, upper;
};

struct BoundarySettings {
  std::string name;  // "default" takes the facets that are left
  std::optional<Formula> where;
  std::vector<ConditionSettings> conditions{1};  // [unknown]; one may be empty
  bool interior = false;                         // `where` also picks facets inside the mesh
};

struct PointSettings {
  std::string name;
  std::vector<double> at;
  std::vector<std::optional<Formula>> sources;  // [unknown]
};

struct InterfaceSettings {
  std::string name;
  std::array<std::string, 2> between;         // regions
  std::vector<std::optional<Formula>> flows;  // [unknown]; one with none is continuous
};

struct EventSettings {
  std::string name;
  Formula when;
  std::vector<std::pair<std::string, Formula>> set;  // parameters, as hosts name them
};

struct TimeSettings {
  double start = 0, end = 0;  // `end` may be infinite
  bool has_end = true;        // if not, `end` is infinite, and a host can only advance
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
  bool plot_mesh = false;
};

struct VerifySettings {
  int levels = 0;       // 0 leaves it to the study
  double p = 0, q = 0;  // the exponents of the maximal regularity norm; 0 leaves them to the study
  std::filesystem::path plot;
};

struct SolverSettings {
  enum class Linear { automatic, fused, assembled } linear = Linear::automatic;
  std::filesystem::path parameters;  // a Teuchos XML file, or empty
  int threads = 1;                   // 0 for all cores
};

struct AdaptationSettings {
  std::optional<double> rtol;  // the mesh adapts if it is set
  std::optional<std::int64_t> max_nodes;
};

/// Measured reports.
struct Measurements {
  std::vector<double> times;
  std::vector<std::string> names;
  std::vector<std::vector<double>> columns;  // [name][time]; NaN is a gap
};

struct FitSettings {
  std::vector<std::string> parameters;
  std::map<std::string, double> lower, upper;  // by parameter
  std::map<std::string, double> sigma;         // by report
  Measurements data;
  std::filesystem::path plot;
};

enum class Ellipticity { error, warn, ignore };

/// Unknowns, regions, boundaries and the like stand in the order in which the user gave them.
struct Settings {
  MeshSettings mesh;
  int degree = 2;
  bool lumped = false;
  bool upwind = true;
  AdaptationSettings adaptation;
  std::map<std::string, Definition> definitions;
  std::map<std::string, TableSettings> tables;
  std::map<std::string, FieldSettings> fields;
  std::map<std::string, LawSettings> laws;
  std::vector<UnknownSettings> unknowns{1};
  bool is_system = false;  // the unknowns come from [unknown] tables, and not from [equation]
  bool manufacture = false;
  Ellipticity ellipticity = Ellipticity::error;
  std::vector<RegionSettings> regions;
  std::vector<BoundarySettings> boundaries;
  std::vector<PointSettings> points;
  std::vector<InterfaceSettings> interfaces;
  std::vector<EventSettings> events;
  TimeSettings time;
  SolverSettings solver;
  std::vector<ReportSettings> reports;
  OutputSettings output;
  VerifySettings verify;
  std::vector<std::string> sensitivities;  // parameters
  FitSettings fit;
};

}  // namespace paraflux
