#include "lib/io/plot.h"

#include <png.h>

#include <cfloat>
#include <set>

#include "lib/io/painter.h"
#include "lib/io/section.h"
#include "tests/io/grids.h"
#include "tests/support/catch.h"
#include "tests/support/scratch.h"

using namespace paraflux;

namespace {

std::string labels(const Axis& axis, int count) {
  std::string joined;
  for (const Tick& tick : axis.ticks(count)) joined += tick.label.empty() ? "" : tick.label + " ";
  return joined;
}

struct Patch {
  int pixels = 0;
  double x = 0, y = 0;  // the centre, as a fraction of the picture from its top left
};

/// The pixels that have about this colour.
Patch find_colour(const std::filesystem::path& path, const Colour& colour) {
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  REQUIRE(png_image_begin_read_from_file(&png, path.c_str()) != 0);
  png.format = PNG_FORMAT_RGB;
  const int width = png.width, height = png.height;
  std::vector<png_byte> image(PNG_IMAGE_SIZE(png));
  REQUIRE(png_image_finish_read(&png, nullptr, image.data(), 0, nullptr) != 0);
  Patch patch;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const png_byte* pixel = image.data() + 3 * (y * width + x);
      int i = 0;
      while (i < 3 && std::abs(pixel[i] - colour[i]) < 8) ++i;
      if (i < 3) continue;
      ++patch.pixels;
      patch.x += (static_cast<double>(x) / width - patch.x) / patch.pixels;
      patch.y += (static_cast<double>(y) / height - patch.y) / patch.pixels;
    }
  }
  return patch;
}

}  // namespace

TEST_CASE("Ticks are round numbers at every scale") {
  CHECK(labels(Axis({0, 1}), 5) == "0.0 0.2 0.4 0.6 0.8 1.0 ");
  CHECK(labels(Axis({-61.5, -20.7}), 5) == "−60 −50 −40 −30 ");
  CHECK(labels(Axis({0, 3e-20}), 3) == "0 1e−20 2e−20 3e−20 ");
  CHECK(labels(Axis({1000, 1000.02}), 2) == "1000.00 1000.01 1000.02 ");
  CHECK(labels(Axis({0, 0}), 2) == "−1 0 1 ");
  CHECK(labels(Axis({5e-12, 2e-9}, 0, true), 8) == "10⁻¹¹ 10⁻¹⁰ 10⁻⁹ ");
  CHECK(labels(Axis({0.009, 0.11}, 0, true), 8) == "0.01 0.02 0.05 0.1 ");
  for (const Range range :
       {Range{-DBL_MAX, DBL_MAX}, Range{0, DBL_TRUE_MIN}, Range{}, Range{1, 1 + DBL_EPSILON}}) {
    const std::size_t count = Axis(range, 0.05).ticks(8).size();
    CHECK((count >= 2 && count <= 10));
  }
}

TEST_CASE("A section has the values of a quadratic, without holes, in every dimension") {
  for (int d = 2; d <= max_dimension; ++d) {
    for (const int n : {1, 2}) {  // the plane cuts through the cubes, or runs between them
      if (n == 2 && d > 4) continue;
      const Grid grid = cube_grid(d, 2, n);
      const auto u = [&](const double* x) {
        return x[0] * x[1] + std::accumulate(x + 1, x + d, 0.0);
      };
      const Section section = sample_section(grid, at_nodes(grid, u), 120, 100);
      int wrong = 0;
      for (int row = 0; row < 100; ++row) {
        for (int column = 0; column < 120; ++column) {
          const double x[] = {(column + 0.5) / 120, (row + 0.5) / 100, 0.5, 0.5, 0.5, 0.5};
          wrong += !(std::abs(section.values[120 * row + column] - u(x)) < 5e-3);
        }
      }
      INFO("dimension " << d << ", cubes " << n);
      CHECK(wrong == 0);
    }
  }
}

TEST_CASE("A section follows curved cells") {
  Grid grid = cube_grid(2, 4, 1);  // two cells make a quarter of a ring
  for (std::size_t at = 0; at < grid.coordinates.size(); at += 2) {
    const double radius = 0.5 + grid.coordinates[at] / 2, angle = M_PI_2 * grid.coordinates[at + 1];
    grid.coordinates[at] = radius * std::cos(angle);
    grid.coordinates[at + 1] = radius * std::sin(angle);
  }
  const Section section = sample_section(grid, std::vector<double>(25, 1), 300, 300);
  const auto inside = std::count_if(section.values.begin(), section.values.end(),
                                    [](double u) { return !std::isnan(u); });
  CHECK(inside / 9e4 == Approx(3 * M_PI / 16).epsilon(0.005));
}

TEST_CASE("A map is upright") {
  const Scratch scratch;
  const Grid grid = cube_grid(2, 1, 4);
  const auto u = [](const double* x) { return x[0] < 0.3 && x[1] > 0.7 ? 1.0 : 0.0; };
  plot_solution(scratch / "a.png", grid, {{0, at_nodes(grid, u)}});
  const Patch high = find_colour(scratch / "a.png", shade(1));
  CHECK((high.pixels > 20000 && high.x < 0.3 && high.y < 0.3));
  CHECK(find_colour(scratch / "a.png", shade(0)).pixels > 10 * high.pixels);
}

