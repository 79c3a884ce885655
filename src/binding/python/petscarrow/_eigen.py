"""SciPy's eigsh() on the library's solvers."""

import contextlib
import ctypes
import enum
import operator
from ctypes import byref, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence

from . import _small
from ._library import IS_COMPLEX, SCALAR, call
from ._matrix import Holder, Matrix

WHICH, MODES = ("LM", "SM", "LA", "SA", "BE"), ("normal", "buckling", "cayley")
AT_FLOOR = "rounding prevents more, as the range of the entries is too wide for these eigenvalues. Make the largest entries smaller"
# GluePart
Part = enum.IntEnum("Part", "LARGEST_MAGNITUDES LARGEST SMALLEST NEAREST ABOVE BELOW", start=0)


class MassError(ValueError, RuntimeError):
    """M does not suit the problem. Programs have caught that as a breakdown too."""


class Request(ctypes.Structure):
    """GlueRequest."""

    _fields_ = [
        *((name, c_int64) for name in ("k", "ncv", "iterations")),
        ("tolerance", c_double),
        ("part", c_int),
        ("target", c_double),
        ("start", c_void_p),
        ("found", c_int64),
        *((name, c_int) for name in ("has_failed", "is_at_floor")),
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


def hermitian_part(matrix: Matrix, name: str) -> Matrix:
    part = matrix.derive("GlueHermitianPart")
    if not part.exists():
        raise ValueError(f"eigsh needs {name} to be symmetric or Hermitian, with finite entries")
    return part


class Search:
    """Collects pairs from several parts of one spectrum, each orthogonal to those before it."""

    def __init__(self, A: Matrix, M: Matrix | None, settings: Settings, start: NDArray[Any] | None) -> None:
        self.A, self.M, self.k, self.ncv, self.start, self.shortfall = A, M, settings.k, settings.ncv or 0, start, ""
        self.request = Request(iterations=int(min(settings.maxiter or 0, 2**31 - 1)), tolerance=settings.tol)
        self.request.start = None if start is None else start.ctypes.data
        # No search takes more than twice the wanted pairs, and what it does not take is never touched
        self.values, self.vectors = np.empty(2 * self.k, SCALAR), np.empty((A.facts.rows, 2 * self.k), SCALAR, order="F")

    def add(self, part: Part, count: int, target: float = 0) -> None:
        request, size = self.request, self.A.facts.all_rows
        request.part, request.k, request.target, request.ncv = part, min(count, size - request.found), target, min(self.ncv, size)
        if not request.k or self.shortfall:
            return
        try:
            call("GlueEigsh", self.A, self.M, Holder(byref(request), self.start), self.values, self.vectors, work=self.A.work(1e9))
        except ValueError as error:
            raise (MassError if "mass matrix" in str(error) else ValueError)(str(error)) from None
        except RuntimeError as error:
            # The library's own advice names options of the shell
            if "broke down" not in str(error):
                raise
            raise RuntimeError("eigsh broke down; the entries may be too large for their products to be finite") from None
        if request.has_failed:
            self.shortfall = AT_FLOOR if request.is_at_floor else "try a larger maxiter or ncv"

    def add_next(self, is_upward: bool, count: int, target: float) -> None:
        """The values that follow the target, and after the last those from the other end on: the order of 1 / (w - target)."""
        end = self.request.found + count
        self.add(Part.ABOVE if is_upward else Part.BELOW, count, target)
        self.add(Part.SMALLEST if is_upward else Part.LARGEST, end - self.request.found)

    def at_ends(self, which: str) -> tuple[Any, Any, str]:
        if which == "BE":
            self.add(Part.SMALLEST, self.k // 2)
        part = {"LM": Part.LARGEST_MAGNITUDES, "SM": Part.NEAREST, "SA": Part.SMALLEST}.get(which, Part.LARGEST)
        self.add(part, self.k - self.k // 2 * (which == "BE"))
        return self.values[: self.request.found].real, self.vectors[:, : self.request.found], self.shortfall

    def by_inverse(self, which: str, sigma: float, offset: float, factor: float) -> tuple[Any, Any, str]:
        """SciPy applies `which` to the keys offset + factor / (w - sigma). Where one part need not hold those, it takes the best of two."""
        k = self.k
        if which[1] != "M":
            lowest = {"LA": 0, "SA": k, "BE": k // 2}[which]
            self.add_next(factor < 0, lowest, sigma)
            self.add_next(factor > 0, k - lowest, sigma)
        elif offset:
            for is_upward in (True, False):
                self.add_next(is_upward, k, sigma if which == "LM" else sigma - factor / offset)
        else:
            for part in (Part.NEAREST,) if which == "LM" else (Part.SMALLEST, Part.LARGEST):
                self.add(part, k, sigma)
        values = self.values[: self.request.found].real
        with np.errstate(divide="ignore"):
            sizes = abs(offset + factor / (values - sigma))
        best = np.argsort(-sizes if which == "LM" else sizes)[: k - bool(self.shortfall)]
        return values[best], self.vectors[:, best], self.shortfall


def solve_sparse(A: Matrix, M: Matrix | None, settings: Settings, start: NDArray[Any] | None) -> tuple[Any, Any, str]:
    A, M, sigma = hermitian_part(A, "the matrix"), hermitian_part(M, "M") if M else None, settings.sigma
    if sigma is None:
        return Search(A, M, settings, start).at_ends(settings.which)
    offset, factor = {"normal": (0, 1), "buckling": (1, sigma), "cayley": (1, 2 * sigma)}[settings.mode]
    if settings.mode == "buckling" and M:
        # SciPy's A is the definite one there, so the two change roles. If it is not, M may be.
        with contextlib.suppress(MassError):
            inverses, vectors, shortfall = Search(M, A, settings, start).by_inverse(settings.which, 1 / sigma, 0, -1 / sigma)
            with np.errstate(divide="ignore"):
                return 1 / inverses, vectors, shortfall
    values, vectors, shortfall = Search(A, M, settings, start).by_inverse(settings.which, sigma, offset, factor)
    if settings.mode == "buckling" and (values > 0).all():
        vectors /= np.sqrt(values)
    return values, vectors, shortfall


def order_without_vectors(values: NDArray[Any], settings: Settings) -> NDArray[Any]:
    """SciPy's, of ascending values: the most wanted comes last."""
    if settings.sigma is not None or settings.which in ("LA", "BE"):
        return values
    return values[np.argsort({"LM": abs(values), "SM": -abs(values), "SA": -values}[settings.which], kind="stable")]


def eigsh(A: Matrix, M: Matrix | None, settings: Settings, start: NDArray[Any] | None, dtype: np.dtype[Any]) -> tuple[Any, Any]:
    k = settings.k
    pairs = None if M or settings.sigma is not None else _small.eigenpairs(A, k, settings.which)
    values, vectors, shortfall = (*pairs, "") if pairs else solve_sparse(A, M, settings, start)
    order = np.argsort(values)
    values, vectors = values[order], vectors[:, order]
    values = values.astype(np.finfo(dtype).dtype)
    vectors = vectors.astype(np.result_type(dtype, np.complex64) if IS_COMPLEX else dtype, copy=False)
    if len(values) < k:
        raise ArpackNoConvergence(f"only {len(values)} of {k} eigenpairs converged; {shortfall}", values, vectors)
    return values, vectors
