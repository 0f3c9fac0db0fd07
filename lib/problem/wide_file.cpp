#include "lib/problem/wide_file.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "lib/problem/sheet.h"
#include "lib/problem/table_file.h"
#include "lib/support/error.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

using Words = std::vector<std::string>;

constexpr std::size_t max_header_line = 1000;  // among those that are not blank
constexpr std::size_t max_measurements = 4'000'000;

/// In a wide file a mark begins a comment only after white space, since a cell may hold "No#3".
void find_comment(TextLine& line) {
  if (trim(line.content).empty()) return;
  line.content = line.text;
  for (std::size_t at = 1; at < line.text.size(); ++at) {
    const std::string_view pair = line.text.substr(at - 1, 3);
    if (!trim(pair.substr(0, 1)).empty() || (trim(pair) != "#" && trim(pair) != "!")) continue;
    line.content = line.text.substr(0, at);
    return;
  }
}

/// A header may stand in a comment, and between spaces its units are no columns of their own.
Row split_header(const TextLine& line, char separator) {
  std::string_view text = line.content;
  if (trim(text).empty())
    text = line.text.substr(std::min(line.text.find_first_not_of("#!%/ "), line.text.size()));
  Row row = split(line.number, text, separator);
  if (separator != ' ') return row;
  std::vector<Cell> cells;
  bool in_unit = false;
  for (Cell cell : row.cells) {
    in_unit = !cells.empty() && (in_unit || cell.text[0] == '[' || cell.text[0] == '(');
    cell.column = cells.size();
    if (!in_unit) cells.push_back(cell);
    if (cell.text.back() == ']' || cell.text.back() == ')') in_unit = false;
  }
  return {line.number, cells};
}

/// How well a header fits a name: 3 exactly, 2 but for a unit in brackets, 1 but for case too.
int likeness(std::string_view header, std::string_view name) {
  name = trim(name);
  if (header == name) return 3;
  const std::string_view bare = trim(header.substr(0, header.find_first_of("([")));
  if (bare == name) return 2;
  return lower_case(bare) == lower_case(name) || lower_case(header) == lower_case(name) ? 1 : 0;
}

/// The cells that fit `name` best.
std::vector<const Cell*> cells_named(const Row& header, const std::string& name) {
  std::vector<const Cell*> found;
  int best = 1;
  for (const Cell& cell : header.cells) {
    const int fit = likeness(cell.text, name);
    if (fit > best) found.clear();
    best = std::max(best, fit);
    if (fit == best) found.push_back(&cell);
  }
  return found;
}

/// The lines of a file under its likeliest separator, and the header that has most of some names.
class Sheet {
 public:
  Sheet(std::string_view bytes, const std::string& name, const Words& sought)
      : name_(name), text_(sheet_text(bytes, name)), lines_(sheet_lines(text_, name)) {
    for (TextLine& line : lines_) find_comment(line);
    choose_separator(sought);
    if (separator_ == '\t' && tabs_align()) {
      aligned_ = true;
      renumber(header_);
    }
  }
  Sheet(const Sheet&) = delete;
  Sheet& operator=(const Sheet&) = delete;

  char separator() const { return separator_; }
  /// No cells if no line has any of the names.
  const Row& header() const { return header_; }

  /// What looks like the header if none was found: the first line that is as wide as the numbers.
  Row likely_header() const {
    const std::vector<TextLine> lines = sample(lines_);
    std::vector<Row> above;
    for (const TextLine& line : lines) {
      Row row = split_header(line, separator_);
      const auto as_wide = [&](const Row& other) { return other.cells.size() >= row.cells.size(); };
      if (row.values() >= 2) {
        const auto found = std::find_if(above.begin(), above.end(), as_wide);
        return found == above.end() ? Row() : *found;
      }
      above.push_back(std::move(row));
    }
    return {};
  }

