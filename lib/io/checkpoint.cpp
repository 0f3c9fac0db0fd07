// docs/checkpoints.md specifies the format. Files on users' disks depend on every constant here.

#include "lib/io/checkpoint.h"

#include <fmt/ranges.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "lib/io/file.h"
#include "lib/mesh/lattice.h"
#include "lib/support/error.h"
#include "lib/support/limits.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::string_view magic = "PFLUXCKP";
constexpr std::uint64_t plain_format = 1, named_format = 2;  // the second lists its unknowns
constexpr std::uint64_t max_entries = 1 << 20;
constexpr std::size_t word = 8;
constexpr std::size_t moments_per_axis = 4;

/// One step of SplitMix64.
std::uint64_t mix(std::uint64_t z) {
  z += 0x9E3779B97F4A7C15;
  z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
  z = (z ^ z >> 27) * 0x94D049BB133111EB;
  return z ^ z >> 31;
}

std::uint64_t checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

void put(std::string& bytes, std::uint64_t value) {
  for (std::size_t i = 0; i < word; ++i) bytes += static_cast<char>(value >> 8 * i);
}

void put(std::string& bytes, const std::vector<double>& values) {
  put(bytes, values.size());
  for (const double value : values) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, word);
    put(bytes, bits);
  }
}

void put(std::string& bytes, const std::string& text) {
  put(bytes, text.size());
  bytes += text;
}

class Reader {
 public:
  Reader(std::string_view bytes, const std::string& name) : rest_(bytes), name_(name) {}

  [[noreturn]] void damaged(const char* why) const {
    refuse("{}: the checkpoint is damaged: {}", name_, why);
  }
  bool done() const { return rest_.empty(); }

  std::string_view take(std::uint64_t count, std::size_t size = 1) {
    if (count > rest_.size() / size) damaged("a count runs past the end of the file");
    const std::string_view taken = rest_.substr(0, count * size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::uint64_t integer() { return decode(take(word).data()); }

  std::uint64_t entry_count() {
    const std::uint64_t count = integer();
    if (count > max_entries) damaged("it counts too many entries");
    return count;
  }

  std::string_view text() { return take(integer()); }

  std::vector<double> array() {
    const std::string_view bytes = take(integer(), word);
    std::vector<double> values(bytes.size() / word);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::uint64_t bits = decode(&bytes[i * word]);
      std::memcpy(&values[i], &bits, word);
    }
    return values;
  }

 private:
  static std::uint64_t decode(const char* bytes) {
    std::uint64_t value = 0;
    for (std::size_t i = word; i-- > 0;) value = value << 8 | static_cast<unsigned char>(bytes[i]);
    return value;
  }

  std::string_view rest_;
  const std::string& name_;
};

/// Checks the frame that all formats share. Returns the format, and what lies within the frame.
std::pair<std::uint64_t, std::string_view> unwrap(std::string_view bytes, const std::string& name) {
  if (bytes.substr(0, word) != magic.substr(0, bytes.size())) {
    refuse("{}: this is not a paraflux checkpoint", name);
  }
  if (bytes.size() < 4 * word)
    refuse("{}: the checkpoint is cut short at {} bytes", name, bytes.size());
  Reader head(bytes.substr(word), name);
  const std::uint64_t format = head.integer(), size = head.integer();
  if (size > bytes.size()) {
    refuse("{}: the checkpoint is cut short or damaged: it has {} of {} bytes", name, bytes.size(),
           size);
  }
  const std::string_view covered = bytes.substr(0, bytes.size() - word);
  if (size != bytes.size() ||
      Reader(bytes.substr(covered.size()), name).integer() != checksum(covered)) {
    head.damaged("its checksum does not match");
  }
  if (format != plain_format && format != named_format) {
    refuse(
        "{}: the checkpoint has format {}, and this release reads formats up to {}; use a newer "
        "paraflux",
        name, format, named_format);
  }
  return {format, covered.substr(3 * word)};
}

/// Empty if there is none.
std::string difference(const Fingerprint& saved, const Fingerprint& present) {
  const auto sizes = [](const Fingerprint& mesh) {
    return fmt::format("dimension {}, degree {}, {} cells and {} nodes", mesh.dimension,
                       mesh.degree, mesh.cells, mesh.nodes);
  };
  if (sizes(saved) != sizes(present)) {
    return fmt::format("it has {}, but this problem has {}", sizes(saved), sizes(present));
  }
  if (saved.topology != present.topology) return "its cells join other nodes";
  // Round-off in the coordinates adds up like a random walk, since the weights have random signs.
  const double tolerance = 1e-11 * std::sqrt(present.nodes) * present.moments[0];
  const auto near = [&](double a, double b) { return std::abs(a - b) <= tolerance; };
  const bool same = std::equal(saved.moments.begin(), saved.moments.end(), present.moments.begin(),
                               present.moments.end(), near);
  return same ? "" : "its nodes lie elsewhere";
}

}  // namespace

