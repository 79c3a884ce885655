"""The Operator class."""

import operator
from collections.abc import Callable, Sequence
from ctypes import c_int64
from typing import TYPE_CHECKING, Any, Literal, TypedDict, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _eigen
from ._arrays import KernelArrays, as_array, as_result, as_rows
from ._edges import read_edge_index, weight_of_loops
from ._library import IS_COMPLEX, SCALAR, call
from ._matrix import DEFAULT_THREADS, Matrix, arrow_copy
from ._steps import Clamp, Steps, bounds_of, check_steps, mask_of, terms_of
from ._types import Kind, MatrixLike, Numbers, Reals, Seed

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat
    from typing_extensions import Unpack

Which = Literal["LM", "SM", "LA", "SA", "BE"]
Mode = Literal["normal", "buckling", "cayley"]


class EigshSettings(TypedDict, total=False):
    M: "MatrixLike | Operator | None"
    sigma: float | None
    v0: ArrayLike | None
    ncv: int | None
    maxiter: int | None
    tol: float
    Minv: object
    OPinv: object
    mode: Mode
    rng: Seed


class Operator(LinearOperator):  # type: ignore[misc]
    """A copy of a SciPy sparse matrix or petsc4py Mat that multiplies by the arrow kernels.

    `kind` is "adjacency" for the matrix as it is, or "laplacian", "normalized", "random_walk", "normalized_laplacian" or "gcn" to form that
    from it. "normalized" and "random_walk" also take a rectangular matrix. `self_loops` is True or a weight, and first adds that multiple
    of the identity. "gcn" is PyG's gcn_norm: it gives a loop only to the vertices that have none, and does so unless `self_loops` is False.
    By default it uses all cores, or one thread a rank under mpiexec.

    Results are float32 for float32 operands, and else float64. With a distributed Mat, every rank makes the same calls with its own
    rows, and `shape` is this rank's.
    """

    def __init__(self, A: MatrixLike, kind: Kind = "adjacency", self_loops: float | None = None, threads: int | None = None) -> None:
        matrix, dtype = arrow_copy(A, threads)
        self._adopt(matrix.form(kind, weight_of_loops(kind, self_loops)), dtype, False, False)

    def _adopt(self, matrix: Matrix, dtype: np.dtype[Any], is_transposed: bool, is_conjugated: bool) -> "Operator":
        self._matrix, self._is_transposed, self._is_conjugated = matrix, is_transposed, is_conjugated and dtype.kind == "c"
        self._transposed: tuple[int, Matrix] | None = None
        self._mat: Any = None
        shape = matrix.facts.rows, matrix.facts.columns
        LinearOperator.__init__(self, dtype, shape[::-1] if is_transposed else shape)
        return self

    @classmethod
    def from_edge_index(
        cls,
        edge_index: ArrayLike,
        num_nodes: int | tuple[int, int] | None = None,
        weights: ArrayLike | None = None,
        kind: Kind = "adjacency",
        self_loops: float | None = None,
        threads: int | None = None,
    ) -> "Operator":
        """From PyG's 2 x E array: the target, in row 1, gathers from the source, in row 0. Repeated edges add up.

        For a bipartite graph, `num_nodes` has the numbers of sources and of targets.
        """
        edges = read_edge_index(edge_index, num_nodes, weights)
        return cls(edges.to_scipy(kind if weight_of_loops(kind, self_loops) else "adjacency"), kind, self_loops, threads)

    def __reduce__(self) -> tuple[Any, ...]:
        threads = None if self._matrix.threads == DEFAULT_THREADS else self._matrix.threads
        entries = self._matrix.to_scipy()
        return restore, (entries if self.dtype.kind == "c" else entries.real, threads, self.dtype, self._is_transposed, self._is_conjugated)

    def _explicit(self) -> Matrix:
        """The matrix with this operator's own entries. A transpose is formed when it is first needed, and again after a change."""
        if not self._is_transposed:
            return self._matrix.derive("GlueTranspose", 1).derive("GlueTranspose", 0) if self._is_conjugated else self._matrix
        state = self._matrix.describe().state
        if not self._transposed or self._transposed[0] != state:
            self._transposed = state, self._matrix.derive("GlueTranspose", int(self._is_conjugated))
        return self._transposed[1]

    @property
    def mat(self) -> "Mat":
        """The arrow matrix itself, as a petsc4py Mat."""
        if self._mat is None or self._is_transposed:
            self._mat = self._explicit().to_petsc4py()
        return self._mat

    def _transpose(self) -> "Operator":
        return Operator.__new__(Operator)._adopt(self._matrix, self.dtype, not self._is_transposed, self._is_conjugated)

    def _adjoint(self) -> "Operator":
        return Operator.__new__(Operator)._adopt(self._matrix, self.dtype, not self._is_transposed, not self._is_conjugated)

    def _arrays(self, X: ArrayLike, out: Any, leading: tuple[int, ...], fault: Exception | None, *settings: object) -> tuple[Any, Any]:
        """The operand and the result's array, once all ranks agree that theirs are right."""
        x = result = np.empty(0)
        try:
            x = as_rows(X, self.shape[1])
            dtype = np.result_type(x.dtype, np.complex64) if self.dtype.kind == "c" else x.dtype
            result = result if fault else as_result(out, (*leading, self.shape[0], *x.shape[1:]), dtype)
        except (TypeError, ValueError) as error:
            fault = error
        self._matrix.agree(fault, x.shape[1:], x.dtype.num, *settings)
        return x, result

    def _on_kernel_arrays(self, x: NDArray[Any], result: NDArray[Any], run: Callable[[NDArray[Any], NDArray[Any]], None]) -> None:
        arrays = KernelArrays(x.conj() if self._is_conjugated else x, result)
        run(arrays.x, arrays.y)
        arrays.finish()
        if self._is_conjugated:
            np.conj(result, out=result)

    def _matmat(self, X: ArrayLike, out: ArrayLike | None = None) -> Numbers:
        def multiply(x: NDArray[Any], y: NDArray[Any]) -> None:
            how = int(self._is_transposed), c_int64(x.shape[1]), int(x.real.dtype == np.float32)
            call("GlueMultiply", self._matrix, *how, x, y, work=self._matrix.work(x.shape[1]))

        x, result = self._arrays(X, out, (), None, self._is_transposed)
        self._on_kernel_arrays(x, result, multiply)
        return cast(Numbers, result if out is None else out)

    def _rmatmat(self, X: ArrayLike) -> Any:
        return self._adjoint()._matmat(X)

    _matvec, _rmatvec = _matmat, _rmatmat

    @overload
    def dot(self, x: NDArray[Any] | Sequence[Any], out: ArrayLike | None = None) -> Numbers: ...
    @overload
    def dot(self, x: "complex | LinearOperator") -> LinearOperator: ...
    def dot(self, x: Any, out: ArrayLike | None = None) -> Any:
        """The product with a vector or matrix, written to `out` if that is given."""
        # SciPy would check the shape on this rank alone
        return super().dot(x) if out is None and (isinstance(x, LinearOperator) or np.isscalar(x)) else self._matmat(x, out)

    def matmat(self, X: ArrayLike, out: ArrayLike | None = None) -> Numbers:
        return cast(Numbers, super().matmat(X)) if out is None else self._matmat(X, out)

    def matvec(self, x: ArrayLike, out: ArrayLike | None = None) -> Numbers:
        return cast(Numbers, super().matvec(x)) if out is None else self._matmat(x, out)

    def propagate(
        self,
        X: ArrayLike,
        steps: int = 1,
        alpha: float = 0.0,
        relu: bool = False,
        hops: bool = False,
        out: ArrayLike | None = None,
        *,
        clamp: Clamp | None = None,
        fixed: ArrayLike | None = None,
        hop_weights: ArrayLike | None = None,
    ) -> Numbers:
        """Repeats X <- (1 - alpha) A X + alpha X0.

        After each step, `relu` zeroes the negative entries, `clamp` keeps all between its two bounds, and then the rows that `fixed` marks
        or lists get X0's back.

        Returns the last X. With `hops` it returns every step's, stacked along a new first axis. With `hop_weights`, one for X0 and one for
        each step, it returns their weighted sum. The result goes to `out` if that is given, which may be X; otherwise X is left as it is.
        """
        self._matrix.check_square("propagate")
        plan, alpha, weights, fault = Steps(operator.index(steps), hops=bool(hops), relu=bool(relu)), float(alpha), None, None
        try:
            check_steps(plan.count, alpha, plan.hops, None if hop_weights is None else as_array(hop_weights).shape)
            weights = None if hop_weights is None else as_array(hop_weights).astype(float, casting="same_kind").tolist()
            plan.bounds, plan.is_fixed = bounds_of(clamp), None if fixed is None else mask_of(fixed, self.shape[0])
        except (TypeError, ValueError) as error:
            fault = error
        settings = plan.count, alpha, plan.relu, plan.hops, plan.bounds or (), fixed is None, tuple(weights or ()), self._is_transposed
        x, result = self._arrays(X, out, (plan.count,) if hops else (), fault, *settings)
        if (relu and x.dtype.kind == "c") or (clamp and result.dtype.kind == "c"):
            raise TypeError("relu and clamp need real features")
        if weights and (relu or clamp or fixed is not None or not plan.count):
            each = self.propagate(x, steps, alpha, relu, True, clamp=clamp, fixed=fixed)
            result[...] = weights[0] * x + np.tensordot(weights[1:], each, 1)
        else:
            plan.a, plan.d = terms_of(plan.count, alpha, weights) if alpha or weights else (None, None)
            if hops and np.may_share_memory(x, result):
                x = x.copy()
            work = self._matrix.work(plan.count * (x[:1].size + 100))
            self._on_kernel_arrays(x, result, lambda x, y: plan.run(self._matrix, self._is_transposed, x, y, work))
        return cast(Numbers, result if out is None else out)

    @overload
    def eigsh(
        self, k: int = 6, which: Which = "LM", *, return_eigenvectors: Literal[True] = True, **settings: "Unpack[EigshSettings]"
    ) -> tuple[Reals, Numbers]: ...
    @overload
    def eigsh(
        self, k: int = 6, which: Which = "LM", *, return_eigenvectors: Literal[False], **settings: "Unpack[EigshSettings]"
    ) -> Reals: ...
    @overload
    def eigsh(
        self, k: int = 6, which: Which = "LM", *, return_eigenvectors: bool, **settings: "Unpack[EigshSettings]"
    ) -> Reals | tuple[Reals, Numbers]: ...
    def eigsh(
        self,
        k: int = 6,
        which: Which = "LM",
        *,
        M: "MatrixLike | Operator | None" = None,
        sigma: float | None = None,
        v0: ArrayLike | None = None,
        ncv: int | None = None,
        maxiter: int | None = None,
        tol: float = 0,
        return_eigenvectors: bool = True,
        Minv: object = None,
        OPinv: object = None,
        mode: Mode = "normal",
        rng: Seed = None,
    ) -> Reals | tuple[Reals, Numbers]:
        """k eigenvalues of a symmetric matrix in ascending order, and their eigenvectors as columns, as SciPy's eigsh() gives them.

        `which` is "LM" or "SM" for the largest or smallest magnitudes, "LA" or "SA" for the largest or smallest values, or "BE" for half
        from each end. A `tol` of 0 stands for 1e-10, or 1e-6 with float32. `M` must have entries, and the solver chooses how to use it; so
        `Minv` and `OPinv` are not needed. `rng` draws the start vector if there is no `v0`. Without vectors, the order is SciPy's too.
        """
        self._matrix.check_square("eigsh")
        if (Minv is not None and (M is None or sigma is not None)) or (OPinv is not None and sigma is None):
            raise ValueError("Minv goes with M and no sigma, and OPinv with sigma")
        settings = _eigen.Settings(k, which, sigma, mode, ncv, maxiter, tol or (1e-6 if np.finfo(self.dtype).bits == 32 else 1e-10))
        mass = None if M is None else matrix_of(M, None)
        if v0 is None and rng is not None:
            v0 = np.random.default_rng(rng).uniform(-1, 1, self.shape[1])
        fault, start = None, None
        try:
            settings.check(self._matrix.facts.all_rows)
            if mass and mass.facts[:5] != self._matrix.facts[:5]:
                raise ValueError("M must have the shape of the matrix")
            start = None if v0 is None else start_vector(v0, self.shape[1])
        except (TypeError, ValueError) as error:
            fault = error
        self._matrix.agree(fault, () if fault else settings.signature(), v0 is None)
        values, vectors = _eigen.eigsh(self._explicit(), mass, settings, start, self.dtype)
        return (values, vectors) if return_eigenvectors else _eigen.order_without_vectors(values, settings)


def start_vector(v0: ArrayLike, rows: int) -> NDArray[Any]:
    start = as_rows(as_array(v0).ravel(), rows)
    if not np.isfinite(start).all() or (start.dtype.kind == "c" and not IS_COMPLEX):
        raise ValueError("v0 must be finite, and real for a real matrix")
    return start.astype(SCALAR)


def matrix_of(A: Any, threads: int | None) -> Matrix:
    return A._explicit() if isinstance(A, Operator) else arrow_copy(A, threads)[0]


def restore(entries: Any, threads: int | None, dtype: np.dtype[Any], is_transposed: bool, is_conjugated: bool) -> Operator:
    """Pickles name this function, so its name and arguments stay."""
    return Operator.__new__(Operator)._adopt(arrow_copy(entries, threads)[0], dtype, is_transposed, is_conjugated)