  /// Calls `visit` on the rows below the header that are not empty.
  template <typename Visit>
  void for_each_row(Visit visit) const {
    for (const TextLine& line : lines_) {
      if (line.number <= header_.line) continue;
      Row row = split(line.number, line.content, separator_);
      if (aligned_) renumber(row);
      if (!row.cells.empty()) visit(row);
    }
  }

  /// Refuses a row of data whose cells may have slipped against those of `model`.
  void check_width(const Row& row, const Row& model) const {
    const std::size_t width = model.cells.back().column + 1;
    const auto beyond = [&](const Cell& cell) { return cell.column >= width && cell.is_value(); };
    const bool longer = std::any_of(row.cells.begin(), row.cells.end(), beyond);
    if (separator_ == ' ' && (longer || row.cells.size() < width)) {
      refuse(
          "{}:{}: there are {} cells, but line {} has {}. Spaces cannot show an empty cell; put "
          "commas between the columns",
          name_, row.line, row.cells.size(), model.line, width);
    }
    if (longer && separator_ == ',') {
      refuse(
          "{}:{}: there are more columns than in line {}. With decimal commas, put semicolons "
          "between the columns",
          name_, row.line, model.line);
    }
  }

 private:
  static void renumber(Row& row) {
    for (std::size_t i = 0; i < row.cells.size(); ++i) row.cells[i].column = i;
  }

  /// The line above the numbers with the most names, and their count. Of equals, the last that is
  /// no comment.
  std::pair<Row, std::size_t> find_header(const Words& sought, char separator) const {
    Row header;
    std::pair<std::size_t, bool> best = {1, false};
    for (std::size_t i = 0; i < std::min(lines_.size(), max_header_line); ++i) {
      Row row = split_header(lines_[i], separator);
      const bool is_content = !trim(lines_[i].content).empty();
      const auto named = [&](const std::string& name) { return !cells_named(row, name).empty(); };
      if (row.cells.size() < 2) continue;
      if (is_content && row.cells[0].is_value() && row.cells[1].is_value()) break;
      const std::pair<std::size_t, bool> score = {
          std::count_if(sought.begin(), sought.end(), named), is_content};
      if (score < best) continue;
      best = score;
      header = std::move(row);
    }
    const std::size_t count = header.cells.empty() ? 0 : best.first;
    return {std::move(header), count};
  }

  /// That which gives rows of numbers and the names; then the most such rows, with the fewest
  /// words.
  void choose_separator(const Words& sought) {
    const std::vector<TextLine> lines = sample(lines_);
    std::tuple<bool, std::size_t, std::size_t, std::ptrdiff_t> best = {false, 0, 0, -1};
    for (const char separator : separators) {
      std::size_t rows = 0;
      std::ptrdiff_t words = 0;
      for (const TextLine& line : lines) {
        const Row row = split(line.number, line.content, separator);
        if (row.values() < 2) continue;
        ++rows;
        words += static_cast<std::ptrdiff_t>(row.cells.size() - row.values());
      }
      auto [header, names] = find_header(sought, separator);
      const auto score = std::tuple(rows > 0, names, rows, -words);
      if (score <= best) continue;
      best = score;
      separator_ = separator;
      header_ = std::move(header);
    }
  }

  /// Whether tabs only line the columns up: no row lacks a cell, yet the cells change places.
  bool tabs_align() const {
    Row first = header_;
    bool full = true, moved = false;
    for_each_row([&](const Row& row) {
      if (row.values() == 0) return;
      if (first.cells.empty()) first = row;
      full = full && row.cells.size() == first.cells.size();
      moved = moved || row.cells.back().column != first.cells.back().column;
    });
    return full && moved;
  }

  const std::string& name_;
  std::string text_;
  std::vector<TextLine> lines_;
  char separator_ = ',';
  bool aligned_ = false;
  Row header_;
};

