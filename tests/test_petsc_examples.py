"""PETSc's and SLEPc's own programs, compiled unchanged from where Debian puts them, with AIJ and with arrow."""

import itertools
import math
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import LIBRARY, compile_program, needs, run, slow

RELEASE = os.environ.get("ARROW_PETSC_RELEASE", "")
PETSC = Path(f"/usr/share/petsc/{RELEASE}/share/petsc/examples/src")
SLEPC = Path(f"/usr/share/slepc/{RELEASE}/share/slepc/examples/src")
pytestmark = [needs("slepc"), pytest.mark.skipif(not (PETSC.is_dir() and SLEPC.is_dir()), reason="needs Debian's example packages")]

KSP = "-ksp_monitor_short"
SNES = "-snes_monitor_short -ksp_rtol 1e-9"
TS = "-ts_monitor -ts_max_steps 4 -ksp_rtol 1e-9"
PROGRAMS = {
    "mat/tests/ex93": "",
    "mat/tests/ex18": "",
    "mat/tests/ex5": "",
    "mat/tests/ex19": "",
    "mat/tests/ex195": "",
    "ksp/ksp/tutorials/ex2": KSP,
    "ksp/ksp/tutorials/ex3": KSP,
    "ksp/ksp/tutorials/ex5": KSP,
    "ksp/ksp/tutorials/ex9": "-t 2",
    "ksp/ksp/tutorials/ex12": KSP,
    "ksp/ksp/tutorials/ex16": "-ntimes 3",
    "ksp/ksp/tutorials/ex23": KSP,
    "ksp/ksp/tutorials/ex25": f"{KSP} -pc_type mg -da_refine 2",
    "ksp/ksp/tutorials/ex45": KSP,
    "ksp/ksp/tutorials/ex46": KSP,
    "snes/tutorials/ex3": SNES,
    "snes/tutorials/ex5": f"{SNES} -da_refine 2",
    "snes/tutorials/ex14": f"{SNES} -da_grid_x 6 -da_grid_y 6 -da_grid_z 6",
    "snes/tutorials/ex19": f"{SNES} -da_refine 2",
    "snes/tutorials/ex25": f"{SNES} -da_refine 1",
    "ts/tutorials/ex2": f"{TS} -nox",
    "ts/tutorials/ex4": f"{TS} -nox",
    "ts/tutorials/ex13": TS,
    "ts/tutorials/ex17": TS,
    "eps/tutorials/ex1": "-eps_nev 3",
    "eps/tutorials/ex2": "-eps_nev 3 -terse",
    "eps/tutorials/ex5": "-eps_nev 3 -eps_largest_real -terse",
    "eps/tutorials/ex11": "-eps_nev 3 -terse",
    "eps/tutorials/ex13": "-eps_nev 2 -terse",
    "eps/tutorials/ex19": "-eps_nev 1 -terse",
    "eps/tests/test2": "",
    "eps/tests/test4": "-type subspace",
    "svd/tutorials/ex8": "",
    "svd/tests/test3": "-svd_nsv 4",
    "svd/tests/test4": "",
}

NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?")
SUMMARY = re.compile(r"^ *(algorithm |level \d+: |traffic of the busiest|balance, busiest|memory over all|kernel( for|:)).*\n", re.M)


def source_of(name):
    return next(path for path in (PETSC / f"{name}.c", SLEPC / f"{name}.c") if path.exists())


def read(source):
    return source.read_text(errors="replace")


def run_with(matrix_type, options, ranks, limit=120):
    """Naming a kernel keeps these small matrices from going to AIJ's."""
    ours = ["-dll_append", LIBRARY, "-mat_type", matrix_type, "-dm_mat_type", matrix_type, "-mat_arrow_kernel", "portable"]
    return run(
        "./program", *shlex.split(options), *ours, "-log_view", ":log.txt", "-options_left", 0, ranks=ranks, limit=limit, check=False
    )


def agree(arrow, aij):
    """The same words, and the same numbers but for rounding."""
    arrow = SUMMARY.sub("", arrow).replace("aijarrow", "aij")
    pairs = zip(NUMBER.findall(arrow), NUMBER.findall(aij), strict=False)
    close = all(math.isclose(float(a), float(b), rel_tol=2e-3, abs_tol=2e-8) for a, b in pairs)
    return close and NUMBER.sub(" 0 ", arrow).split() == NUMBER.sub(" 0 ", aij).split()


