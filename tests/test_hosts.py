"""Other people's machines: their BLAS, their launchers, and what else runs in the process."""

import importlib.util
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import BUILD, LIBRARY, ROOT, compile_program, needs, petscarrow, run

pytestmark = needs("system-petsc", "slepc")
MODULE = {"PYTHONPATH": str(BUILD / "lib"), "OMP_NUM_THREADS": None}
PRODUCT = """
def product():
    import numpy as np, petscarrow, scipy.sparse as sp
    A, X = sp.diags([1.0, 2, 1], [-1, 0, 1], (20000, 20000)).tocsr(), np.ones((20000, 32))
    assert np.allclose(petscarrow.Operator(A, threads=2) @ X, A @ X)
"""
IN_A_WORKER = """
import multiprocessing
if __name__ == "__main__":
    {}
    worker = multiprocessing.get_context("{}").Process(target=product)
    worker.start()
    worker.join()
    assert worker.exitcode == 0
"""


def python(text, ranks=1, env=None):
    Path("job.py").write_text(PRODUCT + text)
    return run(sys.executable, "job.py", ranks=ranks, limit=60, env=MODULE | (env or {}))


def test_a_forked_worker_imports_after_its_parent_has_used_openmp():
    python(IN_A_WORKER.format('import ctypes; ctypes.CDLL("libgomp.so.1").GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)', "fork"))


@pytest.mark.parametrize("method", ["spawn", "fork"])
@pytest.mark.parametrize("parent", ["pass", "product()"])
def test_workers_of_ranks(parent, method):
    python(IN_A_WORKER.format(parent, method), ranks=2)


def test_programs_that_a_rank_starts():
    commands = [[sys.executable, "job.py", "child"], [str(BUILD / "bin/petscarrow"), "info", "mesh:100"]]
    python(
        f"import subprocess, sys\nproduct()\nfor command in {commands} * (len(sys.argv) == 1): subprocess.run(command, check=True)", ranks=2
    )


def test_a_script_may_stand_between_the_launcher_and_a_rank():
    assert "on 2 ranks" in run("sh", "-c", f"{BUILD}/bin/petscarrow info mesh:100; true", ranks=2).stdout


def test_a_plain_srun():
    step = {"JOBID": "1", "JOB_ID": "1", "STEPID": "0", "STEP_ID": "0", "NODELIST": "localhost", "PROCID": "0", "STEP_NUM_TASKS": "1"}
    env = {f"SLURM_{name}": value for name, value in step.items()}
    python("import subprocess\nproduct()\nassert subprocess.check_output(['printenv', 'SLURM_NODELIST']) == b'localhost\\n'", env=env)
    petscarrow("info", "mesh:100", env=env)


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_a_limit_on_openmp_holds_for_the_default_alone():
    """The worker for long calls is one thread more, and OpenMP's would be further ones."""
    python("""
import ctypes, os, numpy as np, petscarrow, scipy.sparse as sp
A, X = sp.eye(200000).tocsr(), np.ones((200000, 8))
before = len(os.listdir("/proc/self/task"))
ctypes.CDLL("libgomp.so.1").omp_set_num_threads(1)
for threads, more in ((None, 1), (2, 2)):
    assert (petscarrow.Operator(A, threads=threads).propagate(X, steps=5) == X).all()
    assert len(os.listdir("/proc/self/task")) == before + more
""")


def test_after_mpi_has_been_finalized():
    python("""
import ctypes, numpy as np, petscarrow, pytest
op = petscarrow.Operator(np.eye(3))
petscarrow._library.glue.MPI_Finalize()
with pytest.raises(RuntimeError, match="finalized"):
    op @ np.ones(3)
del op
""")


@pytest.mark.skipif(not importlib.util.find_spec("petsc4py"), reason="needs petsc4py")
def test_an_mpi_that_petsc4py_has_started_gets_no_calls_from_another_thread():
    python("""
from petsc4py import PETSc
import threading, petscarrow, scipy.sparse as sp
petscarrow.Operator(sp.eye(10**6).tocsr())
assert threading.active_count() == 1
""")


