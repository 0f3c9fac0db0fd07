// Carries tangents through the integrator's steps, and through the switches of the data.
#pragma once

#include "dsl/schedule.h"
#include "lib/sensitivity/steering.h"
#include "lib/sensitivity/tangent_step.h"

namespace paraflux {

/// All calls that are not const are collective.
class TangentMarcher {
 public:
  /// What may have spoilt the tangents.
  struct Trouble {
    bool has_failed = false;   // a solve did not converge
    bool missed_jump = false;  // a step held a jump in time that they move
  };

  /// The arguments must outlive it.
  TangentMarcher(const Settings& settings, const Model& model, Integrator& integrator,
                 Statistics& statistics);

  /// Tries the integrator's last step. The tangents stay at its start until commit().
  Trouble solve(std::vector<Tangent>& tangents);
  Steering::Evidence evidence(const std::vector<Tangent>& tangents) const;
  void commit(std::vector<Tangent>& tangents);
  /// Solves the steady equations. False if they have no solution.
  bool settle(Tangent& tangent, double elapsed);
  /// Gives the tangent another shift, on the side of the last step.
  void reshift(Tangent& tangent, double shift) const;
  void refresh_fields() { equations_.refresh_fields(); }
  /// The next step does not continue the last one smoothly.
  void interrupt() { previous_.reset(); }

  /// du/dt at the end of the last step, by rows.
  std::vector<double> rate;

 private:
  struct Previous {
    Tableau tableau;
    double tau;
  };

  void cross_switches(const Step& step, std::vector<Tangent>& tangents, Trouble& trouble);
  void guess(const Step& step, Tangent& tangent) const;
  double relative_norm(const Combination& part, const double* start, const double* stages,
                       const std::vector<double>& sizes) const;
  bool make_consistent(Tangent& tangent, const Step& step);
  void keep(Tangent& tangent, int count) const;

  const Model& model_;
  Integrator& integrator_;
  const double rtol_;
  const RowMap& rows_;
  dsl::Schedule schedule_;
  const Tableau euler_ = radau_iia(1);
  TangentStep equations_;
  std::optional<Previous> previous_;
};

}  // namespace paraflux
