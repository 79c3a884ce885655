"""Archives and binary formats of other tools."""

import bz2
import io
import lzma
import os
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import assert_reads, needs, notes, refusal, save

pytestmark = pytest.mark.core
MATRIX = scipy.sparse.random(40, 30, 0.1, random_state=1)
EDGES, ARC = "% asym unweighted\n1 2\n", np.array([[0, 1], [0, 0]])


def matrix_market(matrix):
    text = io.BytesIO()
    scipy.io.mmwrite(text, matrix, precision=17)
    return text.getvalue()


def tar(name, members):
    with tarfile.open(name, f"w:{name.rpartition('.')[2]}") as archive:
        for member, contents in members.items():
            entry = tarfile.TarInfo(member)
            entry.size = len(contents)
            archive.addfile(entry, io.BytesIO(contents))
    return name


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, contents in members.items():
            archive.writestr(member, contents)
    return name


@needs("libarchive")
def test_downloads_as_they_come():
    assert_reads(tar("g.tar.gz", {"g/g_coord.mtx": matrix_market(MATRIX.T), "g/g.mtx": matrix_market(MATRIX)}), MATRIX, ranks=3)
    assert_reads(tar("g.tar.bz2", {"g/README.g": b"1 1", "g/ent.g.name": b"a b", "g/out.g": EDGES.encode()}), ARC)
    assert_reads(save("g.mtx.xz", lzma.compress(matrix_market(MATRIX))), MATRIX, ranks=2)
    assert_reads(save("g.graph.bz2", bz2.compress(b"2 1\n2\n1\n")), ARC + ARC.T)


@needs("libarchive")
def test_members_are_chosen_and_never_written():
    Path("inside").mkdir()
    zipped("inside/g.zip", {"../a.txt": EDGES, "b.txt": "2 1\n"})
    assert "-read_member" in refusal("info", "g.zip", ranks=2, cwd="inside")
    notes("convert", "g.zip", "-read_member", "a.txt", "-o", "g.petsc", cwd="inside", env={"TMPDIR": os.getcwd()})
    assert sorted(map(str, Path().rglob("*"))) == ["inside", "inside/g.petsc", "inside/g.petsc.ids", "inside/g.zip"]
    assert_reads("inside/g.petsc", ARC)


@needs("libarchive")
def test_bad_archives():
    assert "-read_expansion" in refusal("info", save("big.bz2", bz2.compress(b"1 2\n" * 250_000) * 400), ranks=2)
    assert "truncated or corrupt" in refusal("info", save("cut.xz", lzma.compress(matrix_market(MATRIX))[:-40]), ranks=2)
    assert "spreadsheet" in refusal("info", zipped("sheet.xlsx", {"[Content_Types].xml": "", "xl/sheet1.xml": ""}))


@needs("libarchive")
@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_scipy(form):
    scipy.sparse.save_npz("g.npz", MATRIX.asformat(form))
    assert_reads("g.npz", MATRIX, ranks=3)


@needs("matio")
def test_matlab():
    scipy.io.savemat("problem.mat", {"Problem": {"title": "a graph", "A": MATRIX}}, do_compression=True)
    assert_reads("problem.mat", MATRIX, ranks=3)
    scipy.io.savemat("two.mat", {"network": MATRIX, "group": MATRIX.T, "dense": ARC.astype(np.int16)})
    assert "-read_member" in refusal("info", "two.mat", ranks=2)
    assert_reads("two.mat", ARC, "-read_member", "dense")
    assert "truncated" in refusal("info", save("cut.mat", Path("problem.mat").read_bytes()[:-30]), ranks=2)


@pytest.mark.parametrize("arrange", [np.array, np.asfortranarray, lambda ends: ends.T.astype(np.uint8, order="C")])
def test_edge_index(arrange):
    np.save("g.npy", arrange(np.array([[0, 0, 200], [1, 200, 1]])))
    assert "-read_format edge_index" in notes("convert", "g.npy", "-o", "g.petsc")
    assert_reads("g.npy", np.array([[0, 1, 1], [0, 0, 0], [0, 1, 0]]), "-read_format", "edge_index", ranks=2)