Fingerprint fingerprint(const Grid& grid) {
  const std::size_t cell_size = lattice(grid.dimension, grid.degree).size();
  Fingerprint mesh;
  mesh.dimension = grid.dimension;
  mesh.degree = grid.degree;
  mesh.unknowns = grid.unknowns;
  mesh.nodes = static_cast<std::int64_t>(grid.coordinates.size() / grid.dimension);
  mesh.cells = static_cast<std::int64_t>(grid.cells.size() / cell_size);
  for (std::size_t at = 0; at < grid.cells.size(); at += cell_size) {
    std::uint64_t cell = 0;
    for (std::size_t i = at; i < at + cell_size; ++i) cell += mix(grid.cells[i]);
    mesh.topology += mix(cell);
  }
  mesh.moments.resize(1 + moments_per_axis * grid.dimension);
  for (std::size_t i = 0; i < grid.coordinates.size(); ++i) {
    const double x = grid.coordinates[i];
    mesh.moments[0] = std::max(mesh.moments[0], std::abs(x));
    double* moments = &mesh.moments[1 + moments_per_axis * (i % grid.dimension)];
    std::uint64_t bits = mix(i);
    for (std::size_t k = 0; k < moments_per_axis; ++k, bits >>= 16) {
      moments[k] += (static_cast<double>(bits & 0xFFFF) / 32768 - 1) * x;
    }
  }
  return mesh;
}

const std::vector<double>& Checkpoint::array(const std::string& entry, std::size_t size) const {
  const auto found = arrays.find(entry);
  if (found == arrays.end()) refuse("{}: the checkpoint has no entry '{}'", name, excerpt(entry));
  if (found->second.size() != size) {
    refuse("{}: the checkpoint's entry '{}' has {} values, not {}", name, excerpt(entry),
           found->second.size(), size);
  }
  return found->second;
}

std::int64_t Checkpoint::count(const std::string& entry) const {
  const double value = scalar(entry);
  if (value >= 0 && value <= 0x1p53 && value == std::floor(value)) {
    return static_cast<std::int64_t>(value);
  }
  refuse("{}: the checkpoint's entry '{}' is {}, which is no count", name, excerpt(entry), value);
}

void Checkpoint::put_grid(const std::string& prefix, const Grid& grid) {
  arrays[prefix + ".sizes"] = {static_cast<double>(grid.coordinates.size()),
                               static_cast<double>(grid.cells.size())};
  arrays[prefix + ".coordinates"] = grid.coordinates;
  arrays[prefix + ".cells"].assign(grid.cells.begin(), grid.cells.end());
}

