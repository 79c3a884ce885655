"""The Laplacian eigenmap."""

import operator
import warnings
from ctypes import byref, c_int, c_int64
from typing import Literal, overload

import numpy as np
import scipy.sparse

from . import _small
from ._arrays import as_array
from ._library import SCALAR, call
from ._matrix import Matrix, thread_setting
from ._operator import Operator, matrix_of
from ._types import MatrixLike, Reals

Symmetrize = Literal["max", "mean"]


@overload
def embed(
    A: "MatrixLike | Operator",
    k: int = 16,
    *,
    threads: int | None = None,
    symmetrize: Symmetrize = "max",
    return_eigenvalues: Literal[False] = False,
) -> Reals: ...
@overload
def embed(
    A: "MatrixLike | Operator",
    k: int = 16,
    *,
    threads: int | None = None,
    symmetrize: Symmetrize = "max",
    return_eigenvalues: Literal[True],
) -> tuple[Reals, Reals]: ...
@overload
def embed(
    A: "MatrixLike | Operator", k: int = 16, *, threads: int | None = None, symmetrize: Symmetrize = "max", return_eigenvalues: bool
) -> Reals | tuple[Reals, Reals]: ...
def embed(
    A: "MatrixLike | Operator", k: int = 16, *, threads: int | None = None, symmetrize: Symmetrize = "max", return_eigenvalues: bool = False
) -> Reals | tuple[Reals, Reals]:
    """The n x k coordinates of the graph with the weights A, as `petscarrow embed` gives them.

    They are the eigenvectors of D^(-1/2) A D^(-1/2) that follow the trivial one, times D^(-1/2). With `return_eigenvalues`, the result is
    their eigenvalues, which descend, and then the coordinates. A is whatever Operator takes, or an Operator.

    An edge of a directed graph gets the larger of its two weights, with a warning. `symmetrize="mean"` takes (A + A^T) / 2 instead, as
    scikit-learn does. A disconnected graph gets a warning.
    """
    k, takes_mean, found = operator.index(k), symmetrize == "mean", None
    if symmetrize not in ("max", "mean"):
        raise ValueError(f"symmetrize must be max or mean, not {symmetrize}")
    thread_setting(threads)
    if (scipy.sparse.issparse(A) or isinstance(A, np.ndarray)) and A.ndim == 2 and A.shape[0] == A.shape[1] <= _small.MOST_ROWS:
        found = _small.eigenmap(as_array(A), k, takes_mean)
    values, coordinates = found or embed_sparse(matrix_of(A, threads), k, takes_mean)
    return (values, coordinates) if return_eigenvalues else coordinates


def embed_sparse(matrix: Matrix, k: int, takes_mean: bool) -> tuple[Reals, Reals]:
    matrix.check_square("embed")
    size = matrix.facts.all_rows
    matrix.agree(None if 0 < k < size else ValueError(f"k must be from 1 to {size - 1}, not {k}"), k, takes_mean)
    if takes_mean:
        matrix = matrix.derive("GlueMeanWithTranspose")
    was_directed, components = c_int(), c_int64()
    graph = matrix.derive("GlueMakeUndirected", byref(was_directed), byref(components))
    if was_directed:
        warnings.warn("the graph is directed, so each edge was given both directions, with the larger weight", stacklevel=3)
    if components.value > 1:
        warnings.warn(
            f"the graph has {components.value} connected components. A coordinate with the eigenvalue 1 only tells them apart, and a "
            "vertex without edges lies at 0",
            stacklevel=3,
        )
    values, coordinates = np.empty(k, SCALAR), np.empty((graph.facts.rows, k), SCALAR, order="F")
    try:
        call("GlueEmbed", graph, c_int64(k), values, coordinates, work=graph.work(1e9))
    except NotImplementedError:
        raise
    except RuntimeError:
        # The library's own advice names options of the shell
        raise RuntimeError(f"not all {k} coordinates converged; ask for fewer, or narrow the range of the weights") from None
    return values.real.copy(), np.ascontiguousarray(coordinates.real)
