"""The petscarrow program, against NumPy and SciPy."""

import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image
from support import BUILD, ENVIRONMENT, ROOT, SAMPLE, SHAPES, needs, petscarrow, read, refusal, run, save, table

pytestmark = pytest.mark.core
A = scipy.io.mmread(SAMPLE).tocsr()
X = np.random.default_rng(1).normal(size=(A.shape[0], 5))


def test_help():
    overview = run(BUILD / "bin/petscarrow", "--help").stdout
    for command in ("info", "decompose", "multiply", "eigs", "embed", "bench", "predict"):
        assert f"  {command} " in overview and f"petscarrow {command} FILE" in run(BUILD / "bin/petscarrow", command, "--help").stdout
    assert "-mat_arrow_width" in run(BUILD / "bin/petscarrow", "multiply", SAMPLE, "-help").stdout
    assert "-rounds was not used" in run(BUILD / "bin/petscarrow", "multiply", SAMPLE, "-rounds", 2).stderr


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["frobnicate", SAMPLE], "not a command"),
        (["info"], "FILE"),
        (["info", SAMPLE, "other.mtx"], "one FILE"),
        (["info", "stars:many"], "stars:ROWS"),
        (["multiply", SAMPLE, "-k", "0"], "'0'"),
        (["multiply", SAMPLE, "-steps", "99999999999"], "99999999999"),
        (["multiply", SAMPLE, "-y", "no/such/folder.npy"], "no/such/folder.npy"),
        (["multiply", SAMPLE, "-y", "y.doc"], "y.doc"),
        (["multiply", "web:40", "-x", SAMPLE], "40 are needed"),
        (["multiply", SAMPLE, "-mat_arrow_algorithm", "15d", "-mat_arrow_replication", 2], "These fit: 1"),
        (["bench", SAMPLE, "-methods", "arow"], "arow"),
        (["multiply", SAMPLE, "-stpes", 3], "did you mean -steps?"),
        (["multiply", SAMPLE, "-steps=3"], "did you mean -steps, with a blank"),
        (["embed", SAMPLE, "--vectors", "v.npy"], "did you mean -vectors?"),
        (["eigs", SAMPLE, "-nev", 3], "did you mean -eps_nev?"),
        (["info", SAMPLE, "-read-undirectd"], "did you mean -read_undirected?"),
        (["predict", SAMPLE, "-ranks", "4,0"], "-ranks 0"),
    ],
)
def test_mistakes(arguments, text):
    assert text in refusal(*arguments, ranks=2)


def test_graph_options_apply_to_shapes():
    plain = read("kmer:1000")
    assert abs(read("kmer:1000", "-read_operator", "laplacian", ranks=2).sum(1)).max() < 1e-12 < abs(plain.sum(1)).max()
    assert 500 < read("kmer:1000", "-read_largest_component").shape[0] < 1000


def test_a_closed_pipe_costs_no_result():
    closed, pipe = os.pipe()
    os.close(closed)
    command = [BUILD / "bin/petscarrow", "multiply", SAMPLE, "-y", "y.npy"]
    result = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, env=os.environ | ENVIRONMENT, timeout=60)
    os.close(pipe)
    assert (result.returncode, result.stderr) == (0, b"") and np.load("y.npy").shape == (300, 32)


def test_info():
    out = petscarrow("info", SAMPLE, ranks=2)
    assert f"{A.nnz} nonzeros" in out and f"largest {np.diff(A.indptr).max()}," in out and ": yes" in out and "arrow will" in out


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_do_not_depend_on_the_ranks(shape):
    for ranks in (1, 3):
        petscarrow("convert", f"{shape}:3000:5", "-o", f"{ranks}.petsc", ranks=ranks)
    assert Path("1.petsc").read_bytes() == Path("3.petsc").read_bytes()


@pytest.mark.parametrize("layout", ["caller", "arrow"])
def test_multiply(layout):
    np.save("x.npy", X)
    petscarrow("multiply", SAMPLE, "-x", "x.npy", "-y", "y.petsc", "-layout", layout, ranks=3)
    petscarrow("multiply", SAMPLE, "-x", "y.petsc", "-y", "y.mtx", "-layout", layout, "-steps", 2, "-relu", ranks=2)
    petscarrow("multiply", SAMPLE, "-x", "y.mtx", "-y", "y.npy", "-steps", 0)
    expected = np.maximum(A @ np.maximum(A @ (A @ X), 0), 0)
    assert np.allclose(scipy.io.mmread("y.mtx"), expected) and np.allclose(np.load("y.npy"), expected)


def test_multiply_rectangular():
    scipy.io.mmwrite("wide.mtx", A[:7])
    np.save("x.npy", X)
    petscarrow("multiply", "wide.mtx", "-x", "x.npy", "-y", "y.npy", ranks=2)
    assert np.allclose(np.load("y.npy"), A[:7] @ X)
    assert "square" in refusal("multiply", "wide.mtx", "-steps", 2)
    assert "arrow" in petscarrow("bench", "wide.mtx", "-transpose", ranks=2) and "level 0" in petscarrow("decompose", "wide.mtx")


def test_results_carry_the_ids_of_the_file():
    Path("edges.csv").write_text("from,to,weight\n700,5,2\n5,31,3\n")
    np.save("x.npy", np.array([1.0, 10, 100]))
    petscarrow("multiply", "edges.csv", "-x", "x.npy", "-y", "y.csv", ranks=2)
    rows = [line.split(",")[:2] for line in Path("y.csv").read_text().splitlines() if line[0].isdigit()]
    assert [(int(vertex), float(value)) for vertex, value in rows] == [(5, 30), (31, 0), (700, 2)]


