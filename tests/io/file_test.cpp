#include "lib/io/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "lib/support/text.h"
#include "tests/io/full_disk.h"
#include "tests/support/catch.h"

using namespace paraflux;
using namespace std::string_literals;
using Catch::Contains;
using Catch::StartsWith;
namespace fs = std::filesystem;

namespace {

constexpr uid_t owner = 12345, visitor = 23456;

void write_whole(const fs::path& path, const std::string& bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit(true);
}

struct stat status_of(const fs::path& path) {
  struct stat status {};
  ::stat(path.c_str(), &status);
  return status;
}

bool overwrites_as_visitor(const fs::path& path, const std::string& bytes) {
  const pid_t child = ::fork();
  if (child == 0) {
    if (::setgid(visitor) != 0 || ::setuid(visitor) != 0) ::_exit(2);
    try {
      check_writable("key", path);
      write_whole(path, bytes);
    } catch (const Error&) {
      ::_exit(1);
    }
    ::_exit(0);
  }
  int status = 0;
  ::waitpid(child, &status, 0);
  return status == 0;
}

}  // namespace

TEST_CASE("A file keeps its old content until the commit, and through a full disk") {
  const Scratch scratch;
  const fs::path path = scratch.write("a", "old");
  fs::permissions(path, fs::perms(0640));
  AtomicFile(path).write("dropped");
  CHECK_THAT(on_full_disk(4, [&] { write_whole(path, "too long"); }), StartsWith(path.string()));
  CHECK(read_file(path) == "old");
  write_whole(path, "new");
  CHECK(read_file(path) == "new");
  CHECK(fs::status(path).permissions() == fs::perms(0640));
  CHECK(scratch.files() == 1);
}

TEST_CASE("Links, pipes and descriptors are written through, not replaced") {
  const Scratch scratch;
  fs::create_symlink("target", scratch / "link");
  write_whole(scratch / "link", "a");
  CHECK((fs::is_symlink(scratch / "link") && read_file(scratch / "target") == "a"));

  REQUIRE(::mkfifo((scratch / "pipe").c_str(), 0600) == 0);
  check_writable("key", scratch / "pipe");
  const Descriptor reader(::open((scratch / "pipe").c_str(), O_RDONLY | O_NONBLOCK), "pipe");
  write_whole(scratch / "pipe", "b");
  char received = 0;
  CHECK((::read(reader.number(), &received, 1) == 1 && received == 'b'));

  const Descriptor redirected(::creat((scratch / "log").c_str(), 0600), "log");
  redirected.write("1");
  write_whole(fmt::format("/dev/fd/{}", redirected.number()), "2");
  redirected.write("3");
  CHECK(read_file(scratch / "log") == "123");
  CHECK(is_stream("/dev/full"));
}

TEST_CASE("A path is tried before the solve, and what is there stays") {
  const Scratch scratch;
  check_writable("key", scratch / "new/folder/u.csv");
  CHECK(fs::is_empty(scratch / "new/folder"));
  check_writable("key", scratch.write("a", "old"));
  CHECK(read_file(scratch / "a") == "old");
  for (const std::string& name : {"a/u.csv"s, "new"s, "other/"s, std::string(300, 'n')}) {
    CHECK_THAT(failure([&] { check_writable("output.nodes", scratch / name); }),
               StartsWith("output.nodes: ") && Contains(name));
  }
}

TEST_CASE("A closed pipe is a failure, and no signal reaches the host") {
  std::array<int, 2> ends{};
  REQUIRE(::pipe(ends.data()) == 0);
  ::close(ends[0]);
  const Descriptor writer(ends[1], "pipe");
  const sighandler_t before = std::signal(SIGPIPE, SIG_DFL);
  CHECK_THAT(failure([&] { writer.write("a"); }, Status::output_failed), Contains("Broken pipe"));
  CHECK(std::signal(SIGPIPE, before) == SIG_DFL);
  sigset_t mask{};
  pthread_sigmask(SIG_BLOCK, nullptr, &mask);
  CHECK(sigismember(&mask, SIGPIPE) == 0);
}

TEST_CASE("A descriptor that does not block gets every byte") {
  std::array<int, 2> ends{};
  REQUIRE(::pipe(ends.data()) == 0);
  const Descriptor reader(ends[0], "pipe");
  Descriptor writer(ends[1], "pipe");
  ::fcntl(ends[1], F_SETFL, O_NONBLOCK);
  std::size_t received = 0;
  std::thread drain([&] {
    std::array<char, 512> block{};
    for (ssize_t got = 0; (got = ::read(ends[0], block.data(), block.size())) > 0;) received += got;
  });
  CHECK_NOTHROW(write_whole(fmt::format("/dev/fd/{}", ends[1]), std::string(1 << 21, 'a')));
  writer.close();
  drain.join();
  CHECK(received == 1 << 21);
}

TEST_CASE("Overwriting keeps a file's other links") {
  const Scratch scratch;
  fs::create_hard_link(scratch.write("a", "old and long"), scratch / "b");
  write_whole(scratch / "a", "new");
  CHECK((read_file(scratch / "b") == "new" && fs::equivalent(scratch / "a", scratch / "b")));
  CHECK(scratch.files() == 2);
}

TEST_CASE("Overwriting keeps a file's extended attributes") {
  const Scratch scratch;
  const fs::path path = scratch.write("a", "old");
  if (::setxattr(path.c_str(), "user.run", "7", 1, 0) != 0) SKIP("the file system has none");
  write_whole(path, "new");
  char value = 0;
  CHECK((::getxattr(path.c_str(), "user.run", &value, 1) == 1 && value == '7'));
}

TEST_CASE("Overwriting keeps the owner, in an open, a sticky and a closed folder") {
  const Scratch scratch;
  const fs::path path = scratch.write("a", "old");
  if (::chown(path.c_str(), owner, owner) != 0) SKIP("only root can act as two users");
  fs::permissions(path, fs::perms(0666));
  write_whole(path, "by root");
  CHECK((status_of(path).st_uid == owner && status_of(path).st_gid == owner));
  for (const int mode : {0777, 01777, 0755}) {
    fs::permissions(scratch.folder(), fs::perms(mode));
    CHECK(overwrites_as_visitor(path, std::to_string(mode)));
    CHECK(read_file(path) == std::to_string(mode));
    CHECK((status_of(path).st_uid == owner && scratch.files() == 1));
  }
  fs::permissions(path, fs::perms(0644));
  CHECK_FALSE(overwrites_as_visitor(path, "forbidden"));
}
