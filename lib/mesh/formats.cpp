#include "lib/mesh/formats.h"

#include <algorithm>
#include <filesystem>
#include <sstream>
#include <vector>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using namespace std::string_view_literals;

struct Format {
  const char* description;
  /// In lower case. One of them starts a line near the top of such a file.
  std::vector<std::string_view> marks;
  std::vector<std::string_view> extensions;
  std::string advice;
};

std::string by_meshio(const char* format) {
  return fmt::format("convert it with: meshio convert -i {} -o gmsh22 FILE new.msh", format);
}

const std::vector<Format>& formats() {
  constexpr const char* by_gmsh = "convert it with: gmsh FILE -save -o new.msh";
  constexpr const char* by_meshing = "mesh it with: gmsh -3 FILE -o new.msh";
  constexpr const char* by_export =
      "export it again as Gmsh, or as UNV or Nastran, which gmsh converts";
  constexpr const char* by_filling = "it holds only a surface, so mesh the inside with gmsh";
  static const std::vector<Format> table = {
      {"a compressed file",
       {"\x1f\x8b", "pk\3\4",
        "\xfd"
        "7zxz"},
       {".gz", ".zip", ".xz", ".bz2"},
       "unpack it first"},
      {"a VTK XML file", {"<vtkfile"}, {".vtu", ".pvtu", ".vtp"}, by_meshio("vtu")},
      {"a legacy VTK file", {"# vtk datafile"}, {".vtk"}, by_meshio("vtk")},
      {"an XDMF file", {"<xdmf", "<!doctype xdmf"}, {".xdmf", ".xmf"}, by_meshio("xdmf")},
      {"a DOLFIN XML mesh", {"<dolfin"}, {}, by_meshio("dolfin-xml")},
      {"an ANSYS Fluent mesh",
       {"(0 \"", "(1 \"", "(2 2)", "(2 3)", "(10 (0"},
       {".cas"},
       by_meshio("ansys")},
      {"an ANSYS APDL archive", {"/prep7", "nblock,", "/com,ansys"}, {".cdb"}, by_export},
      {"an LS-DYNA deck", {"*keyword"}, {".k"}, by_export},
      {"an Abaqus input file", {"*heading", "*node"}, {".inp"}, by_meshio("abaqus")},
      {"a Nastran bulk data file",
       {"begin bulk", "grid ", "grid*", "grid,"},
       {".bdf", ".nas", ".fem"},
       by_gmsh},
      {"an I-DEAS universal (UNV) file", {"2411\n"}, {".unv"}, by_gmsh},
      {"a Medit mesh", {"meshversionformatted"}, {".meshb"}, by_meshio("medit")},
      {"an MFEM mesh", {"mfem mesh"}, {}, by_export},
      {"an SU2 mesh", {"ndime="}, {".su2"}, by_meshio("su2")},
      {"a Netgen mesh", {"mesh3d\n"}, {".vol"}, by_meshio("netgen")},
      {"a COMSOL mesh", {"# created by comsol"}, {".mphtxt", ".mphbin"}, by_export},
      {"a Gambit neutral file", {"** gambit neutral file"}, {".neu"}, by_export},
      {"a GiD mesh", {"mesh dimension", "mesh \""}, {}, by_export},
      {"an OpenFOAM file", {"foamfile"}, {".foam"}, by_export},
      {"a TetGen or Triangle file", {}, {".node", ".ele"}, by_meshio("tetgen")},
      {"an Exodus II file",
       {"cdf\1", "cdf\2", "cdf\5"},
       {".e", ".exo", ".ex2", ".g"},
       by_meshio("exodus")},
      {"a MED file", {}, {".med", ".rmed"}, by_gmsh},
      {"a CGNS file", {}, {".cgns"}, by_gmsh},
      {"a STEP model", {"iso-10303-21"}, {".step", ".stp"}, by_meshing},
      {"an IGES model", {}, {".iges", ".igs"}, by_meshing},
      {"an OpenCASCADE model", {"cascade topology"}, {".brep"}, by_meshing},
      {"a Gmsh geometry script", {"point(", "setfactory("}, {".geo"}, by_meshing},
      {"an STL file", {"facet normal", "endsolid"}, {".stl"}, by_filling},
      {"a PLY file", {"ply\n"}, {".ply"}, by_meshio("ply")},
      {"an OFF file", {"off\n"}, {".off"}, by_meshio("off")},
      {"a Wavefront OBJ file", {"mtllib ", "v "}, {".obj"}, by_meshio("obj")}};
  return table;
}

/// The top of the file in lower case, with each trimmed line and each XML tag after a line end.
std::string top_lines(std::string_view bytes) {
  constexpr std::size_t top_bytes = 4096;
  std::istringstream top(lower_case(bytes.substr(0, top_bytes)));
  std::string lines;
  for (std::string line; std::getline(top, line);) {
    lines += '\n';
    for (const char c : trim(line)) lines += c == '<' ? "\n<"sv : std::string_view(&c, 1);
  }
  return lines + '\n';
}

/// FreeFEM's files, which end in .msh too, open with three counts.
bool is_freefem(const std::string& lines) {
  const std::string first = lines.substr(1, lines.find('\n', 1) - 1);
  return first.find_first_not_of("0123456789 ") == std::string::npos &&
         std::count(first.begin(), first.end(), ' ') == 2;
}

}  // namespace

void refuse_other_formats(std::string_view bytes, const std::string& name) {
  const std::string lines = top_lines(bytes);
  const std::string extension = lower_case(std::filesystem::path(name).extension().string());
  const auto refuse_as = [&](const char* description, const std::string& advice) {
    refuse("{}: not a Gmsh mesh, but {}; {}", name, description, advice);
  };
  std::string narrow = lines;  // of UTF-16 and UTF-32 too
  narrow.erase(std::remove(narrow.begin(), narrow.end(), '\0'), narrow.end());
  if (narrow.find("$meshformat") < 8) return;
  const bool is_hdf5 = bytes.substr(0, 4) == "\x89HDF";
  for (const Format& format : formats()) {
    for (const std::string_view mark : format.marks) {
      const std::size_t at = lines.find("\n" + std::string(mark));
      // In binary data a short mark turns up by chance.
      if (at == 0 || (at != std::string::npos && lines.find('\0') > at)) {
        refuse_as(format.description, format.advice);
      }
    }
  }
  for (const Format& format : formats()) {
    if (std::count(format.extensions.begin(), format.extensions.end(), extension) > 0) {
      refuse_as(format.description, format.advice);
    }
  }
  if (is_hdf5)
    refuse_as("an HDF5 file, as MED, CGNS, Exodus and Fluent write",
              "convert it with meshio or gmsh");
  if (is_freefem(lines))
    refuse_as("a FreeFEM mesh, it seems", "save it as .mesh, which gmsh converts");
}

}  // namespace paraflux
