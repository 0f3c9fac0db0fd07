#include "lib/adapt/given_values.h"

#include <algorithm>
#include <cmath>

namespace paraflux {

GivenValues::GivenValues(const Model& model, const RowMap& rows, const std::vector<Field>& fields)
    : rows_(rows),
      dirichlet_(dirichlet_data(model, rows, fields)),
      constraints_({model, rows, fields}) {}

void GivenValues::impose(double t, std::vector<double>& u) {
  std::vector<double> values(dirichlet_.size());
  dirichlet_.evaluate(t, values.data());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (std::isfinite(values[i])) u[rows_.halo().size() + i] = values[i];
  }
  constraints_.project(t, u.data());
}

std::vector<double> GivenValues::contacts(double t, const std::vector<double>& u) {
  constexpr double nearness = 1e-7;  // Newton may stop just short of a bound
  std::vector<double> sides(u.size());
  if (!constraints_.has_bounds()) return sides;
  for (const double side : {-1.0, 1.0}) {
    std::vector<double> nudged = u, push(u.size(), -side);
    for (double& value : nudged) value += side * nearness * std::abs(value);
    constraints_.relieve(t, nudged.data(), push.data());
    for (std::size_t row = 0; row < u.size(); ++row) sides[row] += push[row] == 0 ? side : 0;
  }
  rows_.share(sides.data());
  return sides;
}

std::vector<char> GivenValues::hold(double t, const std::vector<double>& contacts,
                                    std::vector<double>& u) {
  std::vector<char> held(rows_.size());
  std::fill(held.begin() + rows_.halo().size(), held.end(), 1);
  if (constraints_.has_bounds()) {
    constexpr double far = 1e100, whole = 0.999;
    std::vector<double> moved = u;
    for (std::size_t row = 0; row < u.size(); ++row) {
      if (std::abs(contacts[row]) > whole) moved[row] = std::copysign(far, contacts[row]);
    }
    constraints_.project(t, moved.data());
    for (int row = 0; row < rows_.halo().size(); ++row) {
      if (std::abs(contacts[row]) <= whole || !(std::abs(moved[row]) < far)) continue;
      u[row] = moved[row];
      held[row] = 1;
    }
  }
  for (const int row : tied_rows()) held[row] = 1;
  impose(t, u);
  return held;
}

}  // namespace paraflux
