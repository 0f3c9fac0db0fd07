"""Bad input ends with exit status 2 and a short message that names the place, within 4 GB."""
import random
import resource
import unittest

from harness import EXAMPLES, CommandCase, sets

PROBLEM = """\
[mesh]
shape = "box"
cells = [4, 4]
[equation]
flux = "p"
initial = "x"
[time]
end = 0.01
"""
MESH = """\
$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
2
1 2 2 1 1 1 2 3
2 2 2 1 1 1 3 4
$EndElements
"""
BLOCK = (EXAMPLES / "cooled_block.msh").read_text()
JUNK = random.Random(1).randbytes(20_000)
ON_BLOCK = f"mesh={{file='{EXAMPLES / 'cooled_block.msh'}'}}"

# Each row: a pattern for the message, and the settings that spoil PROBLEM.
KEYS = [
    ("time.ned.*time.end", "time.ned=1"),
    ("equaton.*equation", "equaton.flux=p"),
    ("time.end", "time.end=soon"),
    ("time.end", "time.end=nan"),
    ("time.end", "time.end=-1"),
    ("time.rtol", "time.rtol=0"),
    ("time.step", "time.step=-0.1"),
    ("time.step", "time.step=1e-300"),
    ("time.max_step", "time.max_step=1e-300"),
    ("time.stages.*12", "time.stages=1000000"),
    ("time.stages", "time.stages=2.5"),
    ("time.method.*radau", "time.method=euler"),
    ("time.a", "time.method=tableau", "time.a=[[0]]"),
    ("time.a", "time.method=tableau", "time.a=[[1, 2], [3]]"),
    ("time.stop_when.*peak", "time.stop_when=peak > 1"),
    ("space.degree.*6", "space.degree=99"),
    ("space.degree", "mesh.cells=[2, 2, 2, 2]", "space.degree=3"),
    ("mesh.cells", "mesh.cells=[0, 4]"),
    ("mesh.cells", "mesh.cells=[1, 1, 1, 1, 1, 1, 1]"),
    ("mesh.upper", "mesh.upper=[1, -1]"),
    ("mesh.upper", "mesh.upper=[1, inf]"),
    ("mesh.radius", "mesh.radius=2"),
    ("equation.energy", "equation.energy=dot(p, p)"),
    ("equation.capacity", "equation.storage=u", "equation.capacity=1"),
    ("equation.exact", "equation.manufacture=true"),
    ("output.every", "output.every=1e-300", "output.history=h.csv"),
    ("output.nodes", "output.nodes=problem.toml"),
    ("output.plot", "output.plot=problem.toml/a.png"),
]
EXPRESSIONS = [
    ("equation.flux.*column", "equation.flux=sqrt(1 + u * p"),
    ("equation.flux.*column 3", "equation.flux=2 p"),
    ("equation.flux.*kapa.*kappa", "define.kappa=1", "equation.flux=kapa * p"),
    ("equation.flux.*vector", "equation.flux=u"),
    ("equation.flux.*not elliptic", "equation.flux=-p"),
    ("equation.source", "equation.source=p[3]"),
    ("equation.source", "equation.source=normal[1]"),
    ("equation.initial", "equation.initial=u"),
    ("equation.initial", "equation.initial=log(x - 0.5)"),
    ("equation.storage", "equation.storage=norm(p)"),
    ("define.pi", "define.pi=3"),
    ("define.[ab]", "define.a=b", "define.b=a", "equation.source=a"),
]
SIZES = [
    ("mesh.cells.*GB", "mesh.cells=[100000, 100000]"),
    ("mesh.cells.*GB", "mesh.cells=[1500, 1500]"),
    ("mesh.cells.*GB", "mesh.cells=[1000000000]"),
    ("mesh.cells.*GB", f"mesh.cells={[10**9] * 6}"),
    ("mesh.cells.*GB", "mesh={shape='ball', dimension=3, cells=2000}"),
    ("mesh.cells", "mesh.cells=[99999999999999999999, 1]"),
    ("mesh.refine.*GB", "mesh.refine=30"),
    ("mesh.refine.*GB", ON_BLOCK, "mesh.refine=12"),
    ("mesh.refine", "mesh.refine=31"),
]
PLACES = [
    ("boundary.chop.*chip.*channels", ON_BLOCK, "boundary.chop.inflow=1",
     "boundary.default.inflow=0"),
    ("region.brass.*copper", ON_BLOCK, "region.brass.source=1"),
    ("xmax.*ymin.*ymax", "boundary.xmin.dirichlet=0"),
    ("boundary.xmin", "boundary.xmin={dirichlet=0, inflow=0}", "boundary.default.inflow=0"),
    ("region.far", "region.far={where='x > 2', source=1}"),
    ("report.r.*roof", "report.r={integral='u', over='roof'}"),
    (r"report.r.*1\.5", "report.r.at=[1.5, 0.5]"),
    (r"report.r.*0\.011", ON_BLOCK, "report.r.at=[0.011, 0.012]"),  # in a hole
    ("report.r", "report.r.at=[0.5]"),
    ("absent.msh", "mesh={file='absent.msh'}"),
    ("absent.csv", "table.k.file=absent.csv"),
    ("table.k", "table.k={x=[0, 1], y=[1]}"),
    ("table.k", "table.k={x=[0, 2, 1], y=[1, 2, 3]}"),
]


