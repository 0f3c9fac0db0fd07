// The weak form at one state, with no matrix: all that an error estimate needs.
#pragma once

#include <vector>

#include "lib/assembly/weak_form.h"

namespace paraflux {

/// Plain Galerkin, with no constraints. Sums are complete at the rows that this rank owns. The
/// arguments must outlive it.
class Loads {
 public:
  /// Collective.
  Loads(const Model& model, const RowMap& rows, const std::vector<Field>& fields)
      : forms_({model, rows, fields}, choices()) {}

  /// Reads the parameters and the fields again.
  void refresh() { forms_.refresh(); }

  /// R(u)
  void add_space_term(double t, const double* u, double* sum) {
    forms_.add_vectors(role::flux | role::supply, {1, &t, padded(u, values_)}, sum);
  }
  /// B(u), of the equations that have a storage.
  void add_storage(double t, const double* u, double* sum) {
    forms_.add_vectors(role::storage, {1, &t, padded(u, values_)}, sum);
  }
  /// C(u) rate, of those that have a capacity.
  void add_capacity_term(double t, const double* u, const double* rate, double* sum) {
    forms_.add_vectors(role::capacity, {1, &t, padded(u, values_), padded(rate, rates_)}, sum);
  }
  bool has_constant_mass() const { return forms_.mass_kind == MassKind::constant; }

 private:
  static TermChoices choices() {
    TermChoices choices;
    choices.keep_storage = true;
    return choices;
  }

  /// The kernels read a little past the end of a vector.
  const double* padded(const double* vector, Array<double>& copy) const {
    copy.assign(vector, vector + forms_.context().rows.size());
    return copy.data();
  }

  WeakForm forms_;
  Array<double> values_, rates_;
};

}  // namespace paraflux
