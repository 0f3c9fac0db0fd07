// Parts of the library that are opened on first need, so that the core does not link what they do.
#pragma once

#include <string>

/// Marks the function through which a module is entered. Nothing else of it is visible.
#define PARAFLUX_MODULE_ENTRY extern "C" __attribute__((visibility("default")))

namespace paraflux {

/// The file paraflux/NAME.so beside the library, as paraflux_loadable() in cmake/Modules.cmake
/// makes it. It is never closed. Keep one in a function's static variable, to open it once.
class Module {
 public:
  enum class Libraries {
    shared,   // it uses those that the process has loaded already
    isolated  // it gets copies of its own, of libc too: pass no ownership and no exception across
  };

  explicit Module(const std::string& name, Libraries libraries = Libraries::shared);

  bool is_open() const { return handle_ != nullptr; }
  /// Why it is not open, with the name of the file.
  const std::string& fault() const { return fault_; }

  /// An entry of the module, as in `entry<decltype(paraflux_draw)>("paraflux_draw")`.
  /// Fails with Status::internal if the module is not open, or has no such entry.
  template <typename Function>
  Function* entry(const char* name) const {
    return reinterpret_cast<Function*>(address_of(name));
  }

 private:
  void* address_of(const char* name) const;

  void* handle_ = nullptr;
  std::string path_, fault_;
};

}  // namespace paraflux
