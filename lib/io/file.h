// Output files that appear whole or not at all.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

namespace paraflux {

/// For use before a solve: creates the missing folders, and refuses as bad input, under the name
/// `key`, a path that cannot be written. An existing file stays as it is.
void check_writable(const std::string& key, const std::filesystem::path& path);

/// Whether `path` is a device, a pipe or an open descriptor such as /dev/stdout.
bool is_stream(const std::filesystem::path& path);

/// Brings a file that is closed already, or a folder, to the disk.
void sync_path(const std::filesystem::path& path);

/// An open file, which it closes. `path` stands in messages.
class Descriptor {
 public:
  /// Fails with the cause in errno if `number` is negative.
  Descriptor(int number, std::filesystem::path path);
  /// Opens the file itself, to write at its end.
  static Descriptor for_appending(const std::filesystem::path& path);
  /// Opens a file that exists, to write from its start.
  static Descriptor for_changing(const std::filesystem::path& path);
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor();

  int number() const { return number_; }
  /// Waits for a descriptor that does not block. A closed pipe is a failure, and raises no signal.
  void write(std::string_view bytes) const;
  void seek(std::int64_t place) const;
  /// These two do nothing to a stream.
  void truncate(std::int64_t size) const;
  void sync() const;
  /// Reports the faults that a network file system holds back until then.
  void close();

 private:
  int number_;
  std::filesystem::path path_;
};

/// Writes to a temporary file beside `path`, which commit() renames. Without a commit, `path` keeps
/// what it held. A device or a pipe is written in place, and a symbolic link is followed.
/// A rename would cut a file's other links, and may be unable to keep its owner or be forbidden in
/// its folder: then commit() copies into the old file instead.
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

 private:
  Descriptor open();
  bool take_on_attributes();
  void take_name();
  void copy_into_target(bool durable);

  std::filesystem::path path_;
  std::filesystem::path target_;     // `path_` past its links; empty for a stream
  std::filesystem::path temporary_;  // empty while the file has no name
  bool beside_target_ = true;        // or else in memory, as the folder takes no new file
  Descriptor file_;
};

}  // namespace paraflux
