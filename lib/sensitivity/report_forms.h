// A report as a sum of forms, which gives its derivatives by the solution and by an array.
#pragma once

#include "lib/sensitivity/array_terms.h"

namespace paraflux {

class ReportForms {
 public:
  /// Refuses a min or a max. The arguments must outlive it. Collective.
  ReportForms(const Context& context, const RowMap& rows, const ReportSettings& report,
              ArrayParameter& array);

  /// For the state u, by rows: adds this rank's part of weight times the report's derivative by u
  /// to `sum`, and that of its derivative by the array to the array.
  void add(double t, const double* u, double weight, double* sum);

 private:
  void add_site(const Context& context, const ReportSettings& report, const Domain::Handle& domain,
                const Rule& rule, ArrayParameter& array);

  FormContext context_;
  std::vector<std::unique_ptr<Form>> values_, derivatives_;
  std::vector<FormSlope> slopes_;
};

}  // namespace paraflux
