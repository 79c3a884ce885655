"""The commands `eigs` and `embed`, against dense LAPACK and scikit-learn."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from PIL import Image
from support import BUILD, SAMPLE, needs, notes, petscarrow, refusal, run, save

pytestmark = [pytest.mark.core, needs("slepc")]
A = scipy.io.mmread(SAMPLE).tocsr()
# The pixels within the frame of an embedding's picture
PLOT = np.s_[8:440, 40:472]


@pytest.mark.parametrize("options", [[], ["-layout", "arrow"], ["-mat_type", "aij"], ["-eps_type", "subspace"]])
def test_eigs(options):
    out = petscarrow("eigs", SAMPLE, "-eps_nev", 3, "-vectors", "v.npy", *options, ranks=2)
    values = np.array(re.findall(r"^ +\d+ +(\S+)", out, re.M), float)
    assert np.allclose(np.sort(abs(values)), np.sort(abs(np.linalg.eigvalsh(A.toarray())))[-3:])
    vectors = np.load("v.npy")
    assert np.allclose(A @ vectors, vectors * values, atol=1e-5) and np.allclose(np.linalg.norm(vectors, axis=0), 1)


def test_eigs_says_when_it_fails():
    assert "converged" in refusal("eigs", "mesh:8000", "-eps_nev", 9, "-eps_ncv", 10, "-eps_max_it", 1)


def cycle(n):
    return np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0)


def path(n):
    return np.eye(n, k=1) + np.eye(n, k=-1)


def graph(matrix):
    scipy.io.mmwrite("g.mtx", scipy.sparse.coo_matrix(matrix), precision=17)
    return "g.mtx"


def test_merged_rows_are_shared_by_work():
    """A dense core comes first, then a path, then leaves. Equal counts would give one rank the whole core."""
    matrix = scipy.linalg.block_diag(np.random.default_rng(1).random((400, 400)) < 0.1, path(400), np.zeros((600, 600)))
    matrix[0, 799:] = 1
    matrix = np.maximum(matrix, matrix.T)
    out = petscarrow("eigs", graph(matrix), "-eps_nev", 3, "-eps_largest_real", "-eps_view", "-mat_arrow_view", ranks=2)
    assert "merging twins left 801 rows" in out
    assert float(re.search(r"work \S+ \(AIJ: (\S+)\)", out)[1]) < 1.3
    assert np.allclose(np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+)", out, re.M), float), np.linalg.eigvalsh(matrix)[:-4:-1])


def laplacian(matrix):
    return np.diag(matrix.sum(1)) - matrix


HARD = {
    "components": (-laplacian(scipy.linalg.block_diag(*(cycle(n) for n in range(20, 32)))), 14, []),
    "doubles": (cycle(200), 5, []),
    "doubles_on_aij": (cycle(200), 5, ["-mat_type", "aij"]),
    "by_the_norm_on_aij": (cycle(200), 3, ["-mat_type", "aij", "-eps_conv_norm"]),
    "zero": (-laplacian(path(400)), 3, []),
    "zero_by_another_solver": (-laplacian(path(60)), 2, ["-eps_type", "krylovschur"]),
    "more_ranks_than_rows": (path(2), 2, []),
}


@pytest.mark.parametrize("name", HARD)
def test_no_eigenvalue_is_missed(name):
    matrix, k, options = HARD[name]
    out = petscarrow("eigs", graph(matrix), "-eps_nev", k, "-eps_largest_real", "-vectors", "v.npy", *options, ranks=3)
    values, vectors = np.array(re.findall(r"^ +\d+ +(\S+)", out, re.M), float), np.load("v.npy")
    assert np.allclose(values, np.linalg.eigvalsh(matrix)[::-1][:k], atol=1e-9) and np.allclose(
        vectors.conj().T @ vectors, np.eye(k), atol=1e-7
    )


@pytest.mark.parametrize("solver", ["arrow", "krylovschur"])
def test_a_heavy_edge_is_refused(solver):
    heavy = path(60)
    heavy[7, 8] = heavy[8, 7] = 1e14
    assert "rounding" in refusal("eigs", graph(laplacian(heavy)), "-eps_nev", 4, "-eps_smallest_real", "-eps_type", solver, ranks=2)


SHIFT_AND_INVERT = ["-st_type", "sinvert", "-eps_target", 0]


@pytest.mark.parametrize("options", [["-eps_smallest_real"], SHIFT_AND_INVERT, [*SHIFT_AND_INVERT, "-eps_type", "krylovschur"]])
def test_a_penalty_is_solved(options):
    stiffness = laplacian(path(200)) + np.diag([1e30, *[0] * 199])
    values = np.array(re.findall(r"^ +\d+ +(\S+)", petscarrow("eigs", graph(stiffness), "-eps_nev", 3, *options), re.M), float)
    assert np.allclose(values, np.linalg.eigvalsh(stiffness[1:, 1:])[:3], rtol=1e-7, atol=0)


def printed_values(*arguments, **how):
    return np.array(re.findall(r"^ +\d+ +(\S+)", petscarrow("eigs", *arguments, **how), re.M), float)


@pytest.mark.parametrize("ranks", [1, 3])
def test_mass_matrix(ranks):
    K, M = laplacian(path(150)), (path(150) + np.diag(np.linspace(3, 5, 150))) / 6
    scipy.io.mmwrite("M.mtx", scipy.sparse.coo_matrix(M))
    exact, problem = scipy.linalg.eigvalsh(K, M), [graph(path(150)), "-read_operator", "laplacian", "-mass", "M.mtx"]
    values = printed_values(*problem, "-eps_nev", 5, *SHIFT_AND_INVERT, "-vectors", "v.npy", ranks=ranks)
    V = np.load("v.npy")
    assert np.allclose(values, exact[:5]) and np.allclose(V.conj().T @ M @ V, np.eye(5)) and np.allclose(K @ V, M @ V * values)
    assert np.allclose(printed_values(*problem, "-eps_interval", "1,2", ranks=ranks), exact[(exact > 1) & (exact < 2)])
    assert np.allclose(printed_values(*problem, "-eps_nev", 2, ranks=ranks), exact[:-3:-1])
    assert "not all eigenpairs" in refusal("eigs", *problem, "-eps_interval", "1,2", "-eps_tol", 1e-30, "-eps_max_it", 1, "-eps_conv_abs")


def test_unfit_mass_matrices():
    K = graph(laplacian(path(20)))
    for cause, M in {"has 20 rows": np.eye(19), "symmetric": np.triu(np.ones((20, 20))), "indefinite": np.eye(20) + path(20)}.items():
        scipy.io.mmwrite("M.mtx", scipy.sparse.coo_matrix(M))
        assert cause in refusal("eigs", K, "-mass", "M.mtx", ranks=2)
    Path("M.txt").write_text("".join(f"v{t} v{t} 2\n" for t in range(20)))
    assert "needs a matrix" in refusal("eigs", K, "-mass", "M.txt")
    assert "overwrite" in refusal("eigs", K, "-mass", "M.mtx", "-vectors", "M.mtx")


def test_a_laplacian_with_hubs_goes_to_lobpcg():
    problem = ["social:20000", "-read_operator", "laplacian", "-eps_nev", 4, "-eps_smallest_real"]
    assert "LOBPCG with" in petscarrow("eigs", *problem, "-eps_view")
    assert np.allclose(printed_values(*problem), printed_values(*problem, "-eps_arrow_method", "lanczos"), atol=1e-8)


@pytest.mark.skipif("sanitize" in os.environ.get("ARROW_CFLAGS", ""), reason="sanitizers need all the address space")
def test_a_factor_that_cannot_fit_is_refused():
    targets = np.random.default_rng(1).integers(0, 60_000, (2, 60_000))
    np.savetxt("g.txt", np.c_[np.tile(np.arange(60_000), 2), targets.ravel()], "%d")
    command = BUILD / "bin/petscarrow", "eigs", "g.txt", "-read_undirected", "-eps_target", 0.5
    result = run("prlimit", "--as=2000000000", *command, check=False)
    assert result.returncode and 1.5 < float(re.search(r"would take about (\S+) GB", result.stderr)[1]) < 4, result.stderr


def test_float32_rounding_is_no_asymmetry():
    noisy = cycle(50) * (1 + 1e-7 * np.random.default_rng(1).random((50, 50)))
    assert "treated as symmetric" in notes("eigs", graph(noisy), "-eps_nev", 3, ranks=2)
    noisy[0, 7] = 1e-7
    assert "treated as symmetric" not in notes("eigs", graph(noisy), "-eps_type", "lapack")


def test_other_solvers_are_watched():
    assert "can miss copies" in notes("eigs", SAMPLE, "-eps_nev", 2, "-eps_type", "krylovschur")
    weights = np.triu(path(80) * np.random.default_rng(1).uniform(1, 2, 80))
    for singular in (laplacian(path(80)), laplacian(weights + weights.T)):
        options = ["-eps_type", "krylovschur", "-st_type", "sinvert", "-eps_target", 0]
        assert "-eps_target -0.01" in refusal("eigs", graph(singular), "-eps_nev", 4, *options)


def test_embed_agrees_with_scikit_learn():
    manifold = pytest.importorskip("sklearn.manifold")
    petscarrow("embed", SAMPLE, "-k", 4, "-vectors", "v.npy", "-values", "w.csv", "-png", "p.png", ranks=3)
    roots = np.asarray(A.sum(1)).ravel() ** -0.5
    assert np.allclose(np.loadtxt("w.csv", delimiter=",")[:, 1], np.linalg.eigvalsh(roots[:, None] * A.toarray() * roots)[::-1][1:5])
    assert np.allclose(np.load("v.npy"), manifold.spectral_embedding(A, n_components=4, random_state=1), atol=1e-6)
    assert 10 < np.count_nonzero(np.array(Image.open("p.png"))[PLOT]) <= 4 * A.shape[0]


def test_embed_on_a_directed_graph_in_pieces():
    save("g.txt", "a b\nx y\nb c\nc d\nd e\n")
    said = notes("embed", "g.txt", "-k", 2, ranks=2)
    assert "is directed" in said and "2 connected components" in said
    assert "components" not in notes("embed", "g.txt", "-k", 1, "-read_largest_component", "-vectors", "v.csv", ranks=3)
    rows = [line.split(",") for line in Path("v.csv").read_text().splitlines()]
    assert [row[0] for row in rows] == list("abcde") and np.allclose([float(row[1]) for row in rows], np.cos(np.arange(5) * np.pi / 4) / 2)
    assert "at most 6" in refusal("embed", "g.txt", "-k", 7) and "negative" in refusal("embed", save("n.txt", "1 2 -1\n"))


def test_outliers_do_not_set_the_pictures_scale():
    """The leading coordinates of this graph are large only on its two tails."""
    random = np.random.default_rng(1)
    tails = [(0, 2000), (1, 2010), *((v, v + 1) for start in (2000, 2010) for v in range(start, start + 9))]
    np.savetxt("g.txt", np.r_[np.c_[np.arange(2000).repeat(6), random.integers(2000, size=12000)], tails], "%d")
    petscarrow("embed", "g.txt", "-k", 2, "-png", "p.png", "-vectors", "v.npy", ranks=2)
    v, picture = np.load("v.npy"), np.array(Image.open("p.png"))
    assert (np.ptp(v[:2000], axis=0) < 0.2 * np.ptp(v, axis=0)).all() and np.count_nonzero(picture[PLOT]) > 4 * 300
    assert picture[:, :35].any() and picture[445:].any()


def test_rounding_makes_no_graph_directed():
    weights = np.ones((6, 6)) - np.eye(6)
    for entry, is_directed in ((np.nextafter(1, 2), False), (1.001, True)):
        weights[0, 1] = entry
        scipy.sparse.save_npz("w.npz", scipy.sparse.csr_matrix(weights))
        assert ("is directed" in notes("embed", "w.npz", "-k", 2, ranks=2)) == is_directed


def test_a_failure_under_info_is_no_crash():
    assert "eigenpairs converged" in refusal("eigs", "mesh:8000", "-eps_nev", 16, "-eps_max_it", 1, "-eps_tol", 0.1, "-info", "info")


@pytest.mark.parametrize("copies", [1, 3])
def test_a_factor_with_dense_parts(copies):
    """`embed` knows its shift unless there are several components, and `eigs` moves it."""
    random = np.random.default_rng(2)
    edges = scipy.sparse.random(600, 600, 0.01, random_state=random) + scipy.sparse.eye(600, k=1)
    graph = scipy.sparse.block_diag([edges + edges.T] * copies).tocsr()
    scipy.sparse.save_npz("g.npz", graph)
    roots = np.asarray(graph.sum(1)).ravel() ** -0.5
    jobs = [
        (["embed", "g.npz", "-k", 5], np.linalg.eigvalsh(roots[:, None] * graph.toarray() * roots)[::-1][1:6]),
        (["eigs", "g.npz", "-eps_nev", 5, "-eps_smallest_real"], np.linalg.eigvalsh(graph.toarray())[:5]),
    ]
    for job, expected in jobs:
        out = petscarrow(*job, "-eps_arrow_filter", "inverse", "-eps_view", ranks=2)
        # The other components' pairs are locked
        assert ("pairs were locked" if job[0] == "embed" and copies > 1 else "by supernodes") in out and "inertia shows no" in out
        assert np.allclose(np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+) ", out, re.M), float), expected, rtol=1e-7)


@needs("system-petsc")
@pytest.mark.parametrize("named", [[], ["-eps_arrow_pc_factor_mat_solver_type", "cholmod", "-eps_arrow_mat_cholmod_factor", "supernodal"]])
def test_a_failed_factorisation_prints_nothing(named):
    """The first shift, 0, lies among the eigenvalues."""
    line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (200, 200))
    scipy.sparse.save_npz("g.npz", (scipy.sparse.kronsum(line, line) - 0.002 * scipy.sparse.eye(40000)).tocsr())
    options = ["-eps_nev", 6, "-eps_smallest_real", "-eps_arrow_filter", "inverse", *named]
    out = run(BUILD / "bin/petscarrow", "eigs", "g.npz", *options, "-eps_view", "-info", ":eps", "-malloc_dump").stdout
    # PETSc itself loses its copy of the matrix when CHOLMOD fails
    assert all("MatWrapCholmod" in line for line in out.splitlines() if re.match(r"\[ *0\] *\d+ bytes", line))
    assert re.search("The shift .* fails", out) and ("by supernodes" in out or named) and "CHOLMOD warning" not in out


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_a_factor_serves_all_ranks(ranks):
    scipy.sparse.save_npz("g.npz", scipy.sparse.csr_matrix(path(300)))
    out = petscarrow("eigs", "g.npz", "-eps_nev", 5, "-eps_largest_real", "-eps_arrow_filter", "inverse", "-eps_view", ranks=ranks)
    values = np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+) ", out, re.M), float)
    assert "on the first rank" in out and np.allclose(values, 2 * np.cos(np.pi * np.arange(1, 6) / 301), rtol=1e-8)
