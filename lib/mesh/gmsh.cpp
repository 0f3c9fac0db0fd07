#include "lib/mesh/gmsh.h"

#include <algorithm>
#include <cmath>

#include "lib/mesh/formats.h"
#include "lib/mesh/mapped_file.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

/// Whether the second word after "$MeshFormat", the file type, is 1.
bool is_binary(std::string_view bytes) {
  constexpr std::string_view blanks = " \t\r\n";
  std::size_t at = bytes.find("$MeshFormat");
  for (int word = 0; word < 2; ++word) {
    at = bytes.find_first_not_of(blanks, bytes.find_first_of(blanks, at));
  }
  return at != std::string_view::npos && bytes[at] == '1';
}

/// Records are dealt to the slices in runs, since neighbours in a file tend to share nodes.
struct Slicing {
  static constexpr std::size_t run = 256, runs_between_releases = 32;

  int slice = 0, slices = 1;
  const MappedFile* file = nullptr;  // null if the whole is wanted

  bool keeps(std::size_t record) const {
    if (file == nullptr) return true;
    if (record % (run * runs_between_releases) == 0) file->release();
    return record / run % slices == static_cast<std::size_t>(slice);
  }
};

/// No count in the file sizes anything: each item is stored once it has been read.
class Parser {
 public:
  explicit Parser(Scanner& in, const Slicing& slicing = {}) : in_(in), slicing_(slicing) {}

  GmshRecords run() {
    for (std::string_view name = in_.next_section(); !name.empty(); name = in_.next_section()) {
      if (name == "Periodic") {
        read_periodic();
      } else if (read_section(name)) {
        in_.end_section(name);
      } else {
        in_.skip_section(name);
      }
    }
    if (out_.version == 0) {
      refuse("{}: not a Gmsh mesh, for it has no $MeshFormat line; make a .msh file with gmsh",
             in_.locator().file);
    }
    if (!has_elements_) in_.fault("the file ends without $Elements; it may be cut short");
    return std::move(out_);
  }

 private:
  /// False if the section is of no interest.
  bool read_section(std::string_view name) {
    const bool is_old = out_.version == 2;
    if (name == "MeshFormat") {
      read_format();
    } else if (out_.version == 0 && (name == "NOD" || name == "Nodes" || name == "Elements")) {
      in_.fault("${} comes before $MeshFormat; save the mesh in format 4.1 or 2.2", name);
    } else if (name == "PhysicalNames") {
      read_names();
    } else if (name == "Nodes" && !is_old) {
      read_blocks("nodes", nodes_, &Parser::read_node_block);
    } else if (is_old && (name == "Nodes" || name == "ParametricNodes")) {
      read_nodes_2(name != "Nodes");
    } else if (name == "Elements") {
      is_old ? read_elements_2() : read_blocks("elements", elements_, &Parser::read_element_block);
      has_elements_ = true;
    } else if (out_.version == 4 && (name == "Entities" || name == "PartitionedEntities")) {
      read_entities(name != "Entities");
    } else {
      return false;
    }
    return true;
  }

  void read_format() {
    in_.begin_record();
    const double number = in_.real("the version of the format");
    const int version = number >= 2 && number < 3 ? 2 : number == 4.1 ? 4 : 0;
    if (version == 0) {
      in_.fault("format {} is not supported; save the mesh with gmsh -format msh41", number);
    }
    const std::int64_t type = in_.integer("0 for text or 1 for binary");
    if (type != (in_.locator().binary ? 1 : 0) || (out_.version != 0 && out_.version != version)) {
      in_.fault("format {} of file type {} does not match the rest of the file", number, type);
    }
    out_.version = version;
    const std::int64_t width = in_.integer("the size of a number");
    in_.end_record();
    if (type == 0) return;
    if (width != 8 && (width != 4 || version == 2)) {
      in_.fault("binary numbers of {} bytes are not supported", width);
    }
    in_.read_byte_order(version == 2 ? 4 : static_cast<int>(width));
  }

  int read_dimension() {
    const std::int64_t dimension = in_.integer("a dimension");
    if (dimension < 0 || dimension > 3) in_.fault("the dimension {} is not 0 to 3", dimension);
    return static_cast<int>(dimension);
  }

  /// Alone on its line. Before begin_data() it is text even in a binary file.
  std::int64_t read_count(const char* what) {
    in_.begin_record();
    const std::int64_t count = in_.size(what);
    in_.end_record();
    return count;
  }

  void read_names() {
    std::map<std::pair<int, std::string>, std::int64_t> numbers;
    for (std::int64_t left = read_count("the number of names"); left > 0; --left) {
      in_.begin_record();
      const int dimension = read_dimension();
      const std::int64_t number = std::abs(in_.integer("a group's number"));
      std::string_view text = in_.rest_of_line();
      if (!text.empty() && text.front() == '"') {
        if (text.size() < 2 || text.back() != '"') in_.fault("the name lacks its closing quote");
        text = trim(text.substr(1, text.size() - 2));
      }
      if (text.empty()) continue;
      const std::string& name = out_.names[{dimension, number}] = to_utf8(text);
      const std::int64_t holder = numbers.try_emplace({dimension, name}, number).first->second;
      if (holder != number) {
        in_.fault("groups {} and {} are both called \"{}\"; rename or merge them", holder, number,
                  excerpt(name));
      }
    }
  }

