"""Archives and binary formats of other tools."""

import bz2
import gzip
import io
import lzma
import os
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import BUILD, FEATURES, assert_reads, needs, notes, refusal, run, save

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


SQUARE, FEATURES_X = scipy.sparse.random(9, 9, 0.4, random_state=2).tocsc(), np.arange(27.0).reshape(9, 3) / 2


def matlab(name, **variables):
    scipy.io.savemat(name, variables, do_compression=True)
    return name


@needs("libarchive", "matio")
def test_x_is_not_guessed():
    graph, table = matrix_market(SQUARE), "\n".join(",".join(map(str, row)) for row in FEATURES_X)
    save("g.mtx", graph)
    clear = zipped("a.zip", {"edges.csv": "1,2\n" * 9, "features.csv": table}), matlab("a.mat", net=SQUARE, attributes=FEATURES_X)
    for path, name in zip(clear, ("features.csv", "attributes"), strict=True):
        assert name in notes("multiply", "g.mtx", "-x", path, "-y", "y.npy", ranks=2) and np.allclose(np.load("y.npy"), SQUARE @ FEATURES_X)
    labels = matlab("b.mat", net=SQUARE, attributes=scipy.sparse.csc_matrix(FEATURES_X), label=np.ones((9, 1)))
    for path in (zipped("b.zip", {"labels.csv": "1\n" * 9, "features.csv": table}), labels):
        assert "-read_x_member" in refusal("multiply", "g.mtx", "-x", path)
    assert "-read_member" in refusal("info", matlab("c.mat", W=SQUARE.toarray(), groups=SQUARE[:, :2]))
    assert "edge_index" in refusal("info", matlab("d.mat", edge_index=np.ones((2, 9))))


@needs("libarchive", "matio")
def test_checksums_count():
    whole = Path(tar("g.tar.gz", {"g.mtx": matrix_market(SQUARE)})).read_bytes()
    assert "corrupt" in refusal("info", save("bad.tar.gz", whole[:-8] + bytes(4) + whole[-4:]), ranks=2)
    whole = Path(matlab("g.mat", A=SQUARE)).read_bytes()
    changed = zlib.compress(zlib.decompress(whole[136:])[:-8] + struct.pack("d", 7))[:-4] + whole[-4:]
    assert "corrupt" in refusal("info", save("bad.mat", whole[:132] + struct.pack("I", len(changed)) + changed), ranks=2)


@needs("matio")
def test_logical_and_old_matlab_files():
    scipy.io.savemat("g.mat", {"A": SQUARE.astype(bool).astype(float)})
    contents = bytearray(Path("g.mat").read_bytes())
    contents[145] |= 2  # the flag for logical data
    assert_reads(save("logical.mat", bytes(contents)), SQUARE.astype(bool).astype(float))
    scipy.io.savemat("old.mat", {"A": SQUARE}, format="4")
    assert_reads("old.mat", SQUARE, ranks=2)
    assert "truncated" in refusal("info", save("short.mat", Path("old.mat").read_bytes()[:-9]))


@needs("libarchive", "matio")
def test_members_with_odd_names_and_contents():
    zipped("g.zip", {"réseau/à.mtx": matrix_market(SQUARE), "réseau/é.mtx": matrix_market(MATRIX)})
    assert_reads("g.zip", MATRIX, "-read_member", "é.mtx", env={"LC_ALL": "C"})
    np.savez("parts.npz", adj_data=SQUARE.data, adj_indices=SQUARE.indices, adj_indptr=SQUARE.indptr)
    assert "save_npz" in refusal("info", "parts.npz")
    zipped("m.zip", {"g.mat": Path(matlab("g.mat", one=SQUARE, two=SQUARE)).read_bytes()})
    assert "unpack" in refusal("info", "m.zip") and "unpack" in refusal("info", "m.zip", "-read_member", "one")


def test_limits_of_gzip_and_of_lines():
    assert "-read_expansion" in refusal("info", save("g.gz", gzip.compress(b"1 2\n" * 30_000_000, 1)), "-read_expansion", 1)
    assert "a line is longer" in refusal("info", save("line.gz", gzip.compress(b"1" * 70_000_000, 1)), ranks=2)


@pytest.mark.skipif("-fsanitize" in os.environ.get("ARROW_CFLAGS", "") or "int64" in FEATURES, reason="the limit is for a plain build")
def test_running_out_of_memory_says_so():
    result = run("prlimit", f"--as={3 << 30}", BUILD / "bin/petscarrow", "info", "social:40000000", check=False)
    assert result.returncode == 1 and "out of memory" in result.stderr
