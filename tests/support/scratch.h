// A temporary folder for a test, and the message of an expected failure.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>

#include "lib/support/error.h"

namespace paraflux {

/// Its name has a space and an accent, as users' folders do.
class Scratch {
 public:
  Scratch() {
    std::string name = (std::filesystem::temp_directory_path() / "paraflux é XXXXXX").string();
    if (::mkdtemp(name.data()) == nullptr) throw std::runtime_error("no temporary folder");
    folder_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code error;
    std::filesystem::remove_all(folder_, error);
  }

  const std::filesystem::path& folder() const { return folder_; }
  std::filesystem::path operator/(const std::string& name) const { return folder_ / name; }
  std::filesystem::path write(const std::string& name, const std::string& bytes) const {
    std::ofstream(folder_ / name, std::ios::binary) << bytes;
    return folder_ / name;
  }
  long files() const { return std::distance(std::filesystem::directory_iterator(folder_), {}); }

 private:
  std::filesystem::path folder_;
};

/// The message of the Error that `action` throws with `status`. Other errors pass through.
template <typename Action>
std::string failure(Action action, Status status = Status::bad_input) {
  try {
    action();
  } catch (const Error& error) {
    if (error.status() != status) throw;
    return error.what();
  }
  return "(no failure)";
}

}  // namespace paraflux
