"""Files as people save them give the same digits as clean ones, and names stay plain text."""
import json
import unittest
from typing import Any

from harness import EXAMPLES, CommandCase, read_csv, read_series

PROBLEM = """\
# Température in °C
[mesh]
file = "part.msh"
[table.k]
file = "k.csv"
[equation]
capacity = 4e6
flux = '''
c = k(u)  # in W/(m °C)
c * p
'''
initial = 20.0
[boundary."entrée"]
inflow = 5e5
[boundary.default]
inflow = 0.0
[time]
end = 1.0
rtol = 1e-3
[report]
"côté" = { max = "u", over = "entrée" }
heat = { integral = "u" }
"""
MESH = (EXAMPLES / "cooled_block.msh").read_text().replace('"chip"', '"entrée"')
TABLE = "T (°C),k\n0,15.5\n25,20.25\n1200,40\n"
CLEAN = {"problem.toml": PROBLEM, "part.msh": MESH, "k.csv": TABLE}


def digits(summary: Any) -> Any:
    return [summary[key] for key in ("t", "dofs", "report", "balance", "flow")]


class FilesTest(CommandCase):
    def setUp(self) -> None:
        super().setUp()
        for name, text in CLEAN.items():
            self.write(name, text)
        self.clean = digits(self.solve())

    def test_encodings_and_line_ends_change_nothing(self) -> None:
        for encoding, line_end in [("utf-8-sig", "\n"), ("utf-8", "\r\n"), ("utf-8", "\r"),
                                   ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r\n")]:
            for name, text in CLEAN.items():  # one at a time, so that names must match across files
                with self.subTest(name, encoding=encoding, line_end=line_end):
                    self.write(name, text.replace("\n", line_end).encode(encoding))
                    self.assertEqual(digits(self.solve()), self.clean)
                self.write(name, text)

    def test_the_layout_of_a_table_changes_nothing(self) -> None:
        for table in ["T;k\n0;15,5\n25;20,25\n1200;40\n",
                      "Steel, annealed\nT\tk\n°C\tW/(m K)\n\n0\t15.5\n25\t20.25\n\n1200\t40",
                      "  1.2D+03  4.0D+01\n  2.5D+01  2.025D+01\n  0.0D+00  1.55D+01\n",
                      '"T","k"\n"0","15,5"\n"25","20,25"\n"1200","40"\n,\n']:
            with self.subTest(table):
                self.write("k.csv", table)
                self.assertEqual(digits(self.solve()), self.clean)

    def test_integers_do_for_reals(self) -> None:
        self.write("problem.toml", PROBLEM.replace(".0\n", "\n").replace("5e5", "500_000"))
        self.assertEqual(digits(self.solve()), self.clean)

    def test_paths_may_have_spaces_and_accents(self) -> None:
        self.write("mes études/pièce n° 1.msh", MESH)
        self.write("mes études/données/λ (T).csv", TABLE)
        problem = PROBLEM.replace("part", "pièce n° 1").replace("k.csv", "données/λ (T).csv")
        problem += '[output]\nnodes = "résultats 1/nœuds.csv"\n'
        for encoding in "utf-8", "utf-16":
            self.write("mes études/été 2.toml", problem.encode(encoding))
            summary = self.solve(file="mes études/été 2.toml")
            self.assertEqual(digits(summary), self.clean)
        nodes = read_csv(self.folder / "mes études/résultats 1/nœuds.csv")[1]
        self.assertEqual(len(nodes), summary["dofs"])

    def test_odd_names_stay_plain_text_in_json_csv_and_xml(self) -> None:
        names = ['a, "b"', "c;d", "<e> & 'f'", "g\\h", "温度 🔥", "i.j", "{0} %s", "=1+1"]
        quoted = [json.dumps(name, ensure_ascii=False) for name in names]
        series = "<a> & \"b\" 'é' {0}.pvd"
        self.write("problem.toml", "\n".join([
            PROBLEM, *(f"{name} = {{ integral = 'u' }}" for name in quoted),
            f"[boundary.{quoted[0]}]\nwhere = 'y < 1e-9'\ninflow = 0",
            f"[output]\nhistory = 'history.csv'\nseries = {json.dumps(series)}"]))
        summary = self.solve()
        self.assertEqual(list(summary["report"]), ["côté", "heat", *names])
        self.assertEqual(set(summary["flow"]), {"entrée", names[0], "default"})
        header, rows = read_csv(self.folder / "history.csv")
        self.assertEqual(header, ["t", "côté", "heat", *names[:-1], "'=1+1"])  # not a formula
        self.assertEqual(rows[-1], [1, *summary["report"].values()])
        self.assertEqual([t for t, _ in read_series(self.folder / series)], [0, 1])


if __name__ == "__main__":
    unittest.main()