/// The one unbroken run of rows with a value in column `first`, with their cells of `first` and
/// then of `others`. Text may stand above and below it, but no number of those columns.
std::vector<Row> find_data(const Sheet& sheet, std::size_t first,
                           const std::vector<std::size_t>& others, const std::string& name) {
  std::vector<Row> data;
  Row model = sheet.header(), text;  // no data may follow `text`
  std::size_t cells = 0;
  const auto refuse_row = [&](const Row& row) {
    if (const Cell* cell = row.find(first)) refuse_cell(row, *cell, name, mend_or_comment);
    refuse("{}:{}: column {} is empty{}", name, row.line, first + 1, mend_or_comment);
  };
  sheet.for_each_row([&](const Row& row) {
    const Cell* key = row.find(first);
    Row picked{row.line, {}};
    for (const std::size_t column : others) {
      if (const Cell* cell = row.find(column)) picked.cells.push_back(*cell);
    }
    if (!key || !key->is_value()) {
      if (picked.values() > 0 && (!data.empty() || !sheet.header().cells.empty())) refuse_row(row);
      if (data.empty())
        text = picked.values() > 0 ? row : Row();  // it could be a damaged first row
      if (!data.empty() && key && text.cells.empty()) text = row;
      return;
    }
    if (!text.cells.empty()) refuse_row(text);
    if (model.cells.empty()) model = row;
    sheet.check_width(row, model);
    picked.cells.insert(picked.cells.begin(), *key);
    cells += picked.cells.size();
    if (cells > max_measurements)
      refuse("{}: there are more than {} numbers", name, max_measurements);
    data.push_back(std::move(picked));
  });
  if (data.empty() && !text.cells.empty()) refuse_row(text);
  if (data.empty()) refuse("{}: there is no number in column {}", name, first + 1);
  return data;
}

Words texts(const Row& row) {
  Words found;
  for (const Cell& cell : row.cells) found.emplace_back(cell.text);
  return found;
}

/// From 0.
std::size_t locate(const Sheet& sheet, const Column& column, const std::string& name) {
  const Row& header = sheet.header();
  const auto cells =
      column.header.empty() ? std::vector<const Cell*>() : cells_named(header, column.header);
  if (cells.size() == 1) return cells[0]->column;
  if (cells.size() > 1) {
    refuse("{}:{}: columns {} and {} are both headed '{}'; pick one by its number", name,
           header.line, cells[0]->column + 1, cells[1]->column + 1, excerpt(column.header));
  }
  if (column.number > 0) return column.number - 1;
  const Words headers = texts(header.cells.empty() ? sheet.likely_header() : header);
  refuse("{}: no column is headed '{}'. {}", name, excerpt(column.header),
         headers.empty() ? "Pick the columns by number" : suggest(column.header, headers));
}

bool is_gap(const Cell& cell) {
  const std::string word = lower_case(cell.text);
  constexpr std::array<std::string_view, 9> gaps = {"nan",  "na",   "n/a", "#n/a", "n.a.",
                                                    "null", "none", "-",   "--"};
  return std::find(gaps.begin(), gaps.end(), word) != gaps.end();
}

/// The columns that hold a number somewhere, ascending.
std::vector<std::size_t> numeric_columns(const Sheet& sheet) {
  std::vector<char> used;
  sheet.for_each_row([&](const Row& row) {
    if (!row.cells[0].is_value()) return;
    used.resize(std::max(used.size(), row.cells.back().column + 1));
    for (const Cell& cell : row.cells) used[cell.column] |= static_cast<char>(cell.is_value());
  });
  std::vector<std::size_t> columns;
  for (std::size_t i = 0; i < used.size(); ++i) {
    if (used[i] != 0) columns.push_back(i);
  }
  return columns;
}

/// The report that heads a column, or nothing.
const std::string* report_of(const Cell& header, const Words& reports) {
  const auto worse = [&](const std::string& a, const std::string& b) {
    return likeness(header.text, a) < likeness(header.text, b);
  };
  const auto best = std::max_element(reports.begin(), reports.end(), worse);
  return best != reports.end() && likeness(header.text, *best) > 0 ? &*best : nullptr;
}

[[noreturn]] void refuse_header(const Row& header, const Cell& cell, const Words& reports,
                                const std::string& name) {
  refuse("{}:{}: the column '{}' names no report. {}", name, header.line, excerpt(cell.text),
         suggest(cell.text, reports));
}

