#include "lib/io/vtu.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "lib/io/file.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// Appends the nodes of the simplex of `order` on `corners`, shifted by `base`. VTK lists the
/// vertices, then the inside of each edge, of each face and of the whole, each as a smaller
/// simplex.
void append_nodes(const std::vector<int>& corners, int order, LatticePoint base,
                  std::vector<LatticePoint>& nodes) {
  constexpr int edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};
  constexpr int faces[4][3] = {{0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};
  if (order < 0) return;
  if (order == 0) return nodes.push_back(base);
  const int size = static_cast<int>(corners.size());
  const auto append_inside = [&](const std::vector<int>& part) {
    LatticePoint inner = base;
    for (const int corner : part) ++inner[corner];
    append_nodes(part, order - static_cast<int>(part.size()), inner, nodes);
  };
  for (const int corner : corners) nodes.emplace_back(base)[corner] += order;
  for (int edge = 0; edge < size * (size - 1) / 2; ++edge) {
    for (int step = 1; step < order; ++step) {
      LatticePoint& node = nodes.emplace_back(base);
      node[corners[edges[edge][0]]] += order - step;
      node[corners[edges[edge][1]]] += step;
    }
  }
  if (size == 4) {
    for (const auto& face : faces) append_inside({face[0], face[1], face[2]});
  }
  if (size > 2) append_inside(corners);
}

/// For each of VTK's nodes, its index in ours. `mirrored` swaps the first two vertices.
std::vector<int> node_order(const Grid& grid, bool mirrored) {
  const std::vector<LatticePoint> ours = lattice(grid.dimension, grid.degree);
  std::vector<int> order;
  for (LatticePoint node : vtk_lattice(grid.dimension, grid.degree)) {
    if (mirrored) std::swap(node[0], node[1]);
    order.push_back(static_cast<int>(std::find(ours.begin(), ours.end(), node) - ours.begin()));
  }
  return order;
}

bool is_negative(const Grid& grid, const std::int64_t* cell) {
  const int d = grid.dimension;
  double e[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j < d; ++j) {
      e[i][j] = grid.coordinates[cell[i + 1] * d + j] - grid.coordinates[cell[0] * d + j];
    }
  }
  double determinant = 0;
  for (int j = 0; j < 3; ++j) {
    const int k = (j + 1) % 3, l = (j + 2) % 3;
    determinant += e[0][j] * (e[1][k] * e[2][l] - e[1][l] * e[2][k]);
  }
  return determinant < 0;
}

void append_base64(std::string& text, const void* data, std::size_t size) {
  constexpr const char* digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const auto* bytes = static_cast<const unsigned char*>(data);
  for (std::size_t at = 0; at < size; at += 3) {
    unsigned group = 0;
    for (std::size_t i = at; i < at + 3; ++i) group = group << 8 | (i < size ? bytes[i] : 0);
    for (std::size_t i = 0; i < 4; ++i) {
      text += at + i <= size ? digits[group >> (18 - 6 * i) & 63] : '=';
    }
  }
}

/// A header of the block count, the sizes of a block and of the last, and each compressed size;
/// then the compressed blocks.
std::string encode_bytes(const void* data, std::size_t size) {
  constexpr std::size_t block = 1 << 20;
  const std::size_t blocks = (size + block - 1) / block;
  std::vector<std::uint64_t> header = {blocks, block, size == 0 ? 0 : (size - 1) % block + 1};
  std::vector<Bytef> packed;
  for (std::size_t at = 0; at < size; at += block) {
    const std::size_t length = std::min(block, size - at), start = packed.size();
    uLongf room = compressBound(length);
    packed.resize(start + room);
    const Bytef* source = static_cast<const Bytef*>(data) + at;
    if (compress2(&packed[start], &room, source, length, Z_BEST_SPEED) != Z_OK) {
      throw std::bad_alloc();
    }
    packed.resize(start + room);
    header.push_back(room);
  }
  std::string text;
  append_base64(text, header.data(), header.size() * sizeof header[0]);
  append_base64(text, packed.data(), packed.size());
  return text;
}

template <typename T>
std::string data_array(const char* type, const std::string& name, const std::vector<T>& values,
                       const char* more = "") {
  return fmt::format("<DataArray type=\"{}\" Name=\"{}\"{} format=\"binary\">\n{}\n</DataArray>\n",
                     type, xml_attribute(name), more,
                     encode_bytes(values.data(), values.size() * sizeof(T)));
}

std::string vtk_opening(const char* type) {
  return fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"{}\" version=\"1.0\" byte_order=\"{}\" "
      "header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n",
      type, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian");
}

