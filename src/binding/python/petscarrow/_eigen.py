"""SciPy's eigsh() on the library's solvers."""

import ctypes
import operator
from ctypes import byref, c_char_p, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, splu

from . import _small
from ._callback import Product, callback
from ._library import HAS_PIVOTS, IS_COMPLEX, SCALAR, call
from ._matrix import Holder, Matrix

WHICH, MODES = ("LM", "SM", "LA", "SA", "BE"), ("normal", "buckling", "cayley")
AT_FLOOR = "rounding prevents more, as the range of the entries is too wide for these eigenvalues. Make the largest entries smaller"


class Request(ctypes.Structure):
    """GlueRequest."""

    _fields_ = [
        ("k", c_int64),
        ("ncv", c_int64),
        ("iterations", c_int64),
        ("tolerance", c_double),
        ("which", c_char_p),
        ("shifts", c_int),
        ("is_indefinite", c_int),
        ("sigma", c_double),
        ("offset", c_double),
        ("factor", c_double),
        ("start", c_void_p),
        ("found", c_int64),
        ("is_at_floor", c_int),
        ("inverse", Product),
    ]


@dataclass
class Settings:
    k: int
    which: str
    sigma: float | None
    mode: str
    ncv: int | None
    maxiter: int | None
    tol: float

    def check(self, size: int) -> None:
        if not 0 < operator.index(self.k) <= size:
            raise ValueError(f"k must be from 1 to {size}, not {self.k}")
        if self.which not in WHICH or self.mode not in MODES:
            raise ValueError(f"which must be one of {', '.join(WHICH)}, and mode one of {', '.join(MODES)}")
        if self.sigma is not None and not (np.isrealobj(self.sigma) and np.isfinite(self.sigma) and (self.sigma or self.mode == "normal")):
            raise ValueError(f"sigma must be a finite real number, and 0 only in the normal mode, not {self.sigma}")
        if self.ncv is not None and not min(self.k + 1, size) <= operator.index(self.ncv):
            raise ValueError(f"ncv must be above k, not {self.ncv}")
        if not 0 <= self.tol < 1 or (self.maxiter is not None and self.maxiter < 1):
            raise ValueError(f"tol must be from 0 to 1 and maxiter from 1, not {self.tol} and {self.maxiter}")

    def signature(self) -> tuple[object, ...]:
        choices = WHICH.index(self.which), MODES.index(self.mode), self.sigma is None
        return self.k, *choices, self.sigma or 0, self.ncv or 0, self.maxiter or 0, self.tol

    def request(self, size: int) -> Request:
        request = Request(ncv=min(self.ncv or 0, size), iterations=int(min(self.maxiter or 0, 2**31 - 1)), tolerance=self.tol)
        if self.sigma is not None:
            # SciPy applies `which` to 1 / (w - sigma), to w / (w - sigma) or to (w + sigma) / (w - sigma)
            request.shifts, request.sigma, request.is_indefinite = True, self.sigma, self.mode == "buckling"
            request.offset, request.factor = {"normal": (0, 1), "buckling": (1, self.sigma), "cayley": (1, 2 * self.sigma)}[self.mode]
        return request


def hermitian_part(matrix: Matrix, name: str) -> Matrix:
    part = matrix.derive("GlueHermitianPart")
    if not part.exists():
        raise ValueError(f"eigsh needs {name} to be symmetric or Hermitian, with finite entries")
    return part


def advice_on_breakdown(request: Request, M: Matrix | None) -> str:
    """The library's own advice names options of the shell."""
    if request.shifts:
        return f"A - sigma {'M' if M else 'I'} may be singular or nearly so, as a Laplacian is at 0: move sigma a little"
    return "M must be positive definite, and not nearly singular" if M else "the entries are too large for their products to be finite"


def inverse_by_scipy(A: Matrix, M: Matrix | None, request: Request) -> Any:
    """Where the solver needs an inverse and PETSc cannot pivot. Otherwise a null pointer."""
    if HAS_PIVOTS or A.facts.ranks > 1 or not (M or request.shifts):
        return Product()
    mass = M.to_scipy() if M else scipy.sparse.identity(A.facts.rows)
    factor = splu((A.to_scipy() - request.sigma * mass if request.shifts else mass).tocsc())
    return callback(factor.shape, lambda _, x: factor.solve(x), [])


def solve(A: Matrix, M: Matrix | None, request: Request, ends: dict[str, int], start: NDArray[Any] | None) -> tuple[Any, Any, str]:
    """The pairs that converge, and what to try if those are too few. Each end is kept orthogonal to those before it."""
    k, shortfall = sum(ends.values()), ""
    values, vectors = np.empty(k, SCALAR), np.empty((A.facts.rows, k), SCALAR, order="F")
    request.start, request.found = None if start is None else start.ctypes.data, 0
    try:
        request.inverse = inverse_by_scipy(A, M, request)
        for which, count in ends.items():
            if count and not shortfall:
                request.which, request.k, expected = which.encode(), count, request.found + count
                call("GlueEigsh", A, M, Holder(byref(request), start), values, vectors, work=A.work(1e9))
                if request.found < expected:
                    shortfall = AT_FLOOR if request.is_at_floor else "try a larger maxiter or ncv"
    except NotImplementedError:
        raise
    except RuntimeError:
        raise RuntimeError(f"eigsh broke down; {advice_on_breakdown(request, M)}") from None
    order = np.argsort(values[: request.found].real)
    return values[order].real, vectors[:, order], shortfall


def solve_nearest_zero(A: Matrix, M: Matrix | None, request: Request, k: int, start: NDArray[Any] | None) -> tuple[Any, Any, str]:
    """The lowest values are the answer unless some are negative, beyond the tolerance. The shift avoids 0, where A may be singular."""
    norm = A.norm() / (M.norm() if M else 1)
    if not M:
        values, vectors, shortfall = solve(A, None, request, {"SA": k}, start)
        if shortfall or -values[0] <= max(values[-1], request.tolerance * norm):
            return values, vectors, shortfall
    request.shifts, request.sigma = True, -np.pi * 1e-6 * (norm or 1)
    return solve(A, M, request, {"SM": k}, start)


def solve_sparse(A: Matrix, M: Matrix | None, settings: Settings, start: NDArray[Any] | None) -> tuple[Any, Any, str]:
    A, M = hermitian_part(A, "the matrix"), hermitian_part(M, "M") if M else None
    k, which, request = settings.k, settings.which, settings.request(A.facts.all_rows)
    if which == "SM" and settings.sigma is None:
        return solve_nearest_zero(A, M, request, k, start)
    return solve(A, M, request, {"SA": k // 2, "LA": k - k // 2} if which == "BE" else {which: k}, start)


def eigsh(A: Matrix, M: Matrix | None, settings: Settings, start: NDArray[Any] | None, dtype: np.dtype[Any]) -> tuple[Any, Any]:
    k = settings.k
    pairs = None if M or settings.sigma is not None else _small.eigenpairs(A, k, settings.which)
    values, vectors, shortfall = (*pairs, "") if pairs else solve_sparse(A, M, settings, start)
    values = values.astype(np.finfo(dtype).dtype)
    vectors = vectors.astype(np.result_type(dtype, np.complex64) if IS_COMPLEX else dtype, copy=False)
    if len(values) < k:
        raise ArpackNoConvergence(f"only {len(values)} of {k} eigenpairs converged; {shortfall}", values, vectors)
    return values, vectors
