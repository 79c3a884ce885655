"""svds() and the estimators against SciPy, LAPACK and scikit-learn. test_python.py starts these, as importing the module starts MPI."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
import warnings

import numpy as np
import petscarrow
import pytest
import scipy.sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator

RANDOM = np.random.default_rng(1)
A = scipy.sparse.random(400, 260, 0.1, random_state=1, format="csr")
COUNTS = scipy.sparse.csr_matrix(RANDOM.poisson(0.3 * RANDOM.gamma(1, 1, (90, 3)) @ RANDOM.gamma(1, 1, (3, 500))))


def check(matrix, dense, k, tolerance=1e-9, **how):
    u, s, vh = petscarrow.svds(matrix, k, **how)
    exact = np.linalg.svd(dense.astype(complex), compute_uv=False)[::-1]
    assert u.shape == (dense.shape[0], k) and vh.shape == (k, dense.shape[1])
    for error in (
        s - (exact[:k] if how.get("which") == "SM" else exact[-k:]),
        dense @ vh.conj().T - u * s,
        u.conj().T @ dense - s[:, None] * vh,
    ):
        assert abs(error).max() <= tolerance * exact[-1]
    assert abs(u.conj().T @ u - np.eye(k)).max() < tolerance and abs(vh @ vh.conj().T - np.eye(k)).max() < tolerance
    return u, s, vh


def triplets():
    dense = A.toarray()
    for form in ("csr", "csc", "coo", "lil", "bsr"):
        check(A.asformat(form), dense, 7)
        check(A.T.asformat(form), dense.T, 7)
    op = petscarrow.Operator(A)
    for matrix in (dense, np.asfortranarray(dense), dense.tolist(), np.repeat(dense, 2, 1)[:, ::2], aslinearoperator(A), op, op.T.T * 1):
        check(matrix, dense, 3)
    check(op.T, dense.T, 3)
    check(A[:9], dense[:9], 9)
    check(A[:1], dense[:1], 1)
    check(A, dense, 3, which="SM")
    check(A > 0.5, dense > 0.5, 4)
    check(scipy.sparse.csr_array((30, 20)), np.zeros((30, 20)), 2)
    check(A, dense, 2, v0=np.ones(260), ncv=40, maxiter=500, tol=1e-10)
    check(A, dense, 2, v0=np.ones(400), solver="propack")
    low_rank = RANDOM.normal(size=(300, 10)) @ RANDOM.normal(size=(10, 280))
    check(low_rank, low_rank, 20)
    wide = A.copy()
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    check(wide, dense, 3)
    for single in (A.astype(np.float32), A.tocsc().astype(np.float32), dense.astype(np.float32)):
        assert {x.dtype for x in check(single, dense, 7, 1e-5)} == {np.dtype(np.float32)}
    values = petscarrow.svds(A, 3, return_singular_vectors=False)
    assert np.allclose(values, scipy.sparse.linalg.svds(A, 3, return_singular_vectors=False))
    for side, name in ((2, "u"), (0, "vh")):
        assert [x is None for x in petscarrow.svds(A, 3, return_singular_vectors=name)] == [t == side for t in range(3)]


def complex_triplets():
    B = (A + 1j * A[::-1])[:150, :90]
    twice = scipy.sparse.block_diag([B[:20, :15]] * 3)
    for matrix, k in ((B, 5), (B.T, 5), (twice, 4), (B[:6], 6), (scipy.sparse.csr_matrix(B[:, :1] @ B[:1]), 3)):
        check(matrix, matrix.toarray(), k)
    check(aslinearoperator(B), B.toarray(), 2)
    check(B.toarray(), B.toarray(), 2, which="SM")
    assert check(B.astype(np.complex64), B.toarray(), 2, 1e-4)[0].dtype == np.complex64


def standard_columns():
    dense = COUNTS.toarray().astype(float)
    deviations = np.where(dense.std(0) > 0, dense.std(0, ddof=1), 1)
    halves = scipy.sparse.csr_matrix((np.repeat(COUNTS.data / 2, 2), np.repeat(COUNTS.indices, 2), 2 * COUNTS.indptr), COUNTS.shape)
    for matrix in (COUNTS, COUNTS.tocsc(), COUNTS.astype(np.uint8), halves):
        check(matrix, dense - dense.mean(0), 6, center=True)
        check(matrix, (dense - dense.mean(0)) / deviations, 6, center=True, scale=True)
        check(matrix, dense / deviations, 6, scale=True)
    assert halves.nnz == 2 * COUNTS.nnz
    check(aslinearoperator(COUNTS), dense - dense.mean(0), 2, center=True)
    check(dense + 1e9, dense - dense.mean(0), 6, center=True)


def seeds_and_copies():
    for name, seed in (("rng", lambda: 3), ("random_state", lambda: np.random.RandomState(3)), ("rng", lambda: np.random.default_rng(3))):
        first, again = (petscarrow.svds(A, 5, **{name: seed()})[0] for _ in range(2))
        assert np.array_equal(first, again) and not np.array_equal(first, petscarrow.svds(A, 5, rng=4)[0])
    full = scipy.sparse.csr_matrix(RANDOM.normal(size=(2000, 300)).astype(np.float32))
    for matrix in (full, full.tocsc()):
        for array in (matrix.data, matrix.indices, matrix.indptr):
            array.flags.writeable = False
        tracemalloc.start()
        petscarrow.svds(matrix, 3, center=True)
        assert tracemalloc.get_traced_memory()[1] < matrix.data.nbytes / 10
        tracemalloc.stop()


def refusals():
    for how in (
        *({"k": k} for k in (0, 261, 2.5, "3")),
        *({"tol": tol} for tol in (-1, np.nan)),
        *({"v0": v0} for v0 in (np.ones(400), np.full(260, np.nan), np.full(260, 1j))),
        {"which": "LA"},
        {"ncv": 6},
        {"maxiter": 0},
        {"solver": "other"},
        {"threads": -2},
        {"return_singular_vectors": "v"},
    ):
        with pytest.raises(ValueError):
            petscarrow.svds(A, **how)
    outside, falling, not_finite = A.copy(), A.copy(), A.copy()
    outside.indices[5], falling.indptr[7], not_finite.data[3] = 260, 10**9, np.nan
    for matrix in (outside, falling, not_finite, np.ones(5), np.ones((0, 3))):
        for center in (False, True):
            with pytest.raises(ValueError):
                petscarrow.svds(matrix, 1, center=center)
    with pytest.raises(TypeError):
        petscarrow.svds(np.array([["a"]]), 1)
    with pytest.raises(ArpackNoConvergence, match="maxiter"):
        petscarrow.svds(A, 20, maxiter=1)
    with pytest.raises(ZeroDivisionError):
        petscarrow.svds(LinearOperator(A.shape, A.dot, lambda x: 1 / 0, dtype=float))
    with pytest.raises(ArpackNoConvergence, match="transposes"):
        petscarrow.svds(LinearOperator(A.shape, A.dot, (2 * A.T).dot, dtype=float), 2)


def interrupts():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    slow = scipy.sparse.diags([1.0, -1.0], [0, 1], (300_000, 300_001), format="csr")
    for matrix in (slow, aslinearoperator(slow)):
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            petscarrow.svds(matrix, 6)
    check(A, A.toarray(), 2)


def estimators():
    from sklearn import decomposition
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    dense = COUNTS.toarray().astype(float)
    pairs = [(petscarrow.TruncatedSVD(5), decomposition.TruncatedSVD(5, algorithm="arpack"))]
    for count, whiten in ((5, False), (5, True), (0.8, False)):
        pairs.append((petscarrow.PCA(count, whiten=whiten), decomposition.PCA(count, whiten=whiten, svd_solver="full")))
    for ours, theirs in pairs:
        expected = theirs.fit_transform(dense)
        # Older releases chose the signs by the scores
        signs = np.sign([component[abs(component).argmax()] for component in theirs.components_])
        theirs.components_ *= signs[:, None]
        for matrix in (COUNTS, COUNTS.tocsc(), dense):
            assert np.allclose(ours.fit_transform(matrix), expected * signs, atol=1e-7)
            assert np.allclose(pickle.loads(pickle.dumps(ours)).transform(matrix), expected * signs, atol=1e-7)
            for name in (name for name in vars(theirs) if name.endswith("_")):
                assert np.allclose(getattr(ours, name), getattr(theirs, name), atol=1e-8), name
        assert np.allclose(ours.inverse_transform(expected), theirs.inverse_transform(expected))
        assert ours.fit_transform(COUNTS.astype(np.float32)).dtype == ours.components_.dtype == ours.explained_variance_.dtype == np.float32
        labels = expected[:, 1] > 0
        assert make_pipeline(ours, LogisticRegression()).fit(COUNTS, labels).score(COUNTS, labels) > 0.9
    for wrong in (petscarrow.PCA(91), petscarrow.PCA("mle"), petscarrow.TruncatedSVD(0)):
        with pytest.raises(ValueError, match="n_components"):
            wrong.fit(COUNTS)


def estimator_checks():
    from sklearn.exceptions import SkipTestWarning
    from sklearn.utils.estimator_checks import check_estimator

    warnings.simplefilter("ignore", SkipTestWarning)
    for estimator in (petscarrow.PCA(), petscarrow.PCA(2, whiten=True), petscarrow.TruncatedSVD()):
        check_estimator(estimator)


def without_scikit_learn():
    script = "import sys; sys.modules['sklearn'] = None; from petscarrow import *; print(svds([[3, 4]], 1)[1]); from petscarrow import PCA"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert result.stdout == "[5.]\n" and "need scikit-learn" in result.stderr


def distributed():
    from petsc4py import PETSc

    mine = slice(*[0, 100, 100, 400][PETSc.COMM_WORLD.rank :][:2])
    rows = A[mine]
    mat = PETSc.Mat().createAIJ([(rows.shape[0], 400), (None, 260)], csr=(rows.indptr, rows.indices, rows.data))
    u, s, vh = petscarrow.svds(mat, 4)
    exact = np.linalg.svd(A.toarray())
    assert np.allclose(s, exact[1][3::-1]) and np.allclose(abs(u), abs(exact[0][mine, 3::-1]))
    assert np.allclose(abs(vh), abs(exact[2][3::-1, slice(*mat.getOwnershipRangeColumn())]))
    with pytest.raises(ValueError):
        petscarrow.svds(mat, 300 if PETSc.COMM_WORLD.rank else 3)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
