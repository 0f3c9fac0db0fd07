"""Hosts in Python: the package's own tests, the examples and docs/python.md."""
import math
import os
import signal
import subprocess
import unittest

from hosts import LIBRARY, ROOT, SURFACE, HostTest, mpirun, numbers, skip_without, snippets

FOUND = subprocess.run([ROOT / "tools/find-python", "numpy", "scipy", "matplotlib"],
                       capture_output=True, text=True)
PYTHON = [FOUND.stdout.strip(), "-B"]
EXAMPLES = ROOT / "examples/python"


class PythonTest(HostTest):
    def test_the_package_passes_its_tests(self) -> None:
        self.output(*PYTHON, "-m", "unittest", "discover", "-s", ROOT / "bindings/python/tests",
                    "-p", "*_test.py")

    def test_the_shortest_example_decays_at_its_rate(self) -> None:
        self.assert_shortest(self.output(*PYTHON, EXAMPLES / "shortest.py"))

    def test_the_fit_finds_the_parameters_of_its_data(self) -> None:
        self.assert_near(numbers(self.output(*PYTHON, EXAMPLES / "fit.py")), [0.7, 2], 2e-4)
        self.assertTrue((self.folder / "fit.png").exists())

    def test_the_system_turns_one_species_into_the_other_at_its_rate(self) -> None:
        output = self.output(*PYTHON, EXAMPLES / "system.py")
        self.assert_near(numbers(output), [math.exp(-1), 1 - math.exp(-1)], 1e-3)

    def test_python_gives_the_digits_of_the_command(self) -> None:
        code = f"from paraflux import *; print(solve(Problem.load('{SURFACE}')).report('area'))"
        self.assert_digits_of_the_command(self.output(*PYTHON, "-c", code))

    def test_two_ranks_share_a_solver(self) -> None:
        code = f"""if True:
            from paraflux import *
            world, problem = mpi_start(), Problem.load("{SURFACE}")
            alone = solve(problem)
            problem.set_communicator(world.communicator)
            shared = solve(problem)
            figures = shared.statistic("ranks"), shared.report("area") - alone.report("area")
            if world.rank == 0:
                print(*figures)
            mpi_finish()"""
        self.assert_near(numbers(self.output(*mpirun(2), *PYTHON, "-c", code)), [2, 0], 1e-5)

    def test_ctrl_c_interrupts_a_solve_that_can_then_go_on(self) -> None:
        code = f"""if True:
            import signal, threading
            from paraflux import *
            signal.signal(signal.SIGINT, signal.default_int_handler)
            solver = Solver(Problem.load("{SURFACE}").update({{"time.step": 1e-7}}))
            try:
                threading.Timer(0.2, print, ["go"], dict(flush=True)).start()
                solver.run()
            except KeyboardInterrupt:
                reached = solver.t
                solver.step()
                print(0 < reached < solver.t < 0.1)"""
        with subprocess.Popen([*PYTHON, "-c", code], stdout=subprocess.PIPE, text=True) as python:
            self.addCleanup(python.kill)
            assert python.stdout
            self.assertEqual(python.stdout.readline(), "go\n")
            python.send_signal(signal.SIGINT)
            self.assertEqual(python.communicate(timeout=60)[0], "True\n")

    def test_the_snippets_of_the_docs_print_what_they_show(self) -> None:
        code, shown = zip(*snippets("python.md", "python"))
        (self.folder / "page.py").write_text("".join(code))
        self.assert_as_shown(self.output(*PYTHON, "page.py"), "".join(shown))


if __name__ == "__main__":
    if not PYTHON[0]:
        skip_without("Python with NumPy, SciPy and matplotlib")
    os.environ.update(PARAFLUX_LIBRARY=str(LIBRARY), PYTHONPATH=f"{ROOT}/bindings/python",
                      MPLBACKEND="agg")
    unittest.main()
