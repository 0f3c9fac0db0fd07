// The table of keys, as text or as Markdown.
#include <fmt/format.h>

#include "examples/cli/commands.h"
#include "examples/cli/console.h"

namespace cli {
namespace {

struct Key {
  std::string name, type, default_text, range, help;

  std::string section() const { return name.substr(0, name.find('.')); }
};

Key read_key(int64_t index) {
  const auto cell = [index](const char* column) {
    return client::text_of(paraflux_key_text, index, column);
  };
  return {cell("name"), cell("type"), cell("default"), cell("range"), cell("help")};
}

std::string plain_entry(const Key& key) {
  return fmt::format("{}  ({}{}{})\n    {}\n", key.name, key.type,
                     key.range.empty() ? "" : ": " + key.range,
                     key.default_text.empty() ? "" : "; default: " + key.default_text, key.help);
}

/// Keeps a text from ending its cell, or from turning into emphasis outside code.
std::string escaped(const std::string& text) {
  std::string result;
  bool in_code = false;
  for (const char c : text) {
    if (c == '`') in_code = !in_code;
    if (c == '|' || (!in_code && (c == '*' || c == '<'))) result += '\\';
    result += c;
  }
  return result;
}

std::string markdown_row(const Key& key) {
  return fmt::format("| `{}` | {} | {} | {} | {} |\n", key.name, escaped(key.type),
                     escaped(key.default_text), escaped(key.range), escaped(key.help));
}

}  // namespace

void list_keys(const Options& options) {
  std::string section;
  const auto count = client::result_of<int64_t>(paraflux_key_count);
  for (int64_t index = 0; index < count; ++index) {
    const Key key = read_key(index);
    if (key.section() != section) {
      section = key.section();
      if (index > 0) print("\n");
      if (options.markdown) {
        print("## " + section +
              "\n\n| Key | Type | Default | Range | Meaning |\n|---|---|---|---|---|\n");
      }
    }
    print(options.markdown ? markdown_row(key) : plain_entry(key));
  }
}

}  // namespace cli
