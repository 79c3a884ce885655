"""The Operator class."""

import operator
from ctypes import c_int64
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from . import _eigen
from ._arrays import KernelArrays, as_array, as_result, as_rows, floating
from ._library import IS_COMPLEX, SCALAR, call
from ._matrix import DEFAULT_THREADS, Matrix, arrow_copy

# Each step has its coefficients in an array
MOST_STEPS_A_CALL = 2**16


class Operator(LinearOperator):  # type: ignore[misc]
    """A copy of a SciPy sparse matrix or petsc4py Mat that multiplies by the arrow kernels.

    `kind` is "adjacency" for the matrix as it is, or "laplacian", "normalized", "random_walk" or "normalized_laplacian" to form that
    from it, after `self_loops` has added the identity. By default it uses all cores, or one thread a rank under mpiexec.

    Results are float32 for float32 operands, and else float64. With a distributed Mat, every rank makes the same calls with its own
    rows, and `shape` is this rank's.
    """

    def __init__(self, A: Any, kind: str = "adjacency", self_loops: bool = False, threads: int | None = None) -> None:
        matrix, dtype = arrow_copy(A, threads)
        if kind != "adjacency" or self_loops:
            matrix.check_square("kind or self_loops")
            matrix = matrix.derive("GlueFormOperator", str(kind).encode(), int(bool(self_loops)))
        self._adopt(matrix, dtype, False, False)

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
        num_nodes: int | None = None,
        weights: ArrayLike | None = None,
        kind: str = "adjacency",
        self_loops: bool = False,
        threads: int | None = None,
    ) -> "Operator":
        """From PyG's 2 x E array: the target, in row 1, gathers from the source, in row 0. Repeated edges add up."""
        edges = as_array(edge_index)
        if edges.ndim != 2 or len(edges) != 2 or (edges.size and edges.dtype.kind not in "iu"):
            raise ValueError(f"edge_index must be a 2 x E array of integers, not {edges.dtype} of the shape {edges.shape}")
        size = (int(edges.max()) + 1 if edges.size else 0) if num_nodes is None else operator.index(num_nodes)
        if size < 0 or (edges.size and not 0 <= edges.min() <= edges.max() < size):
            raise ValueError(f"the vertices in edge_index must be from 0 to below num_nodes, {size}")
        values = np.ones(edges.shape[1]) if weights is None else as_array(weights)
        if values.shape != edges.shape[1:]:
            raise ValueError(f"expected {edges.shape[1]} weights, not the shape {values.shape}")
        source, target = edges.astype(np.int64, copy=False)
        A = scipy.sparse.csr_matrix((values.astype(floating(values.dtype), copy=False), (target, source)), (size, size))
        return cls(A, kind, self_loops, threads)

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
    def mat(self) -> Any:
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

    def _matmat(self, X: ArrayLike, out: Any = None) -> Any:
        x, result = self._arrays(X, out, (), None, self._is_transposed)
        arrays = KernelArrays(x.conj() if self._is_conjugated else x, result)
        k, matrix = arrays.x.shape[1], self._matrix
        call("GlueMultiply", matrix, int(self._is_transposed), c_int64(k), int(arrays.is_single), arrays.x, arrays.y, work=matrix.work(k))
        arrays.finish()
        if self._is_conjugated:
            np.conj(result, out=result)
        return result if out is None else out

    def _rmatmat(self, X: ArrayLike) -> Any:
        return self._adjoint()._matmat(X)

    _matvec, _rmatvec = _matmat, _rmatmat

    def dot(self, x: Any, out: Any = None) -> Any:
        """The product with a vector or matrix, written to `out` if that is given."""
        # SciPy would check the shape on this rank alone
        return super().dot(x) if out is None and (isinstance(x, LinearOperator) or np.isscalar(x)) else self._matmat(x, out)

    def matmat(self, X: Any, out: Any = None) -> Any:
        return super().matmat(X) if out is None else self._matmat(X, out)

    def matvec(self, x: Any, out: Any = None) -> Any:
        return super().matvec(x) if out is None else self._matmat(x, out)

    def propagate(self, X: ArrayLike, steps: int = 1, alpha: float = 0.0, relu: bool = False, hops: bool = False, out: Any = None) -> Any:
        """Repeats X <- (1 - alpha) A X + alpha X0, and with `relu` zeroes the negative entries after each step.

        Returns the last X. With `hops` it returns every step's, stacked along a new first axis. The result goes to `out` if that is
        given, which may be X; otherwise X is left as it is.
        """
        self._matrix.check_square("propagate")
        steps, alpha, fault = operator.index(steps), float(alpha), None
        if not 0 <= steps < 2**31 or not 0 <= alpha <= 1:
            fault = ValueError(f"steps must be from 0 and alpha from 0 to 1, not {steps} and {alpha}")
        x, result = self._arrays(X, out, (steps,) if hops else (), fault, steps, alpha, bool(relu), bool(hops))
        if relu and x.dtype.kind == "c":
            raise TypeError("relu needs real features")
        arrays, matrix = KernelArrays(x, result), self._explicit()
        k, run = arrays.x.shape[1], max(steps, 1) if alpha or hops else MOST_STEPS_A_CALL
        for done in range(0, max(steps, 1), run):
            count = min(run, steps - done)
            a, d = (np.full(count, weight, SCALAR) if alpha else None for weight in (1 - alpha, alpha))
            how = int(bool(relu)), int(bool(hops)), c_int64(k), int(arrays.is_single)
            call(
                "GluePropagate",
                matrix,
                c_int64(count),
                a,
                d,
                *how,
                arrays.y if done else arrays.x,
                arrays.y,
                work=matrix.work(count * (k + 100)),
            )
        arrays.finish()
        return result if out is None else out

    def eigsh(
        self,
        k: int = 6,
        which: str = "LM",
        *,
        M: Any = None,
        sigma: float | None = None,
        v0: ArrayLike | None = None,
        ncv: int | None = None,
        maxiter: int | None = None,
        tol: float = 0,
        return_eigenvectors: bool = True,
        Minv: Any = None,
        OPinv: Any = None,
        mode: str = "normal",
        rng: Any = None,
    ) -> Any:
        """k eigenvalues of a symmetric matrix in ascending order, and their eigenvectors as columns, as SciPy's eigsh() gives them.

        `which` is "LM" or "SM" for the largest or smallest magnitudes, "LA" or "SA" for the largest or smallest values, or "BE" for half
        from each end. A `tol` of 0 stands for 1e-10, or 1e-6 with float32. `M` must have entries, since it is factorised here; so `Minv`
        and `OPinv` are not needed. `rng` draws the start vector if there is no `v0`.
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
        return (values, vectors) if return_eigenvectors else values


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
