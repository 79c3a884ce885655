"""SciPy's svds() on the library's solver."""

import dataclasses
import numbers
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, overload

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator

from ._arrays import as_array
from ._library import IS_COMPLEX, SCALAR
from ._triplets import Settings, Source, Triplets, as_matrix, solve, source_of
from ._types import MatrixLike, Numbers, Reals, Seed

if TYPE_CHECKING:
    from typing_extensions import Unpack

MOST = 2**31 - 1

Operand: TypeAlias = "MatrixLike | LinearOperator"


class Keywords(TypedDict, total=False):
    solver: Literal["arpack", "lobpcg", "propack"]
    rng: Seed
    options: object
    random_state: Seed
    center: bool
    scale: bool
    threads: int | None


# fmt: off
@overload
def svds(
    A: Operand, k: int = 6, ncv: int | None = None, tol: float = 0, which: Literal["LM", "SM"] = "LM", v0: ArrayLike | None = None,
    maxiter: int | None = None, return_singular_vectors: Literal[True] = True, **keywords: "Unpack[Keywords]",
) -> tuple[Numbers, Reals, Numbers]: ...
@overload
def svds(
    A: Operand, k: int = 6, ncv: int | None = None, tol: float = 0, which: Literal["LM", "SM"] = "LM", v0: ArrayLike | None = None,
    maxiter: int | None = None, *, return_singular_vectors: Literal[False], **keywords: "Unpack[Keywords]",
) -> Reals: ...
@overload
def svds(
    A: Operand, k: int = 6, ncv: int | None = None, tol: float = 0, which: Literal["LM", "SM"] = "LM", v0: ArrayLike | None = None,
    maxiter: int | None = None, return_singular_vectors: bool | Literal["u", "vh"] = True,
    solver: Literal["arpack", "lobpcg", "propack"] = "arpack", rng: Seed = None, options: object = None,
    *, random_state: Seed = None, center: bool = False, scale: bool = False, threads: int | None = None,
) -> Reals | tuple[Numbers | None, Reals, Numbers | None]: ...
# fmt: on
def svds(
    A: Any,
    k: int = 6,
    ncv: int | None = None,
    tol: float = 0,
    which: str = "LM",
    v0: ArrayLike | None = None,
    maxiter: int | None = None,
    return_singular_vectors: bool | str = True,
    solver: str = "arpack",
    rng: Any = None,
    options: Any = None,
    *,
    random_state: Any = None,
    center: bool = False,
    scale: bool = False,
    threads: int | None = None,
) -> Any:
    """u, s and vh for the k largest singular values, or with which="SM" the smallest, in ascending order, as SciPy's svds() gives them.

    A is a sparse matrix, an array, a LinearOperator or a petsc4py Mat. CSR and CSC, of float32 or float64, are used where they lie.
    `tol` bounds both residuals, relative to the value; 0 stands for 1e-10, or 1e-5 with float32. k may be min(A.shape).
    `center` subtracts each column's mean, and `scale` divides each column by its standard deviation; the matrix stays sparse.
    `rng`, or `random_state`, seeds the random vectors. `solver` and `options` make no difference.
    """
    if str(solver).lower() not in ("arpack", "lobpcg", "propack") or str(which).upper() not in ("LM", "SM"):
        raise ValueError(f"solver must be arpack, lobpcg or propack, and which LM or SM, not {solver} and {which}")
    if return_singular_vectors not in (True, False, "u", "vh"):
        raise ValueError(f"return_singular_vectors must be True, False, 'u' or 'vh', not {return_singular_vectors}")
    if not 0 <= tol < 1:
        raise ValueError(f"tol must be from 0 to 1, not {tol}")
    limits = (0 if value is None else count(name, value) for name, value in (("ncv", ncv), ("maxiter", maxiter)))
    seed = seed_of(random_state if rng is None else rng)
    settings = Settings(count("k", k), next(limits), next(limits), seed, tol, str(which).upper() == "SM", bool(center), bool(scale))
    sides = return_singular_vectors in (True, "u"), return_singular_vectors in (True, "vh")
    A = as_matrix(A)
    if not IS_COMPLEX and hasattr(A, "dtype") and A.dtype.kind == "c":
        left, values, right, *_ = solve_as_real(A, settings, threads)
    else:
        source = source_of(A, settings.centers or settings.scales, threads)
        left, values, right, *_ = solve(source, settings, sides, check(source, settings, v0, str(solver).lower() == "propack"))
    ascending = slice(None, None, 1 if settings.is_smallest else -1)
    if not any(sides):
        return values[ascending]
    return left[:, ascending] if sides[0] else None, values[ascending], adjoint(right)[ascending] if sides[1] else None


