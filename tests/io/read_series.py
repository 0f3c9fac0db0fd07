"""Checks with meshio that each series in a folder holds u = t + x + 2y + 3z on the unit cube."""

import math
import pathlib
import sys
from xml.etree import ElementTree

try:
    import meshio  # type: ignore
    import numpy
except ImportError:
    sys.exit(77)


def check_piece(path: pathlib.Path, time: float, dimension: int, degree: int) -> None:
    mesh = meshio.read(path)
    assert numpy.allclose(mesh.point_data["u"], time + mesh.points @ [1, 2, 3], rtol=1e-14)
    assert (mesh.point_data["<v>"] == -mesh.point_data["u"]).all() and mesh.points.max() == 1
    nodes = mesh.points[mesh.cells[0].data][:, :, :dimension]
    assert nodes.shape[1] == math.comb(dimension + degree, degree)
    edges = nodes[:, 1:dimension + 1] - nodes[:, :1]
    volumes = numpy.linalg.det(edges) / math.factorial(dimension)
    assert volumes.min() > 0 and math.isclose(volumes.sum(), 1)
    if degree > 1:  # the first node after the vertices starts the edge from vertex 0 to vertex 1
        assert numpy.allclose(nodes[:, dimension + 1], nodes[:, 0] + edges[:, 0] / degree)
    assert set(mesh.cell_data["region"][0]) == set(range(len(nodes) // math.factorial(dimension)))


def main() -> None:
    indexes = list(pathlib.Path(sys.argv[1]).glob("*.pvd"))
    assert len(indexes) == int(sys.argv[2])
    for index in indexes:
        entries = [entry.attrib for entry in ElementTree.parse(index).iter("DataSet")]
        assert [float(entry["timestep"]) for entry in entries] == [0, 1 / 3]
        for entry in entries:
            dimension, degree = int(index.name[0]), int(index.name[1])
            check_piece(index.parent / entry["file"], float(entry["timestep"]), dimension, degree)


if __name__ == "__main__":
    main()
