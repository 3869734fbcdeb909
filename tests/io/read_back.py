"""Reads the files that formats_test.cpp has saved here, with the programs that users would."""

from xml.etree import ElementTree

import h5py
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

SHAPES = {"line": (8,), "plane": (6, 5), "box": (3, 4, 5), "disk": (11, 11), "polar": (5, 12)}
SERIES = "a <b> & 'c' φ"


def expected(name, t, x, y=0, z=0):
    outside = (name == "disk") & (x * x + y * y > 0.7)
    return np.where(outside, np.nan, x + 10 * y + 100 * z + t)


def check_arrays(name, arrays):
    axes = "xyz"[: len(SHAPES[name])]
    if name == "polar":
        places = [arrays[axis.upper()][()] for axis in axes]
    else:
        places = np.meshgrid(*(arrays[axis][()] for axis in axes), indexing="ij")
    assert arrays["t"][()] == 0.25
    assert_allclose(arrays["phi"][()], expected(name, 0.25, *places), atol=1e-13)
    assert_array_equal(arrays["phi"][()], np.load(f"{name}.npy"))


def check_grid(name, grid, t):
    closed = (5, 13) if name == "polar" else SHAPES[name]
    assert grid.GetExtent()[1::2] == tuple(size - 1 for size in (*closed, 1, 1)[:3]), name
    places = np.array([grid.GetPoint(k) for k in range(grid.GetNumberOfPoints())])
    values = vtk_to_numpy(grid.GetPointData().GetArray("phi"))
    assert_allclose(values, expected(name, t, *places.T), atol=1e-13)
    return values


def check_vtk(name, path, t):
    structured = path.endswith(".vts")
    kind = (
        vtkIOXML.vtkXMLStructuredGridReader if structured else vtkIOXML.vtkXMLRectilinearGridReader
    )
    reader = kind()
    reader.SetFileName(path)
    reader.Update()
    grid = reader.GetOutput()
    values = check_grid(name, grid, t)
    assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == t
    assert_array_equal([grid.IsPointVisible(k) for k in range(len(values))], ~np.isnan(values))
    if name == "disk":
        v = values.reshape(11, 11)
        whole = ~np.isnan(v[1:, 1:] + v[:-1, 1:] + v[1:, :-1] + v[:-1, :-1])
        assert_array_equal(vtk_to_numpy(grid.GetCellGhostArray()) == 0, whole.ravel())


def check_xdmf(name, path, t):
    reader = vtkXdmfReader()
    reader.SetFileName(path)
    reader.UpdateTimeStep(t)
    grid = reader.GetOutputDataObject(0)
    check_grid(name, grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid, t)


for name, shape in SHAPES.items():
    values = np.load(f"{name}.npy")
    assert values.shape == shape and values.dtype == np.float64
    check_arrays(name, np.load(f"{name}.npz"))
    check_arrays(name, h5py.File(f"{name}.h5"))
    table = np.genfromtxt(f"{name}.csv", delimiter=",", names=True)
    assert_array_equal(table["phi"], values.ravel())
    places = [table[axis] for axis in "xyz"[: len(shape)]]
    assert_allclose(table["phi"], expected(name, 0.25, *places), atol=1e-13)
    check_vtk(name, f"{name}.vts", 0.25)
    if name != "polar":
        check_vtk(name, f"{name}.VTR", 0.25)
    check_xdmf(name, f"{name}.xdmf", 0.25)

assert_array_equal(np.load("ring.npy"), np.arange(24).reshape(6, 4))

for four in np.load("four.npz"), h5py.File("four.h5"):
    assert_allclose(four["phi"][0, 0, 0], four["x3"][()])

frames = ElementTree.parse(f"{SERIES}.pvd").findall("Collection/DataSet")
assert [float(frame.get("timestep")) for frame in frames] == [0, 0.5]
for frame in frames:
    check_vtk("plane", frame.get("file"), float(frame.get("timestep")))
    check_xdmf("plane", f"{SERIES}.xdmf", float(frame.get("timestep")))
    check_xdmf("plane", "é.xdmf", float(frame.get("timestep")))
