"""Hosts in Julia: the package's own tests, the examples and docs/julia.md."""
import os
import shutil
import signal
import subprocess
import unittest

from hosts import (BUILD, LIBRARY, ROOT, SURFACE, HostTest, mpirun, numbers, skip_without,
                   snippets)

FOUND = subprocess.run([ROOT / "tools/find-julia", BUILD], capture_output=True, text=True)
JULIA = [FOUND.stdout.strip(), "--startup-file=no", "-O0"]
EXAMPLES = ROOT / "examples/julia"


class JuliaTest(HostTest):
    def test_the_package_passes_its_tests_on_four_threads(self) -> None:
        self.assertIn("Pass", self.output(*JULIA, "-t4", ROOT / "bindings/julia/test/runtests.jl"))

    def test_the_shortest_example_decays_at_its_rate(self) -> None:
        self.assert_shortest(self.output(*JULIA, EXAMPLES / "shortest.jl"))

    def test_the_coupled_example_follows_its_fourier_series(self) -> None:
        self.assert_coupled(self.output(*JULIA, EXAMPLES / "coupled.jl"))

    def test_the_fit_finds_the_parameters_of_its_data(self) -> None:
        self.assert_near(numbers(self.output(*JULIA, EXAMPLES / "fit.jl")), [0.7, 2], 2e-4)

    def test_julia_gives_the_digits_of_the_command(self) -> None:
        code = "using Paraflux; print(report(solve(Problem(ARGS[1])), :area))"
        self.assert_digits_of_the_command(self.output(*JULIA, "-e", code, SURFACE))

    def test_two_ranks_share_a_solver(self) -> None:
        code = """using Paraflux
            world = Paraflux.mpi_start()
            shared = solve(set_communicator!(Problem(ARGS[1]), world.communicator))
            gap = report(shared, :area) - report(solve(Problem(ARGS[1])), :area)
            world.rank == 0 && print(statistic(shared, :ranks), " ", gap)
            Paraflux.mpi_finish()"""
        self.output(*JULIA, "-e", "using Paraflux")  # so that the ranks do not race to precompile
        output = self.output(*mpirun(2), *JULIA, "-e", code, SURFACE)
        self.assert_near(numbers(output), [2, 0], 1e-5)

    def test_ctrl_c_interrupts_a_solve_that_can_then_go_on(self) -> None:
        code = """using Paraflux
            Base.exit_on_sigint(false)
            solver = Solver(Problem(ARGS[1], "time.step" => 1e-7, "time.stages" => 1))
            set_progress!((_, t, _) -> 5e-7 <= t < 6e-7 && (println("go"); flush(stdout)), solver)
            try run!(solver) catch failure print(failure) end
            reached = time(solver)
            print(" ", reached < time(step!(solver)) < 0.1)"""
        with subprocess.Popen([*JULIA, "-e", code, str(SURFACE)], stdout=subprocess.PIPE,
                              text=True) as julia:
            self.addCleanup(julia.kill)
            assert julia.stdout
            self.assertEqual(julia.stdout.readline(), "go\n")
            julia.send_signal(signal.SIGINT)
            self.assertTrue(julia.communicate(timeout=60)[0].endswith("InterruptException() true"))

    def test_the_snippets_of_the_docs_print_what_they_show(self) -> None:
        code, shown = zip(*snippets("julia.md", "julia"))
        (self.folder / "page.jl").write_text("".join(code))
        self.assert_as_shown(self.output(*JULIA, "page.jl"), "".join(shown))


if __name__ == "__main__":
    if not shutil.which(JULIA[0]):
        skip_without("Julia, which `tools/get-julia build/julia` unpacks,")
    os.environ.update(PARAFLUX_LIBRARY=str(LIBRARY), JULIA_LOAD_PATH=f"{ROOT}/bindings/julia:",
                      JULIA_DEPOT_PATH=f"{BUILD}/julia-depot:")
    unittest.main()
