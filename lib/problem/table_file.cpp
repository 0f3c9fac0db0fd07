#include "lib/problem/table_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "lib/problem/numeral.h"
#include "lib/support/error.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::uint64_t max_table_bytes = 32 << 20;
constexpr std::size_t max_lines = 1'000'000;
constexpr std::size_t max_line_bytes = 10'000;
constexpr std::size_t max_text_rows = 10'000;
constexpr std::size_t max_cells = 64;       // that are looked at in a line
constexpr std::size_t sampled_lines = 500;  // from each end, to tell the separator

struct Line {
  std::size_t number;
  std::string_view text;
};

struct Cell {
  std::size_t column;
  std::string_view text;
  Numeral numeral;
};

/// The cells of a line that are not empty.
struct Row {
  std::size_t line = 0;
  std::vector<Cell> cells;

  std::size_t numbers() const {
    return std::count_if(cells.begin(), cells.end(),
                         [](const Cell& cell) { return cell.numeral.is_number(); });
  }
  bool is_point() const { return cells.size() == 2 && numbers() == 2; }
};

/// Replaces typographic minus signs, spaces and apostrophes.
std::string plain_text(const std::string& text) {
  constexpr std::array<std::pair<std::string_view, char>, 6> stand_ins = {{{"\u2212", '-'},
                                                                           {"\u2013", '-'},
                                                                           {"\u00A0", ' '},
                                                                           {"\u202F", ' '},
                                                                           {"\u2009", ' '},
                                                                           {"\u2019", '\''}}};
  std::string plain;
  plain.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    plain += text[at];
    if (text[at] != '\xE2' && text[at] != '\xC2') continue;
    for (const auto& [sign, ascii] : stand_ins) {
      if (text.compare(at, sign.size(), sign) != 0) continue;
      plain.back() = ascii;
      at += sign.size() - 1;
      break;
    }
  }
  return plain;
}

/// Without comments and blank lines. A spreadsheet's error, such as #N/A, is no comment.
std::vector<Line> content_lines(std::string_view text, const std::string& name) {
  std::vector<Line> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    if (number > max_lines) refuse("{}: a table may have {} lines at most", name, max_lines);
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::size_t mark = std::min(line.find_first_of("#!"), line.size());
    const std::string_view tag = line.substr(mark, 4);
    if (tag != "#N/A" && tag != "#DIV" && tag != "#REF" && line.compare(mark, 7, "#VALUE!") != 0) {
      line = line.substr(0, mark);
    }
    const std::string_view content = trim(line);
    if (content.empty() || content[0] == '%' || content.substr(0, 2) == "//") continue;
    if (line.size() > max_line_bytes) {
      refuse("{}:{}: the line has {} bytes; a table has one point a line", name, number,
             line.size());
    }
    lines.push_back({number, line});
  }
  return lines;
}

bool starts_like_number(const Cell& cell) {
  const std::size_t digit = cell.text.find_first_of("0123456789");
  if (digit == 1) return cell.text[0] < 'A' && cell.text[0] != '(';
  return digit == 0 && cell.text.substr(0, 2) != "1/";  // which begins a unit
}

/// Drops the cells that follow two numbers, if all of them are words.
void drop_remarks(Row& row) {
  std::vector<Cell>& cells = row.cells;
  if (cells.size() > 2 && row.numbers() == 2 && cells[0].numeral.is_number() &&
      cells[1].numeral.is_number() &&
      std::none_of(cells.begin() + 2, cells.end(), starts_like_number)) {
    cells.resize(2);
  }
}

/// A space as `separator` stands for any white space.
Row split(const Line& line, char separator) {
  Row row{line.number, {}};
  const std::string_view text = line.text;
  bool quoted = false;
  for (std::size_t at = 0, start = 0, column = 0; at <= text.size(); ++at) {
    if (at < text.size()) {
      quoted ^= text[at] == '"';
      if (quoted || (text[at] != separator && (separator != ' ' || text[at] != '\t'))) continue;
    }
    std::string_view cell = trim(text.substr(start, at - start));
    const bool in_quotes =
        cell.size() >= 2 && cell.front() == cell.back() && (cell[0] == '"' || cell[0] == '\'');
    if (in_quotes) cell = trim(cell.substr(1, cell.size() - 2));
    if (!cell.empty()) {
      row.cells.push_back({column, cell, read_numeral(cell, in_quotes || separator != ',')});
    }
    if (row.cells.size() == max_cells) break;
    start = at + 1;
    column += separator != ' ' && separator != '\t';  // these two also serve to align
  }
  if (separator != ' ') drop_remarks(row);
  return row;
}

