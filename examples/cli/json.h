// Writes JSON objects.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cli {

/// Members stand in the order given. A number that is not finite becomes null, and a byte that is
/// not UTF-8 becomes U+FFFD.
class JsonObject {
 public:
  JsonObject& add(std::string_view name, double value);
  JsonObject& add(std::string_view name, std::string_view value);
  JsonObject& add(std::string_view name, const JsonObject& value);
  JsonObject& add(std::string_view name, const std::vector<JsonObject>& values);
  JsonObject& add(std::string_view name, const std::vector<std::string>& values);
  JsonObject& add(std::string_view name, const std::vector<double>& values);
  /// As a list of rows.
  JsonObject& add_matrix(std::string_view name, const std::vector<double>& values,
                         std::size_t columns);

  std::string text() const { return "{" + members_ + "}"; }

 private:
  JsonObject& append(std::string_view name, const std::string& value);

  std::string members_;
};

}  // namespace cli