  Vector3 read_point() {
    Vector3 x{};
    for (double& value : x) {
      value = in_.real("a coordinate");
      if (!std::isfinite(value)) in_.fault("a coordinate is {}, and must be finite", value);
    }
    return x;
  }

  void skip_reals(int count, const char* what) {
    for (int i = 0; i < count; ++i) in_.real(what);
  }

  const ElementType* read_type() {
    const std::int64_t number = in_.integer("an element type");
    const ElementType* type = gmsh_type(number);
    if (type == nullptr) {
      in_.fault("element type {} is not supported; it is no Lagrange element of Gmsh", number);
    }
    return type;
  }

  void read_element_nodes(const ElementType* type, std::int64_t number, std::int64_t owner) {
    const auto first = static_cast<std::uint32_t>(out_.element_nodes.size());
    const bool is_kept = slicing_.keeps(elements_++);
    if (is_sliced()) number = by_dimension_[type->shape->dimension]++;
    if (is_kept)
      out_.elements.push_back(
          {{type, number, first, static_cast<std::uint32_t>(in_.place())}, owner});
    for (int i = 0; i < type->nodes; ++i) {
      const std::int64_t node = in_.size("a node number");
      if (is_kept) out_.element_nodes.push_back(node);
    }
    in_.end_record();
  }

  void read_link() {
    GmshRecords::Link& link = out_.links.emplace_back();
    in_.begin_record();
    link.place = in_.place();
    link.dimension = read_dimension();
    link.entities = {in_.integer("an entity's number"), in_.integer("its master's number")};
    in_.end_record();
    in_.begin_record();
    std::int64_t left = out_.version == 4      ? in_.size("the size of a matrix")
                        : in_.accept("Affine") ? 16
                                               : 0;
    for (; left > 0; --left) link.matrix.push_back(in_.real("an entry of a matrix"));
    for (left = read_count("the number of nodes"); left > 0; --left) {
      in_.begin_record();
      link.pairs.push_back({in_.size("a node number"), in_.size("its master's number")});
      in_.end_record();
    }
  }

  /// A fault here matters only to a problem that joins the sides. In format 2 it is always text.
  void read_periodic() {
    const Scanner start = in_;
    try {
      if (out_.version == 4) in_.begin_data();
      for (std::int64_t left = read_count("the number of links"); left > 0; --left) read_link();
      in_.end_section("Periodic");
    } catch (const Error& error) {
      out_.links.clear();
      out_.periodic_fault = error.what();
      in_ = start;
      in_.skip_section("Periodic");
    }
  }

  // Format 2.

  void read_nodes_2(bool parametric) {
    std::int64_t left = read_count("the number of nodes");
    for (in_.begin_data(); left > 0; --left) {
      in_.begin_record();
      const GmshRecords::Node node{in_.size("a node number"), in_.place(), read_point()};
      if (slicing_.keeps(nodes_++)) out_.nodes.push_back(node);
      if (parametric) {
        const int dimension = read_dimension();
        in_.integer("an entity's number");
        skip_reals(dimension % 3, "a parametric coordinate");  // none in a volume
      }
      in_.end_record();
    }
  }

  /// The first tag is the physical group, and the second the entity.
  void read_element_2(const ElementType* type, std::int64_t number, std::int64_t tags) {
    const std::int64_t group = tags > 0 ? in_.integer("a group's number") : 0;
    const std::int64_t entity = tags > 1 ? in_.integer("a tag") : 0;
    for (; tags > 2; --tags) in_.integer("a tag");
    read_element_nodes(type, number, group);
    if (type->shape->dimension == 3 || is_sliced()) return;
    const auto first = out_.element_nodes.end() - type->nodes;
    std::vector<std::int64_t>& nodes = out_.entity_nodes[{type->shape->dimension, entity}];
    nodes.insert(nodes.end(), first, first + type->shape->corners);
  }

  void read_elements_2() {
    std::int64_t left = read_count("the number of elements");
    for (in_.begin_data(); left > 0;) {
      in_.begin_record();
      if (!in_.locator().binary) {
        const std::int64_t number = in_.size("an element number");
        const ElementType* type = read_type();
        read_element_2(type, number, in_.size("the number of tags"));
        --left;
        continue;
      }
      const ElementType* type = read_type();
      std::int64_t run = in_.size("the number of elements");
      const std::int64_t tags = in_.size("the number of tags");
      if (run > left) in_.fault("{} elements follow, but the section has only {} left", run, left);
      for (left -= run; run > 0; --run) {
        in_.begin_record();
        const std::int64_t number = in_.size("an element number");
        read_element_2(type, number, tags);
      }
    }
  }

  // Format 4.

  std::vector<std::int64_t> read_list(const char* what) {
    std::vector<std::int64_t> list;
    for (std::int64_t left = in_.size("a count"); left > 0; --left)
      list.push_back(in_.integer(what));
    return list;
  }