/// The one that yields the most points; failing that, the most numbers, for the sake of messages.
char find_separator(const std::vector<Line>& lines) {
  char best = ',';
  std::pair<std::size_t, std::size_t> most;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    std::pair<std::size_t, std::size_t> score;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      if (i >= sampled_lines && i + sampled_lines < lines.size()) continue;
      const Row row = split(lines[i], separator);
      score.first += row.is_point();
      score.second += row.cells.size() > 1 && row.numbers() == row.cells.size();
    }
    if (score > most) {
      most = score;
      best = separator;
    }
  }
  return best;
}

[[noreturn]] void refuse_row(const Row& row, const std::string& name, const char* advice = "") {
  for (const Cell& cell : row.cells) {
    if (cell.numeral.is_number()) continue;
    refuse("{}:{}: '{}' is not a number{}", name, row.line, excerpt(cell.text), advice);
  }
  if (row.cells.size() == 1) {
    refuse("{}:{}: there is one number, where x and y are needed{}", name, row.line, advice);
  }
  refuse(
      "{}:{}: there are {} columns, but a table has two, x and y. With decimal commas, put "
      "semicolons between the columns",
      name, row.line, row.cells.size());
}

/// Whether a row next to the points could be a damaged point, and so must not pass for a title.
bool resembles_point(const Row& row, char separator) {
  if (row.cells.empty()) return false;
  const std::string_view first = row.cells[0].text;
  if (separator == ' ' && first.size() > 3 && first[0] >= 'A') return false;  // "Table 1"
  if (row.numbers() > 0 && (row.cells.size() <= 2 || row.numbers() > 1)) return true;
  if (separator != ' ' && row.cells[0].numeral.is_number()) return true;
  if (!starts_like_number(row.cells[0])) return false;
  if (row.cells.size() > 1) return starts_like_number(row.cells[1]);
  // With the wrong separator, a whole point is one cell.
  return first.find_first_not_of("0123456789+-.,;| \teEdD") == std::string_view::npos;
}

bool is_header_y_x(const Row& row) {
  return row.cells.size() == 2 && lower_case(row.cells[0].text) == "y" &&
         lower_case(row.cells[1].text) == "x";
}

/// The one unbroken run of points, between whatever text stands above and below it.
std::vector<Row> find_points(const std::vector<Line>& lines, char separator,
                             const std::string& name) {
  constexpr const char* advice = "; mend it, or start the line with # if it is a remark";
  std::vector<Row> points;
  Row above, below, suspect;
  std::size_t text_rows = 0;
  for (const Line& line : lines) {
    Row row = split(line, separator);
    if (row.cells.empty()) continue;
    if (!row.is_point() && ++text_rows > max_text_rows) {
      refuse_row(suspect.cells.empty() ? row : suspect, name);
    }
    if (row.is_point()) {
      if (points.empty() && resembles_point(above, separator)) refuse_row(above, name, advice);
      if (points.empty() && is_header_y_x(above)) {
        refuse("{}:{}: the first column must be x, and the second y", name, above.line);
      }
      if (!below.cells.empty()) refuse_row(below, name, advice);
      points.push_back(std::move(row));
    } else if (points.empty()) {
      if (suspect.cells.empty() && resembles_point(row, separator)) suspect = row;
      above = std::move(row);
    } else if (resembles_point(row, separator)) {
      refuse_row(row, name, advice);
    } else if (below.cells.empty()) {
      below = std::move(row);
    }
  }
  if (points.empty() && !suspect.cells.empty()) refuse_row(suspect, name);
  if (points.empty()) refuse("{}: there is no row of two numbers, x and y", name);
  for (const Row& row : points) {
    const std::vector<Cell>& first = points[0].cells;
    if (row.cells[0].column == first[0].column && row.cells[1].column == first[1].column) continue;
    refuse("{}:{}: the numbers stand in other columns than in line {}", name, row.line,
           points[0].line);
  }
  return points;
}

