// A column's digits depend on nothing but its own calls: not on a batch, a reading or a restart.
#include <thread>

#include "tests/api/columns.h"
#include "tests/support/catch.h"

using namespace host;
using Catch::Contains;
using Catch::StartsWith;

namespace {

/// Where `v` is large it needs upwinding, and where `latent` is, the general stepper.
const std::string mixed = R"toml(
mesh = { shape = "box", cells = [13] }
space = { degree = 1, mass = "lumped" }
define = { v = 0, latent = 0, top = 1, beat = 0 }
boundary = { xmin.dirichlet = "top", xmax.inflow = "0.2 - u^2" }
[equation]
flux = "(1 + u^2) * p - v * u"
storage = "u + latent * clamp((u - 0.5) / 1e-3, 0, 1)"
source = "top * x - u"
initial = 0.1
)toml";

Numbers results_of(Solver& solver) {
  Numbers all = solver.solution();
  all.insert(all.end(),
             {solver.time(), solver.balance("stored"), solver.balance("source"),
              solver.flow("xmin").total, solver.flow("xmax").rate, solver.statistic("steps"),
              solver.statistic("newton_iterations"), solver.statistic("rejected")});
  return all;
}

std::vector<Solver> varied(const Problem& shared, int count) {
  std::vector<Solver> solvers;
  solvers.reserve(count);
  for (int i = 0; i < count; ++i) {
    solvers.emplace_back(shared)
        .set("v", i % 3 == 1 ? 50 + i : 0.1 * i)
        .set("latent", i == 11 ? 5 : 0);
  }
  return solvers;
}

std::vector<paraflux_solver*> handles_of(const std::vector<Solver>& solvers) {
  std::vector<paraflux_solver*> handles;
  handles.reserve(solvers.size());
  for (const Solver& solver : solvers) handles.push_back(solver.get());
  return handles;
}

/// Three advances from `t`, with changes of the data between them.
Numbers go_on(Solver& solver, double t) {
  solver.advance(t + 0.01).set("top", 0.4).advance(t + 0.02).advance(t + 0.05);
  return results_of(solver);
}

}  // namespace

TEST_CASE("A batch gives each column the bits that it gets alone") {
  const Keys keys =
      GENERATE(Keys{{"time.rtol", "1e-2"}}, Keys{{"time.rtol", "1e-5"}},
               Keys{{"time.rtol", "1e-7"}, {"equation.storage", "2 * u"}},
               Keys{{"time.rtol", "1e-3"}, {"space.mass", "consistent"}},
               Keys{{"time.rtol", "1e-3"}, {"boundary.xmin.dirichlet", "top + sin(v * t)"}});
  const Problem shared = problem(mixed, keys);
  constexpr int count = 37;
  std::vector<Solver> alone = varied(shared, count), together = varied(shared, count);
  const std::vector<paraflux_solver*> handles = handles_of(together);
  for (int round = 1; round <= 3; ++round) {
    for (int i = 0; i < count; ++i) {
      const double top = i % 4 == 0 ? 1 : 1 + 0.01 * i * round;
      alone[i].set("top", top).advance(0.01 * round);
      together[i].set("top", top);
    }
    check(paraflux_solver_advance_all(handles.data(), count, 0.01 * round, nullptr));
  }
  for (int i = 0; i < count; ++i) {
    CAPTURE(i);
    CHECK(results_of(together[i]) == results_of(alone[i]));
  }
}

TEST_CASE("A batch takes solvers of any kind, and tells each one's status") {
  const Problem shared = problem(mixed), other = problem(soil);
  std::vector<Solver> solvers = varied(shared, 6);
  solvers.emplace_back(other);
  solvers.emplace_back(decaying_sine);
  int steps = 0;
  solvers[1].call(
      paraflux_solver_set_progress,
      +[](void* count, double, double) {
        ++*static_cast<int*>(count);
        return 0;
      },
      &steps);
  solvers[2].call(paraflux_solver_cancel);
  solvers[3].advance(1);
  std::vector<paraflux_solver*> handles = handles_of(solvers);
  handles.insert(handles.end(), {nullptr, handles[0]});
  std::vector<int> statuses(handles.size(), -1);
  CHECK_THAT(outcome(paraflux_solver_advance_all(handles.data(), 10, 0.1, statuses.data())),
             StartsWith("cancelled") && Contains("solver 2"));
  CHECK(statuses == std::vector<int>{PARAFLUX_OK, PARAFLUX_OK, PARAFLUX_CANCELLED,
                                     PARAFLUX_BAD_ARGUMENT, PARAFLUX_OK, PARAFLUX_OK, PARAFLUX_OK,
                                     PARAFLUX_OK, PARAFLUX_BAD_ARGUMENT, PARAFLUX_OK});
  for (const int i : {0, 1, 4, 5, 6, 7}) CHECK(solvers[i].time() == 0.1);
  CHECK(steps == solvers[1].statistic("steps"));
}

