"""The Laplacian eigenmap."""

import operator
import warnings
from ctypes import byref, c_int, c_int64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import SCALAR, call
from ._operator import matrix_of


def embed(A: Any, k: int = 16, *, threads: int | None = None) -> NDArray[Any]:
    """The n x k coordinates of the graph with the weights A, as `petscarrow embed` gives them.

    They are the eigenvectors of D^(-1/2) A D^(-1/2) that follow the trivial one, times D^(-1/2). A is whatever Operator takes, or an
    Operator. A directed graph is made undirected, and a disconnected one gets a warning too.
    """
    matrix, k = matrix_of(A, threads), operator.index(k)
    matrix.check_square("embed")
    size = matrix.facts.all_rows
    matrix.agree(None if 0 < k < size else ValueError(f"k must be from 1 to {size - 1}, not {k}"), k)
    was_directed, components = c_int(), c_int64()
    graph = matrix.derive("GlueMakeUndirected", byref(was_directed), byref(components))
    if was_directed:
        warnings.warn("the graph is directed, so each edge was given both directions, with the larger weight", stacklevel=2)
    if components.value > 1:
        warnings.warn(
            f"the graph has {components.value} connected components. A coordinate with the eigenvalue 1 only tells them apart, and a "
            "vertex without edges lies at 0",
            stacklevel=2,
        )
    coordinates = np.empty((graph.facts.rows, k), SCALAR, order="F")
    try:
        call("GlueEmbed", graph, c_int64(k), coordinates, work=graph.work(1e9))
    except NotImplementedError:
        raise
    except RuntimeError:
        # The library's own advice names options of the shell
        raise RuntimeError(f"not all {k} coordinates converged; ask for fewer, or narrow the range of the weights") from None
    return np.ascontiguousarray(coordinates.real)
