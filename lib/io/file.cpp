#include "lib/io/file.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstring>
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

/// Keeps the signals that a failed write raises from the host, whose default for them is to die.
/// They go to the thread that wrote, so its mask is enough, and the host's handlers stay.
class WriteSignalsHeld {
 public:
  WriteSignalsHeld() {
    sigset_t held{};
    sigemptyset(&held);
    sigaddset(&held, SIGPIPE);
    sigaddset(&held, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &held, &host_mask_);
    sigpending(&host_pending_);
  }
  WriteSignalsHeld(const WriteSignalsHeld&) = delete;
  WriteSignalsHeld& operator=(const WriteSignalsHeld&) = delete;
  ~WriteSignalsHeld() { pthread_sigmask(SIG_SETMASK, &host_mask_, nullptr); }

  /// Takes back the signal that came with this errno, and fails.
  [[noreturn]] void fail(const fs::path& path, int cause) const {
    const int signal = cause == EPIPE ? SIGPIPE : cause == EFBIG ? SIGXFSZ : 0;
    if (signal != 0 && sigismember(&host_pending_, signal) == 0) {
      sigset_t raised{};
      sigemptyset(&raised);
      sigaddset(&raised, signal);
      const timespec at_once{};
      while (sigtimedwait(&raised, nullptr, &at_once) < 0 && errno == EINTR) continue;
    }
    fail_to_write(path, cause);
  }

 private:
  sigset_t host_mask_{}, host_pending_{};
};

/// Access control lists are among them. Those that this user may not set are left out.
void copy_extended_attributes(const fs::path& from, int to) {
  if (::listxattr(from.c_str(), nullptr, 0) <= 0) return;
  constexpr std::size_t most = 1 << 16;  // Linux's limit on the list, and on a value
  std::string names(most, 0), value(most, 0);
  const ssize_t end = ::listxattr(from.c_str(), names.data(), most);
  for (ssize_t at = 0; at < end; at += std::strlen(&names[at]) + 1) {
    const ssize_t size = ::getxattr(from.c_str(), &names[at], value.data(), most);
    if (size >= 0) ::fsetxattr(to, &names[at], value.data(), size, 0);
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
  // In a sticky folder, Linux may refuse O_CREAT for another user's file that can be written.
  constexpr int mode = O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY;
  const int number = ::open(path.c_str(), mode);
  return {number < 0 && errno == ENOENT ? ::open(path.c_str(), mode | O_CREAT, 0666) : number,
          path};
}

Descriptor Descriptor::for_changing(const fs::path& path) {
  return {::open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY), path};
}

Descriptor::Descriptor(Descriptor&& other) noexcept
    : number_(std::exchange(other.number_, -1)), path_(std::move(other.path_)) {}

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void Descriptor::write(std::string_view bytes) const {
  const WriteSignalsHeld signals;
  while (!bytes.empty()) {
    const ssize_t written = ::write(number_, bytes.data(), bytes.size());
    if (written > 0) {
      bytes.remove_prefix(written);
    } else if (written < 0 && errno == EAGAIN) {
      pollfd ready = {number_, POLLOUT, 0};
      ::poll(&ready, 1, -1);
    } else if (written == 0 || errno != EINTR) {
      signals.fail(path_, written < 0 ? errno : ENOSPC);
    }
  }
}

void Descriptor::seek(std::int64_t place) const {
  if (::lseek(number_, place, SEEK_SET) < 0) fail_to_write(path_);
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
    number = ::open(folder_of(target_).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
  }
#endif
  if (number < 0) {
    temporary_ = claim_temporary(folder_of(target_), [&](const char* name) {
      number = ::open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      return number >= 0;
    });
  }
  if (number < 0 && (errno == EACCES || errno == EPERM || errno == EROFS)) {
    const int cause = errno;
    if (::faccessat(AT_FDCWD, target_.c_str(), W_OK, AT_EACCESS) != 0) fail_to_write(path_, cause);
    beside_target_ = false;
    number = ::memfd_create("paraflux", MFD_CLOEXEC);
  }
  return {number, path_};
}

void AtomicFile::write(std::string_view bytes) { file_.write(bytes); }

/// False if the new file cannot pass for the old one.
bool AtomicFile::take_on_attributes() {
  struct stat old {
  }, fresh{};
  if (::stat(target_.c_str(), &old) != 0) return true;
  ::fstat(file_.number(), &fresh);
  copy_extended_attributes(target_, file_.number());
  ::fchmod(file_.number(), old.st_mode & 0777);
  const bool same_owner = old.st_uid == fresh.st_uid && old.st_gid == fresh.st_gid;
  return old.st_nlink <= 1 && (same_owner || ::fchown(file_.number(), old.st_uid, old.st_gid) == 0);
}

void AtomicFile::take_name() {
  if (!temporary_.empty()) return;
  const std::string source = fmt::format("{}/{}", descriptor_folder, file_.number());
  temporary_ = claim_temporary(folder_of(target_), [&](const char* name) {
    return ::linkat(AT_FDCWD, source.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
  });
  if (temporary_.empty()) fail_to_write(path_);
}

/// The room is claimed first, so that a full disk leaves the old content.
void AtomicFile::copy_into_target(bool durable) {
  Descriptor target = Descriptor::for_changing(target_);
  const off_t size = ::lseek(file_.number(), 0, SEEK_END);
  if (size > 0 && ::fallocate(target.number(), FALLOC_FL_KEEP_SIZE, 0, size) != 0 &&
      (errno == ENOSPC || errno == EDQUOT)) {
    fail_to_write(path_);
  }
  std::string block(std::min<off_t>(size, 1 << 20), 0);
  for (off_t at = 0; at < size;) {
    const ssize_t got = ::pread(file_.number(), block.data(), block.size(), at);
    if (got <= 0) fail_to_write(path_, got < 0 ? errno : EIO);
    target.write({block.data(), static_cast<std::size_t>(got)});
    at += got;
  }
  target.truncate(size);
  if (durable) target.sync();
  target.close();
}

void AtomicFile::commit(bool durable) {
  if (target_.empty()) return file_.close();
  if (!beside_target_) return copy_into_target(durable);
  if (durable) file_.sync();
  // The name comes first: once the file has another owner, Linux may refuse to link it. If a kill
  // cuts a copy short, the whole new content is left under that name.
  take_name();
  const bool replaces = take_on_attributes();
  Descriptor(::fcntl(file_.number(), F_DUPFD_CLOEXEC, 0), path_).close();  // for its late faults
  if (replaces && ::rename(temporary_.c_str(), target_.c_str()) == 0) {
    temporary_.clear();
    if (durable) sync_path(folder_of(target_));
    return;
  }
  // A file that is mounted by itself, as in a container, is busy.
  if (replaces && errno != EPERM && errno != EACCES && errno != EBUSY) fail_to_write(path_);
  copy_into_target(durable);
}

}  // namespace paraflux