def test_comparison_can_fail():
    assert agree("type: seqaijarrow 1e-15 2.0001", "type: seqaij 3e-14 2.0")
    assert not agree("norm 2.1", "norm 2.0") and not agree("Error\nnorm 2", "norm 2")


@pytest.mark.parametrize("name", [name if name.endswith("/ex2") else slow(name) for name in PROGRAMS])
def test_program(name):
    assert compile_program(source_of(name), "program").returncode == 0
    for ranks in (1, 2, 3):
        aij, arrow = (run_with(matrix_type, PROGRAMS[name], ranks) for matrix_type in ("aij", "arrow"))
        assert aij.returncode == 0 and arrow.returncode == 0, aij.stderr + arrow.stderr
        assert agree(arrow.stdout, aij.stdout), arrow.stdout + aij.stdout
        assert re.search(r"^MatArrow(Mat)?Mult +[1-9]", Path("log.txt").read_text(), re.M)


HERMITIAN = {
    "eps/tutorials/ex1": "-eps_nev 3",
    "eps/tutorials/ex2": "-eps_nev 1",
    "eps/tutorials/ex3": "-eps_nev 1",
    # Krylov-Schur misses the second copy of this program's first eigenvalue
    "eps/tutorials/ex11": "-eps_nev 1",
    "eps/tutorials/ex19": "-eps_nev 1",
    "eps/tutorials/ex24": "-eps_nev 1",
}


@pytest.mark.parametrize("name", HERMITIAN)
def test_our_eigensolver(name):
    assert compile_program(source_of(name), "program").returncode == 0
    ranks = 1 if name.endswith("ex3") else 2
    theirs, ours = (run_with("aij", f"{HERMITIAN[name]} -terse -eps_type {solver}", ranks) for solver in ("krylovschur", "arrow"))
    assert ours.returncode == 0 and re.search("^EPSArrowTwins +[1-9]", Path("log.txt").read_text(), re.M), ours.stderr
    values = [np.array(re.findall(r" (-?\d+\.\d{5})\d*(?![\de])", result.stdout), float) for result in (theirs, ours)]
    count = min(3, *map(len, values))
    assert count and np.allclose(values[0][:count], values[1][:count], atol=2e-5), ours.stdout + theirs.stdout


SINGULAR = {
    "svd/tutorials/ex8": "",
    "svd/tutorials/ex15": "-svd_nsv 3",
    "svd/tests/test3": "-svd_nsv 4",
    "svd/tests/test6": "",
    "svd/tests/test8": "",
    "svd/tests/test9": "",
    "svd/tests/test11": "",
    "svd/tests/test14": "-svd_nsv 3",
}


@pytest.mark.parametrize("name", [name if name.endswith("/ex8") else slow(name) for name in SINGULAR])
def test_our_singular_value_solver(name):
    assert compile_program(source_of(name), "program").returncode == 0
    theirs, ours = (run_with("aij", f"{SINGULAR[name]} -svd_type {solver}", 2) for solver in ("trlanczos", "arrow"))
    assert ours.returncode == 0 and re.search("^SVDArrowPass +[1-9]", Path("log.txt").read_text(), re.M), ours.stderr
    values = [np.array(re.findall(r"[ =](\d+\.\d{4})\d*(?![\de])", result.stdout), float) for result in (theirs, ours)]
    count = min(3, *map(len, values))
    assert count and np.allclose(values[0][:count], values[1][:count], atol=2e-4), ours.stdout + theirs.stdout


def test_pc_switches_an_aij_program():
    assert compile_program(source_of("ksp/ksp/tutorials/ex2"), "program").returncode == 0
    aij, arrow = (run_with("aij", f"{KSP} {more}", 3) for more in ("", "-pc_type arrow"))
    assert arrow.returncode == 0 and agree(arrow.stdout, aij.stdout)
    assert re.search("^MatArrow(Mat)?Mult ", Path("log.txt").read_text(), re.M)


def programs_that_read_the_type():
    folders = [
        (PETSC, "mat"),
        (PETSC, "ksp/ksp"),
        (PETSC, "ksp/pc"),
        (PETSC, "snes"),
        (PETSC, "ts"),
        (SLEPC, "eps"),
        (SLEPC, "svd"),
        (SLEPC, "sys/classes/bv"),
        (SLEPC, "sys/classes/st"),
    ]
    sources = [(root, path) for root, folder in folders for path in sorted(root.glob(f"{folder}/t*/*.c"))]
    reads = re.compile("MatSetFromOptions|DMCreateMatrix|KSPSetDM|SNESSetDM|TSSetDM")
    return [str(path.relative_to(root).with_suffix("")) for root, path in sources if reads.search(read(path))]


