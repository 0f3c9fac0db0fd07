// A problem as its user describes it: dotted keys from a file or from calls, and a host's arrays.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "lib/problem/entries.h"
#include "lib/problem/settings.h"

namespace paraflux {

/// A value: copies are independent. Every fault is an Error with Status::bad_input, and a call
/// that fails changes nothing. A key is spelled as in TOML, except that a name needs quotes only
/// for its dots: `boundary.hot wall.inflow`, `report."v1.2".max`.
class Problem {
 public:
  /// Paths in the file are relative to it.
  static Problem load(const std::filesystem::path& path);
  /// From the bytes of a problem file. `name` stands in messages. Paths are relative to `folder`,
  /// which is itself relative to the working directory.
  static Problem parse(std::string_view bytes, const std::string& name = "problem",
                       const std::filesystem::path& folder = {});

  /// As --set: `text` is a TOML value, or else a string. An inline table replaces what its key
  /// held. Paths are relative to the working directory at the time of the call.
  void set(std::string_view key, std::string_view text);
  void set_real(std::string_view key, double value);
  /// For a list; also for time.a, row by row, and for a constant vector expression.
  void set_reals(std::string_view key, const std::vector<double>& values);
  /// Removes a key, or all below it, such as `boundary.left`. A key that is not set is no fault.
  void unset(std::string_view key);
  /// Whether a key, or any below it, is set.
  bool has(std::string_view key) const;

  /// Replaces any other mesh, with its tags; mesh.refine, scale, periodic and symmetry stay. See
  /// MeshArrays for the layout. Setting mesh.shape or mesh.file afterwards replaces it in turn.
  void set_mesh(int dimension, std::vector<double> coordinates, int vertices_per_cell,
                std::vector<std::int64_t> cells);
  /// These two follow set_mesh. Each replaces what an earlier call of it gave.
  void set_cell_tags(std::vector<std::int64_t> tags);
  void set_facet_tags(int vertices_per_facet, std::vector<std::int64_t> facets,
                      std::vector<std::int64_t> tags);

  /// As setting table.NAME.x and .y; its interpolation and periodic stay.
  void set_table(const std::string& name, const std::vector<double>& x,
                 const std::vector<double>& y);
  /// Nodal or cell values, or an image. The model checks their number against the mesh.
  void set_field(const std::string& name, FieldSettings field);
  /// Takes the place of a table or a law of that name.
  void set_law(const std::string& name, LawSettings law);

  /// Checks what spans keys, and reads the tables and images.
  Settings settings() const;

 private:
  void assign(std::vector<Assignment> assignments, const Origin& origin,
              const KeyPath& replaced = {});
  MeshArrays copy_of_mesh(const char* purpose) const;

  Entries entries_;
  std::shared_ptr<const MeshArrays> mesh_;
  std::map<std::string, LawSettings> laws_;
  std::filesystem::path file_;  // that the problem came from, if any
};

}  // namespace paraflux