  void read_entity(int dimension, bool partitioned) {
    in_.begin_record();
    const std::int64_t number = in_.integer("an entity's number");
    int parent_dimension = dimension;
    if (partitioned) {
      parent_dimension = read_dimension();
      in_.integer("an entity's number");
      read_list("a partition's number");
    }
    skip_reals(dimension == 0 ? 3 : 6, "a coordinate");
    std::vector<std::int64_t> groups = read_list("a group's number");
    // A cut between partitions lists the groups of the entity that it runs through.
    if (parent_dimension == dimension) out_.entities[{dimension, number}] = std::move(groups);
    if (dimension > 0) read_list("an entity's number");
    in_.end_record();
  }

  void read_entities(bool partitioned) {
    in_.begin_data();
    if (partitioned) {
      in_.begin_record();
      in_.size("the number of partitions");
      in_.begin_record();
      for (std::int64_t left = in_.size("the number of ghost entities"); left > 0; --left) {
        in_.begin_record();
        in_.integer("an entity's number");
        in_.integer("a partition's number");
      }
    }
    in_.begin_record();
    std::array<std::int64_t, 4> counts{};
    for (std::int64_t& count : counts) count = in_.size("a number of entities");
    in_.end_record();
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (std::int64_t i = 0; i < counts[dimension]; ++i) read_entity(dimension, partitioned);
    }
  }

  void read_blocks(const char* what, const std::size_t& count, void (Parser::*read_block)()) {
    in_.begin_data();
    in_.begin_record();
    const std::size_t header = in_.place(), before = count;
    std::int64_t blocks = in_.size("the number of blocks");
    const auto total = static_cast<std::size_t>(in_.size("the total count"));
    in_.size("the least number");
    in_.size("the greatest number");
    in_.end_record();
    for (; blocks > 0; --blocks) (this->*read_block)();
    if (count - before != total) {
      refuse("{}: the section announces {} {}, but its blocks hold {}", in_.locator()(header),
             total, what, count - before);
    }
  }

  void read_node_block() {
    in_.begin_record();
    const int dimension = read_dimension();
    const std::int64_t entity = in_.integer("an entity's number");
    const int parameters = in_.integer("0, or 1 for parametric nodes") != 0 ? dimension : 0;
    std::int64_t left = in_.size("the number of nodes");
    in_.end_record();
    const std::size_t first = nodes_;
    std::size_t kept = out_.nodes.size();
    for (; left > 0; --left) {
      in_.begin_record();
      const std::int64_t number = in_.size("a node number");
      if (slicing_.keeps(nodes_++)) out_.nodes.push_back({number, in_.place(), {}});
    }
    for (std::size_t i = first; i < nodes_; ++i) {
      in_.begin_record();
      const Vector3 x = read_point();
      if (slicing_.keeps(i)) out_.nodes[kept++].x = x;
      if (dimension < 3 && !is_sliced())
        out_.entity_nodes[{dimension, entity}].push_back(out_.nodes[i].number);
      skip_reals(parameters, "a parametric coordinate");
      in_.end_record();
    }
  }

  void read_element_block() {
    in_.begin_record();
    const int dimension = read_dimension();
    const std::int64_t entity = in_.integer("an entity's number");
    const ElementType* type = read_type();
    if (type->shape->dimension != dimension) {
      in_.fault("element type {} does not have dimension {}", type->gmsh_number, dimension);
    }
    std::int64_t left = in_.size("the number of elements");
    for (in_.end_record(); left > 0; --left) {
      in_.begin_record();
      read_element_nodes(type, in_.size("an element number"), entity);
    }
  }

  bool is_sliced() const { return slicing_.file != nullptr; }

  Scanner& in_;
  Slicing slicing_;
  std::size_t nodes_ = 0, elements_ = 0;  // so far, kept or not
  std::array<std::int64_t, 4> by_dimension_{};
  GmshRecords out_;
  bool has_elements_ = false;
};

/// Frees the bytes as early as it can.
GmshRecords read_records(std::string bytes, const Locator& locator) {
  if (!locator.binary) bytes = decode_text(bytes, locator.file);
  Scanner scanner(bytes, locator);
  return Parser(scanner).run();
}

}  // namespace

Elements parse_gmsh(std::string bytes, const std::string& name) {
  if (bytes.find("$MeshFormat") == std::string::npos || bytes.rfind("PK", 0) == 0)
    refuse_other_formats(bytes, name);
  const Locator locator{name, is_binary(bytes)};
  GmshRecords records = read_records(std::move(bytes), locator);
  return resolve(std::move(records), locator);
}

GmshRecords read_gmsh_slice(const std::filesystem::path& path, int slice, int slices) {
  const MappedFile file(path);
  if (file.bytes().rfind("$MeshFormat", 0) != 0)
    refuse("{}: the text must be decoded", path.string());
  Scanner scanner(file.bytes(), {path.string(), is_binary(file.bytes())});
  return Parser(scanner, {slice, slices, &file}).run();
}

}  // namespace paraflux
