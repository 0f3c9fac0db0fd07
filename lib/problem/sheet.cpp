#include "lib/problem/sheet.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"
#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr std::uint64_t max_table_bytes = 32 << 20;
constexpr std::size_t max_lines = 1'000'000;
constexpr std::size_t max_line_bytes = 10'000;
constexpr std::size_t sampled_lines = 500;  // from each end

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

std::string_view without_comment(std::string_view line) {
  const std::string_view start = trim(line).substr(0, 2);
  if (start[0] == '%' || start == "//") return {};
  const std::size_t mark = std::min(line.find_first_of("#!"), line.size());
  return starts_with_error(line.substr(mark)) ? line : line.substr(0, mark);
}

/// Where the first row of `text` ends. A spreadsheet puts a cell with line breaks in quotes; a lone
/// quote, as for inches or for "ditto", starts no such cell.
std::size_t row_end(std::string_view text) {
  const auto is_border = [&](std::size_t at) {
    return at >= text.size() ||
           std::string_view(",;\t|\n").find(text[at]) != std::string_view::npos;
  };
  std::size_t end = std::min(text.find('\n'), text.size());
  if (text[0] == '#' || text[0] == '%') return end;
  for (std::size_t open = 0; (open = text.substr(0, end).find('"', open)) < end; ++open) {
    if (!is_border(open - 1) || is_border(open + 1)) continue;
    const std::string_view window = text.substr(0, max_line_bytes);
    std::size_t close = window.find('"', open + 1);
    while (close < window.size() && window.substr(close, 2) == "\"\"")
      close = window.find('"', close + 2);
    if (close >= window.size() || !is_border(close + 1)) continue;
    if (close > end && is_border(close - 1) && text[close - 1] != '\n') continue;
    open = close;
    if (close > end) end = std::min(text.find('\n', close), text.size());
  }
  return end;
}

