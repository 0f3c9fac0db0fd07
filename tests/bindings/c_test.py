"""Hosts in C and C++: the examples, docs/c.md, and hosts that own MPI, Kokkos or the loader."""
import math
import os
import unittest

from hosts import BIN, HERE, LIBRARY, LINK, ROOT, SURFACE, HostTest, mpirun, numbers, snippets


class CTest(HostTest):
    def test_the_shortest_example_decays_at_its_rate_in_under_60_lines(self) -> None:
        self.assert_shortest(self.output(BIN / "example_c_shortest"))
        self.assertLess((ROOT / "examples/c/shortest.c").read_text().count("\n"), 60)

    def test_the_coupled_example_follows_its_fourier_series(self) -> None:
        self.assert_coupled(self.output(BIN / "example_c_coupled"))

    def test_two_teams_of_ranks_solve_two_problems(self) -> None:
        lines = sorted(self.output(*mpirun(3), BIN / "example_c_split").splitlines())
        decay = math.exp(-2 * math.pi**2 * 0.02)
        self.assert_near(numbers(" ".join(lines)), [1, 2, decay, 2, 1, decay**2], 1e-4)

    def test_c_gives_the_digits_of_the_command(self) -> None:
        self.assert_digits_of_the_command(self.output(BIN / "host_dlopen", LIBRARY, SURFACE))

    def test_a_local_dlopen_changes_no_signal_handler_and_starts_no_mpi(self) -> None:
        self.assertEqual(self.output(BIN / "host_dlopen", LIBRARY), "ranks: 1\n")

    def test_a_local_dlopen_can_start_mpi(self) -> None:
        self.assertEqual(self.output(*mpirun(2), BIN / "host_dlopen", LIBRARY), "ranks: 2\n")

    def test_a_host_owns_mpi_and_frees_a_solver_after_finalising_it(self) -> None:
        self.assertEqual(self.output(*mpirun(2), BIN / "host_mpi"), "done\ndone\n")

    def test_a_serial_solve_after_mpi_was_finalised_does_not_abort_the_host(self) -> None:
        self.assertEqual(self.output(*mpirun(1), BIN / "host_mpi", "late"), "done\n")

    def test_a_host_owns_kokkos_and_frees_a_solver_after_finalising_it(self) -> None:
        self.assertEqual(self.output(BIN / "host_kokkos"), "done\n")

    def run_c(self, compiler: str, code: str, *launcher: str) -> str:
        (self.folder / "page.c").write_text(code)
        self.output(compiler, "-std=c99", "-pedantic", "-Wall", "-Werror", f"-I{ROOT}/include",
                    f"-I{HERE}", "page.c", "-o", "page", *LINK)
        return self.output(*launcher, "./page")

    def test_the_programs_of_the_docs_run(self) -> None:
        for code, shown in snippets("c.md", "c"):
            if "int main" in code:
                output = self.run_c(os.environ.get("CC", "cc"), code)
                self.assertTrue(numbers(output))
                if shown:
                    self.assert_as_shown(output, shown)

    def test_the_fragments_of_the_docs_run(self) -> None:
        blocks = [f"{{{code}}}" for code, _ in snippets("c.md", "c") if "int main" not in code]
        host = (HERE / "fragments.c.in").read_text().replace("@FRAGMENTS@", "\n".join(blocks))
        output = self.run_c(os.environ.get("MPICC", "mpicc"), host, *mpirun(1))
        self.assert_near(numbers(output), [sum(range(101)) * 0.01**2, 1], 1e-6)


if __name__ == "__main__":
    unittest.main()