TEST_CASE("Batches on two threads may name the same solvers") {
  const Problem shared = problem(mixed, {{"time.rtol", "1e-3"}});
  std::vector<Solver> alone = varied(shared, 20), together = varied(shared, 20);
  const std::vector<paraflux_solver*> forwards = handles_of(together),
                                      backwards(forwards.rbegin(), forwards.rend());
  int status = -1;
  std::thread other(
      [&] { status = paraflux_solver_advance_all(backwards.data(), 20, 0.05, nullptr); });
  CHECK(paraflux_solver_advance_all(forwards.data(), 20, 0.05, nullptr) == PARAFLUX_OK);
  other.join();
  CHECK(status == PARAFLUX_OK);
  for (int i = 0; i < 20; ++i) CHECK(results_of(together[i]) == results_of(alone[i].advance(0.05)));
}

TEST_CASE("A column goes on to the bit from a snapshot, a clone and a checkpoint") {
  const int earlier = GENERATE(0, 10);  // with more, it borrows its engine
  const double latent = GENERATE(0, 5), first_top = GENERATE(0.3, 1.0);
  const bool changed = GENERATE(false, true);
  CAPTURE(earlier, latent, first_top, changed);
  const Problem shared = problem(mixed, {{"time.rtol", "1e-4"}});
  const std::vector<Solver> others = varied(shared, earlier);
  Solver unbroken(shared), solver(shared), restored(shared);
  for (Solver* each : {&unbroken, &solver}) {
    each->set("latent", latent).set("top", first_top).advance(0.005).advance(0.01);
    if (changed) each->set("top", 1.2);
  }
  const Folder folder;
  solver.call(paraflux_solver_save, (folder / "column.ckp").c_str());
  const auto snapshot = result_of<paraflux_snapshot*>(paraflux_solver_snapshot, solver.get());
  Solver clone(result_of<paraflux_solver*>(paraflux_solver_clone, solver.get()));
  const Numbers expected = go_on(unbroken, 0.01);
  CHECK(go_on(solver, 0.01) == expected);
  CHECK(go_on(solver.call(paraflux_solver_rewind, snapshot), 0.01) == expected);
  CHECK(go_on(clone, 0.01) == expected);
  CHECK(go_on(restored.call(paraflux_solver_restore, (folder / "column.ckp").c_str()), 0.01) ==
        expected);
  CHECK(go_on(restored.call(paraflux_solver_rewind, snapshot), 0.01) == expected);
  paraflux_snapshot_destroy(snapshot);
}

TEST_CASE("Reading a column, even between its steps, changes none of its digits") {
  const double latent = GENERATE(0, 5);
  const Keys keys = {{"time.rtol", "1e-4"}, {"define.latent", std::to_string(latent)}};
  Solver unread(mixed, keys), read(mixed, keys);
  read.call(
      paraflux_solver_set_progress,
      +[](void* context, double t, double) {
        Solver& solver = *static_cast<Solver*>(context);
        CHECK(solver.time() == t);
        CHECK(solver.evaluate("u", {1.0})[0] == Approx(solver.solution().back()));
        return 0;
      },
      &read);
  CHECK(go_on(read, 0) == go_on(unread, 0));
}

TEST_CASE("Steps, runs and a new solution go on from where a column has come to") {
  const Keys keys = {{"time.rtol", "1e-7"}, {"time.end", "0.1"}};
  Solver solver(mixed, keys), reference(mixed, keys);
  solver.advance(0.02).step().advance(0.05);
  const Numbers halfway = solver.solution();
  solver.advance(0.06).call(paraflux_solver_set_solution, halfway.data(), 14);
  CHECK(solver.advance(0.07).solution() != halfway);
  solver.restart().advance(0.02).step().advance(0.05).run();
  CHECK_THAT(solver.solution(), Catch::Matchers::Approx(reference.run().solution()).epsilon(1e-6));
  CHECK(solver.flow("xmin").total == Approx(reference.flow("xmin").total).epsilon(1e-6));
}
