"""One job of singular.py, in a Python that has the peer.

usage: singular_jobs.py make STEM NAME SEED
       singular_jobs.py METHOD FILE.npz K CENTERS TOLERANCE    prints seconds, the worst relative residual, and the process's peak MB
"""

import gzip
import re
import resource
import sys
import time

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as linalg
from kinds import save


def text(rng):
    """TF-IDF of the entries of the GNU Collaborative International Dictionary of English, from Debian's dict-gcide."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    with gzip.open("/usr/share/dictd/gcide.dict.dz", "rt", errors="replace") as file:
        return TfidfVectorizer(min_df=2, max_df=0.3, sublinear_tf=True).fit_transform(re.split(r"\n\n(?=\S)", file.read()))


def counts(rng, rows, columns, draws, topics):
    """Each row draws from its own topic and from a common one. A topic is a power law over the columns, in an order of its own."""
    activity, popularity = rng.lognormal(0, 0.8, rows), 1 / np.arange(3, topics + 3)
    row = rng.choice(rows, draws, p=activity / activity.sum())
    topic = rng.choice(topics, rows, p=popularity / popularity.sum())[row] * (rng.random(draws) < 0.6)
    law = np.cumsum(np.arange(5, columns + 5) ** -0.8)
    place = np.searchsorted(law, rng.random(draws) * law[-1])
    orders = np.array([rng.permutation(columns) for _ in range(topics)])
    return sp.csr_matrix((np.ones(draws), (row, orders[topic, place])), (rows, columns))


MAKERS = {
    "text": text,
    "ratings": lambda rng: counts(rng, 300_000, 60_000, 8_000_000, 200).sign(),
    "cells": lambda rng: counts(rng, 30_000, 20_000, 20_000_000, 40).log1p(),
}


def make(stem, name, seed):
    """Any other name is a file's."""
    import scipy.io

    A = sp.csr_matrix(MAKERS[name](np.random.default_rng(int(seed))) if name in MAKERS else scipy.io.mmread(name), dtype=float)
    A.sort_indices()
    sp.save_npz(f"{stem}.npz", A, compressed=False)
    save(A, f"{stem}.petsc")


def centered(A):
    means = np.ravel(A.mean(0))

    def forward(x):
        return A @ x - means @ x

    def back(y):
        return A.T @ y - np.multiply.outer(means, y.sum(0))

    return linalg.LinearOperator(A.shape, forward, back, forward, float, back)


def solver(method, A, k, centers, tolerance):
    """It gives u, s and vh. SciPy squares its tolerance, and scikit-learn centres no sparse matrix."""
    if method == "ours":
        import petscarrow

        return lambda: petscarrow.svds(A, k, tol=tolerance, center=centers)
    if method == "randomized":
        from sklearn.utils.extmath import randomized_svd

        return lambda: randomized_svd(A, k, random_state=0)
    if method == "primme":
        import primme

        # Its tolerance is relative to the largest value, which in these problems is at most 15 times the last
        return lambda: primme.svds(centered(A) if centers else A, k, tol=tolerance / 15, method="primme_svds_normalequations")
    return lambda: linalg.svds(centered(A) if centers else A, k, tol=tolerance**0.5, solver=method, random_state=0)


def race(method, path, k, centers, tolerance):
    A, centers = sp.load_npz(path), centers == "1"
    solve = solver(method, A, int(k), centers, float(tolerance))
    start = time.perf_counter()
    u, s, vh = solve()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    B = centered(A) if centers else A
    residuals = np.hypot(np.linalg.norm(B @ vh.T - u * s, axis=0), np.linalg.norm(B.T @ u - vh.T * s, axis=0))
    print(seconds, (residuals / s).max(), peak)


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(*sys.argv[2:])
    else:
        race(*sys.argv[1:])