def own_runs(source):
    """The program's own test runs that need no data files and leave the type open: their options and ranks."""
    shared = ""
    for indent, kind, block in re.findall(
        r"^( *)test(set)?:(.*?)(?=^ *test(?:set)?:|\Z)", read(source).partition("/*TEST")[2], re.M | re.S
    ):
        block = f"{shared}\n{block}" if len(indent) > 4 else block
        shared = block if kind else shared
        options = " ".join(re.findall(r"args: *(.*)", block)).replace("${wPETSC_DIR}", str(PETSC.parents[3]))
        options = options.replace("${SLEPC_DIR}", str(SLEPC.parents[3]))
        options = re.sub(r"\{\{ *(\S+?)( [^}]*)?\}[^}]*\}", r"\1", options)
        ranks = re.search(r"nsize:\D*(\d+)", block)
        if options and "$" not in options and "mat_type" not in options:
            yield options, int(ranks[1]) if ranks else 1


# share/doc/limits.md gives the cause of each
EXCEPTIONS = {"mat/tests/ex237", "svd/tutorials/ex15"}


@pytest.mark.long
@pytest.mark.parametrize("name", programs_that_read_the_type())
def test_whatever_passes_with_aij(name):
    if compile_program(source_of(name), "program").returncode:
        pytest.skip("does not compile with this PETSc")
    failures, passed = [], 0
    for options, ranks in [("", 1), ("", 3), *itertools.islice(own_runs(source_of(name)), 1)]:
        try:
            aij = run_with("aij", options, ranks, limit=10)
        except subprocess.TimeoutExpired:
            continue
        if aij.returncode:
            continue
        passed += 1
        arrow = run_with("arrow", options, ranks)
        # Programs that print times or addresses do not agree with themselves either
        if arrow.returncode or not (agree(arrow.stdout, aij.stdout) or run_with("aij", options, ranks).stdout != aij.stdout):
            lines = [f"{a}  |  {b}" for a, b in zip(arrow.stdout.splitlines(), aij.stdout.splitlines(), strict=False) if not agree(a, b)]
            failures.append(f"{ranks} ranks, options '{options}':\n" + "\n".join(lines[:4]) + arrow.stderr[:1500])
    if not passed:
        pytest.skip("does not pass with AIJ")
    assert bool(failures) == (name in EXCEPTIONS), "\n".join(failures)


def generalised_programs():
    poses = re.compile("EPS_GHEP|gen_hermitian|eps_interval|EPSSetInterval")
    return [str(path.relative_to(SLEPC).with_suffix("")) for path in sorted(SLEPC.glob("eps/t*/*.c")) if poses.search(read(path))]


# What we refuse by name, or what only another solver's own functions do
REFUSALS = re.compile("The solver 'arrow' |Unable to find requested function|Cannot locate function")


@pytest.mark.long
@pytest.mark.parametrize("name", generalised_programs())
def test_generalised_and_interior_problems(name):
    if compile_program(source_of(name), "program").returncode:
        pytest.skip("does not compile with this PETSc")
    failures, compared = [], 0
    for options, ranks in dict.fromkeys([("-terse", 1), *own_runs(source_of(name))]):
        theirs = run_with("aij", f"{options} -eps_type krylovschur", ranks)
        ours = theirs.returncode or run_with("aij", f"{options} -eps_type arrow", ranks)
        if theirs.returncode or REFUSALS.search(ours.stderr):
            continue
        # Krylov-Schur can miss copies
        values = [np.array([*dict.fromkeys(re.findall(r" (-?\d+\.\d{5})\d*(?![\de])", result.stdout))], float) for result in (theirs, ours)]
        count = min(map(len, values))
        compared += bool(count and re.search("^EPSArrowTwins +[1-9]", Path("log.txt").read_text(), re.M))
        is_right = bool(count) == bool(len(values[0])) and np.allclose(values[0][:count], values[1][:count], atol=2e-5, rtol=1e-6)
        if ours.returncode or not is_right or ours.stdout.count("Problem:") > theirs.stdout.count("Problem:"):
            failures.append(f"{ranks} ranks, options '{options}':\n{theirs.stdout[-500:]}{ours.stdout[-500:]}{ours.stderr[:700]}")
    assert not failures, "\n".join(failures)
    if not compared:
        pytest.skip("poses nothing that our solver takes")
