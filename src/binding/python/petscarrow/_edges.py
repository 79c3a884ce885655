"""Graphs as PyG gives them."""

import operator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_array, floating


class Edges(NamedTuple):
    """Entries of a matrix: the target gathers from the source. They may repeat."""

    source: NDArray[Any]
    target: NDArray[Any]
    weights: NDArray[Any]
    shape: tuple[int, int]

    def replaced_loops(self) -> NDArray[np.intp]:
        """The edges that PyG's gcn_norm leaves out, as it keeps only the last of a vertex's loops."""
        loops = np.flatnonzero(self.source == self.target)[::-1]
        return np.delete(loops, np.unique(self.source[loops], return_index=True)[1])

    def to_scipy(self, kind: str) -> Any:
        weights = self.weights
        if is_gcn(kind):
            weights = weights.copy()
            weights[self.replaced_loops()] = 0
        return scipy.sparse.csr_matrix((weights, (self.target, self.source)), self.shape)


def read_edge_index(edge_index: ArrayLike, num_nodes: int | tuple[int, int] | None, weights: ArrayLike | None) -> Edges:
    edges = as_array(edge_index)
    if edges.ndim != 2 or len(edges) != 2 or (edges.size and edges.dtype.kind not in "iu"):
        raise ValueError(f"edge_index must be a 2 x E array of integers, not {edges.dtype} of the shape {edges.shape}")
    if num_nodes is None:
        num_nodes = int(edges.max()) + 1 if edges.size else 0
    sources, targets = map(operator.index, num_nodes if isinstance(num_nodes, tuple | list) else (num_nodes, num_nodes))
    if min(sources, targets) < 0 or (edges.size and (edges.min() < 0 or (edges.max(1) >= (sources, targets)).any())):
        raise ValueError(f"the vertices in edge_index must be from 0 to below num_nodes, {num_nodes}")
    values = np.ones(edges.shape[1]) if weights is None else as_array(weights)
    if values.shape != edges.shape[1:]:
        raise ValueError(f"expected {edges.shape[1]} weights, not the shape {values.shape}")
    source, target = edges.astype(np.int64, copy=False)
    return Edges(source, target, values.astype(floating(values.dtype), copy=False), (targets, sources))


def is_gcn(kind: str) -> bool:
    """The library takes names in either case."""
    return str(kind).lower() == "gcn"


def weight_of_loops(kind: str, self_loops: float | None) -> float:
    weight = float(is_gcn(kind) if self_loops is None else self_loops)
    if not np.isfinite(weight):
        raise ValueError(f"self_loops must be True, False or a finite weight, not {self_loops}")
    return weight
