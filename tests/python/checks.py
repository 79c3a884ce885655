"""The Python module against SciPy. test_python.py starts these, as importing the module starts MPI."""

import concurrent.futures
import ctypes
import gc
import importlib
import itertools
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import unittest.mock
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg


def process_state():
    """Signals that are caught or ignored, child processes, and C's view of the environment."""
    signals = [
        int(line.split()[1], 16) % 2**31
        for line in Path("/proc/self/status").read_text().splitlines()
        if line.startswith(("SigCgt", "SigIgn"))
    ]
    children = [path.read_text() for path in Path("/proc/self/task").glob("*/children") if path.read_text()]
    return signals, children, list(itertools.takewhile(bool, ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")))


BEFORE = process_state()
petscarrow = importlib.import_module("petscarrow")
LAUNCH = [] if "WITHOUT_MPI" in os.environ else [Path(__file__).parents[2] / "conf/mpiexec.sh", "-n", "2"]
RANDOM = np.random.default_rng(1)
A = scipy.sparse.random(300, 300, 0.02, random_state=1, format="csr")
X = RANDOM.normal(size=(300, 7))


def cycle(n):
    return scipy.sparse.diags([1, 1, 1, 1], [1 - n, -1, 1, n - 1], (n, n))


def products():
    for form in ("csr", "csc", "coo", "lil", "dok", "bsr"):
        assert np.allclose(petscarrow.Operator(A.asformat(form)) @ X, A @ X)
    op, wide = petscarrow.Operator(A), petscarrow.Operator(A[:50])
    for x in (
        X.astype(np.float32),
        np.asfortranarray(X),
        X[::-1, ::2],
        X[:, 0],
        X[:, :0],
        X.astype(">f8"),
        X > 0,
        X * (1 + 2j),
        X.tolist(),
    ):
        assert (op @ x).shape == np.shape(x) and np.allclose(op @ x, A @ np.array(x), atol=1e-5)
    assert (op @ X.astype(np.float32)).dtype == np.float32 and (op @ (X > 0)).dtype == np.float64
    assert (
        np.allclose(wide @ X, A[:50] @ X)
        and np.allclose(wide.T @ X[:50], A[:50].T @ X[:50])
        and np.allclose((2 * op @ op) @ X, 2 * A @ A @ X)
    )
    assert np.allclose(scipy.sparse.linalg.svds(wide, 1)[1], np.linalg.norm(A[:50].toarray(), 2))


def propagation():
    op, before = petscarrow.Operator(A / 3), X.copy()
    for dtype, relu, alpha, steps in ((np.float64, False, 0.1, 5), (np.float32, True, 0.3, 4), (np.float64, True, 0, 70)):
        expected = [X]
        for _ in range(steps):
            expected.append(np.maximum((1 - alpha) * A / 3 @ expected[-1] + alpha * X, 0 if relu else -np.inf))
        last, every = (op.propagate(X.astype(dtype), steps=steps, alpha=alpha, relu=relu, hops=hops) for hops in (False, True))
        assert last.dtype == dtype and np.allclose(last, expected[-1], atol=1e-5) and np.allclose(every, expected[1:], atol=1e-5)
    assert np.array_equal(op.propagate(X, steps=0), X) and np.array_equal(X, before)


def expander(n):
    """Its eigenvalues crowd at both ends, and its factor would be dense."""
    order = np.random.default_rng(1).permutation(n)
    return (cycle(n) + cycle(n).tocsr()[order][:, order]).tocsr() / 4


def eigenpairs():
    matrix = (cycle(200) + 2.5 * scipy.sparse.eye(200)).tocsr()
    exact = np.linalg.eigvalsh(matrix.toarray())
    for which, expected in {"LM": exact[-5:], "LA": exact[-5:], "SA": exact[:5], "SM": exact[:5], "BE": [*exact[:2], *exact[-3:]]}.items():
        values, vectors = petscarrow.Operator(matrix).eigsh(5, which=which, v0=X[:200, 0])
        assert (
            np.allclose(values, expected)
            and np.allclose(matrix @ vectors, vectors * values)
            and np.allclose(vectors.T @ vectors, np.eye(5))
        )
    with pytest.raises(scipy.sparse.linalg.ArpackNoConvergence):
        petscarrow.Operator(expander(5000)).eigsh(maxiter=1)
    # Both ends of a star's Laplacian reach the eigenvalue 1
    star = scipy.sparse.csgraph.laplacian(scipy.sparse.csr_matrix(np.pad(np.ones((1, 99)), ((0, 99), (1, 0)))), symmetrized=True)
    with unittest.mock.patch("petscarrow._small.MOST_ROWS", 0):
        values, vectors = petscarrow.Operator(star).eigsh(100, "BE")
    assert np.allclose(values, [0, *[1] * 98, 100]) and np.allclose(vectors.T @ vectors, np.eye(100))


def hard_spectra():
    decay = 0.5 ** np.arange(1000)
    assert np.allclose(petscarrow.Operator(scipy.sparse.diags(decay)).eigsh(40)[0][::-1], decay[:40], rtol=0, atol=1e-13)
    for _ in range(4):
        forest = scipy.sparse.csr_matrix((10 ** RANDOM.uniform(-2, 0, 600), RANDOM.integers(1000, size=(2, 600))), (1000, 1000))
        assert abs(petscarrow.Operator(forest + forest.T, kind="laplacian").eigsh(4, "SA")[0]).max() < 1e-10
    weights = 10 ** RANDOM.uniform(0, 8, 1999)
    chain = scipy.sparse.csgraph.laplacian(scipy.sparse.diags([weights, weights], [1, -1])).tocsc()
    lowest = scipy.sparse.linalg.eigsh(chain, 8, sigma=-1e-5)[0]
    try:
        assert np.allclose(petscarrow.Operator(chain).eigsh(8, "SA")[0], lowest, rtol=0, atol=1e-6)
    except scipy.sparse.linalg.ArpackNoConvergence as error:
        assert "rounding" in str(error) and np.allclose(error.eigenvalues, lowest[: len(error.eigenvalues)], rtol=0, atol=1e-6)
    complete = scipy.sparse.csr_matrix(1e307 * (1 - np.eye(30)))
    for kind in ("normalized", "random_walk"):
        assert np.allclose(petscarrow.Operator(complete, kind=kind) @ np.ones(30), 1)
    path = scipy.sparse.diags([1.0, 1.0], [1, -1], (30, 30))
    assert np.allclose(petscarrow.embed(1.69e308 * path, 2) * 1.3e154, petscarrow.embed(path, 2))


def far_points():
    """Alone, as a chain that hangs on the first, and as a close pair, which takes the first coordinate for itself."""
    cloud = RANDOM.random((400, 2)) * [3, 1.5]
    for far in ([[15, 0.5]], [[10, 0.5], [21, 0.5], [-9, 0]], [[14, 0.5], [14, 7]]):
        points = np.r_[cloud, far]
        weights = np.exp(-((points[:, None] - points) ** 2).sum(2)) * (1 - np.eye(len(points)))
        walk = weights / weights.sum(1)[:, None]
        found = petscarrow.embed(scipy.sparse.csr_matrix(weights), 3)
        values = np.sort(np.linalg.eigvals(walk).real)[::-1][1:4]
        assert (abs(walk @ found - found * values) <= 1e-6 * abs(found).max(0)).all()
        assert np.allclose(weights.sum(1) @ found**2, 1) and abs(found[:, -1]).max() < 1


def same_bits():
    """Whatever the operator has done before."""
    graph = expander(30000)
    features = RANDOM.normal(size=(30000, 32))
    values, vectors = petscarrow.Operator(graph, threads=2).eigsh(2, tol=1e-3)
    for before in (lambda op: op @ features, lambda op: op.propagate(features.astype(np.float32), steps=9), lambda op: op.eigsh(tol=0.1)):
        op = petscarrow.Operator(graph, threads=2)
        before(op)
        assert all(map(np.array_equal, op.eigsh(2, tol=1e-3), (values, vectors)))


def plain_messages():
    penalised = scipy.sparse.csgraph.laplacian(cycle(300)).tolil()
    penalised[:2, :2] += 1e17 * np.array([[1, -1], [-1, 1]])
    singular = scipy.sparse.diags(np.arange(50.0))
    for advice, failure in (
        ("maxiter", lambda: petscarrow.Operator(expander(5000)).eigsh(maxiter=1)),
        ("rounding", lambda: petscarrow.Operator(penalised).eigsh(3, "SA")),
        ("positive definite", lambda: petscarrow.Operator(cycle(50)).eigsh(3, M=singular)),
    ):
        with pytest.raises(RuntimeError, match=advice) as caught:
            failure()
        assert not re.search(r" -[a-z]+_|PETSc|MUMPS|own words", str(caught.value)) and not caught.value.__cause__


def mistakes():
    op = petscarrow.Operator(A)
    for error, mistake in (
        (ValueError, lambda: petscarrow.Operator(A, self_loops=np.inf)),
        (ValueError, lambda: petscarrow.Operator(A[:5], kind="gcn")),
        (ValueError, lambda: petscarrow.embed(cycle(9), 2, symmetrize="min")),
        (TypeError, lambda: petscarrow.Operator("graph.mtx")),
        (ValueError, lambda: petscarrow.Operator(A, kind="normalised")),
        (ValueError, lambda: petscarrow.Operator(-A, kind="normalized")),
        (ValueError, lambda: petscarrow.Operator(A[:5], self_loops=True)),
        (ValueError, lambda: petscarrow.Operator(A, threads=-2)),
        (ValueError, lambda: petscarrow.Operator.from_edge_index([[0, 1], [1, 5]], 5)),
        (ValueError, lambda: petscarrow.Operator.from_edge_index([[0, 1], [1, 2]], 5, [1])),
        (ValueError, lambda: op.dot(X, out=X.astype(np.float32))),
        (ValueError, lambda: op.dot(X, out=X.tolist())),
        (ValueError, lambda: petscarrow.embed(-cycle(9), 2)),
        (ValueError, lambda: petscarrow.embed(cycle(9), 9)),
        (ValueError, lambda: op @ X[1:]),
        (ValueError, lambda: op @ np.zeros((300, 2, 2))),
        (TypeError, lambda: op @ X.astype(str)),
        (ValueError, lambda: op.propagate(X, steps=-1)),
        (ValueError, lambda: petscarrow.Operator(A[:5]).propagate(X)),
        (ValueError, lambda: op.eigsh(3)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(10)),
        (ValueError, lambda: petscarrow.Operator(cycle(9).tocsr() * np.inf).eigsh(2)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(2, sigma=np.nan)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(2, ncv=2)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(2, M=cycle(8))),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(2, v0=np.full(9, np.nan))),
    ):
        with pytest.raises(error):
            mistake()
    gc.collect()
    assert np.allclose(op @ X, A @ X)


def interrupts():
    # A shell starts a background job with Ctrl-C ignored
    signal.signal(signal.SIGINT, signal.default_int_handler)
    op = petscarrow.Operator(expander(100_000))
    x = np.ones(100_000)
    for work in (
        lambda: op.propagate(x, 10**9),
        lambda: op.propagate(x, 10**6, 0.1, True),
        lambda: op.eigsh(8, "LA"),
        lambda: petscarrow.embed(op),
    ):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            work()
    assert np.allclose(op @ np.ones(100_000), 1)


def shifts_find_every_copy():
    for seed in range(12):
        edges = scipy.sparse.random(200, 200, 0.005, random_state=seed).sign()
        for B in (edges + edges.T, scipy.sparse.csgraph.laplacian(edges + edges.T)):
            exact, sigma = np.linalg.eigvalsh(B.toarray()), (0, 1, 0.9)[seed % 3]
            values, vectors = petscarrow.Operator(B).eigsh(10 + 4 * seed, sigma=sigma)
            assert np.allclose(np.sort(abs(values - sigma)), np.sort(abs(exact - sigma))[: len(values)])
            assert np.allclose(vectors.conj().T @ vectors, np.eye(len(values))) and np.allclose(B @ vectors, vectors * values, atol=1e-7)


def as_scipy_orders_and_scales():
    for n in (61, 201):
        D = scipy.sparse.diags(np.arange(n) - 30.3).tocsc()
        for which, sigma in ((which, sigma) for which in ("LM", "LA", "SA", "SM", "BE") for sigma in (None, 3.1)):
            how = {"which": which, "sigma": sigma, "return_eigenvectors": False}
            # With a smaller basis, ARPACK misses an interior value from some of its random starts
            assert np.allclose(petscarrow.Operator(D).eigsh(4, **how), scipy.sparse.linalg.eigsh(D, 4, ncv=n, **how)), how
    stiffness = (3 * scipy.sparse.eye(n) - cycle(n)).tocsc()
    for geometric in (D, abs(D), None):
        values, vectors = petscarrow.Operator(stiffness + abs(D)).eigsh(4, M=geometric, sigma=2.1, mode="buckling")
        expected, theirs = scipy.sparse.linalg.eigsh(stiffness + abs(D), 4, M=geometric, sigma=2.1, mode="buckling")
        assert np.allclose(values, expected) and np.allclose(abs(vectors), abs(theirs), atol=1e-6)


def masses_and_shifts():
    n = 60
    B, mass = (A + A.T)[:n, :n] + scipy.sparse.diags(np.linspace(-1, 2, n)), cycle(n) / 5 + scipy.sparse.eye(n)
    for M in (None, mass):
        exact = scipy.linalg.eigvalsh(B.toarray(), None if M is None else M.toarray())
        keys = {None: exact, "normal": 1 / (exact - 0.3), "buckling": exact / (exact - 0.3), "cayley": (exact + 0.3) / (exact - 0.3)}
        for mode, key in keys.items():
            for which, rank in {"LM": -abs(key), "SM": abs(key), "LA": -key, "SA": key}.items():
                shift = {"sigma": 0.3, "mode": mode} if mode else {}
                values, vectors = petscarrow.Operator(B).eigsh(3, which, M=M, ncv=30, **shift)
                assert np.allclose(values, np.sort(exact[np.argsort(rank)[:3]])), (mode, which)
                assert np.allclose(B @ vectors, (vectors if M is None else M @ vectors) * values, atol=1e-7)
    # There is no diagonal to pivot on
    assert np.allclose(petscarrow.Operator(cycle(30)).eigsh(1, sigma=0)[0] ** 2, (2 * np.cos(2 * np.pi * 7 / 30)) ** 2)
    for seed in range(4):
        weights = scipy.sparse.random(n, n, 0.1, random_state=seed, dtype=np.float32)
        L = scipy.sparse.csgraph.laplacian(weights + weights.T, normed=True).astype(np.float64)
        assert np.allclose(petscarrow.Operator(L).eigsh(1 + seed, "SM")[0], np.linalg.eigvalsh(L.toarray())[: 1 + seed], atol=1e-6)


def graphs():
    """The last vertex is isolated."""
    edges, weights = RANDOM.integers(49, size=(2, 400)), RANDOM.uniform(1, 2, 400)
    W = scipy.sparse.csr_matrix((weights, edges[::-1]), (50, 50)).toarray()
    for loops in (False, True):
        full = W + loops * np.eye(50)
        rows, columns = (np.where(full.sum(axis) > 0, full.sum(axis), np.inf) for axis in (1, 0))
        kinds = {"laplacian": np.diag(full.sum(1)) - full, "random_walk": full / rows[:, None]}
        for kind, expected in (kinds | {"adjacency": full, "normalized": full / np.sqrt(np.outer(rows, columns))}).items():
            assert np.allclose(petscarrow.Operator.from_edge_index(edges, 50, weights, kind, loops) @ np.eye(50), expected)
    with pytest.warns(UserWarning) as caught:
        assert not petscarrow.embed(scipy.sparse.csr_matrix(W), 3)[49].any()
    assert [word in str(note.message) for word, note in zip(("directed", "2 connected"), caught, strict=True)] == [True, True]
    graph = (cycle(300) + A + A.T).tocsr()
    scipy.io.mmwrite("g.mtx", graph)
    subprocess.run([*LAUNCH, os.environ["PROGRAM"], "embed", "g.mtx", "-k", "4", "-vectors", "v.npy"], check=True, capture_output=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.allclose(petscarrow.embed(graph, 4), np.load("v.npy"), atol=1e-6)


def conventions():
    W = A.toarray()
    loops = W + np.diag(np.where(np.diag(W) == 0, 2, 0))
    scale = loops.sum(1)[:, None] ** -0.5
    assert np.allclose(petscarrow.Operator(A, "gcn", 2.0) @ X, scale * loops @ (scale * X))
    assert np.allclose(petscarrow.Operator(A, self_loops=2.5) @ X, A @ X + 2.5 * X)
    wide = W[:40]
    rows, columns = (np.where(wide.sum(axis) > 0, wide.sum(axis), np.inf) for axis in (1, 0))
    assert np.allclose(petscarrow.Operator(A[:40], "normalized") @ X, wide / np.sqrt(np.outer(rows, columns)) @ X)
    assert np.allclose(petscarrow.Operator(A[:40], "random_walk").T @ X[:40], (wide / rows[:, None]).T @ X[:40])
    assert petscarrow.Operator.from_edge_index([[0, 4], [1, 1]], (5, 2)).shape == (2, 5)
    directed = (A + scipy.sparse.eye(300, k=1)).tocsr()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        values, found = petscarrow.embed(directed, 3, symmetrize="mean", return_eigenvalues=True)
    mean = (directed + directed.T).toarray() / 2
    assert np.allclose(found, petscarrow.embed(mean, 3), atol=1e-6)
    assert np.allclose(mean @ found, mean.sum(1)[:, None] * found * values, atol=1e-7) and (np.diff(values) < 0).all()


def limited_steps():
    weights, rows = [0.5, -1, 2, 0, 3], [3, 299]
    for op, matrix in ((petscarrow.Operator(A, threads=2), A), (petscarrow.Operator(A).T, A.T)):
        for how in ({}, {"relu": True, "clamp": (None, 0.4)}, {"clamp": (-0.1, 1), "fixed": rows}, {"fixed": X[:, 0] > 1}):
            each = [X]
            for _ in range(4):
                step = 0.8 * (matrix @ each[-1]) + 0.2 * X
                each.append(np.clip(np.maximum(step, 0) if "relu" in how else step, *how.get("clamp", (None, np.inf))))
                each[-1][how.get("fixed", [])] = X[how.get("fixed", [])]
            x = X.astype(np.float32)
            assert np.allclose(op.propagate(x, 4, 0.2, out=x, **how), each[-1], atol=1e-4)
            assert np.allclose(op.propagate(X, 4, 0.2, hops=True, **how), each[1:])
            assert np.allclose(op.propagate(X, 4, 0.2, hop_weights=weights, **how), np.tensordot(weights, each, 1))
    assert np.allclose(op.propagate(X, 0, hop_weights=[2]), 2 * X)
    for how in (
        {"clamp": (1, 0)},
        {"clamp": 1},
        {"fixed": [300]},
        {"fixed": [True]},
        {"hop_weights": [1]},
        {"hop_weights": [1, 1], "hops": True},
    ):
        with pytest.raises(ValueError):
            op.propagate(X, **how)


def small_problems():
    """Dense LAPACK gives what the library does."""
    graph = (cycle(40) + A[:40, :40] + A[:40, :40].T).tocsr()
    jobs = [lambda which=which: petscarrow.Operator(graph).eigsh(5, which) for which in ("LM", "SM", "LA", "SA", "BE")]
    jobs += [lambda: petscarrow.embed(graph, 39, return_eigenvalues=True)]
    jobs += [lambda: petscarrow.embed(scipy.sparse.triu(graph), 3, symmetrize="mean", return_eigenvalues=True)]
    for job in jobs:
        with unittest.mock.patch("numpy.linalg.eigh", wraps=np.linalg.eigh) as eigh:
            values, vectors = job()
            with unittest.mock.patch("petscarrow._small.MOST_ROWS", 0):
                expected = job()
        signs = np.sign((vectors * expected[1]).sum(0)) if job in jobs[:5] else 1
        assert eigh.call_count == 1 and np.allclose(values, expected[0]) and np.allclose(vectors * signs, expected[1], atol=1e-6)
    penalised = scipy.sparse.csgraph.laplacian(cycle(40)).tolil()
    penalised[7, 7] = 1e30
    assert np.allclose(petscarrow.Operator(penalised).eigsh(2, "SA")[0], 2 - 2 * np.cos(np.pi * np.array([1, 2]) / 40))
    with pytest.warns(UserWarning, match="2 connected"):
        petscarrow.embed(scipy.sparse.block_diag([cycle(9)] * 2), 3)


class OnlyDLPack:
    def __init__(self, array):
        self.array = array

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()


def arrays_and_views():
    op, x = petscarrow.Operator(A, threads=2), X.copy()
    assert np.shares_memory(petscarrow._arrays.as_rows(OnlyDLPack(X), 300), X) and np.allclose(op @ OnlyDLPack(X), A @ X)
    for out in (np.empty_like(X), np.empty_like(X, order="F")):
        assert op.dot(X, out=out) is out and np.allclose(out, A @ X)
    assert op.T.propagate(x, 2, out=x) is x and np.allclose(x, A.T @ (A.T @ X)) and np.allclose(op.T.T @ X, A @ X)
    for each, expected in ((op, A), (op.T, A.T), (petscarrow.Operator(A[:9].astype(np.float32)).H, A[:9].T)):
        twin = pickle.loads(pickle.dumps(each))
        assert twin.dtype == each.dtype and np.allclose(twin @ X[: twin.shape[1]], expected @ X[: twin.shape[1]], atol=1e-6)
    assert np.allclose(petscarrow.Operator(cycle(31)).T.eigsh(1, "LA")[0], 2)


def square(op):
    return op.propagate(np.ones((op.shape[0], 8)), 2).mean()


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def good_guest():
    op = petscarrow.Operator(expander(30_000), threads=2)
    assert np.isclose(square(op), 1) and len(petscarrow.Operator(cycle(30)).eigsh(2)[0]) == 2
    assert "petsc4py" not in sys.modules and process_state() == BEFORE
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert np.allclose(pool.map(square, [op, op.T]), 1)
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        assert np.allclose(list(threads.map(square, [op] * 12)), 1)
    matrix, before = cycle(30_000), resident_megabytes()
    for _ in range(60):
        square(petscarrow.Operator(matrix))
    assert resident_megabytes() < before + 40


def with_petsc4py():
    from petsc4py import PETSc

    op = petscarrow.Operator(A)
    assert op.mat.getType() == "seqaijarrow" and np.allclose(op.T.propagate(X), A.T @ X)
    op.mat.scale(2)
    assert np.allclose(op @ X, 2 * A @ X) and np.allclose(op.T.propagate(X), 2 * A.T @ X)
    mat = op.mat
    del op
    assert np.allclose(petscarrow.Operator(mat) @ X, 2 * A @ X)
    with pytest.raises(ValueError):
        petscarrow.Operator(PETSc.Mat())


def distributed():
    from petsc4py import PETSc

    matrix, rank = (A + A.T).tocsr(), PETSc.COMM_WORLD.rank
    mine = slice(*[0, 100, 100, 300][rank : rank + 2])
    rows = matrix[mine]
    mat = PETSc.Mat().createAIJ([(rows.shape[0], 300)] * 2, csr=(rows.indptr, rows.indices, rows.data))
    op = petscarrow.Operator(mat)
    assert mat.getType() == "mpiaij" and np.allclose(op @ X[mine], rows @ X)
    assert np.allclose(op.propagate(X[mine].astype(np.float32), steps=2), rows @ matrix @ X, atol=1e-4)
    is_fixed = X[:, 0] > 0
    assert np.allclose(op.T.propagate(X[mine], fixed=is_fixed[mine]), np.where(is_fixed[:, None], X, matrix @ X)[mine])
    assert np.allclose(op.eigsh(3, "LA")[0], np.linalg.eigvalsh(matrix.toarray())[-3:])
    for operand in (X[mine] if rank else X, X[mine, : 1 + rank]):
        with pytest.raises(ValueError):
            op @ operand


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
