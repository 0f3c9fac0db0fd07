#include "lib/model/field.h"

#include <algorithm>
#include <cmath>

#include "lib/support/error.h"

namespace paraflux {
namespace {

using Kind = FieldSettings::Kind;

/// Linear on each reference cell.
std::vector<double> from_vertices(const std::vector<double>& values, const Space& space) {
  const Mesh& mesh = space.mesh();
  const Element& element = space.element();
  std::vector<double> nodal(space.size());
  for (int c = 0; c < mesh.cell_count(); ++c) {
    for (int n = 0; n < element.size(); ++n) {
      double sum = 0;
      for (int v = 0; v <= mesh.dimension; ++v) {
        const double share = static_cast<double>(element.nodes()[n][v]) / element.degree();
        sum += share * values[mesh.vertex_ids[mesh.cell(c)[v]]];
      }
      nodal[space.nodes_of(c)[n]] = sum;
    }
  }
  return nodal;
}

std::vector<double> nodal_values(const std::string& name, const std::vector<double>& values,
                                 const Space& space) {
  const auto count = static_cast<std::int64_t>(values.size());
  if (count == space.global_size()) return space.localise(values.data());
  if (count == space.mesh().global_vertices) return from_vertices(values, space);
  refuse("field.{}: has {} values; give one for each of the {} vertices, or of the {} nodes", name,
         count, space.mesh().global_vertices, space.global_size());
}

std::vector<double> cell_values(const std::string& name, const std::vector<double>& values,
                                const Mesh& mesh) {
  const auto count = static_cast<std::int64_t>(values.size());
  if (count != mesh.global_origins && count != mesh.global_cells) {
    refuse("field.{}: has {} values; give one for each of the {} cells{}", name, count,
           mesh.global_origins,
           mesh.global_origins == mesh.global_cells
               ? ""
               : fmt::format(", or of the {} that they were split into", mesh.global_cells));
  }
  const auto& places = count == mesh.global_origins ? mesh.cell_origins : mesh.cell_ids;
  std::vector<double> local(mesh.cell_count());
  for (int c = 0; c < mesh.cell_count(); ++c) local[c] = values[places[c]];
  return local;
}

std::vector<double> means_at_nodes(const std::vector<double>& on_cells, const Space& space) {
  std::vector<double> means(space.size());
  std::vector<int> counts(space.size());
  for (int c = 0; c < space.mesh().cell_count(); ++c) {
    for (int n = 0; n < space.element().size(); ++n) {
      const int node = space.nodes_of(c)[n];
      means[node] += (on_cells[c] - means[node]) / ++counts[node];  // exact for equal values
    }
  }
  space.share(means.data());
  return means;
}

/// The two pixels along one axis whose centres enclose a point, and the share of the second.
struct Span {
  Span(double fraction, int pixels) {
    const double position = std::fmin(std::fmax(fraction * pixels - 0.5, 0.0), pixels - 1.0);
    first = static_cast<int>(position);
    second = std::min(first + 1, pixels - 1);
    share = position - first;
  }
  double blend(double a, double b) const { return a + share * (b - a); }

  int first, second;
  double share;
};

}  // namespace

Field::Field(const std::string& name, const FieldSettings& settings, const Space& space)
    : space_(&space), kind_(settings.kind), width_(settings.width), height_(settings.height) {
  const std::vector<double>& values = settings.values;
  space.comm().agree([&] {
    const auto bad = std::find_if(values.begin(), values.end(),
                                  [](double value) { return !std::isfinite(value); });
    if (bad == values.end()) return;
    refuse("field.{}: value {} of {} is {}", name, bad - values.begin() + 1, values.size(), *bad);
  });
  if (kind_ == Kind::nodal) {
    nodal_values_ = nodal_values(name, values, space);
  } else if (kind_ == Kind::cell) {
    cell_values_ = cell_values(name, values, space.mesh());
    nodal_values_ = means_at_nodes(cell_values_, space);
  } else if (width_ < 1 || height_ < 1 ||
             values.size() != static_cast<std::size_t>(width_) * height_) {
    refuse("field.{}: {} values do not fill an image of {} by {} pixels", name, values.size(),
           width_, height_);
  } else {
    pixels_ = values;
  }
}

double Field::value(int cell, const Basis& basis, int point, const double* x) const {
  if (kind_ == Kind::image) return pixel_value(x);
  if (kind_ == Kind::cell) return cell_values_[cell];
  const int* nodes = space_->nodes_of(cell);
  const double* shapes = &basis.values[static_cast<std::size_t>(point) * basis.nodes];
  double sum = 0;
  for (int n = 0; n < basis.nodes; ++n) sum += shapes[n] * nodal_values_[nodes[n]];
  return sum;
}

double Field::value_at_node(int node) const {
  if (kind_ != Kind::image) return nodal_values_[node];
  const std::size_t dimension = space_->mesh().dimension;
  return pixel_value(&space_->coordinates()[node * dimension]);
}

double Field::pixel_value(const double* x) const {
  const Mesh& mesh = space_->mesh();
  const auto fraction = [&](int axis) {
    if (axis >= mesh.dimension) return 0.5;
    return (x[axis] - mesh.lower[axis]) / (mesh.upper[axis] - mesh.lower[axis]);
  };
  const Span across(fraction(0), width_), up(fraction(1), height_);
  const auto in_row = [&](std::size_t row) {
    return across.blend(pixels_[row * width_ + across.first],
                        pixels_[row * width_ + across.second]);
  };
  return up.blend(in_row(up.first), in_row(up.second));
}

}  // namespace paraflux
