"""The command under launchers, and in environments that others have set up."""
import json
import os
import subprocess
import unittest

from hosts import BIN, LIBRARY, SURFACE, HostTest, mpirun

RUN = [str(BIN / "paraflux"), "run", str(SURFACE), "--json"]
LINE = " ".join(f"'{word}'" for word in RUN)


class LauncherTest(HostTest):
    def ranks_in(self, name: str) -> int:
        return json.loads((self.folder / name).read_text())["stats"]["ranks"]

    def with_variables(self, words: list, **variables: str) -> subprocess.CompletedProcess:
        return subprocess.run(words, env={**os.environ, **variables}, cwd=self.folder, text=True,
                              capture_output=True, timeout=300)

    def test_a_job_of_one_process_runs_any_number_of_commands(self) -> None:
        self.output(*mpirun(1), "sh", "-c", f"{LINE} >a && {LINE} >b")
        self.assertEqual([self.ranks_in("a"), self.ranks_in("b")], [1, 1])

    def test_the_second_command_of_a_job_runs_once_and_says_if_it_runs_alone(self) -> None:
        self.output(*mpirun(2), "sh", "-c", f"{LINE} >>a && {LINE} >>b 2>>warnings")
        warnings = (self.folder / "warnings").read_text().count("own mpirun")
        self.assertEqual(self.ranks_in("a"), 2)
        self.assertIn((self.ranks_in("b"), warnings), [(1, 1), (2, 0)])  # Open MPI 5 starts again

    def test_a_command_that_an_mpi_program_starts_is_serial(self) -> None:
        self.output(*mpirun(2), BIN / "host_mpi", "late", f"{LINE} >$OMPI_COMM_WORLD_RANK")
        self.assertEqual([self.ranks_in("0"), self.ranks_in("1")], [1, 1])

    def test_a_host_can_opt_out_of_the_launcher(self) -> None:
        self.output(*mpirun(2), "sh", "-c", f"PARAFLUX_MPI=0 {LINE} >$OMPI_COMM_WORLD_RANK")
        self.assertEqual([self.ranks_in("0"), self.ranks_in("1")], [1, 1])
        self.assertEqual(self.with_variables(RUN, PARAFLUX_MPI="perhaps").returncode, 2)

    def test_the_launcher_of_another_mpi_is_refused(self) -> None:
        done = self.with_variables(RUN, PMI_SIZE="2", PMI_RANK="0")
        self.assertEqual(done.returncode, 2)
        self.assertIn("use the mpirun of Open MPI", done.stderr)

    def test_either_choice_about_the_warnings_of_kokkos_is_accepted(self) -> None:
        for value in "0", "1":
            done = self.with_variables([BIN / "host_dlopen", LIBRARY],
                                       KOKKOS_DISABLE_WARNINGS=value)
            self.assertEqual((done.returncode, done.stdout), (0, "ranks: 1\n"), done.stderr)


if __name__ == "__main__":
    unittest.main()
