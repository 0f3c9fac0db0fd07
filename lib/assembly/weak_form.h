// Sorts a model's terms into forms, each with the quadrature that it needs.
#pragma once

#include <memory>
#include <vector>

#include "lib/assembly/form.h"

namespace paraflux {

/// The forms exist only where this rank has cells. The flags are the same on all ranks.
class WeakForm {
 public:
  WeakForm(Model& model, const RowMap& rows, const std::vector<Field>& fields);

  const AssemblyKernels& kernels() const { return context_.kernels; }

  /// Calls `function` with every form.
  template <typename Function>
  void for_each(const Function& function) {
    for (Forms* forms : {&flux, &rough_flux_, &source, &storage, &capacity, &mass}) {
      for (const auto& form : *forms) function(*form);
    }
    for (const Forms& forms : inflow) {
      for (const auto& form : forms) function(*form);
    }
  }

  /// The flux under the smallest rule that keeps its Jacobian definite: enough to steer Newton.
  const Forms& rough_flux() const { return rough_flux_.empty() ? flux : rough_flux_; }

  Forms flux, source;
  std::vector<Forms> inflow;  // [part]
  Forms storage, capacity;    // empty if the mass is constant
  Forms mass;                 // the coefficient of du/dt, in the regions without a storage form

  MassKind mass_kind = MassKind::constant;
  bool linear = true;         // the Jacobian reads neither the solution nor the time
  bool bends = false;         // the flux is nonlinear in p
  bool convects = false;      // the flux reads u at p = 0
  bool autonomous = true;     // no term reads the time, Dirichlet data apart
  bool mass_is_data = false;  // it reads parameters or fields

 private:
  void classify(Model& model);
  void add_region(Model& model, const Equation& region,
                  const std::shared_ptr<const CellSet>& cell_set);
  void add_inflow(const Model& model);
  void add(Forms& forms, const std::shared_ptr<const CellSet>& cell_set, Rule rule,
           const FormTerm& term);

  FormContext context_;
  bool lumped_;
  Forms rough_flux_;
};

}  // namespace paraflux
