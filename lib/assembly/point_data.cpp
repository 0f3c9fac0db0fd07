#include "lib/assembly/point_data.h"

#include <algorithm>

#include "lib/fem/geometry.h"

namespace paraflux {
namespace {

void sample_nodes(const FormContext& context, const Domain& domain, const Integrand& f,
                  double* data) {
  const std::vector<double>& coordinates = context.rows.space().coordinates();
  for (int place = 0; place < f.size; ++place) {
    const std::size_t node = domain.item(place);
    data = std::copy_n(&coordinates[node * f.coordinates], f.coordinates, data);
    for (int i = 0; i < f.field_count; ++i) {
      *data++ = context.fields[f.fields[i]].value_at_node(domain.item(place));
    }
  }
}

double shape_value(const ShapeFields& shape, int field, const Mesh& mesh, int cell,
                   const MappedPoint& point) {
  if (field < shape.arm(0, 0)) return point.inverse[field - shape.first];
  const int vertex = (field - shape.arm(0, 0)) / shape.d, axis = (field - shape.first) % shape.d;
  return mesh.vertex(mesh.cell(cell)[vertex])[axis] - point.x[axis];
}

}  // namespace

void sample_point_data(const FormContext& context, const Domain& domain,
                       const std::vector<double>& points, const Integrand& f, double* data) {
  if (domain.kind() == Domain::Kind::nodes) return sample_nodes(context, domain, f, data);
  const Space& space = context.rows.space();
  const ShapeFields shape = shape_fields_of(context.model);
  const int fields = static_cast<int>(context.fields.size());
  const CellMap map(space.mesh(), points);
  std::vector<Basis> bases(domain.sides());
  for (int side = 0; side < domain.sides(); ++side) {
    bases[side] = space.element().tabulate(domain.points_on(side, points));
  }
  std::vector<MappedPoint> mapped(f.points);
  std::array<double, max_dimension> normal{};
  for (int place = 0; place < f.size; ++place, data += std::ptrdiff_t{f.channels()} * f.points) {
    map.map(domain.item(place), mapped.data());
    for (int q = 0; q < f.points; ++q) {
      int channel = 0;
      const auto put = [&](double value) { data[channel++ * f.points + q] = value; };
      std::for_each_n(mapped[q].x.begin(), f.coordinates, put);
      if (f.normals > 0) facet_measure(mapped[q], f.normals, domain.facet(), normal.data());
      std::for_each_n(normal.begin(), f.normals, put);
      std::for_each_n(f.fields, f.field_count, [&](int field) {
        if (field >= shape.first) {
          return put(shape_value(shape, field, space.mesh(), domain.item(place), mapped[q]));
        }
        const int side = field / fields;
        put(context.fields[field % fields].value(domain.item(place, side), bases[side], q,
                                                 mapped[q].x.data()));
      });
    }
  }
}

}  // namespace paraflux
