#include "lib/simulation/checkpoints.h"

#include <system_error>
#include <utility>

#include "lib/simulation/checkpoint_entries.h"
#include "lib/support/error.h"

namespace paraflux {

void Checkpoints::save(const std::filesystem::path& path) {
  state_.timed(Phase::output, [&] {
    outputs_.sync();
    Checkpoint checkpoint = entries_of(state_);
    const Grid& grid = *state_.engine().grid();
    state_.comm().agree([&] {
      if (state_.comm().rank() != 0) return;
      checkpoint.mesh = fingerprint(grid);
      outputs_.mark().write(checkpoint, grid);
      write_checkpoint(path, checkpoint);
    });
  });
  state_.log().write(Log::Level::info,
                     fmt::format("saved t = {} to {}", state_.time(), path.string()));
}

void Checkpoints::save_if_asked() {
  if (!outputs_.paths().checkpoint.empty()) save(outputs_.paths().checkpoint);
}

/// A run that never began leaves the files of the last.
void Checkpoints::save_after_failure() {
  try {
    if (outputs_.begun()) save_if_asked();
  } catch (const Error& error) {
    state_.warn(fmt::format("the state was not saved: {}", error.what()));
  }
}

void Checkpoints::restore(const std::filesystem::path& path) {
  Checkpoint checkpoint;
  OutputMark mark;
  state_.timed(Phase::output,
               [&] { state_.comm().agree([&] { checkpoint = read_checkpoint(path); }); });
  restore_entries(checkpoint, state_, [&](const std::shared_ptr<const Grid>& grid) {
    state_.comm().agree([&] {
      if (state_.comm().rank() == 0) check_belongs_to(checkpoint, *grid);
      mark = OutputMark::read(checkpoint, grid);
    });
  });
  outputs_.rewind(std::move(mark));
  state_.log().write(Log::Level::info,
                     fmt::format("restored t = {} from {}", state_.time(), path.string()));
}

bool Checkpoints::resume() {
  const std::filesystem::path& path = state_.problem()->output.checkpoint;
  if (path.empty()) refuse("output.checkpoint: resuming needs the name of a checkpoint file");
  std::error_code ignored;
  const bool missing =
      std::filesystem::status(path, ignored).type() == std::filesystem::file_type::not_found;
  if (!state_.comm().any(!missing)) return false;
  restore(path);
  if (const double end = state_.settings().time.end; state_.time() > end) {
    state_.warn(fmt::format("{} is at t = {}, already past time.end = {}", path.string(),
                            state_.time(), end));
  }
  return true;
}

}  // namespace paraflux
