// A small problem in one dimension, in the form that the compact stepper takes.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "dsl/schedule.h"
#include "lib/columns/line_terms.h"

namespace paraflux::columns {

/// All columns of a problem share one, and any thread may call.
class ColumnModel {
 public:
  /// Null for a problem that needs the general stepper. The arguments must outlive it.
  static std::unique_ptr<ColumnModel> build(const Settings& settings, const Model& model,
                                            const Mesh& mesh, const Comm& comm);

  const TimeSettings& time() const { return time_; }
  const Plan& plan() const { return plan_; }
  const Kernels& kernels() const { return kernels_; }
  const LineTerms& terms() const { return *terms_; }
  /// [node]
  const std::vector<std::int64_t>& public_numbers() const { return public_numbers_; }
  /// The boundary part whose condition holds at an end, or -1.
  int part_at(int end) const { return parts_[end]; }
  /// Whether the general solver may refuse a value of this parameter as soon as it is set.
  bool may_refuse(int parameter) const { return may_refuse_[parameter]; }

  /// A schedule serves one thread at a time.
  std::unique_ptr<dsl::Schedule> borrow_schedule() const;
  void give_back(std::unique_ptr<dsl::Schedule> schedule) const;

 private:
  ColumnModel(const Settings& settings, const Model& model, const Mesh& mesh, Line line);
  /// Each returns false if it meets something that a column cannot do.
  bool add_cell_terms(const WeakTerms& weak);
  bool add_ends(const Space& space);
  void add_fluxes(const WeakTerms& weak);
  void add_geometry();

  const TimeSettings& time_;
  const Model& model_;
  const Mesh& mesh_;
  const Kernels& kernels_;
  const Line line_;
  std::unique_ptr<LineTerms> terms_;
  Plan plan_;
  std::vector<std::int64_t> public_numbers_;
  std::array<int, 2> parts_ = {-1, -1};
  std::vector<bool> may_refuse_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<dsl::Schedule>> schedules_;
};

}  // namespace paraflux::columns
