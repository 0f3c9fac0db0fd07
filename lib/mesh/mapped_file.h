// The bytes of a file, of which only those that were read of late take up memory.
#pragma once

#include <filesystem>
#include <string_view>

namespace paraflux {

/// The file must not shrink while this lives.
class MappedFile {
 public:
  /// Refuses one that cannot be mapped.
  explicit MappedFile(const std::filesystem::path& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  std::string_view bytes() const { return {static_cast<const char*>(memory_), size_}; }
  /// Gives the pages back. They are read again if they are needed.
  void release() const;

 private:
  void* memory_;
  std::size_t size_ = 0;
};

}  // namespace paraflux
