// Lays the terms of the weak form on this rank's cells, facets and nodes.
#pragma once

#include <memory>
#include <vector>

#include "lib/assembly/form.h"

namespace paraflux {

/// The forms exist only where this rank has cells. The traits are the same on all ranks.
class WeakForm : public Traits {
 public:
  /// Collective.
  WeakForm(const FormContext& context, const TermChoices& choices);

  const FormContext& context() const { return context_; }
  /// Whether a term with one of the roles exists on any rank, and what such terms read.
  bool has(Roles roles) const { return (roles_ & roles) != 0; }
  dsl::InputMask inputs(Roles roles) const;
  /// The parameters that they read.
  std::vector<int> parameters(Roles roles) const;
  /// The flux under the smallest rule that keeps its Jacobian definite.
  Roles cheapest_flux() const {
    return has(role::underintegrated_flux) ? role::underintegrated_flux : role::flux;
  }

  /// Collective. Decides, from its start, whether a step is upwinded.
  void watch_convection(double from, double to, const double* u);
  bool upwinds() const { return upwinds_; }
  /// The roles of the flux and of the terms in the rates that are in force.
  Roles flux_in_force() const {
    return upwinds_ ? role::lasting_flux | role::upwind_flux : role::flux;
  }
  Roles rates_in_force() const { return role::capacity | (upwinds_ ? role::upwind_capacity : 0); }

  template <typename Function>
  void for_each(Roles roles, const Function& function) {
    for (const auto& form : forms_) {
      if ((form->role() & roles) != 0) function(*form);
    }
  }
  void add_vectors(Roles roles, const StageState& state, double* sum);
  /// Collective. Reads the parameters and the fields again.
  void refresh();
  void refresh_parameters();

 private:
  /// What the terms of one role read.
  struct Reading {
    Roles role;
    dsl::InputMask inputs;
    std::vector<int> parameters;
  };

  bool convection_varies() const;
  bool finds_convection(double t, const double* u);

  FormContext context_;
  bool upwinds_ = false;
  Roles roles_ = 0;
  std::vector<Reading> readings_;
  std::vector<std::unique_ptr<Form>> forms_;
};

}  // namespace paraflux
