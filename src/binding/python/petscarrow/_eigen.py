"""EPSARROW, through SLEPc's C functions, so that slepc4py is not needed."""

import contextlib
import ctypes
import signal
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Int, PETSc, Real, call, library

# SLEPc's enums
WHICH = {"LM": 1, "LA": 3, "SA": 4}
HERMITIAN, STOPPED_BY_USER, DEFAULT = 1, 2, -2
StoppingTest = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, Int, Int, Int, Int, ctypes.POINTER(ctypes.c_int), ctypes.c_void_p)


def hermitian_part(matrix: Any) -> Any:
    """The matrix itself if it is Hermitian. What float32's rounding has left unsymmetric is averaged, and more is refused."""
    x, plain = matrix.createVecs()
    adjoint = plain.duplicate()
    x.setRandom()
    matrix.mult(x, plain)
    matrix.multHermitian(x, adjoint)
    adjoint.axpy(-1, plain)
    if adjoint.norm() <= 4096 * np.finfo(PETSc.RealType).eps * plain.norm():
        return matrix
    if not adjoint.norm() <= 8 * np.finfo(np.float32).eps * plain.norm():
        raise ValueError("eigsh needs a symmetric or Hermitian matrix with finite entries")
    part = matrix.transpose(PETSc.Mat())
    part.conjugate()
    part.axpy(1, matrix, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    part.scale(0.5)
    return part


@contextlib.contextmanager
def stopped_by_ctrl_c(eps: ctypes.c_void_p, comm: Any) -> Iterator[None]:
    """Python cannot raise inside C, so the solver is asked to stop at its next restart. Under mpiexec, Ctrl-C ends all ranks anyway."""
    if (
        comm.size > 1
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    interrupts: list[int] = []

    def stop(_: int, iteration: int, limit: int, converged: int, wanted: int, reason: Any, __: int) -> int:
        error = library.EPSStoppingBasic(eps, Int(iteration), Int(limit), Int(converged), Int(wanted), reason, None)
        if interrupts:
            reason[0] = STOPPED_BY_USER
        return int(error)

    test = StoppingTest(stop)
    call("EPSSetStoppingTestFunction", eps, test, None, None)
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt


def collect(eps: ctypes.c_void_p, matrix: Any, k: int) -> tuple[NDArray[Any], NDArray[Any]]:
    converged, vector = Int(), matrix.createVecLeft()
    call("EPSGetConverged", eps, ctypes.byref(converged))
    values = np.empty(min(k, converged.value), PETSc.ScalarType)
    vectors = np.empty((vector.getLocalSize(), len(values)), PETSc.ScalarType, order="F")
    for pair in range(len(values)):
        call("EPSGetEigenpair", eps, Int(pair), values[pair:], None, vector, None)
        vectors[:, pair] = vector.array_r
    return values.real, vectors


def set_space(function: str, eps: ctypes.c_void_p, matrix: Any, columns: NDArray[Any]) -> None:
    vectors = [matrix.createVecRight() for _ in columns.T]
    for vector, column in zip(vectors, columns.T, strict=True):
        vector.setArray(column)
    call(function, eps, Int(len(vectors)), (ctypes.c_void_p * len(vectors))(*(vector.handle for vector in vectors)))


def solve(
    matrix: Any, k: int, which: str, tol: float, maxiter: int | None, v0: NDArray[Any] | None, found: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The pairs that converge, up to k, beside the vectors that are found already."""
    if not hasattr(library, "EPSCreate"):
        raise NotImplementedError("eigsh needs SLEPc, and petscarrow was built without it")
    # An MPI_Comm is an int or a pointer, and either travels in one register
    comm, eps = ctypes.c_void_p(), ctypes.c_void_p()
    call("SlepcInitializeNoArguments")
    call("PetscObjectGetComm", matrix, ctypes.byref(comm))
    call("EPSCreate", comm, ctypes.byref(eps))
    try:
        call("EPSSetOperators", eps, matrix, None)
        call("EPSSetProblemType", eps, HERMITIAN)
        call("EPSSetType", eps, b"arrow")
        call("EPSSetWhichEigenpairs", eps, WHICH[which])
        call("EPSSetDimensions", eps, Int(k), Int(DEFAULT), Int(DEFAULT))
        call("EPSSetTolerances", eps, Real(tol), Int(maxiter or DEFAULT))
        if v0 is not None:
            set_space("EPSSetInitialSpace", eps, matrix, v0.reshape(-1, 1))
        set_space("EPSSetDeflationSpace", eps, matrix, found)
        with stopped_by_ctrl_c(eps, matrix.comm):
            call("EPSSolve", eps)
        return collect(eps, matrix, k)
    finally:
        call("EPSDestroy", ctypes.byref(eps))
