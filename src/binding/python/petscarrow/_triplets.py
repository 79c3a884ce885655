"""The ways from a matrix of any kind to the library's singular value solver."""

import ctypes
import sys
from ctypes import byref, c_char_p, c_double, c_int, c_int64, c_void_p
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator

from ._arrays import as_array, floating
from ._callback import callback
from ._library import INT, IS_COMPLEX, LONG, SCALAR, call
from ._matrix import Holder, Matrix, arrow_copy, thread_setting
from ._operator import Operator

REAL = np.finfo(SCALAR).dtype
SINGLE = np.dtype(np.complex64 if IS_COMPLEX else np.float32)
# A solve takes about so many products with one column for each triplet
PRODUCTS = 50


class Request(ctypes.Structure):
    """GlueTriplets."""

    _fields_ = [
        *((name, c_int64) for name in ("k", "ncv", "iterations", "seed")),
        ("tolerance", c_double),
        *((name, c_int) for name in ("is_smallest", "centers", "scales", "is_single")),
        *((name, c_void_p) for name in ("left_start", "right_start", "values", "left", "right", "means", "deviations")),
        ("found", c_int64),
        ("shortfall", c_char_p),
    ]


@dataclass
class Settings:
    """In the order of Request. A tolerance or a count of 0 stands for the default."""

    k: int
    ncv: int = 0
    iterations: int = 0
    seed: int = 0
    tolerance: float = 0
    is_smallest: bool = False
    centers: bool = False
    scales: bool = False


class Triplets(NamedTuple):
    """The wanted values first, and their vectors as columns."""

    left: Any
    values: NDArray[Any]
    right: Any
    means: Any = None
    deviations: Any = None


class Source(NamedTuple):
    """A matrix as one of the glue's functions takes it. The shape is this rank's."""

    function: str
    arguments: tuple[Any, ...]
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    work: float
    matrix: Matrix | None = None
    failures: Any = ()

    def short_side(self) -> int:
        return min(self.matrix.facts[2:4] if self.matrix else self.shape)


def as_matrix(A: Any) -> Any:
    """A sparse matrix, an array, a LinearOperator or a petsc4py Mat."""
    petsc4py = sys.modules.get("petsc4py.PETSc")
    if petsc4py and isinstance(A, petsc4py.Mat):
        return A
    if not scipy.sparse.issparse(A):
        A = aslinearoperator(A) if hasattr(A, "matvec") else as_array(A)
    if len(A.shape) != 2:
        raise ValueError(f"expected a matrix, not the shape {A.shape}")
    floating(A.dtype)
    return A


def compressed_arrays(A: Any, needs_unique: bool) -> tuple[bool, Any, Any, Any]:
    """Whether they go by columns, and the starts, indices and values: the matrix's own wherever that will do."""
    if isinstance(A, np.ndarray):
        by_columns = A.flags.f_contiguous
        lists, length = A.shape[::-1] if by_columns else A.shape
        return by_columns, np.arange(lists + 1) * length, np.tile(np.arange(length, dtype=INT), lists), A.ravel("F" if by_columns else "C")
    if A.format not in ("csr", "csc"):
        A = A.astype(floating(A.dtype), copy=False).tocsr()
    if len(A.indptr) != A.shape[A.format == "csc"] + 1 or A.indptr[-1] > min(len(A.indices), len(A.data)):
        raise ValueError("the matrix's arrays do not fit its shape")
    if needs_unique and not has_unique_entries(A):
        A = A.astype(floating(A.dtype))
        A.sum_duplicates()
    return A.format == "csc", A.indptr, A.indices, A.data


def has_unique_entries(A: Any) -> bool:
    """SciPy's own test reads wherever the starts point."""
    if A.indptr[0] != 0 or (np.diff(A.indptr) < 0).any():
        raise ValueError("the starts of the matrix's entries must rise from 0")
    return bool(A.has_canonical_format)


def as_indices(indices: NDArray[Any]) -> NDArray[Any]:
    """A narrower type must not wrap a bad index round to a good one."""
    if indices.dtype.itemsize > INT.itemsize and indices.size and max(indices.max(), -indices.min()) > np.iinfo(INT).max:
        raise ValueError("the matrix is too large for this PETSc's indices")
    return np.require(indices, INT, ["C", "A"])


def from_entries(A: Any, needs_unique: bool, threads: int | None) -> Source:
    if max(*A.shape, A.size) >= np.iinfo(INT).max:
        raise ValueError("the matrix is too large for this PETSc's indices")
    dtype = floating(A.dtype)
    is_single = np.finfo(dtype).bits == 32
    by_columns, start, index, values = compressed_arrays(A, needs_unique)
    arrays = as_indices(start), as_indices(index), int(is_single), np.require(values, SINGLE if is_single else SCALAR, ["C", "A"])
    arguments = *map(c_int64, A.shape), int(by_columns), *arrays, thread_setting(threads)
    return Source("GlueSvdsOfArrays", arguments, A.shape, dtype, len(values) + sum(A.shape))


def from_products(A: LinearOperator) -> Source:
    """Its work counts as long, so that it leaves the main thread, where Ctrl-C could strike between C and the `try`."""
    failures: list[BaseException] = []
    function = callback(A.shape, lambda is_adjoint, x: (A.rmatvec if is_adjoint else A.matvec)(x), failures)
    return Source("GlueSvdsOfProducts", (*map(c_int64, A.shape), function), A.shape, floating(A.dtype), LONG, None, failures)


def source_of(A: Any, needs_unique: bool, threads: int | None) -> Source:
    if scipy.sparse.issparse(A) or isinstance(A, np.ndarray):
        return from_entries(A, needs_unique, threads)
    if isinstance(A, LinearOperator) and not isinstance(A, Operator):
        return from_products(A)
    matrix, dtype = (A._explicit(), A.dtype) if isinstance(A, Operator) else arrow_copy(A, threads)
    return Source("GlueSvds", (matrix,), (matrix.facts.rows, matrix.facts.columns), dtype, matrix.work(0), matrix)


def solve(
    source: Source, settings: Settings, sides: tuple[bool, bool] = (True, True), starts: Any = (None, None), measures: bool = False
) -> Triplets:
    """`sides` says which vectors are wanted, and `measures` whether the columns' statistics are."""
    is_single, k = np.finfo(source.dtype).bits == 32, settings.k
    values = np.empty(k, REAL)
    left, right = (np.empty((n, k), SINGLE if is_single else SCALAR, "F") if sides[s] else None for s, n in enumerate(source.shape))
    statistics = [np.empty(source.shape[1], dtype) if measures else None for dtype in (SCALAR, REAL)]
    arrays = *starts, values, left, right, *statistics
    request = Request(*astuple(settings), is_single, *(None if array is None else array.ctypes.data for array in arrays))
    request.tolerance = settings.tolerance or (1e-5 if is_single else 1e-10)
    try:
        call(source.function, *source.arguments, Holder(byref(request), arrays), work=source.work * PRODUCTS * k)
    except RuntimeError as error:
        if source.failures:
            raise source.failures[0] from None
        raise (ValueError(str(error)) if "not a number" in str(error) else error) from None
    values = values[: request.found].astype(np.finfo(source.dtype).dtype)
    if request.found < k:
        why = (request.shortfall or b"try a larger maxiter or ncv").decode()
        raise ArpackNoConvergence(f"only {request.found} of {k} singular triplets converged; {why}", values, None)
    return Triplets(left, values, right, *statistics)
