// Carries tangents through the integrator's steps, and through the switches of the data.
#pragma once

#include "dsl/schedule.h"
#include "lib/sensitivity/tangent_step.h"

namespace paraflux {

/// All calls that are not const are collective.
class TangentMarcher {
 public:
  /// What may have spoilt the tangents.
  struct Trouble {
    bool is_noisy = false;
    bool has_failed = false;   // a solve did not converge
    bool missed_jump = false;  // a step held a jump in time that they move
  };

  /// The arguments must outlive it.
  TangentMarcher(const Settings& settings, Model& model, const std::vector<Field>& fields,
                 Integrator& integrator, Statistics& statistics);

  /// Takes the integrator's last step.
  Trouble advance(std::vector<Tangent>& tangents);
  /// Solves the steady equations. False if they have no solution.
  bool settle(Tangent& tangent, double elapsed);
  /// Gives the tangent another shift, on the side of the last step.
  void reshift(Tangent& tangent, double shift) const;
  /// The next step does not continue the last one smoothly.
  void interrupt() { previous_.reset(); }

  /// du/dt at the end of the last step, by rows.
  std::vector<double> rate;

 private:
  struct Previous {
    Tableau tableau;
    double tau;
  };

  TangentStep::Window cross_switches(const Step& step, std::vector<Tangent>& tangents,
                                     Trouble& trouble);
  void guess(const Step& step, const Tangent& tangent, Array<double>& stages) const;
  double bend(const Step& step, const double* start, const double* stages,
              const std::vector<double>& sizes) const;
  double bend_of(Tangent& tangent, const Step& step, const Array<double>& stages) const;
  double solution_bend(const Step& step) const;
  bool make_consistent(Tangent& tangent, const Step& step, const TangentStep::Window& window);
  bool subdivide(Tangent& tangent, const TangentStep::Window& window);
  void keep(Tangent& tangent, Array<double>& stages, int count) const;

  Model& model_;
  Integrator& integrator_;
  const RowMap& rows_;
  dsl::Schedule schedule_;
  const Tableau euler_ = radau_iia(1);
  TangentStep equations_;
  std::optional<Previous> previous_;
  Array<double> stages_;
};

}  // namespace paraflux
