"""The Python module against SciPy. test_python.py starts these, as importing the module starts MPI."""

import gc
import os
import signal
import sys
import threading

import numpy as np
import petscarrow
import pytest
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg
from petsc4py import PETSc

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
    values, vectors = petscarrow.Operator(star).eigsh(100, "BE")
    assert np.allclose(values, [0, *[1] * 98, 100]) and np.allclose(vectors.T @ vectors, np.eye(100))


def mistakes():
    op = petscarrow.Operator(A)
    for error, mistake in (
        (TypeError, lambda: petscarrow.Operator("graph.mtx")),
        (ValueError, lambda: petscarrow.Operator(PETSc.Mat())),
        (ValueError, lambda: op @ X[1:]),
        (ValueError, lambda: op @ np.zeros((300, 2, 2))),
        (TypeError, lambda: op @ X.astype(str)),
        (ValueError, lambda: op.propagate(X, steps=-1)),
        (ValueError, lambda: petscarrow.Operator(A[:5]).propagate(X)),
        (ValueError, lambda: op.eigsh(3)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(10)),
        (ValueError, lambda: petscarrow.Operator(cycle(9)).eigsh(2, "SM")),
    ):
        with pytest.raises(error):
            mistake()
    gc.collect()
    assert np.allclose(op @ X, A @ X)


def interrupts():
    # A shell starts a background job with Ctrl-C ignored
    signal.signal(signal.SIGINT, signal.default_int_handler)
    op = petscarrow.Operator(expander(100_000))
    for work in (lambda: op.propagate(np.ones(100_000), steps=10**9), lambda: op.eigsh(8, "LA")):
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            work()
    assert np.allclose(op @ np.ones(100_000), 1)


def distributed():
    matrix, rank = (A + A.T).tocsr(), PETSc.COMM_WORLD.rank
    mine = slice(*[0, 100, 100, 300][rank : rank + 2])
    rows = matrix[mine]
    mat = PETSc.Mat().createAIJ([(rows.shape[0], 300)] * 2, csr=(rows.indptr, rows.indices, rows.data))
    op = petscarrow.Operator(mat)
    assert mat.getType() == "mpiaij" and np.allclose(op @ X[mine], rows @ X)
    assert np.allclose(op.propagate(X[mine].astype(np.float32), steps=2), rows @ matrix @ X, atol=1e-4)
    assert np.allclose(op.eigsh(3, "LA")[0], np.linalg.eigvalsh(matrix.toarray())[-3:])
    for operand in (X[mine] if rank else X, X[mine, : 1 + rank]):
        with pytest.raises(ValueError):
            op @ operand


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
