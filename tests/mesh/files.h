// Reads the sample Gmsh files, and writes small ones.
#pragma once

#include <fmt/ranges.h>

#include "lib/mesh/convert.h"
#include "lib/mesh/gmsh.h"
#include "lib/support/text.h"
#include "tests/mesh/inspect.h"

namespace paraflux::testing {

inline const double pi = std::acos(-1.0);

inline std::string bytes_of(const std::string& name) {
  return read_file(PARAFLUX_SOURCE_DIR "/tests/mesh/data/" + name + ".msh");
}

inline Mesh parse(const std::string& bytes, const MeshSettings& settings, int degree = 2) {
  return convert(parse_gmsh(bytes, "a.msh"), degree, settings);
}

inline Mesh parse(const std::string& bytes, int degree = 2, int refine = 0) {
  MeshSettings settings;
  settings.refine = refine;
  return parse(bytes, settings, degree);
}

inline std::string fault_in(const std::string& bytes, int degree = 2) {
  return refusal([&] { parse(bytes, degree); });
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  REQUIRE(text.find(from) != std::string::npos);
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// Node i of the list stands on line 5 + i, counting from 1.
inline std::string msh(const std::vector<std::string>& nodes,
                       const std::vector<std::string>& elements) {
  return fmt::format(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}\n$EndNodes\n$Elements\n{}\n{}\n"
      "$EndElements\n",
      nodes.size(), fmt::join(nodes, "\n"), elements.size(), fmt::join(elements, "\n"));
}

inline std::vector<std::string> square_nodes() {
  return {"1 0 0 0", "2 1 0 0", "3 1 1 0", "4 0 1 0"};
}

inline Approx near(double value) { return Approx(value).epsilon(1e-10); }

}  // namespace paraflux::testing
