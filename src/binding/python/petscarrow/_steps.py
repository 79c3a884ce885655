"""Propagation as the library's recurrence X <- a A X + d X0."""

import ctypes
import math
from ctypes import byref, c_double, c_int, c_int64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_array
from ._library import SCALAR, call
from ._matrix import Holder, Matrix

Clamp = tuple[float | None, float | None]


class Request(ctypes.Structure):
    """GlueSteps."""

    _fields_ = [
        ("count", c_int64),
        *((name, c_void_p) for name in ("a", "d")),
        *((name, c_int) for name in ("hops", "relu", "clamps")),
        *((name, c_double) for name in ("least", "most")),
        ("is_fixed", c_void_p),
    ]


@dataclass
class Steps:
    """Without `a` and `d`, plain products."""

    count: int
    a: ArrayLike | None = None
    d: ArrayLike | None = None
    hops: bool = False
    relu: bool = False
    bounds: tuple[float, float] | None = None
    is_fixed: NDArray[np.bool_] | None = None

    def run(self, matrix: Matrix, is_transposed: bool, x: NDArray[Any], y: NDArray[Any], work: float) -> None:
        """On rows as the kernels take them."""
        arrays = [None if terms is None else np.asarray(terms, SCALAR) for terms in (self.a, self.d)] + [self.is_fixed]
        a, d, is_fixed = (None if array is None else array.ctypes.data for array in arrays)
        request = Request(self.count, a, d, self.hops, self.relu, self.bounds is not None, *(self.bounds or (0, 0)), is_fixed)
        how = int(is_transposed), Holder(byref(request), arrays), c_int64(x.shape[1]), int(x.real.dtype == np.float32)
        call("GluePropagate", matrix, *how, x, y, work=work)


def check_steps(steps: int, alpha: float, hops: bool, hop_weights: tuple[int, ...] | None) -> None:
    """It takes the shape of the weights."""
    if not 0 <= steps < 2**31 or not 0 <= alpha <= 1:
        raise ValueError(f"steps must be from 0 and alpha from 0 to 1, not {steps} and {alpha}")
    if hop_weights is not None and (hops or hop_weights != (steps + 1,)):
        raise ValueError(f"hop_weights must be {steps + 1} numbers, for X and for each step, and does not go with hops")


def bounds_of(clamp: Clamp | None) -> tuple[float, float] | None:
    if clamp is None:
        return None
    if not isinstance(clamp, tuple | list) or len(clamp) != 2:
        raise ValueError(f"clamp must be a lower and an upper bound, either of which may be None, not {clamp}")
    least, most = -math.inf if clamp[0] is None else float(clamp[0]), math.inf if clamp[1] is None else float(clamp[1])
    if not least <= most:
        raise ValueError(f"clamp's lower bound must not be above its upper one, as in {clamp}")
    return least, most


def mask_of(fixed: ArrayLike, rows: int) -> NDArray[np.bool_]:
    chosen, mask = as_array(fixed), np.zeros(rows, bool)
    if chosen.dtype == bool and chosen.shape == mask.shape:
        mask[chosen] = True
    elif chosen.ndim != 1 or (chosen.size and (chosen.dtype.kind not in "iu" or not 0 <= chosen.min() <= chosen.max() < rows)):
        raise ValueError(f"fixed must be a mask of {rows} rows, or numbers of rows from 0 to below that")
    else:
        mask[chosen.astype(np.intp)] = True
    return mask


def terms_of(steps: int, alpha: float, hop_weights: list[float] | None = None) -> tuple[list[float], list[float]]:
    """a and d for at least one step. A weighted sum of the hops is a polynomial in (1 - alpha) A, which Horner's rule gives."""
    if hop_weights is None:
        return [1 - alpha] * steps, [alpha] * steps
    coefficients, later = [], 0.0
    for weight in reversed(hop_weights):
        coefficients.append(weight + alpha * later)
        later += weight
    return [(1 - alpha) * coefficients[0]] + [1 - alpha] * (steps - 1), coefficients[1:]
