// Recognises the mesh files of other programs, to say how to convert them.
#pragma once

#include <string>
#include <string_view>

namespace paraflux {

/// Refuses a file that is in a known format other than Gmsh's, by its content or else by its name.
void refuse_other_formats(std::string_view bytes, const std::string& name);

}  // namespace paraflux
