"""The example problems and the pages about them agree with the command."""
import re
import shutil
import tomllib
import unittest

from harness import EXAMPLES, ROOT, CommandCase

DOCS = ROOT / "docs"


class DocsTest(CommandCase):
    def test_the_page_of_keys_is_up_to_date(self) -> None:
        generated = (DOCS / "keys.md").read_text().partition("-->\n\n")[2]
        self.assertEqual(generated, self.call("keys", "--markdown").stdout,
                         "run tools/make-docs keys")

    def test_every_example_passes_check_and_is_in_the_gallery(self) -> None:
        shutil.copytree(EXAMPLES, self.folder, dirs_exist_ok=True)
        gallery = (DOCS / "gallery.md").read_text()
        examples = sorted(self.folder.glob("*.toml"))
        self.assertTrue(examples)
        for example in examples:
            with self.subTest(example.name):
                self.assertEqual(self.call("check", example.name).stderr, "")
                self.assertIn(f"(../examples/problems/{example.name})", gallery)
                self.assertIn(f"(images/{example.stem}.png)", gallery)
                self.assertTrue((DOCS / f"images/{example.stem}.png").exists())

    def test_every_case_is_on_the_validation_page(self) -> None:
        page = (DOCS / "validation.md").read_text()
        for case in (ROOT / "tests/cases").glob("*.toml"):
            self.assertIn(f"| `{case.stem}` |", page)
            self.assertIn(f"| [{case.stem}]", page, "run tools/make-docs validation")

    def test_every_whole_problem_in_the_docs_runs_to_the_figures_that_it_states(self) -> None:
        problems = [listing for page in sorted(DOCS.glob("*.md"))
                    for listing in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)
                    if page.name == "problems.md"
                    or {"mesh", "time"} <= set(tomllib.loads(listing))]
        self.assertGreater(len(problems), 10)
        shutil.copy(EXAMPLES / "noisy_image.pgm", self.folder)
        for problem in problems:
            with self.subTest(problem):
                self.write("problem.toml", problem)
                report = self.solve()["report"]
                for name, value in re.findall(r"^(\w+) = \{.*\} +# gives ([-.\d]+)", problem, re.M):
                    self.assertAlmostEqual(report[name], float(value), len(value.partition(".")[2]))


if __name__ == "__main__":
    unittest.main()
