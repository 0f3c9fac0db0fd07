#include "lib/io/painter.h"

#include "lib/support/error.h"
#include "lib/support/module.h"

namespace paraflux {

std::unique_ptr<Painter> make_painter() {
  static const Module* const module = new Module("draw");  // outlives a host's exit handlers
  if (!module->is_open()) fail(Status::output_failed, "cannot draw: {}", module->fault());
  return std::unique_ptr<Painter>(module->entry<Painter*()>("paraflux_new_painter")());
}

}  // namespace paraflux