def with_source(expression: str) -> str:
    return PROBLEM.replace("[time]", f"source = '{expression}'\n[time]")


def lie(text: str, section: str, counts: str) -> str:
    """Replaces the line that follows the head of a section."""
    before, head, rest = text.partition(f"${section}\n")
    return before + head + counts + rest[rest.index("\n"):]


class BadInputTest(CommandCase):
    def refused(self, pattern: str, *settings: str) -> None:
        done = self.call("run", "problem.toml", *sets(*settings), status=2,
                         limit=(resource.RLIMIT_AS, 4 * 10**9))
        self.assertLess(len(done.stderr), 600, done.stderr[:1000])
        self.assertRegex(done.stderr, f"(?s){pattern}")
        self.assertTrue(done.stderr.replace("\n", "").isprintable(), done.stderr)
        self.assertEqual(done.stdout, "")

    def refused_files(self, name: str, rows: list[tuple[str, str | bytes]], *settings: str) -> None:
        for index, (pattern, content) in enumerate(rows):
            with self.subTest(row=index, pattern=pattern):
                self.write("problem.toml", PROBLEM)
                self.write(name, content)
                self.refused(pattern, *settings)

    def test_the_unspoilt_files_run(self) -> None:
        self.write("problem.toml", PROBLEM)
        self.write("part.msh", MESH)
        self.assertEqual(self.solve(*sets("mesh={file='part.msh'}"),
                                    limit=(resource.RLIMIT_AS, 4 * 10**9))["dofs"], 9)

    def test_bad_settings(self) -> None:
        self.write("problem.toml", PROBLEM)
        for pattern, *settings in KEYS + EXPRESSIONS + SIZES + PLACES:
            with self.subTest(settings):
                self.refused(pattern, *settings)

    def test_huge_expressions(self) -> None:
        chain = "; ".join(f"a{i + 1}=sin(a{i})*cos(a{i}+{i})" for i in range(26_000))
        self.refused_files("problem.toml", [("equation.source", with_source(text)) for text in (
            "(" * 100_000 + "u" + ")" * 100_000, "-" * 100_000 + "u", "u" + "^u" * 100_000,
            "sin(" * 10_000 + "u", "[" * 100_000, "u" + " + u" * 500_000, "q" * 500_000,
            "+".join(f"sin({i}*u)" for i in range(60_000)), f"a0 = u; {chain}; a26000")])

    def test_broken_problem_files(self) -> None:
        cycle = "".join(f"a{i} = 'a{(i + 1) % 20_000}'\n" for i in range(20_000))
        self.refused_files("problem.toml", [
            ("problem.toml", JUNK),
            ("problem.toml", b"\0" * 1000),
            ("problem.toml", MESH),
            ("mesh|time.end|equation.flux", ""),
            ("problem.toml:5", PROBLEM.replace('"p"', '"p')),
            ("problem.toml:5", PROBLEM.replace('"p"', "u * p")),
            ("problem.toml:9", PROBLEM + "end = 2\n"),
            ("problem.toml:9", PROBLEM + "rtol = 0,001\n"),
            ("problem.toml:9", PROBLEM + "stops = " + "[" * 100_000),
            ("problem.toml:9", PROBLEM + "a." * 100_000 + "a = 1\n"),
            ("problem.toml", PROBLEM + "# padding\n" * 1_000_000),
            ("define.a", with_source("a0") + "[define]\n" + cycle),
        ])

    def test_broken_meshes(self) -> None:
        self.refused_files("part.msh", [
            ("part.msh", ""),
            ("part.msh", JUNK),
            ("part.msh", (EXAMPLES / "cooled_block.geo").read_text()),
            ("part.msh:2", MESH.replace("2.2", "9.9")),
            ("part.msh:7", MESH.replace("2 1 0 0", "2 one 0 0")),
            ("part.msh:7", MESH.replace("2 1 0 0", "2 nan 0 0")),
            ("part.msh:14", MESH.replace("1 3 4", "1 3 44")),
            ("part.msh:14", MESH.replace("4 0 1 0", "4 0.5 0.5 0")),  # a flat triangle
            ("part.msh:14", MESH.replace("2 2 2 1", "2 999 2 1")),
            (r"part.msh:\d+", BLOCK[:len(BLOCK) // 2]),
            (r"part.msh:\d+", lie(MESH, "Nodes", "4000000000000")),
            (r"part.msh:\d+", lie(MESH, "Elements", "2000000000")),
            (r"part.msh:\d+", lie(MESH, "Nodes", "-4")),
            (r"part.msh:\d+", MESH.replace("2 2 2 1", "2 2 2000000000 1")),
            (r"part.msh:\d+", lie(BLOCK, "Nodes", "2000000000 2000000000 1 2000000000")),
            (r"part.msh:\d+", lie(BLOCK, "Entities", "2000000000 1 1 0")),
            (r"part.msh:\d+", lie(BLOCK, "PhysicalNames", "2000000000")),
            ("part.msh", b"$MeshFormat\n4.1 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n" + JUNK),
        ], "mesh={file='part.msh'}")

    def test_broken_tables(self) -> None:
        self.refused_files("k.csv", [
            ("k.csv", ""),
            ("k.csv", JUNK),
            ("k.csv", "T,k\n"),
            ("k.csv:2", "0,1\n1,\n2,3\n"),
            ("k.csv:2", "0,1\n1,nan\n2,3\n"),
            ("k.csv:3", "0,1\n2,2\n1,3\n"),
            ("k.csv:3", "0,1\n1,2\n1,3\n"),
            ("k.csv:1", "0,1,2\n1,2,3\n"),
            ("k.csv", "1," * 5_000_000),
        ], "table.k.file=k.csv", "equation.flux=k(u) * p")

    def test_broken_images(self) -> None:
        self.refused_files("photo.pgm", [
            ("photo.pgm", JUNK),
            ("photo.pgm", b"P5 2000000000 2000000000 255\n\0"),
            ("photo.pgm", b"P5 5000 5000 255\n\0"),
            ("photo.pgm", b"\x89PNG\r\n\x1a\n" + JUNK),
        ], "field.f.file=photo.pgm", "equation.initial=f")


if __name__ == "__main__":
    unittest.main()