def adjoint(A: NDArray[Any]) -> NDArray[Any]:
    return A.T.conj() if A.dtype.kind == "c" else A.T


def count(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Real) or not 1 <= float(value) < np.inf or float(value) % 1:
        raise ValueError(f"{name} must be a positive integer, not {value!r}")
    return int(min(float(value), MOST))


def seed_of(rng: Any) -> int:
    if rng is None:
        return 0
    return int(rng.randint(MOST) if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng).integers(MOST))


def check(source: Source, settings: Settings, v0: ArrayLike | None, starts_on_left: bool) -> list[NDArray[Any] | None]:
    """Gives the start vector on each side. SciPy's is on the short one, but for PROPACK on the left."""
    rows, columns = source.matrix.facts[2:4] if source.matrix else source.shape
    side, starts = int(rows >= columns and not starts_on_left), list[NDArray[Any] | None]([None, None])
    fault = None
    if settings.k > source.short_side():
        fault = ValueError(f"k must be from 1 to {source.short_side()}, not {settings.k}")
    elif settings.ncv and settings.ncv < min(settings.k + 1, source.short_side()):
        fault = ValueError(f"ncv must be above k, not {settings.ncv}")
    elif v0 is not None:
        start = as_array(v0)
        if start.shape != (source.shape[side],) or not np.can_cast(start.dtype, SCALAR, "same_kind") or not np.isfinite(start).all():
            fault = ValueError(f"v0 must be a finite vector of {source.shape[side]} entries, and real for a real matrix")
        else:
            starts[side] = start.astype(SCALAR)
    if source.matrix:
        source.matrix.agree(fault, dataclasses.astuple(settings), v0 is None)
    if fault:
        raise fault
    return starts


def real_form(A: Any) -> Any:
    """[[Re A, -Im A], [Im A, Re A]], which has each singular value of A twice."""
    if not isinstance(A, LinearOperator):
        return scipy.sparse.bmat([[scipy.sparse.csr_matrix(part) for part in row] for row in ((A.real, -A.imag), (A.imag, A.real))], "csr")

    def on_parts(multiply: Any, x: NDArray[Any]) -> NDArray[Any]:
        y = multiply(x[: len(x) // 2] + 1j * x[len(x) // 2 :])
        return np.concatenate([y.real, y.imag])

    shape = 2 * A.shape[0], 2 * A.shape[1]
    return LinearOperator(shape, lambda x: on_parts(A.matvec, x), lambda x: on_parts(A.rmatvec, x), dtype=np.finfo(A.dtype).dtype)


def solve_as_real(A: Any, settings: Settings, threads: int | None) -> Triplets:
    """A complex matrix on a PETSc for real numbers. As complex vectors, the real form's 2 k span k dimensions on each side."""
    if settings.centers or settings.scales:
        raise TypeError("centring or scaling a complex matrix needs a PETSc that was built for complex numbers")
    if settings.k > min(A.shape):
        raise ValueError(f"k must be from 1 to {min(A.shape)}, not {settings.k}")
    source, doubled = source_of(real_form(A), False, threads), dataclasses.replace(settings, k=2 * settings.k, ncv=2 * settings.ncv)
    check(source, doubled, None, False)
    twice = solve(source, doubled)
    left, right = (x[: len(x) // 2] + 1j * x[len(x) // 2 :] for x in (twice.left, twice.right))
    # The same combinations on both sides, as a repeated last value leaves a choice
    combinations = scipy.linalg.svd(right, full_matrices=False)[2][: settings.k].conj().T
    left, right = (np.linalg.qr(x @ combinations)[0] for x in (left, right))
    u, values, vh = scipy.linalg.svd((adjoint(left) @ (A @ right)).astype(left.dtype))
    order = slice(None, None, -1 if settings.is_smallest else 1)
    return Triplets((left @ u)[:, order], values[order], (right @ adjoint(vh))[:, order])
