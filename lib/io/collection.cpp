#include "lib/io/collection.h"

#include "lib/io/file.h"
#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

constexpr std::string_view opening =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
    "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
constexpr std::string_view closing = "</Collection>\n</VTKFile>\n";

/// Linux heeds a kill between the pages of a write, and never within one.
constexpr std::size_t page = 4096;

std::string attribute(std::string_view tag, const std::string& name) {
  const std::size_t at = tag.find(' ' + name + "=\"");
  if (at == std::string_view::npos) return "";
  tag.remove_prefix(at + name.size() + 3);
  return std::string(tag.substr(0, tag.find('"')));
}

}  // namespace

std::vector<Collection::Entry> Collection::read(const std::filesystem::path& path) {
  std::error_code error;
  if (is_stream(path) || !std::filesystem::exists(path, error)) return {};
  const std::string text = read_file(path);
  std::vector<Entry> entries;
  for (std::size_t at = text.find("<DataSet "); at != std::string::npos;) {
    const std::size_t end = text.find('>', at);
    if (end == std::string::npos) break;
    const std::string_view tag(&text[at], end - at);
    entries.push_back({attribute(tag, "timestep"), attribute(tag, "file")});
    at = text.find("<DataSet ", end);
  }
  return entries;
}

Collection::Collection(std::filesystem::path path, const std::vector<Entry>& entries)
    : path_(std::move(path)), text_(opening) {
  for (const Entry& entry : entries) place(entry);
  rewrite();
}

void Collection::place(const Entry& entry) {
  const std::string line =
      fmt::format("<DataSet timestep=\"{}\" part=\"0\" file=\"{}\"/>\n", entry.time, entry.file);
  const std::size_t left = page - text_.size() % page;
  if (line.size() > left) text_ += std::string(left - 1, ' ') + '\n';
  text_ += line;
}

/// A file of one page has no blanks, as it costs no more to write it whole.
void Collection::rewrite() {
  std::size_t room = std::min(text_.size(), page);
  while (room < text_.size()) room += room / 4;
  AtomicFile file(path_);
  file.write(text_ + std::string(room - text_.size(), ' ') + std::string(closing));
  file.commit();
  room_ = room;
}

void Collection::append(const Entry& entry) {
  const std::size_t end = text_.size();
  place(entry);
  try {
    std::error_code error;
    const bool as_left = std::filesystem::file_size(path_, error) == room_ + closing.size();
    if (text_.size() > room_ || !as_left || is_stream(path_)) return rewrite();
    Descriptor file = Descriptor::for_changing(path_);
    file.seek(static_cast<std::int64_t>(end));
    file.write(std::string_view(text_).substr(end));
    file.close();
  } catch (...) {
    text_.resize(end);
    room_ = 0;  // the next entry writes the file anew
    throw;
  }
}

}  // namespace paraflux
