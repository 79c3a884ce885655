"""Loads the C library, and lets one thread at a time into it."""

import atexit
import builtins
import concurrent.futures
import ctypes
import os
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent
# A call with this much work, in nonzeros times columns, may take long enough for Ctrl-C to matter
LONG = 2e7

try:
    glue = ctypes.CDLL(str(HERE / "libglue.so"))
except OSError as error:
    raise ImportError(f"petscarrow needs the PETSc that it was built with; install that, or build petscarrow again: {error}") from error
glue.GlueEndCatching.restype = ctypes.c_char_p

VERSION = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(glue, "GlueVersion"))).decode()
INT_BYTES, REAL_BYTES, SCALAR_BYTES = (ctypes.c_int * 3).in_dll(glue, "GlueSizes")
IS_COMPLEX = SCALAR_BYTES > REAL_BYTES
INT, SCALAR = np.dtype(f"i{INT_BYTES}"), np.dtype(f"{'c' if IS_COMPLEX else 'f'}{SCALAR_BYTES}")
stop_flag = ctypes.c_int.in_dll(glue, "GlueStopFlag")


class Gate:
    """PETSc is not thread-safe, and Python cannot raise inside C. So calls take a lock, and the main thread hands long ones to a worker."""

    def __init__(self) -> None:
        self.dropped: list[ctypes.c_void_p] = []
        self.start_afresh()

    def start_afresh(self) -> None:
        # A product that C asks of Python may call in again
        self.lock = threading.RLock()
        self.worker = concurrent.futures.ThreadPoolExecutor(1, "petscarrow")
        self.running: object = None
        self.depth = 0

    def run(self, name: str, arguments: tuple[Any, ...], limit: int, cancelled: list[bool]) -> None:
        plain = [ctypes.c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else a for a in arguments]
        error, message = 0, ctypes.c_char_p()
        with self.lock:
            if not self.depth:
                stop_flag.value, self.running = 0, cancelled
            if cancelled:
                return
            if glue.GlueHasEnded():
                raise RuntimeError("petscarrow cannot work after MPI or PETSc has been finalized")
            self.depth += 1
            if limit:
                glue.GlueLimitThreads(limit)
            glue.GlueCatchErrors()
            try:
                error = getattr(glue, name)(*plain)
            finally:
                self.depth -= 1
                if limit:
                    glue.GlueLimitThreads(0)
                kind = glue.GlueEndCatching(error, ctypes.byref(message)).decode()
            failure = getattr(builtins, kind)((message.value or b"").decode(errors="replace")) if error else None
        self.destroy_dropped()
        if failure:
            raise failure

    def run_interruptibly(self, name: str, arguments: tuple[Any, ...], limit: int) -> None:
        """After Ctrl-C the work ends at its next step or restart, in the background if that takes long."""
        cancelled: list[bool] = []
        work = self.worker.submit(self.run, name, arguments, limit, cancelled)
        try:
            while not concurrent.futures.wait([work], 0.1).done:
                pass
        except BaseException:
            cancelled.append(True)
            if self.running is cancelled:
                stop_flag.value = 1
            # petsc4py knows nothing of our lock
            concurrent.futures.wait([work], None if "petsc4py.PETSc" in sys.modules else 0.5)
            raise
        work.result()

    def destroy_dropped(self) -> None:
        """The garbage collector may run in any thread at any time, so this never waits. Whoever holds the lock calls it afterwards."""
        while self.dropped and self.lock.acquire(blocking=False):
            try:
                while self.dropped:
                    glue.GlueDestroy(self.dropped.pop())
            finally:
                self.lock.release()


gate = Gate()


def call(name: str, *arguments: Any, work: float = 0) -> None:
    """Arrays go as pointers, and a plain int as a C int. On several ranks give no `work`: there, Ctrl-C ends them all."""
    if not hasattr(glue, name):
        raise NotImplementedError("this needs SLEPc, and petscarrow was built without it")
    # Only the calling thread knows its limit. A number that the program has given a matrix holds in spite of it.
    limit = glue.GlueGetThreadLimit() if getattr(arguments[0], "threads", 0) <= 0 else 0
    if work >= LONG and HAS_WORKER and threading.current_thread() is threading.main_thread() and threading.main_thread().is_alive():
        gate.run_interruptibly(name, arguments, limit)
    else:
        gate.run(name, arguments, limit, [])


def check_shares_petsc() -> None:
    """The self-contained wheel hides its PETSc."""
    if not hasattr(glue, "PetscInitialize"):
        raise ImportError(
            "this petscarrow is the self-contained wheel, whose PETSc is its own. For petsc4py's objects, build it on petsc4py's PETSc: "
            "in petscarrow's source folder, set PETSC_DIR and SLEPC_DIR if need be, and run `pip install --force-reinstall --no-deps .`"
        )


def check_same_petsc(petsc4py_module: Any) -> None:
    check_shares_petsc()
    ours, theirs = (
        ctypes.cast(library.PetscInitialize, ctypes.c_void_p).value for library in (glue, ctypes.CDLL(petsc4py_module.__file__))
    )
    if ours != theirs:
        raise ImportError(f"{petsc4py_module.__file__} belongs to another PETSc than the one that petscarrow was built with")


def finalize(process: int = os.getpid()) -> None:
    if os.getpid() == process:
        gate.destroy_dropped()
        with gate.lock:
            glue.GlueFinalize()


def is_worker() -> bool:
    """Also while a spawned worker imports the main module, before it knows its parent."""
    module = sys.modules.get("multiprocessing.process")
    return bool(module and (module.parent_process() or getattr(module.current_process(), "_inheriting", False)))


if glue.GlueInitialize(is_worker()):
    raise ImportError("PETSc could not be started, or MPI has been finalized")
HAS_WORKER = bool(glue.GlueAllowsOtherThreads())
atexit.register(finalize)
# A child must not inherit PETSc in the middle of a call
os.register_at_fork(before=lambda: gate.lock.acquire(), after_in_parent=lambda: gate.lock.release(), after_in_child=gate.start_afresh)
