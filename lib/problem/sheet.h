// The lines and cells of a text file of columns, as people and spreadsheets save it.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "lib/problem/date.h"
#include "lib/problem/numeral.h"

namespace paraflux {

constexpr std::size_t max_text_rows = 10'000;
/// The likelier first. A space stands for any white space.
constexpr std::array<char, 5> separators = {';', '\t', '|', ',', ' '};
constexpr const char* mend_or_comment = "; mend it, or start the line with # if it is a remark";

struct TextLine {
  std::size_t number;
  std::string_view text;
  std::string_view content;  // without a comment
};

struct Cell {
  std::size_t column;  // from 0
  std::string_view text;
  Numeral numeral;
  Date date;

  bool is_value() const { return numeral.is_number() || date.is_date(); }
};

/// The cells of a line that are not empty.
struct Row {
  std::size_t line = 0;
  std::vector<Cell> cells;

  std::size_t values() const;
  /// Null for an empty cell.
  const Cell* find(std::size_t column) const;
};

/// The bytes of a file, within the limit for tables.
std::string read_sheet(const std::filesystem::path& path);
/// Decoded, with plain signs and spaces. `name` stands in messages.
std::string sheet_text(std::string_view bytes, const std::string& name);
/// Those that are not blank.
std::vector<TextLine> sheet_lines(std::string_view text, const std::string& name);
/// Enough lines from both ends to tell the separator.
std::vector<TextLine> sample(const std::vector<TextLine>& lines);
/// Whether `text` starts with a spreadsheet's error, such as #N/A, which is no comment.
bool starts_with_error(std::string_view text);

/// The first `most` cells.
Row split(std::size_t line, std::string_view text, char separator, std::size_t most = SIZE_MAX);

/// Says that a cell is not a number.
[[noreturn]] void refuse_cell(const Row& row, const Cell& cell, const std::string& name,
                              const char* advice = "");

/// The one way in which all of `rows` write their numbers. What could be read in two is refused.
class Notation {
 public:
  Notation(const std::vector<Row>& rows, char separator, const std::string& name);

  double number(const Row& row, const Cell& cell) const;
  /// The first cells of the rows: numbers, or dates as seconds since the earliest.
  std::vector<double> first_column() const;

 private:
  const std::vector<Row>& rows_;
  const std::string& name_;
  bool decimal_comma_;
};

}  // namespace paraflux
