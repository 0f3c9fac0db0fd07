#include "lib/simulation/engine_pool.h"

#include <algorithm>
#include <utility>

#include "lib/columns/column_model.h"
#include "lib/mesh/build.h"
#include "lib/simulation/digest.h"

namespace paraflux {
namespace {

/// A host with few solvers gains no memory by sharing engines, and would pay for moving its state.
constexpr int solvers_with_own_engines = 8;
/// Such problems are solved directly, so an engine holds no multigrid hierarchy that would be lost.
constexpr std::int64_t most_rows_on_a_line = 1000, most_rows_elsewhere = 100;

bool is_small(const Blueprint& blueprint) {
  const Settings& settings = *blueprint.settings;
  const Mesh& mesh = *blueprint.mesh;
  const double nodes = mesh.global_vertices * std::pow(settings.degree, mesh.dimension);
  return blueprint.comm.size() == 1 &&
         settings.solver.linear != SolverSettings::Linear::assembled && !settings.adaptation.rtol &&
         settings.sensitivities.empty() &&
         nodes * blueprint.model.unknown_count() <=
             (mesh.dimension == 1 ? most_rows_on_a_line : most_rows_elsewhere);
}

}  // namespace

EnginePool::EnginePool(Blueprint blueprint, const Statistics& work,
                       std::shared_ptr<const Refinement> refinement)
    : blueprint_(std::move(blueprint)),
      work_(work),
      can_lend_(is_small(blueprint_)),
      refinement_(std::move(refinement)) {}

EnginePool::~EnginePool() = default;

const columns::ColumnModel* EnginePool::column_model() const {
  if (!can_lend_) return nullptr;
  std::call_once(column_model_built_, [this] {
    column_model_ = columns::ColumnModel::build(*blueprint_.settings, blueprint_.model,
                                                *blueprint_.mesh, blueprint_.comm);
  });
  return column_model_.get();
}

std::shared_ptr<EnginePool> EnginePool::build(Settings settings, const Comm& comm) {
  require_same_problem(settings, comm);
  const auto shared = std::make_shared<const Settings>(std::move(settings));
  Statistics work;
  const auto timed = [&work](Phase phase, const auto& make) {
    const PhaseTimer timer(work, phase);
    return make();
  };
  const auto mesh =
      timed(Phase::mesh, [&] { return std::make_shared<const Mesh>(build_mesh(*shared, comm)); });
  Blueprint blueprint = timed(Phase::setup, [&] { return Blueprint::build(shared, mesh, comm); });
  return std::make_shared<EnginePool>(std::move(blueprint), work);
}

EnginePool::Admission EnginePool::admit() {
  const std::int64_t earlier = solvers_++;
  return {earlier >= solvers_with_own_engines && can_lend_, earlier == 0 ? work_ : Statistics()};
}

std::unique_ptr<Engine> EnginePool::borrow() {
  const std::lock_guard lock(mutex_);
  if (idle_.empty()) return nullptr;
  // An engine that stays with one thread stays in that core's cache.
  const auto own = std::find_if(idle_.begin(), idle_.end(), [](const Idle& idle) {
    return idle.last_user == std::this_thread::get_id();
  });
  if (own != idle_.end()) std::swap(*own, idle_.back());
  std::unique_ptr<Engine> engine = std::move(idle_.back().engine);
  idle_.pop_back();
  return engine;
}

void EnginePool::give_back(std::unique_ptr<Engine> engine) {
  const std::lock_guard lock(mutex_);
  idle_.push_back({std::move(engine), std::this_thread::get_id()});
}

std::shared_ptr<EnginePool> PoolCache::pool_for(Settings settings, const Comm& comm) {
  // Each solver on several ranks has a communicator of its own.
  const std::optional<std::uint64_t> files =
      comm.size() == 1 ? digest_of_files(settings) : std::nullopt;
  if (!files) return EnginePool::build(std::move(settings), comm);
  const std::lock_guard lock(mutex_);
  std::shared_ptr<EnginePool> pool = pool_.lock();
  if (!pool || files_ != *files) {
    pool_ = pool = EnginePool::build(std::move(settings), comm);
    files_ = *files;
  }
  return pool;
}

void PoolCache::clear() {
  const std::lock_guard lock(mutex_);
  pool_.reset();
}

}  // namespace paraflux
