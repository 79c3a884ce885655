"""A sparse operator for training graph networks with PyTorch 2.4 or later, on the CPU."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse
import torch
from torch import Tensor

from ._arrays import floating
from ._edges import Edges, read_edge_index, weight_of_loops
from ._steps import Clamp, bounds_of, check_steps, terms_of
from ._torch_graph import Graph
from ._torch_ops import handle_of, multiply
from ._types import Kind, Sparse

__all__ = ["Operator"]


class Operator(torch.nn.Module):  # type: ignore[misc]
    """A graph's operator, as petscarrow.Operator forms it from `kind` and `self_loops`. It has no parameters, and uses PyTorch's threads.

    A is an edge_index, a sparse tensor or a SciPy sparse matrix, and is copied. X has a row for each vertex: it is a vector, a matrix, or a
    batch of matrices. float32 and float64 are multiplied as they are, and bfloat16 and float16 in float32. The result has the type of X.
    """

    def __init__(self, A: "Tensor | Sparse", kind: Kind = "adjacency", self_loops: float | None = None) -> None:
        super().__init__()
        self.kind, self.loops, self.is_transposed = str(kind).lower(), weight_of_loops(kind, self_loops), False
        self._set_edges(A if isinstance(A, Edges) else edges_of(A))

    @classmethod
    def from_edge_index(
        cls,
        edge_index: Tensor,
        num_nodes: int | tuple[int, int] | None = None,
        weights: Tensor | None = None,
        kind: Kind = "adjacency",
        self_loops: float | None = None,
    ) -> "Operator":
        """As in PyG, the target, in row 1, gathers from the source. A bipartite graph has the numbers of both in `num_nodes`."""
        return cls(read_edge_index(to_numpy(edge_index), num_nodes, None if weights is None else to_numpy(weights)), kind, self_loops)

    def _set_edges(self, edges: Edges) -> None:
        if edges.weights.dtype.kind == "c":
            raise TypeError("the weights must be real")
        ends = np.stack([edges.source, edges.target]).astype(np.int32 if max(edges.shape) < 2**31 else np.int64)
        edges = Edges(ends[0], ends[1], edges.weights.copy(), edges.shape)
        graph = Graph(edges, self.kind, self.loops)
        self._edges, self._handle, self.edge_count = edges, handle_of(graph), ends.shape[1]
        self.shape = edges.shape[::-1] if self.is_transposed else edges.shape
        added, replaced = np.full(edges.shape[0] if self.loops else 0, self.loops), np.empty(0, np.intp)
        if self.kind == "gcn" and self.loops:
            added[edges.source[edges.source == edges.target]] = 0
            replaced = edges.replaced_loops()
        # Not buffers, which .half() would round, and DistributedDataParallel send at each step
        with torch.inference_mode(False):
            self._ends, self._added_loops, self._replaced_loops = map(torch.from_numpy, (ends, added, replaced))

    @property
    def T(self) -> "Operator":
        """The transpose, on the same matrices. It takes weights in the same order."""
        twin = Operator.__new__(Operator)
        torch.nn.Module.__init__(twin)
        for name in ("kind", "loops", "edge_count", "_edges", *DERIVED):
            setattr(twin, name, getattr(self, name))
        twin.is_transposed, twin.shape = not self.is_transposed, self.shape[::-1]
        return twin

    def forward(self, X: Tensor, weights: Tensor | None = None) -> Tensor:
        """A X. `weights` replace the graph's own for this call, in the order of the edges given, and the operator is formed from them."""
        x = self._as_matrix(X)
        return restore_shape(self._product(weights, x.dtype)(x), X)

    def propagate(
        self,
        X: Tensor,
        steps: int = 1,
        alpha: float = 0.0,
        relu: bool = False,
        hops: bool = False,
        *,
        weights: Tensor | None = None,
        clamp: Clamp | None = None,
        fixed: Tensor | None = None,
        hop_weights: Sequence[float] | Tensor | None = None,
    ) -> Tensor:
        """Repeats X <- (1 - alpha) A X + alpha X0, with the arguments of petscarrow.Operator.propagate().

        With nothing but `steps`, `alpha` and `hop_weights` as plain numbers, each direction is one fused recurrence that stores no step.
        The rest go step by step, and store what their gradients need.
        """
        if self.shape[0] != self.shape[1]:
            raise ValueError(f"propagate needs a square matrix, not {self.shape[0]} x {self.shape[1]}")
        steps, first, bounds = operator.index(steps), self._as_matrix(X), bounds_of(clamp)
        is_learnt = isinstance(hop_weights, Tensor)
        check_steps(
            steps,
            alpha,
            hops,
            None if hop_weights is None else tuple(hop_weights.shape) if isinstance(hop_weights, Tensor) else (len(hop_weights),),
        )
        if steps and not (relu or hops or bounds or is_learnt or isinstance(alpha, Tensor)) and weights is None and fixed is None:
            a, d = terms_of(steps, float(alpha), None if hop_weights is None else [float(weight) for weight in hop_weights])
            return restore_shape(multiply(self._handle, first, None, self.shape[0], self.is_transposed, a, d), X)
        product, is_fixed, x, each = self._product(weights, first.dtype), mask_of(fixed, self.shape[0]), first, []
        total = hop_weights[0] * first if hop_weights is not None else first if steps else first.clone()
        for step in range(steps):
            x = torch.lerp(product(x), first, alpha) if isinstance(alpha, Tensor) or alpha else product(x)
            x = x.relu() if relu else x
            x = x.clamp(*bounds) if bounds else x
            x = x if is_fixed is None else torch.where(is_fixed, first, x)
            total = x if hop_weights is None else total + hop_weights[step + 1] * x
            if hops:
                each.append(restore_shape(x, X))
        if hops:
            return torch.stack(each) if each else X.new_empty((0, *X.shape))
        return restore_shape(total, X)

    def _as_matrix(self, X: Tensor) -> Tensor:
        """With a batch's matrices side by side."""
        check_dense(X, "X")
        if not X.dim() or X.shape[0 if X.dim() == 1 else -2] != self.shape[1]:
            raise ValueError(
                f"expected a vector, a matrix or a batch of matrices with {self.shape[1]} rows, not the shape {tuple(X.shape)}"
            )
        # Each view is a node of the backward pass, and those of a matrix would cost a small product a tenth of its time
        x = X if X.dim() == 2 else X[:, None] if X.dim() == 1 else X.movedim(-2, 0).flatten(1)
        return x if x.dtype == torch.float64 else x.float()

    def _product(self, weights: Tensor | None, dtype: torch.dtype) -> Callable[[Tensor], Tensor]:
        """With new weights W, an operator is diagonal + left (W + loops) right, and only W goes to the library."""
        if weights is None:
            return lambda x: multiply(self._handle, x, None, self.shape[0], self.is_transposed, [], [])
        check_dense(weights, "weights")
        if weights.shape != (self.edge_count,):
            raise ValueError(f"expected {self.edge_count} weights, not the shape {tuple(weights.shape)}")
        values, loops = weights.to(dtype), self._added_loops.to(dtype)[:, None] if self.loops else None
        if len(self._replaced_loops):
            values = values.index_fill(0, self._replaced_loops, 0)
        diagonal, left, right = self._scales(values, loops)
        if self.is_transposed:
            left, right = right, left

        def product(x: Tensor) -> Tensor:
            scaled = x if right is None else right * x
            y = multiply(self._handle, scaled, values, self.shape[0], self.is_transposed, [], [])
            y = y if loops is None else torch.addcmul(y, loops, scaled)
            y = y if left is None else left * y
            return y if diagonal is None else diagonal * x - y

        return product

    def _scales(self, values: Tensor, loops: Tensor | None) -> tuple[Tensor | None, Tensor | None, Tensor | None]:
        """The diagonal that the rest is subtracted from, and the left and the right scale, as columns."""

        def degrees(side: int) -> Tensor:
            sums = values.new_zeros(self._edges.shape[1 - side]).index_add(0, self._ends[side], values)[:, None]
            return sums if loops is None else sums + loops

        if self.kind == "adjacency":
            return None, None, None
        rows = degrees(1)
        if self.kind in ("laplacian", "random_walk"):
            return (rows, None, None) if self.kind == "laplacian" else (None, power(rows, -1), None)
        left = power(rows, -0.5)
        right = left if self.kind == "gcn" else power(degrees(0), -0.5)
        return ((left + right != 0).to(values.dtype) if self.kind == "normalized_laplacian" else None), left, right

    def extra_repr(self) -> str:
        return f"{self.shape[0]} x {self.shape[1]}, edges={self.edge_count}, kind={self.kind!r}, self_loops={self.loops}"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._set_edges(self._edges)

    def _save_to_state_dict(self, destination: dict[str, Any], prefix: str, keep_vars: bool) -> None:
        destination[prefix + "edge_index"] = self._ends.to(torch.int64, copy=True)
        destination[prefix + "edge_weight"] = torch.tensor(self._edges.weights)

    def _load_from_state_dict(
        self, state: dict[str, Any], prefix: str, metadata: Any, strict: bool, missing: list[str], unexpected: list[str], errors: list[str]
    ) -> None:
        """The graph may be another one, of the same shape."""
        names = [prefix + "edge_index", prefix + "edge_weight"]
        missing += [name for name in names if name not in state]
        unexpected += [name for name in state if name.startswith(prefix) and name not in names]
        if all(name in state for name in names):
            try:
                edges = read_edge_index(to_numpy(state[names[0]]), self._edges.shape[::-1], to_numpy(state[names[1]]))
                if not all(map(np.array_equal, edges[:3], self._edges[:3])):
                    self._set_edges(edges)
            except ValueError as error:
                errors.append(f"{names[0]}: {error}")


