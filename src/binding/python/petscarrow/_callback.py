"""A product that C asks of Python."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import SCALAR

# GlueProductFn
Product = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)


def view(address: int, length: int) -> NDArray[Any]:
    return np.frombuffer(memoryview((ctypes.c_char * (length * SCALAR.itemsize)).from_address(address)), SCALAR)


def callback(shape: tuple[int, int], multiply: Callable[[int, NDArray[Any]], Any], failures: list[BaseException]) -> Any:
    """`multiply` is told whether the adjoint is meant. What it raises cannot pass through C, and goes to `failures`."""

    def function(is_adjoint: int, x: int, y: int) -> int:
        try:
            view(y, shape[is_adjoint])[:] = multiply(is_adjoint, view(x, shape[1 - is_adjoint]).copy())
        except BaseException as failure:
            failures.append(failure)
        return len(failures)

    return Product(function)