/// A cell that tells something about the decimal mark.
struct Witness {
  std::size_t line = 0;
  std::string_view text;
  explicit operator bool() const { return line != 0; }
};

bool has_decimal_comma(const std::vector<Row>& points, char separator, const std::string& name) {
  Witness point, comma, open_point, open_comma;  // the open ones could separate thousands
  for (const Row& row : points) {
    for (const auto& [column, text, numeral] : row.cells) {
      if (text.find_first_of(".,") == std::string_view::npos) continue;
      Witness& open = text.find('.') == std::string_view::npos ? open_comma : open_point;
      Witness& kind = !numeral.with_comma ? point : !numeral.with_point ? comma : open;
      if (!kind) kind = {row.line, text};
    }
  }
  if (point && comma) {
    refuse("{}:{}: '{}' has a decimal comma, but '{}' in line {} has a decimal point; use one kind",
           name, comma.line, excerpt(comma.text), excerpt(point.text), point.line);
  }
  if (comma) return true;
  // Semicolons speak for decimal commas, and other separators for decimal points.
  const bool semicolons = separator == ';';
  const Witness& doubt =
      point ? (semicolons ? open_comma : Witness()) : (semicolons ? open_point : open_comma);
  if (doubt) {
    refuse(
        "{}:{}: '{}' is ambiguous: the mark may be decimal or separate thousands. Remove "
        "thousands separators, or add a 0 to the decimals",
        name, doubt.line, excerpt(doubt.text));
  }
  return semicolons && !point;
}

}  // namespace

std::optional<TableFault> put_in_order(TableSettings& table) {
  std::vector<double>&x = table.x, &y = table.y;
  std::size_t kept = std::min<std::size_t>(x.size(), 1);
  for (std::size_t i = 1; i < x.size(); ++i) {
    const double last = x[kept - 1];
    if (x[i] == last && y[i] == y[kept - 1]) continue;
    if (x[i] == last) {
      return TableFault{
          i, fmt::format("x = {} has two values; for a jump, move one x a little", last)};
    }
    if (kept > 1 && (x[i] > last) != (x[1] > x[0])) {
      return TableFault{i, fmt::format("x = {} follows {}; x must rise throughout, or fall "
                                       "throughout",
                                       x[i], last)};
    }
    x[kept] = x[i];
    y[kept++] = y[i];
  }
  if (kept < 2) return TableFault{0, "a table needs at least two points"};
  x.resize(kept);
  y.resize(kept);
  if (x[0] > x[1]) {
    std::reverse(x.begin(), x.end());
    std::reverse(y.begin(), y.end());
  }
  return std::nullopt;
}

TableSettings parse_table(std::string_view bytes, const std::string& name) {
  if (bytes.substr(0, 4) == "PK\3\4" || bytes.substr(0, 4) == "\xD0\xCF\x11\xE0") {
    refuse("{}: this is a workbook or an archive; save the sheet as CSV", name);
  }
  const std::string text = plain_text(decode_text(bytes, name));
  const std::vector<Line> lines = content_lines(text, name);
  const char separator = find_separator(lines);
  const std::vector<Row> points = find_points(lines, separator, name);
  const bool comma = has_decimal_comma(points, separator, name);
  TableSettings table;
  for (const Row& row : points) {
    const auto value = [&](const Cell& cell) {
      const std::optional<double> number =
          comma ? cell.numeral.with_comma : cell.numeral.with_point;
      if (number && std::isfinite(*number)) return *number;
      refuse("{}:{}: '{}' is not a finite number", name, row.line, excerpt(cell.text));
    };
    table.x.push_back(value(row.cells[0]));
    table.y.push_back(value(row.cells[1]));
  }
  if (const auto fault = put_in_order(table)) {
    refuse("{}:{}: {}", name, points[fault->point].line, fault->what);
  }
  return table;
}

TableSettings read_table(const std::filesystem::path& path) {
  return parse_table(read_file(path, max_table_bytes), path.string());
}

}  // namespace paraflux
