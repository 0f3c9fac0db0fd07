// All that depends on the mesh, as one object that can be replaced between steps.
#pragma once

#include <memory>

#include "lib/analysis/part.h"
#include "lib/analysis/reports.h"
#include "lib/io/grid.h"
#include "lib/sensitivity/tangents.h"
#include "lib/simulation/progress.h"
#include "lib/simulation/watch.h"
#include "lib/solve/integrator.h"

namespace paraflux {

class SpaceError;

/// Calls that are not const are collective.
class Engine {
 public:
  /// The integrator has neither hooks nor a state yet. The work so far is added to.
  Engine(const Blueprint& blueprint, const Inputs& inputs, const Statistics& work);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  const Context& context() const { return context_; }
  /// Takes other parameters and fields, or keeps its own if those are refused.
  void bind(const Inputs& inputs);
  /// Whole on rank 0.
  const std::shared_ptr<const Grid>& grid();
  Part& part(PartOf place);

  Statistics& statistics() { return statistics_; }
  PointLocator& locator() { return locator_; }
  Reports& reports() { return reports_; }
  Watch& watch() { return watch_; }
  Integrator& integrator() { return integrator_; }
  /// Null unless the problem asks for sensitivities.
  Tangents* tangents() { return tangents_.get(); }
  /// The integrator's state, with that of the tangents.
  Memento save() const;
  void restore(const Memento& memento);
  /// Null until an estimate is wanted, and again after a change of the fields.
  std::shared_ptr<SpaceError>& space_error() { return space_error_; }

 private:
  template <typename Make>
  auto set_up(const Make& make) {
    const PhaseTimer timer(statistics_, Phase::setup);
    return make();
  }
  Integrator make_integrator(const std::vector<double>& parameters);

  Statistics statistics_;
  MeshedProblem problem_;
  ReplacedFields replaced_;
  Context context_;
  PointLocator locator_;
  Reports reports_;
  Watch watch_;
  Integrator integrator_;
  std::unique_ptr<Tangents> tangents_;
  std::shared_ptr<const Grid> grid_;
  std::map<PartOf, Part> parts_;
  std::shared_ptr<SpaceError> space_error_;
};

}  // namespace paraflux
