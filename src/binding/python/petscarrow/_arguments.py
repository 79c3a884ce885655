"""Turning users' matrices and arrays into what the C library takes."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._library import PETSc

IS_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)


def floating(dtype: Any) -> np.dtype[Any]:
    """The type in which values of this type are multiplied and returned."""
    if dtype.kind not in "biufc":
        raise TypeError(f"expected numbers, not {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def from_scipy(matrix: Any) -> Any:
    rows = scipy.sparse.csr_matrix(matrix, dtype=floating(matrix.dtype), copy=True)
    if rows.dtype.kind == "c" and not IS_COMPLEX:
        raise TypeError("the matrix is complex, and this PETSc was built for real numbers")
    if max(*rows.shape, rows.nnz) >= np.iinfo(PETSc.IntType).max:
        raise ValueError("the matrix is too large for this PETSc's indices")
    rows.check_format(full_check=True)
    rows.sum_duplicates()
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data.astype(PETSc.ScalarType))
    return PETSc.Mat().createAIJ(rows.shape, csr=csr, comm=PETSc.COMM_SELF)


def arrow_copy(matrix: Any) -> tuple[Any, np.dtype[Any]]:
    """An arrow matrix of our own, and the type of the values that it was made from."""
    if scipy.sparse.issparse(matrix):
        return from_scipy(matrix).convert("arrow"), floating(matrix.dtype)
    if not isinstance(matrix, PETSc.Mat):
        raise TypeError(f"expected a SciPy sparse matrix or a petsc4py Mat, not {type(matrix).__name__}")
    if not matrix.handle or not matrix.isAssembled():
        raise ValueError("the Mat is not assembled")
    return matrix.convert("aij", PETSc.Mat()).convert("arrow"), np.dtype(PETSc.ScalarType)


def as_rows(operand: ArrayLike, rows: int) -> NDArray[Any]:
    """In C order and a floating type; an array that is so already is not copied."""
    array = operand.toarray() if scipy.sparse.issparse(operand) else np.asarray(operand)  # type: ignore[union-attr]
    dtype = floating(array.dtype)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(f"expected a vector or matrix with {rows} rows, not the shape {array.shape}")
    return np.require(array, dtype, ["C", "A"])


def agree(comm: Any, fault: Exception | None, *settings: object) -> None:
    """Raises on every rank if one has a fault or other settings, as the rest would wait for it for ever."""
    alike = True
    if comm.size > 1:
        # Numbers and tuples of them hash alike in every process. The remainder is exact in any PetscReal.
        signature = PETSc.Vec().createWithArray(np.array([-1 if fault else hash(settings) % 2**23], PETSc.ScalarType), comm=comm)
        alike = signature.min()[1] == signature.max()[1]
        signature.destroy()
    if fault:
        raise fault
    if not alike:
        raise ValueError("another rank's arguments are wrong, or differ from this one's in columns, type or settings")
