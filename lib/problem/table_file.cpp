#include "lib/problem/table_file.h"

#include <algorithm>
#include <vector>

#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::size_t max_cells = 64;  // that are looked at in a line

bool is_point(const Row& row) { return row.cells.size() == 2 && row.values() == 2; }

bool starts_like_number(const Cell& cell) {
  const std::size_t digit = cell.text.find_first_of("0123456789");
  if (digit == 1) return cell.text[0] < 'A' && cell.text[0] != '(';
  return digit == 0 && cell.text.substr(0, 2) != "1/";  // which begins a unit
}

/// Drops the cells that follow two numbers, if all of them are words.
void drop_remarks(Row& row) {
  std::vector<Cell>& cells = row.cells;
  if (cells.size() > 2 && row.values() == 2 && cells[0].is_value() && cells[1].is_value() &&
      std::none_of(cells.begin() + 2, cells.end(), starts_like_number)) {
    cells.resize(2);
  }
}

/// How the lines of a file are read. Unless it is `dated`, a date is a word like any other.
struct Layout {
  char separator = ',';
  bool dated = false;
};

Row split_point(const TextLine& line, const Layout& layout) {
  Row row = split(line.number, line.content, layout.separator, max_cells);
  for (std::size_t i = 0; i < row.cells.size(); ++i) {
    if (i > 0 || !layout.dated) row.cells[i].date = {};
    if (layout.separator == '\t') row.cells[i].column = i;  // tabs also serve to align
  }
  if (layout.separator != ' ') drop_remarks(row);
  return row;
}

/// The one that yields the most points; failing that, the most numbers, for the sake of messages.
Layout find_layout(const std::vector<TextLine>& lines) {
  Layout best;
  std::pair<std::size_t, std::size_t> most;
  const std::vector<TextLine> sampled = sample(lines);
  for (const bool dated : {false, true}) {
    for (const char separator : separators) {
      std::pair<std::size_t, std::size_t> score;
      for (const TextLine& line : sampled) {
        const Row row = split_point(line, {separator, dated});
        score.first += is_point(row);
        score.second += row.cells.size() > 1 && row.values() == row.cells.size();
      }
      if (score > most) {
        most = score;
        best = {separator, dated};
      }
    }
  }
  return best;
}

[[noreturn]] void refuse_row(const Row& row, const std::string& name, const char* advice = "") {
  for (const Cell& cell : row.cells) {
    if (cell.is_value()) continue;
    refuse_cell(row, cell, name, advice);
  }
  if (row.cells.size() == 1) {
    refuse("{}:{}: there is one number, where x and y are needed{}", name, row.line, advice);
  }
  refuse(
      "{}:{}: there are {} columns, but a table has two, x and y. Pick them with the table's key "
      "columns. With decimal commas, put "
      "semicolons between the columns",
      name, row.line, row.cells.size());
}

/// Whether a row next to the points could be a damaged point, and so must not pass for a title.
bool resembles_point(const Row& row, char separator) {
  if (row.cells.empty()) return false;
  const std::string_view first = row.cells[0].text;
  if (separator == ' ' && first.size() > 3 && first[0] >= 'A') return false;  // "Table 1"
  if (row.values() > 0 && (row.cells.size() <= 2 || row.values() > 1)) return true;
  if (separator != ' ' && row.cells[0].is_value()) return true;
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
std::vector<Row> find_points(const std::vector<TextLine>& lines, const Layout& layout,
                             const std::string& name) {
  const char separator = layout.separator;
  std::vector<Row> points;
  Row above, below, suspect;
  std::size_t text_rows = 0;
  for (const TextLine& line : lines) {
    Row row = split_point(line, layout);
    if (row.cells.empty()) continue;
    if (!is_point(row) && ++text_rows > max_text_rows) {
      refuse_row(suspect.cells.empty() ? row : suspect, name);
    }
    if (is_point(row)) {
      if (points.empty() && resembles_point(above, separator))
        refuse_row(above, name, mend_or_comment);
      if (points.empty() && is_header_y_x(above)) {
        refuse("{}:{}: the first column must be x, and the second y", name, above.line);
      }
      if (!below.cells.empty()) refuse_row(below, name, mend_or_comment);
      points.push_back(std::move(row));
    } else if (points.empty()) {
      if (suspect.cells.empty() && resembles_point(row, separator)) suspect = row;
      above = std::move(row);
    } else if (resembles_point(row, separator)) {
      refuse_row(row, name, mend_or_comment);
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

TableSettings table_of(const std::vector<Row>& points, char separator, const std::string& name) {
  const Notation notation(points, separator, name);
  TableSettings table;
  table.x = notation.first_column();
  for (const Row& row : points) table.y.push_back(notation.number(row, row.cells[1]));
  if (const auto fault = put_in_order(table)) {
    refuse("{}:{}: {}", name, points[fault->point].line, fault->what);
  }
  return table;
}

TableSettings parse_table(std::string_view bytes, const std::string& name) {
  const std::string text = sheet_text(bytes, name);
  const std::vector<TextLine> lines = sheet_lines(text, name);
  const Layout layout = find_layout(lines);
  return table_of(find_points(lines, layout, name), layout.separator, name);
}

TableSettings read_table(const std::filesystem::path& path) {
  return parse_table(read_sheet(path), path.string());
}

}  // namespace paraflux
