"""The C library beside this package, and the petsc4py that belongs to its PETSc."""

import ctypes
import importlib
import sys
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent


def import_petsc() -> Any:
    """Debian has a petsc4py for each of its builds of PETSc, so the one in ours goes first. `make` notes where that is."""
    prefix = Path((HERE / "petsc-prefix").read_text().strip())
    folders = [str(folder) for folder in (prefix / "lib/python3/dist-packages", prefix / "lib") if (folder / "petsc4py").is_dir()]
    sys.path[:0] = folders
    try:
        return importlib.import_module("petsc4py.PETSc")
    finally:
        del sys.path[: len(folders)]


PETSc = import_petsc()
# A PyDLL keeps the interpreter's lock during a call, and so keeps other threads out of PETSc
library = ctypes.PyDLL(str(HERE.parent / "libpetscarrow.so.0"))
Int = np.ctypeslib.as_ctypes_type(PETSc.IntType)
Real = np.ctypeslib.as_ctypes_type(PETSc.RealType)


def address(function: Any) -> ctypes.c_void_p:
    return ctypes.cast(function, ctypes.c_void_p)


def to_c(argument: Any) -> Any:
    if isinstance(argument, PETSc.Object):
        return ctypes.c_void_p(argument.handle)
    return ctypes.c_void_p(argument.ctypes.data) if isinstance(argument, np.ndarray) else argument


def call(name: str, *arguments: Any) -> None:
    """PETSc objects and arrays go as pointers. A plain int stands for an enum or a PetscBool."""
    error = getattr(library, name)(*map(to_c, arguments))
    if error:
        raise PETSc.Error(error)


if address(library.PetscInitialize).value != address(ctypes.PyDLL(PETSc.__file__).PetscInitialize).value:
    raise ImportError(f"{PETSc.__file__} belongs to another PETSc than the one that petscarrow was built with")
call("PetscArrowInitializePackage")