def grid():
    line = scipy.sparse.diags([1.0, 1.0], [-1, 1], (300, 300))
    scipy.io.mmwrite("grid.mtx", scipy.sparse.kronsum(line, line))
    return "grid.mtx"


def blas_folders(build):
    """Debian's builds are unpacked and not installed, which would change the system's choice."""
    if build == "mkl":
        Path("mkl").mkdir()
        for name in ("libblas.so.3", "liblapack.so.3"):
            Path("mkl", name).symlink_to(BUILD / "torch/lib" / name)
        for library in (BUILD / "torch/lib").glob("lib[mi][ko][lm]*"):
            Path("mkl", library.name).symlink_to(library)
        return ["mkl"]
    if run("apt-get", "download", *build.split(), limit=300, check=False).returncode:
        # A new machine may have no lists of packages, or stale ones
        Path("lists/partial").mkdir(parents=True)
        own_lists = ["-o", f"Dir::State::Lists={Path.cwd()}/lists", "-o", f"Dir::Cache={Path.cwd()}/lists"]
        run("apt-get", *own_lists, "update", limit=300)
        run("apt-get", *own_lists, "download", *build.split(), limit=300)
    for package in Path().glob("*.deb"):
        run("dpkg", "-x", package, "blas")
    return sorted({library.parent for library in Path("blas").rglob("lib*.so.[0-9]*")})


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        "libopenblas0-openmp",
        "libopenblas0-pthread",
        "libblas3 liblapack3",
        "libblis4-openmp liblapack3",
        "libblis4-pthread liblapack3",
        "libatlas3-base",
        "mkl",
    ],
)
def test_each_blas(build):
    if build == "mkl" and not (BUILD / "torch/lib/libblas.so.3").exists():
        pytest.skip("needs conda-forge's MKL, which the tests of PyTorch install")
    env = {
        "LD_LIBRARY_PATH": ":".join(str(Path(folder).resolve()) for folder in blas_folders(build)),
        "OMP_NUM_THREADS": "2",
        "OPENBLAS_NUM_THREADS": None,
    }
    assert str(Path.cwd()) in run("sh", "-c", f"ldd {LIBRARY} | grep -E 'lib(blas|mkl_rt|lapack).so'", env=env).stdout
    for factor in ([], ["-eps_arrow_pc_factor_mat_solver_type", "cholmod"]):
        if factor and "blis4-pthread" in build:
            # It starts spinning threads for each of CHOLMOD's small calls, which takes minutes on a busy machine
            env["BLIS_NUM_THREADS"] = "1"
        # Not checked for leaks: PETSc's interface to CHOLMOD has one
        arguments = ["embed", grid(), "-k", 2, "-vectors", "v.npy", "-values", "w.npy", "-eps_view", *factor]
        assert "inverse filter with" in run(BUILD / "bin/petscarrow", *arguments, env=env).stdout
        assert np.allclose(1 - np.load("w.npy"), np.sin(np.pi / 600) ** 2, rtol=0.01)


@pytest.mark.parametrize(
    "problem",
    [
        "road:20000 -read_operator laplacian -eps_smallest_real",
        "road:20000 -read_operator normalized -eps_arrow_filter inverse",
        "road:2000 -eps_target 0",
        "road:2000 -eps_interval 1,1.01",
        "mesh:4000 -read_operator laplacian -eps_smallest_real -eps_arrow_method lobpcg",
        "mesh:4000 -read_operator laplacian -eps_smallest_real -mass mesh:4000 -mass_read_operator gcn -mass_read_self_loops",
    ],
)
def test_floating_point_traps(problem):
    assert (
        "Floating Point"
        not in run(BUILD / "bin/petscarrow", "eigs", *problem.split(), "-eps_nev", 4, "-fp_trap", check="mass" not in problem).stderr
    )


def test_help_shows_our_options_and_no_internal_ones():
    assert compile_program(ROOT / "tests/guest/late.c", "late").returncode == 0
    out = run("./late", "-dll_append", LIBRARY, "-help").stdout
    assert "-mat_arrow_threads" in out and "petscarrow_parent" not in out
