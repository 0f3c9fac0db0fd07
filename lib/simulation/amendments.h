// Changes to a live problem that need a new model on the same mesh.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "lib/simulation/engine_pool.h"

namespace paraflux {

/// The pool must outlive it.
class Amendments {
 public:
  explicit Amendments(const EnginePool& pool) : pool_(pool), blueprint_(pool.blueprint()) {}

  /// Of a table that the problem has. Points that make no table are refused.
  void set_table(const std::string& name, const std::vector<double>& x,
                 const std::vector<double>& y);
  /// Makes a nodal field of `nodes` values, named supplied_name(), the data of a boundary part.
  void supply(PartOf place, std::int64_t nodes);
  static std::string supplied_name(PartOf place);

  /// Collective. Null if nothing has changed.
  std::shared_ptr<EnginePool> pool() const;

 private:
  const Settings& current() const { return changed_ ? *changed_ : *blueprint_.settings; }
  Settings& to_change();

  const EnginePool& pool_;
  const Blueprint& blueprint_;
  std::shared_ptr<Settings> changed_;
};

}  // namespace paraflux
