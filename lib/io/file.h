// Output files that appear whole or not at all.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace paraflux {

/// For use before a solve: creates the missing folders, and refuses as bad input, under the name
/// `key`, a path that cannot be written. An existing file stays as it is.
void check_writable(const std::string& key, const std::filesystem::path& path);

/// Writes to a temporary file beside `path`, which commit() renames. Without a commit, `path` keeps
/// what it held. A device or a pipe is written in place, and a symbolic link is followed.
/// Like all writers of this folder, it fails with Status::output_failed.
class AtomicFile {
 public:
  explicit AtomicFile(const std::filesystem::path& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  /// A `durable` file has reached the disk on return, and so outlasts a power cut.
  void commit(bool durable = false);
};

}  // namespace paraflux
