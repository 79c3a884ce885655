"""An arrow matrix in C that Python owns, and the ways from SciPy and petsc4py to one and back."""

import ctypes
import importlib
import operator
import sys
import weakref
from ctypes import byref, c_int64, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._arrays import floating
from ._library import HERE, INT, IS_COMPLEX, SCALAR, call, check_same_petsc, check_shares_petsc, gate

DEFAULT_THREADS = -1
# The work of a set-up, in products with one column
SET_UP = 100


class Facts(NamedTuple):
    rows: int
    columns: int
    all_rows: int
    all_columns: int
    ranks: int
    nonzeros: int
    state: int


def drop(handle: c_void_p) -> None:
    if handle:
        gate.dropped.append(handle)
        gate.destroy_dropped()


class Matrix:
    """Goes to C as its Mat. Work that outlives a Ctrl-C holds a reference, so the Mat lives as long."""

    def __init__(self, function: str, *arguments: Any, threads: int, work: float) -> None:
        self._as_parameter_, self.threads = c_void_p(), threads
        weakref.finalize(self, drop, self._as_parameter_)
        place = byref(self._as_parameter_)
        call(function, *arguments, threads, Holder(place, self), work=work)
        self.facts = self.describe() if self.exists() else Facts(*[0] * 7)

    def exists(self) -> bool:
        return bool(self._as_parameter_)

    def describe(self) -> Facts:
        facts = np.empty(7, np.int64)
        call("GlueDescribe", self, facts)
        return Facts(*facts.tolist())

    def work(self, columns: float) -> float:
        return (self.facts.nonzeros + self.facts.rows) * (columns + SET_UP) if self.facts.ranks == 1 else 0

    def derive(self, function: str, *arguments: Any) -> "Matrix":
        return Matrix(function, self, *arguments, threads=self.threads, work=self.work(0))

    def form(self, kind: str, loops: float) -> "Matrix":
        """The operator of this graph."""
        if loops or str(kind).lower() not in ("adjacency", "normalized", "random_walk"):
            self.check_square(f"kind={kind!r}{' with self_loops' if loops else ''}")
        return self.derive("GlueFormOperator", str(kind).encode(), ctypes.c_double(loops)) if loops or kind != "adjacency" else self

    def check_square(self, what: str) -> None:
        if self.facts.all_rows != self.facts.all_columns:
            raise ValueError(f"{what} needs a square matrix, not {self.facts.all_rows} x {self.facts.all_columns}")

    def agree(self, fault: Exception | None, *settings: object) -> None:
        """Raises on every rank if one has a fault or other settings, as the rest would wait for it for ever."""
        alike = ctypes.c_int(1)
        if self.facts.ranks > 1:
            # Numbers and tuples of them hash alike in every process
            call("GlueAgree", self, c_int64(-1 if fault else hash(settings) % 2**62), byref(alike))
        if fault:
            raise fault
        if not alike:
            raise ValueError("another rank's arguments are wrong, or differ from this one's in columns, type or settings")

    def entries(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """As CSR has them."""
        facts = self.describe()
        if facts.ranks > 1:
            raise TypeError("an Operator on several ranks cannot be pickled or copied")
        start, column, value = np.empty(facts.rows + 1, INT), np.empty(facts.nonzeros, INT), np.empty(facts.nonzeros, SCALAR)
        call("GlueGetEntries", self, start, column, value)
        return start, column, value

    def to_scipy(self) -> Any:
        return scipy.sparse.csr_matrix(self.entries()[::-1], (self.facts.rows, self.facts.columns))

    def to_petsc4py(self) -> Any:
        """Through petsc4py's C interface, which takes a reference."""
        capsule = import_petsc4py().__pyx_capi__["PyPetscMat_New"]
        name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
        address = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
        with gate.lock:
            return ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p)(address)(self._as_parameter_)


class Holder(NamedTuple):
    """An argument for C that keeps its owner alive."""

    value: Any
    owner: Any

    @property
    def _as_parameter_(self) -> Any:
        return self.value


def import_petsc4py() -> Any:
    """Debian has a petsc4py for each of its builds of PETSc, so the one in ours goes first. `make` notes where that is."""
    check_shares_petsc()
    prefix = Path((HERE / "petsc-prefix").read_text().strip())
    folders = [str(folder) for folder in (prefix / "lib/python3/dist-packages", prefix / "lib") if (folder / "petsc4py").is_dir()]
    sys.path[:0] = folders
    try:
        module = importlib.import_module("petsc4py.PETSc")
    except (ImportError, ValueError) as error:
        raise ImportError(f"this needs a petsc4py for this Python, NumPy and PETSc: {error}") from error
    finally:
        del sys.path[: len(folders)]
    check_same_petsc(module)
    return module


def from_scipy(matrix: Any, threads: int) -> Matrix:
    rows = scipy.sparse.csr_matrix(matrix, dtype=floating(matrix.dtype))
    if rows.dtype.kind == "c" and not IS_COMPLEX:
        raise TypeError("the matrix is complex, and this PETSc was built for real numbers")
    if max(*rows.shape, rows.nnz) >= np.iinfo(INT).max:
        raise ValueError("the matrix is too large for this PETSc's indices")
    rows.check_format(full_check=True)
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    arrays = rows.indptr.astype(INT), np.require(rows.indices, INT, ["C", "A", "W"]), np.require(rows.data, SCALAR, ["C", "A", "W"])
    return Matrix("GlueCreate", *map(c_int64, rows.shape), *arrays, threads=threads, work=rows.nnz)


def thread_setting(threads: int | None) -> int:
    count = DEFAULT_THREADS if threads is None else operator.index(threads)
    if threads is not None and not 0 <= count < 2**31:
        raise ValueError(f"threads must be from 1, or 0 for all cores, not {threads}")
    return count


def arrow_copy(matrix: Any, threads: int | None) -> tuple[Matrix, np.dtype[Any]]:
    """An arrow matrix of our own, and the type of the values that it was made from."""
    count = thread_setting(threads)
    if scipy.sparse.issparse(matrix) or isinstance(matrix, np.ndarray):
        if matrix.ndim != 2:
            raise ValueError(f"expected a matrix, not the shape {matrix.shape}")
        return from_scipy(matrix, count), floating(matrix.dtype)
    petsc4py = sys.modules.get("petsc4py.PETSc")
    if not petsc4py or not isinstance(matrix, petsc4py.Mat):
        raise TypeError(f"expected a SciPy sparse matrix or a petsc4py Mat, not {type(matrix).__name__}")
    check_same_petsc(petsc4py)
    if not matrix.handle or not matrix.isAssembled():
        raise ValueError("the Mat is not assembled")
    return Matrix("GlueCopy", c_void_p(matrix.handle), threads=count, work=0), SCALAR
