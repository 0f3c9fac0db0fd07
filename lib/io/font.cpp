#include "lib/io/font.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "lib/support/text.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

constexpr double capital = 14;  // the height of a capital; small letters reach 10
constexpr double gap = 3.6;     // between glyphs

/// A path is strokes with `|` between them. A stroke is points `x,y`, and arcs of ellipses
/// `x,y,rx,ry,from,to` with a centre, radii and angles in degrees.
struct Glyph {
  char32_t character;
  double width;
  std::string_view path;
};

constexpr Glyph glyphs[] = {
    {'?', 7, "3.5,10.7,3.4,3.3,160,-50 3.4,6 3.4,4.4 | 3.4,.4,.3,.3,0,360"},
    {' ', 2.5, ""},
    {'!', 1, ".5,14 .5,4.5 | .5,.4,.3,.3,0,360"},
    {'"', 3, "0,14 0,10 | 3,14 3,10"},
    {'#', 10, "2,0 4,14 | 6,0 8,14 | 0,4.5 9.5,4.5 | .5,9.5 10,9.5"},
    {'$', 8, "4,10,3.7,3,30,270 4,4,4,3,90,-150 | 4,15 4,-1"},
    {'%', 13, "2.5,11,2.5,3,0,360 | 10.5,3,2.5,3,0,360 | 2.5,0 10.5,14"},
    {'&', 11, "11,0 4.7,11.3,2.7,2.7,220,-50 4.3,3.7,4,3.7,130,320 10,6.5"},
    {'\'', 0, "0,14 0,10"},
    {'(', 3, "9,6,9,12,132,228"},
    {')', 3, "-6,6,9,12,48,-48"},
    {'*', 6, "3,14 3,7 | 0,12.3 6,8.7 | 0,8.7 6,12.3"},
    {'+', 9, "0,6 9,6 | 4.5,1.5 4.5,10.5"},
    {',', 1, "1,1 1,0 0,-2.5"},
    {'-', 4.5, "0,5.5 4.5,5.5"},
    {'.', .6, ".3,.4,.3,.3,0,360"},
    {'/', 5, "0,-1.5 5,14.5"},
    {'0', 8, "4,8.6,4,5.4,0,180 4,5.4,4,5.4,180,360 8,8.6"},
    {'1', 8, "1,11.5 4.8,14 4.8,0"},
    {'2', 8, "3.9,10.2,3.8,3.8,160,-38 0,0 8,0"},
    {'3', 8, "3.8,10.7,3.6,3.3,150,-90 3,7.4 3.9,3.7,4.1,3.7,90,-155"},
    {'4', 8, "6.3,0 6.3,14 -.4,3.8 8.6,3.8"},
    {'5', 8, "7.3,14 1.3,14 3.7,4.4,4.3,4.4,132,-148"},
    {'6', 8, "4,4.3,4,4.3,180,540 5,7,5,7,180,62"},
    {'7', 8, "0,14 8,14 2.6,0"},
    {'8', 8, "4,10.7,3.5,3.3,0,360 | 4,3.7,4,3.7,0,360"},
    {'9', 8, "4,9.7,4,4.3,0,360 3,7,5,7,0,-118"},
    {':', .6, ".3,.4,.3,.3,0,360 | .3,9,.3,.3,0,360"},
    {';', 1, "1,1 1,0 0,-2.5 | .9,9,.3,.3,0,360"},
    {'<', 9, "9,10.5 0,6 9,1.5"},
    {'=', 9, "0,8.2 9,8.2 | 0,3.8 9,3.8"},
    {'>', 9, "0,10.5 9,6 0,1.5"},
    {'@', 14, "6.8,6,3,3.4,0,360 | 9.8,9.4 11.9,4.6,2.1,2,180,360 7,6,7,7.5,0,300"},
    {'A', 11, "0,0 5.5,14 11,0 | 1.8,4.4 9.2,4.4"},
    {'B', 9, "0,7.4 5,10.7,3.3,3.3,-90,90 0,14 0,0 5.3,3.7,3.7,3.7,-90,90 0,7.4"},
    {'C', 10.5, "6.2,7,6.2,7,45,315"},
    {'D', 10.5, "0,0 0,14 4,7,6.5,7,90,-90 0,0"},
    {'E', 8, "8,14 0,14 0,0 8,0 | 0,7.3 7.4,7.3"},
    {'F', 7.5, "7.5,14 0,14 0,0 | 0,7.3 6.8,7.3"},
    {'G', 11.5, "6.4,7,6.4,7,48,322 11.5,6.6 7,6.6"},
    {'H', 10, "0,0 0,14 | 10,0 10,14 | 0,7.3 10,7.3"},
    {'I', 1, ".5,0 .5,14"},
    {'J', 6, "6,14 2.8,3.4,3.2,3.4,0,-160"},
    {'K', 9, "0,0 0,14 | 8.6,14 0,5.5 | 2.5,8 9,0"},
    {'L', 7.5, "0,14 0,0 7.5,0"},
    {'M', 13, "0,0 0,14 6.5,2 13,14 13,0"},
    {'N', 10, "0,0 0,14 10,0 10,14"},
    {'O', 12, "6,7,6,7,0,360"},
    {'P', 8.5, "0,0 0,14 4.6,10,3.9,4,90,-90 0,6"},
    {'Q', 12, "6,7,6,7,0,360 | 7.5,3 12,-1.5"},
    {'R', 9, "0,0 0,14 4.6,10.2,3.8,3.8,90,-90 0,6.4 | 4.8,6.4 9,0"},
    {'S', 9, "4.5,10.6,4.1,3.4,30,250 4.5,3.6,4.5,3.6,70,-155"},
    {'T', 10, "0,14 10,14 | 5,14 5,0"},
    {'U', 10, "0,14 5,4.8,5,4.8,180,360 10,14"},
    {'V', 11, "0,14 5.5,0 11,14"},
    {'W', 16, "0,14 3.8,0 8,14 12.2,0 16,14"},
    {'X', 10, "0,0 10,14 | 0,14 10,0"},
    {'Y', 10, "0,14 5,6.5 10,14 | 5,6.5 5,0"},
    {'Z', 10, ".3,14 9.7,14 0,0 10,0"},
    {'[', 3, "3,15 0,15 0,-3 3,-3"},
    {'\\', 5, "0,14.5 5,-1.5"},
    {']', 3, "0,15 3,15 3,-3 0,-3"},
    {'^', 8, "0,9 4,14 8,9"},
    {'_', 8, "0,-3 8,-3"},
    {'`', 2.5, "0,15 2.5,12"},
    {'a', 7.5, "4,6.8,3.5,3.2,145,0 7.5,0 | 7.5,5.8 3.6,2.9,3.6,2.9,90,310 7.5,2.4"},
    {'b', 8, "0,14.6 0,0 | 4,5,4,5,0,360"},
    {'c', 7, "4.3,5,4.3,5,50,310"},
    {'d', 8, "8,14.6 8,0 | 4,5,4,5,0,360"},
    {'e', 8.2, "0,5.3 4.1,5,4.1,5,3,318"},
    {'f', 5, "2,0 4.6,12,2.6,2.6,180,75 | -.3,10 5,10"},
    {'g', 8, "4,5.2,4,4.8,0,360 | 8,10 4,-.4,4,3.8,0,-140"},
    {'h', 7.6, "0,14.6 0,0 | 3.9,6.2,3.7,3.8,170,0 7.6,0"},
    {'i', .6, ".3,0 .3,10 | .3,13.8,.25,.25,0,360"},
    {'j', 2, "2,10 -.4,-1.8,2.4,2.4,0,-100 | 2,13.8,.25,.25,0,360"},
    {'k', 7, "0,14.6 0,0 | 6.5,10 0,4 | 2.1,5.8 7,0"},
    {'l', 1.6, "0,14.6 1.8,1.8,1.8,1.8,180,270"},
    {'m', 13, "0,10 0,0 | 3.3,6.6,3.2,3.4,170,0 6.5,0 | 9.8,6.6,3.2,3.4,175,0 13,0"},
    {'n', 7.6, "0,10 0,0 | 3.9,6.2,3.7,3.8,170,0 7.6,0"},
    {'o', 8.6, "4.3,5,4.3,5,0,360"},
    {'p', 8, "0,10 0,-4.2 | 4,5,4,5,0,360"},
    {'q', 8, "8,10 8,-4.2 | 4,5,4,5,0,360"},
    {'r', 4.4, "0,10 0,0 | 4,5.8,4,4.2,180,78"},
    {'s', 6.8, "3.5,7.6,3.2,2.4,35,250 3.3,2.5,3.5,2.5,70,-150"},
    {'t', 5, "1.7,13 4,2.3,2.3,2.3,180,295 | -.4,10 5,10"},
    {'u', 7.6, "0,10 3.7,3.8,3.7,3.8,180,350 | 7.6,10 7.6,0"},
    {'v', 8, "0,10 4,0 8,10"},
    {'w', 12.4, "0,10 3,0 6.2,10 9.4,0 12.4,10"},
    {'x', 8, "0,0 8,10 | 0,10 8,0"},
    {'y', 8, "0,10 4.1,0 | 8,10 .9,-2,2.3,2.2,-20,-100"},
    {'z', 7.4, ".2,10 7.2,10 0,0 7.4,0"},
    {'{', 5, "4.5,13,2,2,80,180 .3,8,2.2,2,0,-90 .3,4,2.2,2,90,0 4.5,-1,2,2,180,280"},
    {'|', 1, ".5,15 .5,-4"},
    {'}', 5, ".5,13,2,2,100,0 4.7,8,2.2,2,180,270 4.7,4,2.2,2,90,180 .5,-1,2,2,0,-100"},
    {'~', 9, "2.4,5,2.6,2,155,30 6.8,7,2.6,2,210,335"},
    {U'−', 8, "0,6 8,6"},
    {U'×', 7, "0,2.5 7,9.5 | 0,9.5 7,2.5"},
    {U'°', 5, "2.5,11.5,2.5,2.5,0,360"},
    {U'τ', 8, "0,10 8,10 | 3.6,10 5.8,2.2,2.2,2.2,180,295"},
    {U'∞', 13, "3.2,6,3.2,3,30,330 9.8,6,3.2,3,150,-150 6,7.5"},
};

