#include "lib/model/samples.h"

#include <algorithm>

#include "lib/fem/geometry.h"
#include "lib/model/points.h"

namespace paraflux {
namespace {

std::vector<const double*> pointers_to(const std::vector<Samples::Values>& arrays) {
  std::vector<const double*> pointers(arrays.size());
  std::transform(arrays.begin(), arrays.end(), pointers.begin(),
                 [](const Samples::Values& array) { return array.data(); });
  return pointers;
}

}  // namespace

Samples::Samples(const Space& space, const std::vector<Field>& fields,
                 const std::vector<int>& cells, const std::vector<double>& points, double t)
    : size_(static_cast<int>(cells.size() * points.size()) / space.mesh().dimension),
      basis_(space.element().tabulate(points)),
      t_(padded_length(size_), t),
      measures_(zeros()),
      x_(space.mesh().dimension, zeros()),
      fields_(fields.size(), zeros()) {
  const CellMap map(space.mesh(), points);
  std::vector<MappedPoint> mapped(map.size());
  std::size_t index = 0;
  for (const int cell : cells) {
    map.map(cell, mapped.data());
    for (int q = 0; q < map.size(); ++q, ++index) {
      measures_[index] = mapped[q].volume;
      for (std::size_t i = 0; i < x_.size(); ++i) x_[i][index] = mapped[q].x[i];
      for (std::size_t f = 0; f < fields.size(); ++f) {
        fields_[f][index] = fields[f].value(cell, basis_, q, mapped[q].x.data());
      }
    }
  }
}

Samples::Values Samples::evaluate(const dsl::Tape& tape, const std::vector<Values>& slots) const {
  const std::vector<const double*> fields = pointers_to(fields_), values = pointers_to(slots);
  dsl::Points points;
  points.t = t_.data();
  for (std::size_t i = 0; i < x_.size(); ++i) points.x[i] = x_[i].data();
  points.fields = fields.data();
  points.values = values.data();
  Values result = zeros();
  double* const output = result.data();
  tape.evaluate(size_, points, &output);
  return result;
}

}  // namespace paraflux
