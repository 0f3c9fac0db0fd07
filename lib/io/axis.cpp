#include "lib/io/axis.h"

#include <fmt/format.h>

#include <array>

namespace paraflux {
namespace {

/// With a true minus sign, and no plus sign or leading zero in the exponent.
std::string typeset(const std::string& number) {
  std::string text;
  bool exponent_opens = false;
  for (const char c : number) {
    if (exponent_opens && (c == '+' || c == '0')) continue;
    exponent_opens = c == 'e' || (exponent_opens && c == '-');
    text += c == '-' ? "−" : std::string(1, c);
  }
  return text;
}

std::string power_of_ten(int exponent) {
  constexpr std::array<const char*, 10> raised = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text = "10";
  for (const char c : std::to_string(exponent)) text += c == '-' ? "⁻" : raised[c - '0'];
  return text;
}

int decade(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

}  // namespace

std::string short_number(double value, int digits) {
  return typeset(fmt::format("{:.{}g}", value, digits));
}

Axis::Axis(Range range, double margin, bool logarithmic) : logarithmic_(logarithmic) {
  if (range.low > range.high) range = {logarithmic ? 1.0 : 0.0, 1};
  const auto scaled = [&](double value) {
    return logarithmic ? std::log10(value) : std::clamp(value, -1e300, 1e300);
  };
  low_ = scaled(range.low);
  high_ = scaled(range.high);
  const double size = std::max({std::abs(low_), std::abs(high_), logarithmic ? 1.0 : 0.0});
  double room = margin * (high_ - low_);
  if (size < 1e-290) {
    room = 1;
  } else if (high_ - low_ <= 1e-11 * size) {  // constant but for round-off
    room = logarithmic ? 0.5 : 0.1 * size;
  }
  low_ -= room;
  high_ += room;
}

double Axis::fraction(double value) const {
  if (logarithmic_ && !(value > 0)) return NAN;
  return ((logarithmic_ ? std::log10(value) : value) - low_) / (high_ - low_);
}

std::vector<Tick> Axis::ticks(int count) const {
  count = std::max(count, 2);
  if (!logarithmic_) return linear_ticks(low_, high_, count);
  if (high_ - low_ > 0.8 || high_ > 300 || low_ < -290) return logarithmic_ticks(count);
  return linear_ticks(std::pow(10, low_), std::pow(10, high_), count);
}

std::vector<Tick> Axis::linear_ticks(double low, double high, int count) const {
  const double least = (high - low) / count, unit = std::pow(10, decade(least));
  double step = 10 * unit;
  for (const int multiple : {5, 2, 1}) {
    if (multiple * unit >= least * (1 - 1e-9)) step = multiple * unit;
  }
  const int last_digit = decade(step), first_digit = decade(std::max({-low, high, step}));
  const bool plain = first_digit >= -3 && first_digit < 5;
  std::vector<Tick> ticks;
  const double slack = 1e-3 * (high - low) / step;  // under a pixel
  const auto first = static_cast<long long>(std::ceil(low / step - slack));
  for (long long i = first; static_cast<double>(i) <= high / step + slack; ++i) {
    const double value = static_cast<double>(i) * step;
    const int decimals = plain ? std::max(-last_digit, 0)
                               : std::max(decade(std::max(std::abs(value), step)) - last_digit, 0);
    const std::string label =
        plain ? fmt::format("{:.{}f}", value, decimals) : fmt::format("{:.{}e}", value, decimals);
    ticks.push_back({fraction(value), i == 0 && !plain ? "0" : typeset(label)});
  }
  return ticks;
}

std::vector<Tick> Axis::logarithmic_ticks(int count) const {
  const double decades = high_ - low_;
  const int stride = static_cast<int>(std::ceil(decades / count));
  std::vector<Tick> ticks;
  for (int exponent = static_cast<int>(std::floor(low_)); exponent <= high_; ++exponent) {
    for (int multiple = 1; multiple <= (stride == 1 ? 9 : 1); ++multiple) {
      Tick tick = {(exponent + std::log10(multiple) - low_) / decades, ""};
      if (tick.fraction < 0 || tick.fraction > 1) continue;
      if (decades < 2 && (multiple == 1 || multiple == 2 || multiple == 5)) {
        tick.label = short_number(multiple * std::pow(10, exponent));
      } else if (multiple == 1 && exponent % stride == 0) {
        tick.label = power_of_ten(exponent);
      }
      ticks.push_back(tick);
    }
  }
  return ticks;
}

}  // namespace paraflux