Grid Checkpoint::grid(const std::string& prefix) const {
  const auto require = [&](bool holds) {
    if (!holds) refuse("{}: the checkpoint's mesh '{}' is unsound", name, excerpt(prefix));
  };
  const auto index = [&](double value, double end) {
    require(value >= 0 && value < end && value == std::floor(value));
    return static_cast<std::int64_t>(value);
  };
  require(mesh.dimension >= 1 && mesh.dimension <= max_dimension && mesh.degree >= 1 &&
          mesh.degree <= max_degree);
  const std::vector<double>& sizes = array(prefix + ".sizes", 2);
  Grid grid = {static_cast<int>(mesh.dimension),
               static_cast<int>(mesh.degree),
               array(prefix + ".coordinates", index(sizes[0], 0x1p53)),
               {},
               {},
               mesh.unknowns};
  for (const double x : grid.coordinates) require(std::isfinite(x));
  for (const double node : array(prefix + ".cells", index(sizes[1], 0x1p53))) {
    grid.cells.push_back(index(node, static_cast<double>(grid.node_count())));
  }
  require(!grid.cells.empty() && grid.coordinates.size() % grid.dimension == 0 &&
          grid.cells.size() % lattice(grid.dimension, grid.degree).size() == 0);
  return grid;
}

std::string encode_checkpoint(const Checkpoint& checkpoint) {
  const Fingerprint& mesh = checkpoint.mesh;
  const bool named = mesh.unknowns != Fingerprint().unknowns;
  std::string bytes(magic);
  put(bytes, named ? named_format : plain_format);
  put(bytes, 0);  // the size, once it is known
  for (const std::int64_t size : {mesh.dimension, mesh.degree, mesh.nodes, mesh.cells}) {
    put(bytes, size);
  }
  put(bytes, mesh.topology);
  put(bytes, mesh.moments);
  if (named) {
    put(bytes, mesh.unknowns.size());
    for (const std::string& name : mesh.unknowns) put(bytes, name);
  }
  put(bytes, checkpoint.arrays.size());
  for (const auto& [name, values] : checkpoint.arrays) {
    put(bytes, name);
    put(bytes, values);
  }
  std::string size;
  put(size, bytes.size() + word);
  bytes.replace(2 * word, word, size);
  put(bytes, checksum(bytes));
  return bytes;
}

void write_checkpoint(const std::filesystem::path& path, const Checkpoint& checkpoint) {
  AtomicFile file(path);
  file.write(encode_checkpoint(checkpoint));
  file.commit(/*durable=*/true);
}

Checkpoint parse_checkpoint(std::string_view bytes, const std::string& name) {
  const auto [format, body] = unwrap(bytes, name);
  Reader reader(body, name);
  Checkpoint checkpoint;
  checkpoint.name = name;
  Fingerprint& mesh = checkpoint.mesh;
  for (std::int64_t* size : {&mesh.dimension, &mesh.degree, &mesh.nodes, &mesh.cells}) {
    *size = static_cast<std::int64_t>(reader.integer());
  }
  mesh.topology = reader.integer();
  mesh.moments = reader.array();
  if (format == named_format) {
    mesh.unknowns.resize(reader.entry_count());
    for (std::string& unknown : mesh.unknowns) unknown = reader.text();
  }
  for (std::uint64_t left = reader.entry_count(); left > 0; --left) {
    const std::string_view entry = reader.text();
    if (!checkpoint.arrays.emplace(entry, reader.array()).second) {
      reader.damaged("two entries have one name");
    }
  }
  if (!reader.done()) reader.damaged("bytes follow the last entry");
  return checkpoint;
}

Checkpoint read_checkpoint(const std::filesystem::path& path) {
  return parse_checkpoint(read_file(path), path.string());
}

bool belongs_to(const Checkpoint& checkpoint, const Grid& grid) {
  return checkpoint.mesh.unknowns == grid.unknowns &&
         difference(checkpoint.mesh, fingerprint(grid)).empty();
}

void check_belongs_to(const Checkpoint& checkpoint, const Grid& grid) {
  if (checkpoint.mesh.unknowns != grid.unknowns) {
    const auto list = [](const auto& names) {
      return excerpt(fmt::format("{}", fmt::join(names, ", ")));
    };
    refuse("{}: the checkpoint has the unknowns {}, but this problem has {}", checkpoint.name,
           list(checkpoint.mesh.unknowns), list(grid.unknowns));
  }
  const std::string what = difference(checkpoint.mesh, fingerprint(grid));
  if (!what.empty()) refuse("{}: the checkpoint is of another mesh: {}", checkpoint.name, what);
}

}  // namespace paraflux
