// ParaView's .pvd file, which lists a file for each time. It is whole XML at every moment.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace paraflux {

/// An entry is written over blanks that lie before the closing tags, within one page of the file,
/// so that neither a kill nor a full disk can cut it in two. When the blanks run out, the file is
/// replaced by one that is a quarter larger. The cost of n entries is therefore linear in n.
class Collection {
 public:
  /// As they stand in the XML.
  struct Entry {
    std::string time, file;
  };

  /// The whole entries of such a file; none if there is no file.
  static std::vector<Entry> read(const std::filesystem::path& path);

  /// Replaces the file.
  Collection(std::filesystem::path path, const std::vector<Entry>& entries);

  /// After a failure, the file and this object are as before.
  void append(const Entry& entry);

 private:
  void place(const Entry& entry);
  void rewrite();

  std::filesystem::path path_;
  std::string text_;      // up to the blanks
  std::size_t room_ = 0;  // where the closing tags start in the file
};

}  // namespace paraflux
