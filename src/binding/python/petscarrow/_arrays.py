"""Turning users' arrays into what the kernels take, and back."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._library import IS_COMPLEX, SCALAR


def floating(dtype: Any) -> np.dtype[Any]:
    """The type in which values of this type are multiplied and returned."""
    if dtype.kind not in "biufc":
        raise TypeError(f"expected numbers, not {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def as_array(operand: Any) -> NDArray[Any]:
    """On the operand's own memory, if it offers the array interface or DLPack."""
    if scipy.sparse.issparse(operand):
        return np.asarray(operand.toarray())
    has_interface = any(hasattr(operand, name) for name in ("__array__", "__array_interface__", "__array_struct__"))
    return np.from_dlpack(operand) if hasattr(operand, "__dlpack__") and not has_interface else np.asarray(operand)


def as_rows(operand: Any, rows: int) -> NDArray[Any]:
    """In C order and a floating type; an array that is so already is not copied."""
    array = as_array(operand)
    dtype = floating(array.dtype)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(f"expected a vector or matrix with {rows} rows, not the shape {array.shape}")
    return np.require(array, dtype, ["C", "A"])


def as_result(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    if out is None:
        return np.empty(shape, dtype)
    array = as_array(out)
    is_own_memory = not scipy.sparse.issparse(out) and (not array.size or np.may_share_memory(array, as_array(out)))
    if array.shape != shape or array.dtype != dtype or not array.flags.writeable or not is_own_memory:
        raise ValueError(f"out must be a writable array of the shape {shape} and the type {dtype}")
    return array


class KernelArrays:
    """X and its result as rows of PetscScalar or of its single-precision kind. With real scalars, a complex column is two real ones."""

    def __init__(self, x: NDArray[Any], result: NDArray[Any]) -> None:
        self.result = result[..., None] if x.ndim == 1 else result
        x = x[:, None] if x.ndim == 1 else x
        self.is_split = x.dtype.kind == "c" and not IS_COMPLEX
        dtype = np.dtype(np.complex64 if IS_COMPLEX else np.float32) if x.real.dtype == np.float32 else SCALAR
        self.x = (x.view(x.real.dtype) if self.is_split else x).astype(dtype, copy=False)
        self.is_in_place = not self.is_split and result.dtype == dtype and result.flags.c_contiguous and result.flags.aligned
        self.y = self.result if self.is_in_place else np.empty((*self.result.shape[:-1], self.x.shape[1]), dtype)

    def finish(self) -> None:
        if self.is_split:
            self.result[...] = self.y.view(np.result_type(self.y, np.complex64))
        elif not self.is_in_place:
            self.result[...] = self.y if self.result.dtype.kind == "c" else self.y.real