DERIVED = ("_handle", "_ends", "_added_loops", "_replaced_loops")


def check_device(tensor: Tensor, name: str) -> None:
    if tensor.device.type != "cpu":
        raise TypeError(f"petscarrow.torch runs on the CPU, and {name} is on {tensor.device}; use .cpu(), or torch.sparse.mm there")


def check_dense(tensor: Tensor, name: str) -> None:
    if not isinstance(tensor, Tensor):
        raise TypeError(f"{name} must be a tensor, not {type(tensor).__name__}")
    check_device(tensor, name)
    if tensor.layout != torch.strided or tensor.is_complex() or (name == "X" and not tensor.is_floating_point()):
        raise TypeError(f"{name} must be a dense tensor of real floating-point numbers, not {tensor.layout} and {tensor.dtype}")


def to_numpy(given: Any) -> Any:
    if not isinstance(given, Tensor):
        return given
    check_device(given, "the graph")
    if given.requires_grad:
        raise ValueError("the graph is copied, so its weights get no gradient; pass them at each call, as op(X, weights=w)")
    return (given.float() if given.dtype == torch.bfloat16 else given).numpy()


def edges_of(A: Any) -> Edges:
    """In the order in which the values are stored."""
    if isinstance(A, Tensor) and A.layout == torch.strided:
        return read_edge_index(to_numpy(A), None, None)
    if isinstance(A, Tensor):
        if A.dim() != 2 or A.dense_dim() or A.layout not in (torch.sparse_coo, torch.sparse_csr, torch.sparse_csc):
            raise ValueError(f"expected a sparse matrix in COO, CSR or CSC, not {A.layout} of the shape {tuple(A.shape)}")
        if A.layout == torch.sparse_coo:
            return read_edge_index(to_numpy(A._indices())[::-1], tuple(A.shape[::-1]), to_numpy(A if A.requires_grad else A._values()))
        by_rows = A.layout == torch.sparse_csr
        parts = (A.values(), A.col_indices(), A.crow_indices()) if by_rows else (A.values(), A.row_indices(), A.ccol_indices())
        A = (scipy.sparse.csr_matrix if by_rows else scipy.sparse.csc_matrix)(tuple(map(to_numpy, parts)), tuple(A.shape))
    if not scipy.sparse.issparse(A) or A.ndim != 2:
        raise TypeError(f"expected an edge_index, a sparse tensor or a SciPy sparse matrix, not {type(A).__name__}")
    entries = A.tocoo()
    return Edges(entries.col, entries.row, entries.data.astype(floating(entries.dtype), copy=False), entries.shape)


def restore_shape(y: Tensor, X: Tensor) -> Tensor:
    y = y if X.dim() == 2 else y[:, 0] if X.dim() == 1 else y.reshape(y.shape[0], *X.shape[:-2], X.shape[-1]).movedim(0, -2)
    return y.to(X.dtype)


def mask_of(fixed: Tensor | None, rows: int) -> Tensor | None:
    if fixed is None:
        return None
    fixed = torch.as_tensor(fixed)
    if fixed.dim() != 1 or fixed.is_floating_point() or (fixed.dtype == torch.bool and len(fixed) != rows):
        raise ValueError(f"fixed must be a mask of {rows} rows, or numbers of rows")
    return (fixed if fixed.dtype == torch.bool else fixed.new_zeros(rows, dtype=torch.bool).index_fill(0, fixed.long(), True))[:, None]


def power(degrees: Tensor, exponent: float) -> Tensor:
    """0 for a vertex without edges, whose gradient is then 0 too. A negative degree gives NaN, as in PyG."""
    is_empty = degrees == 0
    return degrees.masked_fill(is_empty, 1).pow(exponent).masked_fill(is_empty, 0)