def test_picture_shows_the_arrow():
    out = petscarrow("decompose", "social:4000", "-mat_arrow_width", 500, "-mat_arrow_arrangement", "forest", ranks=2)
    assert "level 1" in out and Path("social-level1.png").exists()
    ink = np.array(Image.open("social-level0.png")) > 0
    block = ink.shape[0] // 8
    rows, columns = np.indices(ink.shape) // block
    assert ink[:block].mean() > 0.5 and ink[:, :block].mean() > 0.5 and ink[(rows == columns) & (rows > 0)].any()
    assert not ink[(rows != columns) & (rows > 0) & (columns > 0)].any()


@needs("zoltan")
def test_bench():
    rows = table(petscarrow("bench", "stars:20000", "-csv", "-repeat", 3, ranks=4))
    assert list(rows) == ["aij", "hp1d", "hp1d-ordered", "15d", "15d-ordered", "arrow", "arrow-ordered", "published"]
    assert all(0 < row["fastest_ms"] <= row["median_ms"] <= row["slowest_ms"] for row in rows.values())
    assert rows["arrow"]["traffic_bytes"] < rows["aij"]["traffic_bytes"] / 10 and rows["arrow"]["plan_mb"] > 0


def test_predict():
    out = petscarrow("predict", "stars:8000", "-methods", "15d,arrow", "-csv", "-alpha", 1e-3, "-beta", 1e-6)
    assert [int(line.split(",")[0]) for line in out.splitlines()[1::3]] == [16, 32, 64, 128, 256, 512, 1024]
    assert all(row["alpha_beta_ms"] == pytest.approx(row["messages"] + row["traffic_bytes"] / 1e3) for row in table(out).values())


def multiply_with(saved, ranks):
    np.save("x.npy", X)
    out = petscarrow("multiply", SAMPLE, "-load", saved, "-x", "x.npy", "-y", "y.npy", "-log_view", "-mat_arrow_view", ranks=ranks)
    assert np.allclose(np.load("y.npy"), A @ X) and "MatArrowOrder" not in out and "the arrow layout, forest" in out
    return out


@pytest.mark.parametrize("options", [[], ["-mat_arrow_width", 40]])
def test_saved_on_other_ranks(options):
    petscarrow("decompose", SAMPLE, "-save", "a.arrow", "-png", "none", "-mat_arrow_arrangement", "forest", *options, ranks=3)
    assert os.listdir() == ["a.arrow"]
    for ranks in (1, 4):
        assert ("blocks of width 40" in multiply_with("a.arrow", ranks)) == bool(options)


@pytest.mark.parametrize("name", ["order", "levels"])
def test_version_1_files_still_open(name):
    multiply_with(ROOT / f"tests/data/sample-{name}-v1.arrow", 2)


@pytest.mark.parametrize(
    ("damage", "text"),
    [
        (lambda good: good[:-50], "truncated"),
        (lambda good: good[:20], "truncated"),
        (lambda good: good[:300] + bytes([good[300] ^ 1]) + good[301:], "checksum"),
        (lambda good: good[:8] + b"\x07" + good[9:], "version 7"),
        (lambda good: b"something else entirely", "not a saved"),
    ],
)
def test_damaged_saves_are_refused(damage, text):
    Path("bad.arrow").write_bytes(damage((ROOT / "tests/data/sample-order-v1.arrow").read_bytes()))
    assert text in refusal("multiply", SAMPLE, "-load", "bad.arrow", ranks=2)


def test_a_save_for_another_pattern_is_refused():
    scipy.io.mmwrite("flipped.mtx", A[::-1])
    assert "another pattern" in refusal("multiply", "flipped.mtx", "-load", ROOT / "tests/data/sample-order-v1.arrow", ranks=2)


@needs("slepc")
@pytest.mark.parametrize("job", ["svd -values none", "eigs -eps_nev 9 -eps_arrow_filter polynomial", "embed -eps_arrow_filter polynomial"])
def test_solvers_show_progress(job):
    terminal, its_end = pty.openpty()
    name, *options = job.split()
    command = ["setsid", "--ctty", BUILD / "bin/petscarrow", name, save("path.txt", "".join(f"{i} {i + 1}\n" for i in range(200_000)))]
    how = {"stdin": its_end, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | ENVIRONMENT}
    with subprocess.Popen(["timeout", "60", *command, "-read_undirected", *options], **how) as process:
        os.close(its_end)
        seen = b""
        # At the time limit, reading fails
        while not re.search(rb"(solving|iteration \d+, \d+ of \d+ converged) \.\.\. \d+ s", seen):
            seen += os.read(terminal, 1000)
        process.terminate()
    os.close(terminal)
    assert b"\n" not in seen


def test_progress_shows_on_a_terminal():
    terminal, its_end = pty.openpty()
    command = ["setsid", "--ctty", BUILD / "bin/petscarrow", "multiply", "mesh:30000", "-steps", "2000000000", "-k", "2"]
    with subprocess.Popen(["timeout", "60", *command], stdin=its_end, stdout=subprocess.DEVNULL, env=os.environ | ENVIRONMENT) as process:
        os.close(its_end)
        seen, shown = b"", []
        # Until both the step and the time have moved on; at the time limit, reading fails
        while not shown or shown[-1][0] == shown[0][0] or shown[-1][1] == 0:
            seen += os.read(terminal, 1000)
            shown = [tuple(map(int, line)) for line in re.findall(rb"\r\x1b\[Kstep (\d+) of 2000000000 \.\.\. (\d+) s\r", seen)]
        process.terminate()
    os.close(terminal)
    assert shown == sorted(shown) and 1 <= shown[0][0] < shown[-1][0] < 2000000000 and b"\n" not in seen