/// Each character of the first string is drawn as its partner in the second.
constexpr std::u32string_view raised = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻", raised_as = U"0123456789−";
constexpr std::u32string_view accented =
                                  U"ÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåçèéêëìíîïñòóôõöøùúûüýÿ",
                              accented_as =
                                  U"AAAAAACEEEEIIIINOOOOOOUUUUYsaaaaaaceeeeiiiinoooooouuuuyy";
static_assert(raised.size() == raised_as.size() && accented.size() == accented_as.size());

std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view front = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(front.size() + 1, text.size()));
  return front;
}

std::vector<Point2> trace(std::string_view stroke) {
  std::vector<Point2> points;
  while (!stroke.empty()) {
    std::string_view piece = take_until(stroke, ' ');
    std::array<double, 6> numbers{};
    for (double& number : numbers) number = parse_real(take_until(piece, ',')).value_or(0);
    const auto [x, y, rx, ry, from, to] = numbers;
    const int steps = static_cast<int>(std::abs(to - from) / 10);  // a point is an arc of no size
    for (int step = 0; step <= steps; ++step) {
      const double angle = (from + (to - from) * step / std::max(steps, 1)) * M_PI / 180;
      points.push_back({x + rx * std::cos(angle), y + ry * std::sin(angle)});
    }
  }
  return points;
}

const Glyph& glyph_of(char32_t character) {
  if (raised.find(character) < raised.size()) character = raised_as[raised.find(character)];
  if (accented.find(character) < accented.size()) character = accented_as[accented.find(character)];
  for (const Glyph& glyph : glyphs) {
    if (glyph.character == character) return glyph;
  }
  return glyphs[0];
}

}  // namespace

Lettering letter(std::string_view text) {
  Lettering lettering;
  double pen = 0;
  for (const char32_t character : code_points(text)) {
    const Glyph& glyph = glyph_of(character);
    const bool small = raised.find(character) < raised.size();
    const double scale = (small ? 0.72 : 1) / capital, rise = small ? 0.52 : 0;
    for (std::string_view path = glyph.path; !path.empty();) {
      for (Point2& point : lettering.strokes.emplace_back(trace(trim(take_until(path, '|'))))) {
        point = {pen + scale * point.x, rise + scale * point.y};
      }
    }
    lettering.width = pen + scale * glyph.width;
    pen = lettering.width + scale * gap;
  }
  return lettering;
}

}  // namespace paraflux