/// `points` has the file's number of each node.
std::string encode_cells(const Grid& grid, const std::vector<std::int64_t>& points) {
  constexpr std::array<std::uint8_t, 3> linear = {3, 5, 10}, lagrange = {68, 69, 71};
  const std::vector<int> direct = node_order(grid, false), mirrored = node_order(grid, true);
  std::vector<std::int64_t> connectivity, offsets;
  connectivity.reserve(grid.cells.size());
  for (std::size_t at = 0; at < grid.cells.size(); at += direct.size()) {
    const std::int64_t* cell = &grid.cells[at];
    for (const int node : is_negative(grid, cell) ? mirrored : direct) {
      connectivity.push_back(points[cell[node]]);
    }
    offsets.push_back(static_cast<std::int64_t>(connectivity.size()));
  }
  const std::uint8_t type = (grid.degree == 1 ? linear : lagrange).at(grid.dimension - 1);
  return data_array("Int64", "connectivity", connectivity) +
         data_array("Int64", "offsets", offsets) +
         data_array("UInt8", "types", std::vector<std::uint8_t>(offsets.size(), type));
}

}  // namespace

std::vector<LatticePoint> vtk_lattice(int dimension, int degree) {
  std::vector<int> corners = {0, 1, 2, 3};
  corners.resize(dimension + 1);
  std::vector<LatticePoint> nodes;
  append_nodes(corners, degree, {}, nodes);
  return nodes;
}

VtuGeometry encode_geometry(const Grid& grid) {
  VtuGeometry geometry;
  std::vector<std::int64_t> numbers(grid.node_count(), -1);
  for (const std::int64_t node : grid.cells) numbers[node] = 0;
  std::vector<double> points;
  for (std::size_t node = 0; node < numbers.size(); ++node) {
    if (numbers[node] < 0) continue;
    numbers[node] = static_cast<std::int64_t>(geometry.nodes.size());
    geometry.nodes.push_back(static_cast<std::int64_t>(node));
    for (int axis = 0; axis < 3; ++axis) {
      points.push_back(axis < grid.dimension ? grid.coordinates[node * grid.dimension + axis] : 0);
    }
  }
  std::vector<std::int32_t> regions(grid.cell_regions.begin(), grid.cell_regions.end());
  regions.resize(grid.cells.size() / lattice(grid.dimension, grid.degree).size());
  geometry.xml = fmt::format(
      "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n{}</Points>\n"
      "<Cells>\n{}</Cells>\n<CellData>\n{}</CellData>\n",
      geometry.nodes.size(), regions.size(),
      data_array("Float64", "points", points, " NumberOfComponents=\"3\""),
      encode_cells(grid, numbers), data_array("Int32", "region", regions));
  return geometry;
}

void write_vtu(const std::filesystem::path& path, const VtuGeometry& geometry, double time,
               const std::vector<std::string>& unknowns, const std::vector<double>& values) {
  AtomicFile file(path);
  file.write(fmt::format(
      "{}<UnstructuredGrid>\n<FieldData>\n{}</FieldData>\n", vtk_opening("UnstructuredGrid"),
      data_array("Float64", "TimeValue", std::vector<double>{time}, " NumberOfTuples=\"1\"")));
  file.write(geometry.xml);
  file.write(fmt::format("<PointData Scalars=\"{}\">\n", xml_attribute(unknowns.at(0))));
  std::vector<double> column(geometry.nodes.size());
  for (std::size_t unknown = 0; unknown < unknowns.size(); ++unknown) {
    for (std::size_t i = 0; i < column.size(); ++i) {
      column[i] = values[geometry.nodes[i] * unknowns.size() + unknown];
    }
    file.write(data_array("Float64", unknowns[unknown], column));
  }
  file.write("</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  file.commit();
}

void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<std::string>& unknowns) {
  std::string text = fmt::format(
      "{}<PUnstructuredGrid GhostLevel=\"0\">\n"
      "<PPoints>\n<PDataArray type=\"Float64\" Name=\"points\" NumberOfComponents=\"3\"/>\n"
      "</PPoints>\n<PCellData>\n<PDataArray type=\"Int32\" Name=\"region\"/>\n</PCellData>\n"
      "<PPointData Scalars=\"{}\">\n",
      vtk_opening("PUnstructuredGrid"), xml_attribute(unknowns.at(0)));
  for (const std::string& name : unknowns) {
    text += fmt::format("<PDataArray type=\"Float64\" Name=\"{}\"/>\n", xml_attribute(name));
  }
  text += "</PPointData>\n";
  for (const std::string& piece : pieces) {
    text += fmt::format("<Piece Source=\"{}\"/>\n", xml_attribute(piece));
  }
  AtomicFile file(path);
  file.write(text + "</PUnstructuredGrid>\n</VTKFile>\n");
  file.commit();
}

std::string xml_attribute(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool special = std::string_view("&<>\"\t\n\r").find(c) != std::string_view::npos;
    escaped += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

}  // namespace paraflux