TEST_CASE("A curve is drawn from its polynomial, not from its vertices") {
  const Scratch scratch;
  const Grid grid = {1, 2, {0, 1, 0.5}, {1, 0, 2}, {0}};
  plot_solution(scratch / "a.png", grid, {{0, {0, 0, 1}}});
  const Patch curve = find_colour(scratch / "a.png", palette(0));
  CHECK(curve.pixels > 1500);
  CHECK(curve.y == Approx(0.42).margin(0.04));  // two straight lines would give 0.49
}

TEST_CASE("Points that an axis cannot show leave a gap") {
  const Scratch scratch;
  const Line line = {"", {1, 2, 4, 8, 16}, {1, 0, NAN, 1e-3, 1e-4}, true};
  plot_lines(scratch / "a.png", {"title", "x", "y", true, true, {line}});
  const Patch drawn = find_colour(scratch / "a.png", palette(0));
  CHECK((drawn.pixels > 300 && drawn.x > 0.7 && drawn.y > 0.6));
  plot_lines(scratch / "a.png", {});
  CHECK(find_colour(scratch / "a.png", palette(0)).pixels == 0);
}

TEST_CASE("Each unknown has a panel, in order") {
  const Scratch scratch;
  Grid grid = cube_grid(2, 1, 4);
  grid.unknowns = {"c", "θ"};
  std::vector<double> values;
  for (const double x : at_nodes(grid, [](const double* x) { return x[0]; })) {
    values.insert(values.end(), {x < 0.9 ? 0.0 : 1.0, x < 0.9 ? 1.0 : 0.0});
  }
  plot_solution(scratch / "a.png", grid, {{0, values}});
  CHECK(find_colour(scratch / "a.png", shade(0)).x < 0.3);
  CHECK(find_colour(scratch / "a.png", shade(1)).x > 0.6);
}

TEST_CASE("The outlines of a section have the length of the mesh's edges") {
  for (const int d : {2, 3}) {
    double length = 0;
    for (const std::vector<Point2>& line : outline_section(cube_grid(d, 2, 2), 100, 100)) {
      for (std::size_t i = 1; i < line.size(); ++i) {
        length += std::hypot(line[i].x - line[i - 1].x, line[i].y - line[i - 1].y);
      }
    }
    CHECK(length == Approx(8 * (1 + M_SQRT1_2)).epsilon(1e-5));  // eight right triangles
  }
  const Scratch scratch;
  const Grid grid = cube_grid(2, 1, 8);
  const auto plain_pixels = [&](Edges edges) {
    plot_solution(scratch / "a.png", grid, {{0, std::vector<double>(81, 1)}}, edges);
    return find_colour(scratch / "a.png", shade(0.5)).pixels;
  };
  CHECK(plain_pixels(Edges::hidden) - plain_pixels(Edges::shown) > 10000);
}

TEST_CASE("A snapshot is drawn on its own mesh, with its jump") {
  const Scratch scratch;
  const Grid now = {1, 1, {0, 1}, {0, 1}, {0}};
  const auto split = std::make_shared<Grid>(Grid{1, 1, {0, 0.5, 0.5, 1}, {0, 1, 2, 3}, {0, 1}});
  plot_solution(scratch / "a.png", now, {{0, {0, 0, 1, 1}, split}});
  const Patch curve = find_colour(scratch / "a.png", palette(0));
  CHECK((curve.pixels > 800 && curve.pixels < 3 * 820));  // two level lines, and none between them
  CHECK(curve.y == Approx(0.49).margin(0.2));
}

TEST_CASE("A fit shows its data as points and its model as a line") {
  const Scratch scratch;
  plot_fit(scratch / "a.png", {{"head", {0, 1, 2}, {0, NAN, 2}, {0, 2}, {0.1, 1.9}}});
  const int points = find_colour(scratch / "a.png", palette(0)).pixels;
  CHECK((points > 50 && points < 3 * 39));  // two and the legend's, of radius 3.5
  CHECK(find_colour(scratch / "a.png", palette(1)).pixels > 800);
}

TEST_CASE("Letters beyond Latin have shapes of their own, and no text spoils a picture") {
  const auto drawn = [](const std::string& text) {
    const std::unique_ptr<Painter> painter = make_painter();
    painter->start_page(40, 40);
    painter->write(text, {5, 20}, {20});
    return painter->png();
  };
  const std::set<std::string> pictures = {drawn("θ"), drawn("λ"), drawn("Ж"), drawn("∂"),
                                          drawn("é"), drawn("e"), drawn("?"), drawn("")};
  CHECK(pictures.size() == 8);
  const Scratch scratch;
  plot_lines(scratch / "a.png", {"温度 \xEF\xBF\xBF", "\xFF\xFE", "\n", false, false, {}});
  CHECK(find_colour(scratch / "a.png", ink).pixels > 2000);
}
