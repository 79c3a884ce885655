"""Feature propagation and the graph operators from the shell, against SciPy."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from scipy.sparse.csgraph import connected_components, laplacian
from support import SAMPLE, assert_reads, petscarrow, refusal

pytestmark = pytest.mark.core
A = scipy.io.mmread(SAMPLE).toarray()
X = np.random.default_rng(1).normal(size=(len(A), 5))


@pytest.mark.parametrize("options", [[], ["-hops"], ["-hops", "-relu", "-layout", "arrow"], ["-relu", "-mat_arrow_precision", "single"]])
def test_steps(options):
    np.save("x.npy", X)
    appnp = ["-read_self_loops", "-read_operator", "normalized", "-steps", 3, "-alpha", 0.2]
    petscarrow("multiply", SAMPLE, *appnp, "-x", "x.npy", "-y", "y.npy", *options, ranks=2)
    roots, y = (A.sum(1) + 1) ** -0.5, X
    for step in (1, 2, 3):
        y = np.maximum(0.8 * roots[:, None] * (A + np.eye(len(A))) * roots @ y + 0.2 * X, 0 if "-relu" in options else -np.inf)
        assert np.allclose(np.load(f"y-{step}.npy"), y) if "-hops" in options else not Path(f"y-{step}.npy").exists()
    got = np.load("y.npy")
    assert np.allclose(got, y, atol=1e-6 if "single" in options else 1e-12) and (got.real.dtype == np.float32) == ("single" in options)


def test_mistakes():
    assert "from 0 to 1" in refusal("multiply", SAMPLE, "-alpha", 2) and "needs -y" in refusal("multiply", SAMPLE, "-hops")
    assert "lower -k" in refusal("multiply", "road:100000", "-k", 2_000_000_000, ranks=2)


def test_operators_with_isolated_vertices():
    directed = np.array([[0, 2, 6, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    scipy.io.mmwrite("g.mtx", scipy.sparse.coo_matrix(directed))
    assert_reads("g.mtx", directed + np.eye(4), "-read_self_loops", ranks=2)
    assert_reads("g.mtx", directed / np.maximum(directed.sum(1), 1)[:, None], "-read_operator", "random_walk", ranks=2)
    looped = directed + np.diag([3, 1, 1, 1])
    scipy.io.mmwrite("loop.mtx", scipy.sparse.coo_matrix(directed + np.diag([3, 0, 0, 0])))
    assert_reads("loop.mtx", looped / np.sqrt(np.outer(looped.sum(1), looped.sum(1))), "-read_operator", "gcn", ranks=3)
    expected = laplacian(np.maximum(directed, directed.T).astype(float), normed=True)
    assert_reads("g.mtx", expected, "-read_undirected", "-read_operator", "normalized_laplacian", ranks=3)


@pytest.mark.parametrize("ranks", [1, 5])
def test_components(ranks):
    matrix = scipy.sparse.random(3000, 3000, 0.7 / 3000, random_state=ranks).tocsr()
    scipy.io.mmwrite("g.mtx", matrix, precision=17)
    count, label = connected_components(matrix, directed=False)
    kept = np.flatnonzero(label == np.bincount(label).argmax())
    assert f"components: {count}, the largest with {len(kept)} " in petscarrow("info", "g.mtx", "-k", 1, "-ranks", 1, ranks=ranks)
    features = np.random.default_rng(1).random((3000, 2))
    np.save("x.npy", features)
    petscarrow("multiply", "g.mtx", "-read_largest_component", "-x", "x.npy", "-y", "y.npy", ranks=ranks)
    assert np.array_equal(np.loadtxt("y.npy.ids"), kept + 1) and np.allclose(np.load("y.npy"), (matrix @ features)[kept])
