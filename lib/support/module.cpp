#include "lib/support/module.h"

#include <dlfcn.h>
#include <link.h>

#include <filesystem>

#include "lib/support/error.h"

namespace paraflux {
namespace {

namespace fs = std::filesystem;

/// A program that links the static libraries, as a test does, lies in bin/ beside lib/.
fs::path find_module_folder() {
  Dl_info symbol{};
  link_map* object = nullptr;
  ::dladdr1(reinterpret_cast<void*>(&find_module_folder), &symbol,
            reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP);
  const bool in_program = object == nullptr || object->l_name[0] == 0;
  std::error_code error;
  const fs::path folder =
      fs::canonical(in_program ? "/proc/self/exe" : object->l_name, error).parent_path();
  return (in_program ? folder.parent_path() / "lib" : folder) / "paraflux";
}

/// Found on loading: the library's path may be relative, and the host may change its folder.
/// Never destroyed, since a host may call from its exit handlers.
const fs::path* const module_folder = new fs::path(find_module_folder());

}  // namespace

Module::Module(const std::string& name, Libraries libraries)
    : path_((*module_folder / (name + ".so")).string()) {
  constexpr int mode = RTLD_NOW | RTLD_LOCAL;
  handle_ = libraries == Libraries::shared ? ::dlopen(path_.c_str(), mode)
                                           : ::dlmopen(LM_ID_NEWLM, path_.c_str(), mode);
  if (handle_ != nullptr) return;
  const char* cause = ::dlerror();
  std::error_code error;
  fault_ = fs::exists(path_, error)
               ? fmt::format("the module {} cannot be loaded: {}", path_, cause ? cause : "")
               : fmt::format("the module {} is missing; install paraflux again", path_);
}

void* Module::address_of(const char* name) const {
  if (!is_open()) fail(Status::internal, "{}", fault_);
  void* address = ::dlsym(handle_, name);
  if (address == nullptr) {
    fail(Status::internal, "the module {} has no entry {}; install paraflux again", path_, name);
  }
  return address;
}

}  // namespace paraflux