/// The columns after that of the time that name reports, whose names go to `names`.
std::vector<std::size_t> measured_columns(const Row& header, std::size_t time,
                                          const std::vector<std::size_t>& numeric,
                                          const Words& reports, const std::string& name,
                                          Words& names) {
  std::vector<std::size_t> columns;
  for (const Cell& cell : header.cells) {
    if (cell.column <= time) continue;
    const std::string* report = report_of(cell, reports);
    if (!report && !std::binary_search(numeric.begin(), numeric.end(), cell.column))
      continue;  // remarks
    if (!report) refuse_header(header, cell, reports, name);
    if (std::find(names.begin(), names.end(), *report) != names.end()) {
      refuse(
          "{}:{}: two columns name the report '{}'; put repeated measurements in rows of their own",
          name, header.line, excerpt(*report));
    }
    names.push_back(*report);
    columns.push_back(cell.column);
  }
  if (columns.empty())
    refuse("{}:{}: the first column must be the time, and reports follow it", name, header.line);
  return columns;
}

}  // namespace

TableSettings parse_columns(std::string_view bytes, const std::string& name,
                            const std::array<Column, 2>& columns) {
  Words sought;
  for (const Column& column : columns) {
    if (!column.header.empty()) sought.push_back(column.header);
  }
  const Sheet sheet(bytes, name, sought);
  const std::size_t x = locate(sheet, columns[0], name), y = locate(sheet, columns[1], name);
  if (x == y) refuse("{}: x and y are both column {}", name, x + 1);
  const std::vector<Row> points = find_data(sheet, x, {y}, name);
  for (const Row& row : points) {
    if (row.cells.size() == 1)
      refuse("{}:{}: column {} is empty{}", name, row.line, y + 1, mend_or_comment);
  }
  return table_of(points, sheet.separator(), name);
}

Measurements parse_measurements(std::string_view bytes, const std::string& name,
                                const Words& reports) {
  const Sheet sheet(bytes, name, reports);
  const Row& header = sheet.header();
  if (header.cells.empty()) {
    const Row likely = sheet.likely_header();
    if (likely.cells.size() > 1) refuse_header(likely, likely.cells[1], reports, name);
    refuse("{}: there is no header that names reports, such as t,{}", name,
           reports.empty() ? "probe" : reports[0]);
  }
  const std::vector<std::size_t> numeric = numeric_columns(sheet);
  const std::size_t time =
      std::min(header.cells[0].column, numeric.empty() ? SIZE_MAX : numeric[0]);
  const Cell* first = header.find(time);
  if (first && std::find(reports.begin(), reports.end(), first->text) != reports.end() &&
      likeness(first->text, "t") == 0 && likeness(first->text, "time") == 0) {
    refuse("{}:{}: the first column must be the time, but it is the report '{}'", name, header.line,
           excerpt(first->text));
  }
  Measurements data;
  const std::vector<std::size_t> columns =
      measured_columns(header, time, numeric, reports, name, data.names);
  const std::vector<Row> rows = find_data(sheet, time, columns, name);
  for (const std::size_t column : numeric) {
    if (column == time || header.find(column)) continue;
    refuse("{}:{}: column {} has numbers, but no report heads it", name, header.line, column + 1);
  }
  if (rows.size() * columns.size() > max_measurements)
    refuse("{}: there are more than {} cells", name, max_measurements);
  const Notation notation(rows, sheet.separator(), name);
  const std::vector<double> times = notation.first_column();
  std::vector<std::size_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return times[a] < times[b]; });
  data.columns.resize(columns.size());
  for (const std::size_t i : order) {
    data.times.push_back(times[i]);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      const Cell* cell = rows[i].find(columns[j]);
      data.columns[j].push_back(!cell || is_gap(*cell) ? NAN : notation.number(rows[i], *cell));
    }
  }
  return data;
}

}  // namespace paraflux
