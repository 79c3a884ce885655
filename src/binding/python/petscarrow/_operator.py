"""The Operator class."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator

from . import _eigen
from ._arguments import IS_COMPLEX, agree, arrow_copy, as_rows
from ._library import Int, PETSc, address, call, library

# MatArrowPrecision
NATIVE, SINGLE = 0, 1
# Python sees Ctrl-C only between calls
STEPS_A_CALL = 64


def to_kernel(x: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """As columns of PetscScalar or of its single-precision kind. With real scalars, a complex column is two real ones."""
    x = x[:, None] if x.ndim == 1 else x
    if x.dtype.kind == "c" and not IS_COMPLEX:
        x = x.view(x.real.dtype)
    if x.real.dtype == np.float32:
        return x.astype(np.complex64 if IS_COMPLEX else np.float32, copy=False), SINGLE
    return x.astype(PETSc.ScalarType, copy=False), NATIVE


class Operator(LinearOperator):  # type: ignore[misc]
    """A copy of a SciPy sparse matrix or petsc4py Mat that multiplies by the arrow kernels.

    Results are float32 for float32 operands, and else float64. With a distributed Mat, every rank makes the same calls with its own
    rows, and `shape` is this rank's. `mat` is the arrow matrix itself.
    """

    def __init__(self, A: Any) -> None:
        self.mat, dtype = arrow_copy(A)
        super().__init__(dtype, self.mat.getLocalSize())

    def _operand(self, X: ArrayLike, rows: int, fault: Exception | None, *settings: object) -> NDArray[Any]:
        x: NDArray[Any] = np.empty(0)
        try:
            x = as_rows(X, rows)
        except (TypeError, ValueError) as error:
            fault = error
        agree(self.mat.comm, fault, x.shape[1:], x.dtype.num, *settings)
        return x

    def _from_kernel(self, y: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
        if x.dtype.kind == "c" and not IS_COMPLEX:
            y = y.astype(x.real.dtype, copy=False).view(x.dtype)
        is_real = x.dtype.kind != "c" and self.dtype.kind != "c"
        y = y.real.astype(x.dtype, order="C", copy=False) if is_real else y.astype(np.result_type(x.dtype, np.complex64), copy=False)
        return y[..., 0] if x.ndim == 1 else y

    def _multiply(self, X: ArrayLike, transpose: bool) -> NDArray[Any]:
        rows, columns = self.shape[::-1] if transpose else self.shape
        x = self._operand(X, columns, None, transpose)
        block, precision = to_kernel(x)
        y = np.empty((rows, block.shape[1]), block.dtype)
        call("MatArrowMultRows", self.mat, int(transpose), Int(block.shape[1]), precision, block, y)
        return self._from_kernel(y, x)

    def _matmat(self, X: ArrayLike) -> NDArray[Any]:
        return self._multiply(X, False)

    def _rmatmat(self, X: ArrayLike) -> NDArray[Any]:
        return self._multiply(np.conj(X), True).conj() if self.dtype.kind == "c" else self._multiply(X, True)

    _matvec, _rmatvec = _matmat, _rmatmat

    def dot(self, x: Any) -> Any:
        # SciPy would check the shape on this rank alone
        return super().dot(x) if isinstance(x, LinearOperator) or np.isscalar(x) else self._matmat(x)

    def _check_square(self, what: str) -> None:
        rows, columns = self.mat.getSize()
        if rows != columns:
            raise ValueError(f"{what} needs a square matrix, not {rows} x {columns}")

    def propagate(self, X: ArrayLike, steps: int = 1, alpha: float = 0.0, relu: bool = False, hops: bool = False) -> NDArray[Any]:
        """Repeats X <- (1 - alpha) A X + alpha X0, and with `relu` zeroes the negative entries after each step.

        Returns the last X. With `hops` it returns every step's, stacked along a new first axis. The argument is left as it is.
        """
        self._check_square("propagate")
        steps, alpha, fault = operator.index(steps), float(alpha), None
        if not 0 <= steps < 2**31 or not 0 <= alpha <= 1:
            fault = ValueError(f"steps must be from 0 and alpha from 0 to 1, not {steps} and {alpha}")
        x = self._operand(X, self.shape[1], fault, steps, alpha, bool(relu), bool(hops))
        if relu and x.dtype.kind == "c":
            raise TypeError("relu needs real features")
        block, precision = to_kernel(x)
        y = np.empty((steps, *block.shape) if hops else block.shape, block.dtype)
        sigma = address(library.MatArrowSigmaReLU) if relu else None
        run = max(steps, 1) if alpha or hops else STEPS_A_CALL
        for done in range(0, max(steps, 1), run):
            count = min(run, steps - done)
            a, d = (np.full(count, weight, PETSc.ScalarType) for weight in (1 - alpha, alpha))
            arrays = (Int(block.shape[1]), precision, y if done else block, y)
            call("MatArrowRecurrenceRows", self.mat, Int(count), a, None, None, d, sigma, None, int(bool(hops)), *arrays)
        return self._from_kernel(y, x)

    def eigsh(
        self,
        k: int = 6,
        which: str = "LM",
        *,
        v0: ArrayLike | None = None,
        maxiter: int | None = None,
        tol: float = 0,
        return_eigenvectors: bool = True,
    ) -> Any:
        """k eigenvalues of a symmetric matrix in ascending order, and their eigenvectors as columns, as SciPy's eigsh() gives them.

        `which` is "LM" for the largest magnitudes, "LA" or "SA" for the largest or smallest values, or "BE" for half from each end.
        "SM" is for matrices without negative eigenvalues, such as Laplacians. A `tol` of 0 stands for 1e-10, or 1e-6 with float32.
        """
        self._check_square("eigsh")
        k, size, fault = operator.index(k), self.mat.getSize()[0], None
        ends = {"LM": {"LM": k}, "LA": {"LA": k}, "SA": {"SA": k}, "SM": {"SA": k}, "BE": {"SA": k // 2, "LA": k - k // 2}}
        if which not in ends or not 0 < k <= size or not 0 <= tol < 1 or (maxiter is not None and maxiter < 1):
            fault = ValueError(f"which must be one of {', '.join(ends)}, k from 1 to {size}, tol from 0 to 1 and maxiter from 1")
        agree(self.mat.comm, fault, k, tuple(map(ord, str(which))), tol, maxiter or 0, v0 is None)
        start = None if v0 is None else self._operand(np.ravel(v0), self.shape[1], None)
        tol = tol or (1e-6 if np.finfo(self.dtype).bits == 32 else 1e-10)
        matrix = _eigen.hermitian_part(self.mat)
        values, vectors = np.empty(0), np.empty((matrix.getLocalSize()[0], 0))
        for end, count in ends[which].items():
            if count:
                more_values, more_vectors = _eigen.solve(matrix, count, end, tol, maxiter, start, vectors)
                values, vectors = np.concatenate([values, more_values]), np.hstack([vectors, more_vectors])
        order = np.argsort(values)
        values, vectors = values[order].astype(np.finfo(self.dtype).dtype), vectors[:, order]
        vectors = vectors.astype(np.result_type(self.dtype, np.complex64) if IS_COMPLEX else self.dtype)
        if len(values) < k:
            raise ArpackNoConvergence(f"only {len(values)} of {k} eigenpairs converged", values, vectors)
        if which == "SM" and values[0] < -tol * self.mat.norm(PETSc.NormType.INFINITY):
            raise ValueError('which="SM" needs a matrix without negative eigenvalues, as the solver only finds the ends of a spectrum')
        return (values, vectors) if return_eigenvectors else values
