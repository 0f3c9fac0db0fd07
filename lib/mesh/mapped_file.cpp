#include "lib/mesh/mapped_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/support/error.h"

namespace paraflux {

MappedFile::MappedFile(const std::filesystem::path& path) : memory_(MAP_FAILED) {
  std::error_code error;
  size_ = std::filesystem::file_size(path, error);  // fails unless the file is regular
  const int file = error ? -1 : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file >= 0) {
    memory_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
  }
  if (memory_ == MAP_FAILED) refuse("{}: cannot be mapped", path.string());
}

MappedFile::~MappedFile() { munmap(memory_, size_); }

void MappedFile::release() const { madvise(memory_, size_, MADV_DONTNEED); }

}  // namespace paraflux
