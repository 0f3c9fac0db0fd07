// The derivatives of the terms that read a field or a table, by all of its values at once.
#pragma once

#include <memory>
#include <optional>

#include "lib/assembly/form.h"
#include "lib/model/nodal.h"
#include "lib/sensitivity/array_parameter.h"

namespace paraflux {

/// For a form, which must outlive it as the array must. `graph` has the nodes of its term.
class FormSlope {
 public:
  FormSlope(const FormContext& context, dsl::Graph& graph, const Form& form, ArrayParameter& array);

  Roles role() const { return form_.role(); }
  void refresh();
  /// Adds the derivative of the product of the form's vector with `weights`, a stage vector.
  void add(const StageState& state, const double* weights);

 private:
  struct Reading {
    std::unique_ptr<Form> slope, argument;  // the second for a table
    int order;
  };

  void weigh(int stages, const double* weights);

  const Form& form_;
  ArrayParameter& array_;
  Basis basis_;
  std::vector<Reading> readings_;
  /// As [place][point][stage][output].
  std::vector<double> tests_, slopes_, arguments_;
};

/// For data at nodes. The model gains nodes, and must outlive it as the array must.
class NodalSlope {
 public:
  NodalSlope(Model& model, const Context& context, const RowTerms& data, ArrayParameter& array);

  /// Adds the derivative of the product of the data with `weights`, which has a value for each row,
  /// a stride apart.
  void add(double t, const std::vector<double>& parameters, const double* weights, int stride);

 private:
  struct Reading {
    NodalFunction slope, argument;
    int order;
  };

  std::vector<int> rows_, nodes_;
  ArrayParameter& array_;
  std::vector<Reading> readings_;
};

}  // namespace paraflux
