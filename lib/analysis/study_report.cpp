// A study for people: its table, its verdict and its plot.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "lib/analysis/study.h"
#include "lib/io/plot.h"

namespace paraflux {
namespace {

bool in_time(const Study& study) { return study.kind == Study::Kind::time; }

std::string title(const Study& study) {
  return fmt::format("{} study of {}", in_time(study) ? "Time" : "Space", study.method);
}

double size_of(const Study& study, const StudyLevel& level) {
  return in_time(study) ? level.step : level.h;
}

/// Lines of up to 96 columns. Those after the first are indented as far as `lead` is long.
std::string paragraph(std::string_view text, const std::string& lead = "") {
  const std::size_t width = 96 - lead.size();
  std::string lines = lead;
  while (text.size() > width && text.rfind(' ', width) != text.npos) {
    const std::size_t cut = text.rfind(' ', width);
    lines += fmt::format("{}\n{:{}}", text.substr(0, cut), "", lead.size());
    text.remove_prefix(cut + 1);
  }
  return fmt::format("{}{}\n", lines, text);
}

std::string order_text(double order) {
  return std::isnan(order) ? "-" : fmt::format("{:.2f}", order);
}

/// `cell` gives the two columns of a norm.
template <typename Cell>
std::string row(const std::string& first, const std::string& second, const Cell& cell) {
  std::string line = fmt::format("{:>10} {:>8}", first, second);
  for (const Norm norm : all_norms) {
    const std::pair<std::string, std::string> texts = cell(norm);
    line += fmt::format(" {:>{}} {:>5}", texts.first, norm == max_regularity_norm ? 15 : 11,
                        texts.second);
  }
  return line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
}

std::string table(const Study& study) {
  std::string text = row(in_time(study) ? "step" : "h", in_time(study) ? "steps" : "nodes",
                         [](Norm norm) { return std::pair(norm_names[norm], "order"); });
  bool marked = false;
  for (std::size_t i = 0; i < study.levels.size(); ++i) {
    const StudyLevel& level = study.levels[i];
    text += row(fmt::format("{:.4g}", size_of(study, level)),
                std::to_string(in_time(study) ? level.steps : level.dofs), [&](Norm norm) {
                  const double error = level.errors[norm];
                  const bool low = error <= level.floors[norm];
                  marked = marked || low;
                  return std::pair(
                      std::isnan(error) ? "-" : fmt::format("{}{:.3e}", low ? "*" : "", error),
                      order_text(study.order_at(i, norm)));
                });
  }
  text +=
      row("observed", "", [&](Norm norm) { return std::pair("", order_text(study.order(norm))); });
  text += row("predicted", "", [&](Norm norm) {
    return std::pair("", fmt::format("{:<4}", study.predicted[norm]));
  });
  text += fmt::format("\nmax_regularity has p = {:g} and q = {:g}.", study.p, study.q);
  return text + (marked ? " * marks an error near round-off, which gives no order.\n" : "\n");
}

/// Whether a missed order is over half way and still growing, or is the only one measured.
bool may_still_rise(const Study& study, Norm norm) {
  const double order = study.order(norm);
  const double before = study.order_at(study.finest_with_order(norm) - 1, norm);
  return std::isnan(before) || (order > before + 0.05 && order > study.predicted[norm] / 2);
}

std::string verdict(const Study& study) {
  std::vector<std::string> missed, unknown;
  bool rising = false, cut_short = false;
  for (const Norm norm : all_norms) {
    if (std::isnan(study.order(norm))) unknown.emplace_back(norm_names[norm]);
    if (!study.missed(norm)) continue;
    missed.push_back(fmt::format("{} ({:.2f} instead of {:g})", norm_names[norm], study.order(norm),
                                 study.predicted[norm]));
    const bool finest = study.finest_with_order(norm) + 1 == study.levels.size();
    if (may_still_rise(study, norm)) (finest ? rising : cut_short) = true;
  }
  std::string text;
  if (!unknown.empty()) {
    text += paragraph(fmt::format(
        "No order can be measured in {}: no two levels have errors above round-off. Either the "
        "method is exact for this solution, or the study needs {}.",
        fmt::join(unknown, ", "), in_time(study) ? "a longer time.step" : "a coarser mesh"));
  }
  if (missed.empty()) {
    if (unknown.size() == norm_count) return text;
    return text +
           fmt::format("Every {}predicted order is reached.\n", unknown.empty() ? "" : "other ");
  }
  text +=
      paragraph(fmt::format("The predicted order is MISSED in {}. The prediction assumes a "
                            "regular solution. Likely causes:",
                            fmt::join(missed, ", ")));
  if (cut_short) {
    text += paragraph(
        "Round-off hides the finer levels, and the coarse ones may not show the order yet. A "
        "method of lower order leaves more room between the two.",
        "  - ");
  }
  for (const std::string& cause : study.causes) text += paragraph(cause, "  - ");
  if (rising) {
    text += paragraph(fmt::format("The order has not settled, so the {} may still be too coarse. "
                                  "Raise verify.levels.",
                                  in_time(study) ? "steps" : "meshes"),
                      "  - ");
  }
  return text;
}

}  // namespace

std::string describe(const Study& study) {
  std::string text = title(study) + "\n" + paragraph(study.basis) + "\n" + table(study);
  for (const std::string& note : study.notes) text += paragraph(note);
  return text + "\n" + verdict(study);
}

void plot(const std::filesystem::path& path, const Study& study) {
  LinePlot figure{title(study), in_time(study) ? "step" : "h", "error", true, true, {}};
  for (const Norm norm : all_norms) {
    Line errors{fmt::format("{}: {}", norm_names[norm], order_text(study.order(norm))),
                {},
                {},
                true,
                false,
                norm};
    Line slope{fmt::format("predicted: {:g}", study.predicted[norm]), {}, {}, false, true, norm};
    // The predicted slope runs a little below the finest error that gives an order.
    const StudyLevel& anchor = study.levels[study.finest_with_order(norm)];
    for (const StudyLevel& level : study.levels) {
      const double size = size_of(study, level);
      errors.x.push_back(size);
      errors.y.push_back(level.errors[norm]);
      slope.x.push_back(size);
      slope.y.push_back(0.6 * anchor.errors[norm] *
                        std::pow(size / size_of(study, anchor), study.predicted[norm]));
    }
    figure.lines.push_back(std::move(errors));
    figure.lines.push_back(std::move(slope));
  }
  plot_lines(path, figure);
}

}  // namespace paraflux
