"""Outputs never cost an input, and ids stay with their rows."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support import BUILD, FEATURES, assert_reads, needs, petscarrow, refusal, run, save

pytestmark = pytest.mark.core
RING = 'source,target,weight\n=1+1,"a ""b"", c",2\n"a ""b"", c",z,3\nz,=1+1,5\n'
MATRIX = np.array([[0, 2, 0], [0, 0, 3], [5, 0, 0]])
X = np.array([[1, 0.5], [10, 0.25], [100, 6e-8]])


def test_inputs_are_not_overwritten():
    os.symlink(save("g.csv", RING), "soft.csv")
    os.link("g.csv", "hard.csv")
    np.save("x.npy", X)
    np.save("y-2.npy", X)
    for arguments in (
        ["convert", "-o", "soft.csv"],
        ["multiply", "-y", "hard.csv"],
        ["multiply", "-x", "x.npy", "-y", "./x.npy"],
        ["multiply", "-x", "y-2.npy", "-y", "y.npy", "-steps", 2, "-hops"],
        ["decompose", "-save", "g.csv"],
    ):
        assert "would overwrite" in refusal(arguments[0], "g.csv", *arguments[1:], ranks=2)
    assert Path("g.csv").read_text() == RING and np.array_equal(np.load("x.npy"), X)
    assert "no/y.npy" in refusal("multiply", "missing.mtx", "-y", "no/y.npy") and "not written" in refusal(
        "convert", "g.csv", "-o", "g.npz"
    )


@pytest.mark.parametrize("name", ["h.mtx", "h.tsv", "h.petsc"])
def test_convert_keeps_the_names(name):
    petscarrow("convert", save("g.csv", RING), "-o", name, ranks=2)
    assert_reads(name, MATRIX)
    assert name != "h.mtx" or np.array_equal(scipy.io.mmread(name).toarray(), MATRIX)
    petscarrow("multiply", name, "-k", 1, "-y", "y.csv", ranks=4)
    assert [row[0] for row in csv.reader(Path("y.csv").read_text().splitlines())] == ["'=1+1", 'a "b", c', "z"]


@pytest.mark.skipif("complex" in FEATURES, reason="a table has two columns for a complex number")
@pytest.mark.parametrize("name", ["y.npy", "y.csv"])
def test_features_follow_their_ids(name):
    np.save("x.npy", X.astype(np.float16))
    petscarrow("multiply", save("g.csv", RING), "-x", "x.npy", "-y", name, ranks=2)
    petscarrow("multiply", "g.csv", "-x", name, "-y", "z.npy", ranks=3)
    assert np.array_equal(np.load("z.npy"), MATRIX @ MATRIX @ X.astype(np.float16))
    assert "another graph" in refusal("multiply", save("other.txt", "1 2\n2 3\n"), "-x", name, ranks=2)
    petscarrow("multiply", "other.txt", "-x", name, "-read_x_ids", "skip")


def test_tables_of_features():
    save("g.txt", "0 1\n1 3\n")
    petscarrow("multiply", "g.txt", "-x", save("x.csv", "0.5,1\n2,3\n4,5\n6,7\n"), "-y", "y.npy", ranks=2)
    assert np.array_equal(np.load("y.npy"), [[2, 3], [6, 7], [0, 0], [0, 0]])
    petscarrow("multiply", "g.txt", "-x", save("x.csv", "id,age\n3,30\n0,5\n1,10\n"), "-y", "y.npy", ranks=2)
    assert np.array_equal(np.load("y.npy"), [[10], [30], [0]])
    assert "in column 1" in refusal("multiply", "g.txt", "-x", save("x.csv", "age,id\n30,3\n5,0\n10,1\n"))
    assert "x.csv:2: expected 2 fields" in refusal("multiply", "g.txt", "-x", save("x.csv", "1,2\n3\n4,5\n"), ranks=2)


def test_no_stale_ids():
    petscarrow("multiply", save("g.csv", RING), "-y", "y.npy")
    assert Path("y.npy.ids").exists()
    petscarrow("multiply", "road:100", "-y", "y.npy", ranks=2)
    assert not Path("y.npy.ids").exists()


def test_a_result_and_its_ids_are_replaced_together():
    """The ids are long, so a limit on the size of files lets only the matrix through. Without a handler, that limit kills."""
    petscarrow("convert", save("old.csv", RING), "-o", "a.mtx")
    before = {path: path.read_bytes() for path in Path().glob("a.mtx*")}
    save("new.csv", "source,target\n" + "".join(f"{'v' * 200}{t},{'w' * 200}{t}\n" for t in range(25_000)))
    for on_signal, status in (("trap '' XFSZ", 1), ("true", None)):
        result = run(
            "sh", "-c", f"{on_signal}; exec prlimit --fsize=9000000 --core=0 {BUILD}/bin/petscarrow convert new.csv -o a.mtx", check=False
        )
        assert result.returncode != 0 and status in (None, result.returncode)
        assert len(before) == 2 and {path: path.read_bytes() for path in Path().glob("a.mtx*")} == before


def on_middle_rank(commands):
    """The program, which rank 1 starts after these."""
    return ["sh", "-c", f'[ "${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}" != 1 ] || {{ {commands}; }}; exec "$@"', "-", BUILD / "bin/petscarrow"]


@needs("mpi")
@pytest.mark.parametrize("name", ["y.npy", "y.petsc", "y.mtx", "y.csv"])
def test_ranks_write_their_own_part_if_they_see_the_file(name):
    """In the second run the middle rank works in another folder, as on a host that does not share the first one."""
    x = np.random.default_rng(1).random((200_003, 2))
    np.save("x.npy", x)
    job = ["multiply", "kmer:200003", "-x", Path("x.npy").resolve(), "-steps", 0, "-quiet", "-y", name]
    run(BUILD / "bin/petscarrow", *job)
    expected = Path(name).read_bytes()
    Path("apart").mkdir()
    for folder in (".", "apart"):
        Path(name).unlink()
        run(*on_middle_rank(f"cd {folder}"), *job, ranks=3)
        assert Path(name).read_bytes() == expected
        assert sorted(map(str, Path().rglob("*"))) == ["apart", "x.npy", name]


@needs("mpi")
def test_a_rank_that_cannot_write_its_part_spoils_nothing():
    save("y.npy", "old")
    result = run(*on_middle_rank("trap '' XFSZ; ulimit -f 20000"), "multiply", "kmer:100000", "-y", "y.npy", ranks=3, check=False)
    assert result.returncode == 1 and "y.npy: cannot write: File too large" in result.stderr
    assert os.listdir() == ["y.npy"] and Path("y.npy").read_text() == "old"