/// Between spaces, a date and the time after it are one cell.
bool extend_date(Row& row, std::string_view time) {
  if (row.cells.empty() || !row.cells.back().date.is_date()) return false;
  Cell& last = row.cells.back();
  const std::string_view both(last.text.data(), time.data() + time.size() - last.text.data());
  const Date date = read_date(both);
  if (!date.is_date() || read_numeral(time, Thousands::marked).is_number()) return false;
  last = {last.column, both, {}, date};
  return true;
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
    for (const auto& [column, text, numeral, date] : row.cells) {
      if (!numeral.is_number() || text.find_first_of(".,") == std::string_view::npos) continue;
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

/// Whether dates such as 03/02/2024 start with the day: the order in which all of them are dates.
bool has_day_first(const std::vector<Row>& rows, const std::string& name) {
  Witness day, month, open;
  for (const Row& row : rows) {
    const auto& [day_first, month_first] = row.cells[0].date;
    if (day_first && month_first && day_first->seconds == month_first->seconds) continue;
    Witness& kind = !month_first ? day : !day_first ? month : open;
    if (!kind) kind = {row.line, row.cells[0].text};
  }
  const Witness& doubt = day && month ? month : day || month ? Witness() : open;
  if (doubt) {
    refuse(
        "{}:{}: '{}' is ambiguous: the day or the month may come first. Write dates as 2024-02-25",
        name, doubt.line, excerpt(doubt.text));
  }
  return !month;
}

std::vector<double> seconds_since_earliest(const std::vector<Row>& rows, const std::string& name) {
  const bool day_first = has_day_first(rows, name);
  std::vector<Instant> instants;
  for (const Row& row : rows) {
    const Date& date = row.cells[0].date;
    instants.push_back((day_first ? date.day_first : date.month_first).value_or(Instant()));
    if (instants.back().kind == instants[0].kind) continue;
    refuse(
        "{}:{}: '{}' and '{}' in line {} cannot be compared; give all rows a date and a time "
        "zone, or none",
        name, row.line, excerpt(row.cells[0].text), excerpt(rows[0].cells[0].text), rows[0].line);
  }
  const auto since = [](const Instant& a, const Instant& b) {
    return static_cast<double>(a.seconds - b.seconds) + (a.fraction - b.fraction);
  };
  const Instant earliest =
      *std::min_element(instants.begin(), instants.end(),
                        [&](const Instant& a, const Instant& b) { return since(a, b) < 0; });
  std::vector<double> seconds(instants.size());
  for (std::size_t i = 0; i < seconds.size(); ++i) seconds[i] = since(instants[i], earliest);
  return seconds;
}

}  // namespace

std::size_t Row::values() const {
  return std::count_if(cells.begin(), cells.end(),
                       [](const Cell& cell) { return cell.is_value(); });
}

const Cell* Row::find(std::size_t column) const {
  const auto at = std::partition_point(cells.begin(), cells.end(),
                                       [&](const Cell& cell) { return cell.column < column; });
  return at != cells.end() && at->column == column ? &*at : nullptr;
}

std::string read_sheet(const std::filesystem::path& path) {
  return read_file(path, max_table_bytes);
}

std::string sheet_text(std::string_view bytes, const std::string& name) {
  if (bytes.substr(0, 4) == "PK\3\4" || bytes.substr(0, 4) == "\xD0\xCF\x11\xE0") {
    refuse("{}: this is a workbook or an archive; save the sheet as CSV", name);
  }
  return plain_text(decode_text(bytes, name));
}

bool starts_with_error(std::string_view text) {
  constexpr std::array<std::string_view, 7> errors = {"#N/A",  "#DIV",   "#REF",  "#VALUE!",
                                                      "#NUM!", "#NAME?", "#NULL!"};
  return std::any_of(errors.begin(), errors.end(),
                     [&](std::string_view error) { return text.substr(0, error.size()) == error; });
}

std::vector<TextLine> sheet_lines(std::string_view text, const std::string& name) {
  std::vector<TextLine> lines;
  for (std::size_t next = 1; !text.empty();) {
    const std::size_t number = next;
    if (number > max_lines) refuse("{}: a table may have {} lines at most", name, max_lines);
    const std::string_view line = text.substr(0, row_end(text));
    next += 1 + std::count(line.begin(), line.end(), '\n');
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (trim(line).empty()) continue;
    const std::string_view content = without_comment(line);
    if (content.size() > max_line_bytes) {
      refuse("{}:{}: the line has {} bytes; a table has one point a line", name, number,
             content.size());
    }
    lines.push_back({number, line.substr(0, max_line_bytes), content});
  }
  return lines;
}

std::vector<TextLine> sample(const std::vector<TextLine>& lines) {
  std::vector<TextLine> sampled;
  std::copy_if(lines.begin(), lines.end(), std::back_inserter(sampled),
               [](const TextLine& line) { return !trim(line.content).empty(); });
  if (sampled.size() > 2 * sampled_lines) {
    sampled.erase(sampled.begin() + sampled_lines, sampled.end() - sampled_lines);
  }
  return sampled;
}

Row split(std::size_t line, std::string_view text, char separator, std::size_t most) {
  Row row{line, {}};
  bool quoted = false;
  for (std::size_t at = 0, start = 0, column = 0; at <= text.size() && row.cells.size() < most;
       ++at) {
    if (at < text.size()) {
      quoted ^= text[at] == '"';
      if (quoted || (text[at] != separator && (separator != ' ' || text[at] != '\t'))) continue;
    }
    std::string_view cell = trim(text.substr(start, at - start));
    start = at + 1;
    if (separator == ' ' && (cell.empty() || extend_date(row, cell))) continue;
    const bool in_quotes =
        cell.size() >= 2 && cell.front() == cell.back() && (cell[0] == '"' || cell[0] == '\'');
    if (in_quotes) cell = trim(cell.substr(1, cell.size() - 2));
    if (!cell.empty()) {
      const Numeral numeral =
          read_numeral(cell, in_quotes || separator != ',' ? Thousands::spaced : Thousands::marked);
      row.cells.push_back({column, cell, numeral, numeral.is_number() ? Date() : read_date(cell)});
    }
    ++column;
  }
  return row;
}

void refuse_cell(const Row& row, const Cell& cell, const std::string& name, const char* advice) {
  if (!cell.date.is_date() && resembles_date(cell.text)) {
    refuse(
        "{}:{}: '{}' is not a number, nor a date of the first column such as 2024-02-25 or "
        "2024-02-25T13:30:00",
        name, row.line, excerpt(cell.text));
  }
  refuse("{}:{}: '{}' is not a number{}", name, row.line, excerpt(cell.text), advice);
}

Notation::Notation(const std::vector<Row>& rows, char separator, const std::string& name)
    : rows_(rows), name_(name), decimal_comma_(has_decimal_comma(rows, separator, name)) {}

double Notation::number(const Row& row, const Cell& cell) const {
  if (!cell.numeral.is_number()) refuse_cell(row, cell, name_);
  const std::optional<double> value =
      decimal_comma_ ? cell.numeral.with_comma : cell.numeral.with_point;
  if (value && std::isfinite(*value)) return *value;
  refuse("{}:{}: '{}' is not a finite number", name_, row.line, excerpt(cell.text));
}

std::vector<double> Notation::first_column() const {
  const Row& first = rows_.front();
  const bool dated = first.cells[0].date.is_date();
  std::vector<double> values;
  for (const Row& row : rows_) {
    if (row.cells[0].date.is_date() != dated) {
      refuse("{}:{}: '{}' follows '{}' in line {}; give dates throughout, or numbers throughout",
             name_, row.line, excerpt(row.cells[0].text), excerpt(first.cells[0].text), first.line);
    }
    if (!dated) values.push_back(number(row, row.cells[0]));
  }
  return dated ? seconds_since_earliest(rows_, name_) : values;
}

}  // namespace paraflux
