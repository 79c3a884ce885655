"""Users' files, through `petscarrow convert`, against matrices built here or read by SciPy."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import FEATURES, ROOT, assert_reads, data_files, read, refusal, save

pytestmark = pytest.mark.core
COMPLEX = "complex" in FEATURES
BANNER = "%%MatrixMarket matrix coordinate real general\n"
MATRIX = np.array([[0, 1.5, 0], [-2.25e3, 0, 4], [0, 0, 0.125]])
CLEAN = BANNER + "% a comment\n3 3 4\n1 2 1.5\n2 1 -2.25e3\n2 3 4\n3 3 0.125\n"
EDGES = "0 1 1.5\n1 0 -2.25e3\n1 2 4\n2 2 0.125\n"


AS_SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16be": lambda text: text.encode("utf-16-be"),
    "upper": str.upper,
    "blank_and_indented": lambda text: "\n" + text.replace("\n", "  \n\n \t"),
    "fortran": lambda text: text.replace("e3", "D+03"),
    "no_final_newline": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_files_as_people_save_them(form):
    assert_reads(save("a.mtx", AS_SAVED[form](CLEAN)), MATRIX, ranks=3)
    assert_reads(save("a.txt", AS_SAVED[form]("# from to weight\n" + EDGES)), MATRIX)


@pytest.mark.parametrize("layout", ["coordinate", "array"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market(layout, symmetry):
    rng = np.random.default_rng(1)
    # SciPy wrongly lists the diagonal of a complex skew-symmetric array
    factor = 1 + 2j if COMPLEX and (layout, symmetry) != ("array", "skew-symmetric") else 1
    lower = np.tril(rng.normal(size=(40, 40)) * (rng.random((40, 40)) < 0.3), -1) * factor
    matrix = lower + {"general": 2 * lower.T[::-1], "symmetric": lower.T, "skew-symmetric": -lower.T, "hermitian": lower.conj().T}[symmetry]
    scipy.io.mmwrite("a.mtx", scipy.sparse.coo_matrix(matrix) if layout == "coordinate" else matrix, symmetry=symmetry, precision=17)
    assert_reads("a.mtx", matrix, ranks=3)


PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
GOOD = {
    "duplicates.mtx": (BANNER + "2 2 3\n1 2 1\n1 2 2.5\n2 2 0\n", np.array([[0, 3.5], [0, 0]])),
    "pattern.mtx": ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", PATH),
    "integer.mtx": ("%%MatrixMarket matrix coordinate integer general\n1 2 1\n1 2 -7\n", np.array([[0, -7]])),
    "header.csv": ("source,target,weight\n" + EDGES.replace(" ", ","), MATRIX),
    "quoted.csv": ('"Target","Source"\n"2","1"\n"1","2"\n"3","2"\n"2","3"\n', PATH),
    "semicolons.csv": ("von;nach;Gewicht\n" + EDGES.replace(" ", ";").replace(".", ",").replace("0,125", "0,1250"), MATRIX),
    "gaps.tsv": ("10\t9000000000\n9000000000\t10\n9000000000\t9000000001\n9000000001\t9000000000\n10\t9000000000\n", PATH),
    "snap.txt": ("# ToNodeId\tFromNodeId\n0\t1\n", np.array([[0, 0], [1, 0]])),
    "plain.graph": ("% METIS\n3 2\n2\n1 3\n2\n", PATH),
    "weighted.graph": ("3 1 011\n7 3 5\n8\n9 1 5\n", np.array([[0, 0, 5], [0, 0, 0], [5, 0, 0]])),
    "isolated.graph": ("3 1\n3\n\n1\n", np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])),
}


@pytest.mark.parametrize("name", GOOD)
def test_formats(name):
    assert_reads(save(name, GOOD[name][0]), GOOD[name][1], ranks=2)


@pytest.mark.parametrize("ranks", [1, 7])
def test_binary_formats(ranks):
    expected = read("web:500")
    Path("out.petsc").rename("a.petsc")
    assert_reads("a.petsc", expected, ranks=ranks)
    np.save("a.npy", np.asfortranarray(MATRIX, ">f4"))
    assert_reads("a.npy", MATRIX, ranks=ranks)


def test_operators():
    save("a.txt", "1 2 2\n2 3 3\n3 2 1\n")
    undirected = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])
    roots = np.diag(undirected.sum(1) ** -0.5)
    assert_reads("a.txt", undirected, "-read_undirected", ranks=2)
    assert_reads("a.txt", np.diag(undirected.sum(1)) - undirected, "-read_undirected", "-read_operator", "laplacian", ranks=2)
    assert_reads("a.txt", roots @ undirected @ roots, "-read_undirected", "-read_operator", "normalized", ranks=2)


def test_a_large_file_in_shares():
    matrix = scipy.sparse.random(3000, 2000, 0.01, random_state=1)
    scipy.io.mmwrite("a.mtx", matrix, precision=17)
    assert (read("a.mtx", ranks=7) != matrix).nnz == 0
    lines = Path("a.mtx").read_text().splitlines()
    lines[50000] = "12 x 3"
    assert "a.mtx:50001: the column index 'x'" in refusal("info", save("a.mtx", "\n".join(lines)), ranks=7)


BAD = {
    "empty.mtx": ("", "empty.mtx: the file is empty"),
    "range.mtx": (BANNER + "2 2 1\n3 1 1\n", "range.mtx:3: the row index '3'"),
    "short.mtx": (BANNER + "2 2 2\n1 1 1.000\n", "ends after 1 of the 2"),
    "long.mtx": (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "long.mtx:4: more entries"),
    "comma.mtx": (BANNER + "2 2 1\n1 1 1,5\n", "decimal point"),
    "boast.mtx": (BANNER + "9 9 4000000000000\n1 1 1\n", "boast.mtx:2: the header promises"),
    "huge.mtx": (BANNER + "9000000000000 9000000000000 1\n1 1 1\n", "huge.mtx:2: 9000000000000 x"),
    "both.mtx": (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "both are listed"),
    "cut.mtx.gz": (gzip.compress(CLEAN.encode())[:-9], "truncated"),
    "fraction.csv": ("1,2\n2.5,3\n", "fraction.csv:2: the vertex id '2.5'"),
    "ragged.txt": ("1 2 3\n2 3\n", "ragged.txt:2: expected 3 fields"),
    "thousands.csv": ("1;2;1,500\n", "ambiguous"),
    "wide.txt": ("1 2 3 4\n", "-read_weight_column"),
    "oneway.graph": ("3 1\n2 3\n\n\n", "only one of its ends"),
    "cut.zip": (b"PK\x03\x04abcdefgh", "archive"),
    "cut.petsc": (struct.pack(">4i", 1211216, 5, 5, 9), "truncated"),
    "column.petsc": (struct.pack(">6id", 1211216, 1, 1, 1, 1, 4, 1.0), "column 4"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_files(name):
    assert BAD[name][1] in refusal("info", save(name, BAD[name][0]), ranks=3)


def test_missing_file_and_folder():
    assert "nowhere.mtx: cannot open" in refusal("info", "nowhere.mtx", ranks=2)
    assert "not a regular file" in refusal("info", ".")


@pytest.mark.parametrize("path", sorted((ROOT / "tests/fuzz/found").glob("*")), ids=lambda path: path.name)
def test_what_the_fuzzer_found(path):
    assert path.name in refusal("info", path)


SAMPLES = [path for path in data_files("formats/*/*") if path.is_file() and not path.name.startswith("vector")]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_public_samples(path):
    if "complex" in path.read_text().lower().partition("\n")[0] and not COMPLEX:
        assert "complex" in refusal("info", path)
        return
    got = read(path)
    try:
        expected = scipy.sparse.csr_matrix(scipy.io.mmread(path))
    except (ValueError, IndexError, TypeError):
        assert got.shape[0] > 0 and (path.suffix not in (".graph", ".mgraph") or (got != got.T).nnz == 0)
    else:
        assert got.shape == expected.shape and np.array_equal(got.toarray(), expected.toarray(), equal_nan=True)


@pytest.mark.parametrize("path", data_files("formats/invalid/*/*"), ids=lambda path: path.name)
def test_public_invalid_samples(path):
    assert f"{path.name}:" in refusal("info", path, ranks=2)


def test_numbers_round_as_python_does():
    rng = np.random.default_rng(2)
    words = [f"{x:.{rng.integers(22)}e}" for x in rng.normal(size=60000) * 10.0 ** rng.integers(-45, 45, 60000)]
    words += [
        "9007199254740993",
        "9007199254740992.99",
        "1e23",
        "8.41e21",
        "4.9e-324",
        "1.7976931348623157e308",
        "0." + "3" * 900,
        ".5",
        "5.",
    ]
    save("a.mtx", BANNER + f"1 {len(words)} {len(words)}\n" + "".join(f"1 {j} {word}\n" for j, word in enumerate(words, 1)))
    assert read("a.mtx").data.real.tolist() == [float(word) for word in words]
