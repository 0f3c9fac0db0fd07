"""Hosts in Fortran: the module, the examples and docs/fortran.md."""
import os
import subprocess
import unittest

from hosts import BIN, BUILD, HERE, LIBRARY, LINK, SURFACE, HostTest, skip_without, snippets


class FortranTest(HostTest):
    def test_the_module_passes_its_tests(self) -> None:
        self.assertEqual(self.output(BIN / "host_fortran"), "done\n")
        self.assertEqual(self.output(BIN / "host_fortran_coupling"), "done\n")

    def test_the_module_passes_them_with_default_integers_of_eight_bytes(self) -> None:
        compiler = [os.environ["FC"], "-fdefault-integer-8", "-fcheck=all"]
        self.output(*compiler, "-c", BUILD / "include/paraflux.f90")
        for name in "module_test", "coupling_test":
            self.output(*compiler, "paraflux.o", HERE / f"{name}.f90", "-o", name, *LINK)
            self.assertEqual(self.output(f"./{name}"), "done\n")

    def test_an_error_without_stat_ends_the_program_with_its_message(self) -> None:
        done = subprocess.run([BIN / "host_fortran", "fail"], capture_output=True, text=True)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("paraflux: time.rtoll", done.stderr)

    def test_the_shortest_example_decays_at_its_rate(self) -> None:
        self.assert_shortest(self.output(BIN / "example_fortran_shortest"))

    def test_the_coupled_example_follows_its_fourier_series(self) -> None:
        self.assert_coupled(self.output(BIN / "example_fortran_coupled"))

    def test_a_host_with_traps_keeps_them_and_gives_the_digits_of_the_command(self) -> None:
        self.assert_digits_of_the_command(self.output(BIN / "host_traps", SURFACE))

    def test_the_programs_of_the_docs_print_what_they_show(self) -> None:
        for code, shown in snippets("fortran.md", "fortran"):
            (self.folder / "page.f90").write_text(code)
            self.output(os.environ["FC"], f"-I{LIBRARY.parent}/fortran", "page.f90", "-o", "page",
                        "-lparaflux_fortran", *LINK)
            self.assert_as_shown(self.output("./page"), shown)


if __name__ == "__main__":
    if not os.environ.get("FC"):
        skip_without("A Fortran compiler")
    unittest.main()
