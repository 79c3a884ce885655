"""usage: python_jobs.py JOB FILE.petsc. Prints seconds, and after them any eigenvalues, for the studies. The job "roll" writes the file."""

import functools
import sys
import time
import timeit

import numpy as np
import scipy.sparse
import scipy.sparse.linalg


def read(path):
    with open(path, "rb") as file:
        _, rows, columns, count = np.fromfile(file, ">i4", 4)
        starts = np.cumsum([0, *np.fromfile(file, ">i4", rows)])
        indices = np.fromfile(file, ">i4", count).astype(np.int32)
        return scipy.sparse.csr_matrix((np.fromfile(file, ">f8", count).astype(float), indices, starts), (rows, columns))


def timed(work):
    start = time.perf_counter()
    result = work()
    print(time.perf_counter() - start)
    return result


def arpack(A):
    print(*sorted(timed(lambda: scipy.sparse.linalg.eigsh(A, 16, which="LA", tol=1e-8))[0], reverse=True))


def primme(A):
    from primme import eigsh

    print(*sorted(timed(lambda: eigsh(A, 16, which="LA", tol=1e-8))[0], reverse=True))


def embed(A, k):
    from sklearn.manifold import spectral_embedding

    timed(lambda: spectral_embedding(A, n_components=k, random_state=0))


def write_swiss_roll(path):
    """The 10 nearest neighbours of 100,000 points, as scikit-learn's SpectralEmbedding links them."""
    from sklearn.datasets import make_swiss_roll
    from sklearn.neighbors import kneighbors_graph

    A = kneighbors_graph(make_swiss_roll(100_000, random_state=0)[0], 10)
    A = ((A + A.T) / 2).tocsr().sorted_indices()
    with open(path, "wb") as file:
        np.concatenate([[1211216, *A.shape, A.nnz], np.diff(A.indptr), A.indices]).astype(">i4").tofile(file)
        A.data.astype(">f8").tofile(file)


def appnp(A):
    """SciPy and arrow in turn. Arrow starts from the SciPy matrix each time."""
    import petscarrow

    A, X = A.astype(np.float32), np.random.default_rng(1).random((A.shape[0], 100), np.float32)
    scaled, restart = 0.9 * A, 0.1 * X

    def by_scipy():
        Y = X
        for _ in range(10):
            Y = scaled @ Y
            Y += restart
        return Y

    for _ in range(5):
        if not np.allclose(timed(by_scipy), timed(lambda: petscarrow.Operator(A, threads=2).propagate(X, steps=10, alpha=0.1)), rtol=1e-4):
            sys.exit("The results differ from SciPy's")


def ours(job, A):
    import petscarrow

    op, X = petscarrow.Operator(A, kind="normalized", threads=2), np.random.default_rng(1).random((A.shape[0], 64), np.float32)
    work = {
        "product": lambda: [op.dot(X, out=Y) for Y in [np.empty_like(X)] * 10],
        "propagate": lambda: op.propagate(X, steps=10, alpha=0.1),
        "our_embed": lambda: petscarrow.embed(A, 8, threads=2),
        "svds": lambda: petscarrow.svds(A, 16, threads=2),
    }[job]
    for _ in range(3):
        timed(work)


def small():
    import petscarrow

    for n in (30, 60, 100, 128, 160, 200):
        edges = scipy.sparse.random(n, n, 1.5 / n, random_state=1) + scipy.sparse.eye(n, k=1)
        A = (edges + edges.T > 0).astype(float).tocsr()
        op, times = petscarrow.Operator(A, kind="normalized_laplacian"), []
        for job in (functools.partial(op.eigsh, 8, "SA"), functools.partial(petscarrow.embed, A, 8)):
            for petscarrow._small.MOST_ROWS in (0, n):
                times.append(np.median(timeit.repeat(job, number=1, repeat=50)))
        print(n, *times)


if __name__ == "__main__" and sys.argv[1] == "small":
    small()
elif __name__ == "__main__":
    jobs = {"arpack": arpack, "primme": primme, "appnp": appnp, "embed8": lambda A: embed(A, 8), "embed16": lambda A: embed(A, 16)}
    jobs |= {job: functools.partial(ours, job) for job in ("product", "propagate", "our_embed", "svds")}
    write_swiss_roll(sys.argv[2]) if sys.argv[1] == "roll" else jobs[sys.argv[1]](read(sys.argv[2]))
