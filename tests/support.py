"""Where things are, and how to run them with a time limit. `make test` sets the ARROW_ variables."""

import csv
import io
import os
import re
import shlex
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("ARROW_BUILD", "build")
LIBRARY = BUILD / "lib/libpetscarrow.so"
SAMPLE = ROOT / "share/sample.mtx"
FEATURES = os.environ.get("ARROW_FEATURES", "").split()
# Real graphs and public format samples, which are not part of the project
DATA = Path(os.environ["ARROW_DATA"]).resolve() if os.environ.get("ARROW_DATA") else None
SHAPES = ["stars", "kmer", "road", "web", "social", "mesh"]

# Two test runs at once would remove each other's session folders
SESSIONS = tempfile.TemporaryDirectory()
# Open MPI starts faster when it does not probe for networks. MPI itself leaks, so -malloc_dump looks for leaks instead of ASan.
ENVIRONMENT = {
    "OMPI_MCA_orte_tmpdir_base": SESSIONS.name,
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    # So that the same sizes reach the same code on every processor
    "PETSCARROW_CACHE_KB": "1024",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "ASAN_OPTIONS": "detect_leaks=0:handle_segv=0",
    # MPI and PETSc are not instrumented
    "TSAN_OPTIONS": "ignore_noninstrumented_modules=1:detect_deadlocks=0:halt_on_error=1:handle_segv=0",
    "UBSAN_OPTIONS": "print_stacktrace=1",
}


TORCH = ["python=3.12", "pytorch-cpu=*=*mkl*", "pytorch_geometric", "scipy", "pytest"]


def from_conda_forge(folder, *packages):
    """An environment, which stays for the next run."""
    if not (folder / "bin/python").exists():
        run("micromamba", "create", "-qy", "--override-channels", "-c", "conda-forge", "-p", folder, *packages, limit=900)
    return folder


def needs(*features):
    return pytest.mark.skipif(not set(features) <= set(FEATURES), reason=f"needs {', '.join(features)}")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def data_files(pattern):
    return sorted(DATA.glob(pattern)) if DATA else []


def run(*command, ranks=1, limit=240, check=True, env=None, cwd=None):
    """Without MPI, one process does the work of all ranks."""
    launcher = [ROOT / "conf/mpiexec.sh", "-n", ranks] if ranks > 1 and "mpi" in FEATURES else []
    words = [str(word) for word in (*launcher, *command)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = {name: value for name, value in {**os.environ, **ENVIRONMENT, **(env or {})}.items() if value is not None}
    with subprocess.Popen(words, **pipes, text=True, errors="replace", env=environment, cwd=cwd, start_new_session=True) as process:
        try:
            out, err = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)
            raise
    assert not check or process.returncode == 0, f"{shlex.join(words)}\n{out[-3000:]}\n{err[:6000]}"
    return subprocess.CompletedProcess(words, process.returncode, out, err)


def run_without_leaks(*command, **how):
    out = run(*command, "-malloc_dump", **how).stdout
    assert " bytes " not in "".join(line for line in out.splitlines() if line.startswith("[")), out
    return out


def suite(cases, *options, program="suite", **how):
    out = run_without_leaks(BUILD / "bin" / program, "-case", cases, *options, **how)
    assert all(f"ok {case}\n" in out for case in cases.split(",")), out
    return out


def petscarrow(*arguments, **how):
    return run_without_leaks(BUILD / "bin/petscarrow", *arguments, "-quiet", **how)


def notes(*arguments, **how):
    """What the program says on standard error when it succeeds."""
    return run(BUILD / "bin/petscarrow", *arguments, "-quiet", **how).stderr


def save(name, contents):
    Path(name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return name


def read(path, *options, **how):
    """The matrix that the program makes of a file."""
    petscarrow("convert", path, "-o", "out.petsc", *options, **how)
    with open("out.petsc", "rb") as file:
        integer = ">i8" if "int64" in FEATURES else ">i4"
        _, rows, columns, count = np.fromfile(file, integer, 4)
        starts = np.cumsum([0, *np.fromfile(file, integer, rows)])
        indices = np.fromfile(file, integer, count).astype(int)
        values = np.fromfile(file, ">c16" if "complex" in FEATURES else ">f8", count).astype(complex)
    return scipy.sparse.csr_matrix((values, indices, starts), shape=(rows, columns))


def assert_reads(path, expected, *options, **how):
    got = read(path, *options, **how)
    assert got.shape == expected.shape and abs(got - scipy.sparse.csr_matrix(expected)).sum() <= 1e-13 * abs(expected).sum()


def refusal(*arguments, **how):
    """The one message with which the program turns something down."""
    result = run(BUILD / "bin/petscarrow", *arguments, "-quiet", check=False, limit=60, **how)
    messages = [line for line in result.stderr.splitlines() if re.match("petscarrow: (?!note: |warning: )", line)]
    assert result.returncode == 1 and len(messages) == 1 and "MPI_ABORT" not in result.stderr, result
    return messages[0]


def table(text):
    """CSV rows by their method, with numbers as numbers."""
    lines = "\n".join(line for line in text.splitlines() if "," in line)
    rows = csv.DictReader(io.StringIO(lines))
    return {row["method"]: {key: float(value or "nan") for key, value in row.items() if key != "method"} for row in rows}


def compile_program(source, target, *flags):
    """As a user would: with PETSc and SLEPc, and without our library unless the flags name it."""
    compiler, libraries = (shlex.split(os.environ[name]) for name in ("ARROW_CC", "ARROW_LIBS"))
    return run(*compiler, "-O0", "-w", source, *flags, *libraries, "-o", target, check=False)
