"""A graph's matrices in the library, for PyTorch's operators. They run on the calling thread and on PyTorch's OpenMP."""

import contextlib
import ctypes
import functools
from collections.abc import Iterator
from ctypes import c_int64
from typing import Any

import numpy as np
import scipy.sparse
import torch
from numpy.typing import NDArray

from ._arrays import KernelArrays
from ._edges import Edges
from ._library import INT, SCALAR, call, gate, glue
from ._matrix import Matrix, from_scipy
from ._steps import Steps

# Whichever OpenMP PyTorch was linked with. A null pointer leaves us our own.
TEAM = ctypes.cast(getattr(ctypes.CDLL(torch._C.__file__), "GOMP_parallel", 0), ctypes.c_void_p)


@contextlib.contextmanager
def on_torchs_threads(matrix: Matrix) -> Iterator[None]:
    with gate.lock:
        if matrix.threads != torch.get_num_threads():
            matrix.threads = torch.get_num_threads()
            call("GlueSetThreads", matrix, matrix.threads)
        glue.GlueBorrowThreads(TEAM)
        try:
            yield
        finally:
            glue.GlueBorrowThreads(None)


def as_scalars(array: NDArray[Any]) -> tuple[int, NDArray[Any]]:
    """Whether the library takes it as single, and the array itself unless PETSc's scalars are of another kind."""
    rows = KernelArrays(array, array).x
    return int(array.dtype == np.float32), rows


class Graph:
    """The operator with its own weights, and the plain adjacency matrix for weights that change."""

    def __init__(self, edges: Edges, kind: str, loops: float) -> None:
        self.edges = edges
        adjacency = edges.to_scipy(kind if loops else "adjacency")
        self.operator = from_scipy(adjacency, torch.get_num_threads()).form(kind, loops)
        self.is_symmetric = kind != "random_walk" and edges.shape[0] == edges.shape[1] and not (adjacency != adjacency.T).nnz

    @functools.cached_property
    def pattern(self) -> tuple[Matrix, NDArray[Any] | None, NDArray[Any] | None]:
        """The matrix; the edge of each entry, if they are in another order; or, if edges repeat, the entry of each edge."""
        rows, columns = self.edges.shape
        keys, edge, entry = np.unique(self.edges.target.astype(np.int64) * columns + self.edges.source, True, True)
        matrix = from_scipy(scipy.sparse.csr_matrix((np.ones(len(keys), SCALAR), divmod(keys, max(columns, 1))), (rows, columns)), 1)
        if len(edge) < len(entry):
            return matrix, None, entry
        return matrix, None if (np.diff(edge) > 0).all() else edge.astype(INT), None

    def run(self, steps: Steps, is_transposed: bool, weights: NDArray[Any] | None, x: NDArray[Any], y: NDArray[Any]) -> None:
        matrix, order, entry = (self.operator, None, None) if weights is None else self.pattern
        arrays = KernelArrays(x, y)
        is_transposed = is_transposed and not (weights is None and self.is_symmetric)
        with on_torchs_threads(matrix):
            if weights is not None:
                call("GlueSetEntries", matrix, order, *as_scalars(weights if entry is None else np.bincount(entry, weights)))
            if steps.a is None:
                call("GlueMultiply", matrix, int(is_transposed), c_int64(x.shape[1]), int(x.dtype == np.float32), arrays.x, arrays.y)
            else:
                steps.run(matrix, is_transposed, arrays.x, arrays.y, 0)
        arrays.finish()

    def sample(self, g: NDArray[Any], x: NDArray[Any], by_edge: NDArray[Any]) -> None:
        matrix, order, entry = self.pattern
        by_entry = by_edge if entry is None else np.empty(matrix.facts.nonzeros, by_edge.dtype)
        result = KernelArrays(by_entry, by_entry)
        with on_torchs_threads(matrix):
            call("GlueSample", matrix, order, c_int64(x.shape[1]), *as_scalars(g), as_scalars(x)[1], result.y)
        result.finish()
        if entry is not None:
            np.take(by_entry, entry, out=by_edge)
