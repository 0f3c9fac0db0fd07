#include "lib/io/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <utility>

#include "lib/support/error.h"

namespace paraflux {
namespace {

namespace fs = std::filesystem;

constexpr const char* descriptor_folder = "/proc/self/fd";

[[noreturn]] void fail_to_write(const fs::path& path, int cause = errno) {
  fail(Status::output_failed, "{}: cannot be written: {}", path.string(),
       std::generic_category().message(cause));
}

fs::path folder_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : fs::path(".");
}

/// The descriptor of this process that `path` names, or -1.
int named_descriptor(const fs::path& path) {
  std::error_code error;
  int number = -1;
  if (fs::equivalent(folder_of(path), descriptor_folder, error)) {
    const std::string name = path.filename().string();
    std::from_chars(name.data(), name.data() + name.size(), number);
  }
  return number;
}

/// Follows links, also to a file that does not exist yet, but not past a descriptor.
fs::path follow_links(const fs::path& path) {
  fs::path target = path;
  std::error_code error;
  for (int hops = 0; fs::is_symlink(target, error) && named_descriptor(target) < 0; ++hops) {
    if (hops == 40) fail_to_write(path, ELOOP);
    target = folder_of(target) / fs::read_symlink(target, error);
  }
  return target;
}

/// Calls `create` with names in `folder` until one is free. Returns none if it fails otherwise.
template <typename Create>
fs::path claim_temporary(const fs::path& folder, Create create) {
  static std::atomic<unsigned> counter = 0;
  for (;;) {
    fs::path name = folder / fmt::format(".paraflux-{}-{}.tmp", ::getpid(), counter++);
    if (create(name.c_str())) return name;
    if (errno != EEXIST) return {};
  }
}

}  // namespace

bool is_stream(const fs::path& path) {
  std::error_code error;
  return fs::is_other(path, error) || named_descriptor(follow_links(path)) >= 0;
}

void sync_path(const fs::path& path) {
  const int number = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (number >= 0) Descriptor(number, path).sync();
}

void check_writable(const std::string& key, const fs::path& path) {
  try {
    std::error_code error;
    if (!path.has_filename() || fs::is_directory(path, error)) fail_to_write(path, EISDIR);
    if (!fs::exists(path, error)) {
      if (!error) fs::create_directories(folder_of(path), error);
      if (error) fail_to_write(path, error.value());
    } else if (::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0 && !is_stream(path)) {
      fail_to_write(path);
    }
    // A pipe is left alone, since opening it waits for a reader and closing it ends the reading.
    if (!fs::is_fifo(path, error)) const AtomicFile trial(path);
  } catch (const Error& error) {
    refuse("{}: {}", key, error.what());
  }
}

Descriptor::Descriptor(int number, fs::path path) : number_(number), path_(std::move(path)) {
  if (number < 0) fail_to_write(path_);
}

Descriptor Descriptor::for_appending(const fs::path& path) {
  // A duplicate shares its position with whoever else writes to the descriptor.
  const int shared = named_descriptor(follow_links(path));
  if (shared >= 0) return {::fcntl(shared, F_DUPFD_CLOEXEC, 0), path};
  return {::open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY, 0666), path};
}

Descriptor::Descriptor(Descriptor&& other) noexcept
    : number_(std::exchange(other.number_, -1)), path_(std::move(other.path_)) {}

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(number_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) fail_to_write(path_, written < 0 ? errno : ENOSPC);
    bytes.remove_prefix(written);
  }
}

void Descriptor::truncate(std::int64_t size) const {
  if (!is_stream(path_) && ::ftruncate(number_, size) != 0) fail_to_write(path_);
}

void Descriptor::sync() const {
  if (::fsync(number_) != 0 && errno != EINVAL && errno != EROFS) fail_to_write(path_);
}

void Descriptor::close() {
  if (::close(std::exchange(number_, -1)) != 0 && errno != EINTR) fail_to_write(path_);
}

AtomicFile::AtomicFile(const fs::path& path)
    : path_(path), target_(is_stream(path) ? fs::path() : follow_links(path)), file_(open()) {}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

Descriptor AtomicFile::open() {
  if (target_.empty()) return Descriptor::for_appending(path_);
  int number = -1;
#ifdef O_TMPFILE
  // A file without a name leaves nothing behind if the process is killed.
  if (::access(descriptor_folder, F_OK) == 0) {
    number = ::open(folder_of(target_).c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  }
#endif
  if (number < 0) {
    temporary_ = claim_temporary(folder_of(target_), [&](const char* name) {
      number = ::open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      return number >= 0;
    });
  }
  return {number, path_};
}

void AtomicFile::write(std::string_view bytes) { file_.write(bytes); }

void AtomicFile::commit(bool durable) {
  if (target_.empty()) return file_.close();
  struct stat old {};
  if (::stat(target_.c_str(), &old) == 0) ::fchmod(file_.number(), old.st_mode & 0777);
  if (durable) file_.sync();
  if (temporary_.empty()) {
    const std::string source = fmt::format("{}/{}", descriptor_folder, file_.number());
    temporary_ = claim_temporary(folder_of(target_), [&](const char* name) {
      return ::linkat(AT_FDCWD, source.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
    });
    if (temporary_.empty()) fail_to_write(path_);
  }
  file_.close();
  if (::rename(temporary_.c_str(), target_.c_str()) != 0) fail_to_write(path_);
  temporary_.clear();
  if (durable) sync_path(folder_of(target_));
}

}  // namespace paraflux
