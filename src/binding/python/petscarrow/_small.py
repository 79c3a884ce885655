"""Small eigenproblems by dense LAPACK, which takes less time than the library's solver needs to start.

Each function returns None for what it leaves to that solver: all that is large, badly scaled or wrong.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._matrix import Matrix

# Up to here LAPACK is faster, by `make bench STUDY=small`
MOST_ROWS = 128
# LAPACK's errors are relative to the whole matrix, so no row may be much lighter than another
WIDEST_RANGE = 1e3


def is_even(sums: NDArray[Any]) -> bool:
    """Of the rows' sums of magnitudes."""
    return bool(sums.size and 1e-100 < sums.max() < 1e100 and sums.max() < WIDEST_RANGE * sums.min())


def eigenpairs(matrix: Matrix, k: int, which: str) -> tuple[NDArray[Any], NDArray[Any]] | None:
    n = matrix.facts.all_rows
    if n > MOST_ROWS or matrix.facts.ranks > 1:
        return None
    start, column, value = matrix.entries()
    A = np.zeros((n, n), value.dtype)
    A[np.repeat(np.arange(n), np.diff(start)), column] = value
    with np.errstate(all="ignore"):
        sizes = abs(A)
        sums = sizes.sum(1)
        if not is_even(sums[sums != 0]) or (abs(A - A.conj().T) > 8 * np.finfo(A.dtype).eps * sizes).any():
            return None
    values, vectors = np.linalg.eigh(A)
    if which == "BE":
        chosen = np.r_[: k // 2, n - (k - k // 2) : n]
    else:
        keys = abs(values) if which[1] == "M" else values
        chosen = np.sort(np.argsort(-keys if which[0] == "L" else keys)[:k])
    return values[chosen], vectors[:, chosen]


def eigenmap(W: NDArray[Any], k: int, takes_mean: bool) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The eigenvalues and the coordinates, for a connected graph that needs no warning."""
    if W.dtype.kind not in "biuf" or not 0 < k < len(W):
        return None
    with np.errstate(all="ignore"):
        W = W.astype(float)
        W = (W + W.T) / 2 if takes_mean else W
        degrees = W.sum(1)
    if not is_even(degrees) or W.min() < 0 or (W != W.T).any():
        return None
    scale = degrees[:, None] ** -0.5
    values, vectors = np.linalg.eigh(scale * W * scale.T)
    # Or else the trivial vector is not set apart
    if values[-2] > 1 - 1e-6:
        return None
    coordinates = scale * vectors[:, -2 : -k - 2 : -1]
    sizes = abs(coordinates)
    leading = (sizes >= (1 - 1e-5) * sizes.max(0)).argmax(0)
    return values[-2 : -k - 2 : -1].copy(), coordinates * np.sign(coordinates[leading, np.arange(k)])
