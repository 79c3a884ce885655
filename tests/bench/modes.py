"""Generalised problems of finite elements, beside SLEPc's and SciPy's solvers as an expert would set them."""

import math
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from common import command, header, output, row, target

ROUNDS = 3
# A peer that takes longer is stopped, and counts as that long
MOST_SECONDS = 90
OURS = ["ours, 2 threads", "ours, 2 ranks"]
ONE_CORE, BOTH_CORES = ({"OMP_NUM_THREADS": count, "OPENBLAS_NUM_THREADS": count} for count in "12")
# The problem, the wanted values, and the peers' shift. A target of 3e6 lies in the middle of the membrane's spectrum.
CASES = {name: (name, ["-eps_smallest_real"], -0.01) for name in ("membrane", "cavity", "beam")}
CASES["membrane, middle"] = ("membrane", ["-eps_target", 3e6], 3e6)


def methods_for(wanted, shift):
    """Ranks and options. CHOLMOD takes only a definite matrix."""
    invert = ["-st_type", "sinvert", "-eps_target", shift, "-st_pc_type"]
    cholesky = [*invert, "cholesky", "-st_pc_factor_mat_solver_type"]
    methods = {
        OURS[0]: (1, [*wanted, "-eps_type", "arrow", "-mat_arrow_threads", 2]),
        OURS[1]: (2, [*wanted, "-eps_type", "arrow"]),
        "shift-and-invert, MUMPS, 2 ranks": (2, [*cholesky, "mumps"]),
    }
    if shift > 0:
        methods["shift-and-invert, UMFPACK"] = 1, [*invert, "lu", "-st_pc_factor_mat_solver_type", "umfpack"]
        methods["shift-and-invert, PETSc's Cholesky"] = 1, [*cholesky, "petsc", "-st_pc_factor_mat_ordering_type", "amd"]
    else:
        methods["shift-and-invert, CHOLMOD"] = 1, [*cholesky, "cholmod"]
        methods["SLEPc's LOBPCG with hypre, 2 ranks"] = (
            2,
            [*wanted, "-eps_type", "lobpcg", "-st_ksp_type", "preonly", "-st_pc_type", "hypre"],
        )
        methods["SciPy's eigsh with sigma"] = 0, [shift]
    return methods


def python(*arguments):
    return [os.environ["ARROW_SKLEARN_PYTHON"], str(Path(__file__).parent / "modes_jobs.py"), *map(str, arguments)]


def run(stem, ranks, options):
    """Seconds, peak MB, residual and the sum of the values; only the first if it was stopped, and nothing if it failed."""
    files = f"{stem}.K.petsc", f"{stem}.M.petsc"
    words = (
        command("modes", *files, "-eps_nev", 16, *options, ranks=ranks, mpi=["--bind-to", "none"])
        if ranks
        else python("eigsh", stem, *options)
    )
    try:
        return list(map(float, output(["timeout", str(MOST_SECONDS), *words], ONE_CORE if ranks == 2 else BOTH_CORES).split()))
    except subprocess.CalledProcessError as error:
        return [MOST_SECONDS] if error.returncode == 124 else []


def measure(stem, methods):
    """The medians of interleaved runs. Peers far behind the best of them decide no target, so they run once."""
    runs = {method: [run(stem, *how)] for method, how in methods.items()}
    best = min(results[0][0] for method, results in runs.items() if method not in OURS and results[0])
    for _ in range(ROUNDS - 1):
        for method, results in runs.items():
            if results[0] and results[0][0] < 1.3 * best:
                results.append(run(stem, *methods[method]))
    medians = {method: [statistics.median(figures) for figures in zip(*results, strict=True)] for method, results in runs.items()}
    for method, figures in medians.items():
        assert method not in OURS or figures[2] < 2e-8, (method, figures)
        assert len(figures) < 4 or math.isclose(figures[3], medians[OURS[0]][3], rel_tol=1e-8), (method, medians)
    return medians


def cell(figures):
    if figures is None or len(figures) < 4:
        return "" if figures is None else f"over {MOST_SECONDS}" if figures else "fails"
    return f"{figures[0]:#.3g} ({figures[1]:,.0f})"


def modes():
    """16 pairs of K x = lambda M x to 1e-8 on 2 cores, with the set-up. SEED draws other meshes."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for case, (name, wanted, shift) in CASES.items():
            output(python("make", f"{folder}/A", name, os.environ.get("ARROW_SEED") or 1))
            results[case] = measure(f"{folder}/A", methods_for(wanted, shift))
    header("seconds (MB)", *results)
    for method in dict.fromkeys(method for medians in results.values() for method in medians):
        row(method, *(cell(medians.get(method)) for medians in results.values()))
    for ours in OURS:
        gains = {}
        for case, medians in results.items():
            peers = {method: figures for method, figures in medians.items() if method not in OURS and figures}
            if scipy := peers.pop("SciPy's eigsh with sigma", None):
                target(f"{ours}: {case}, over SciPy", scipy[0] / medians[ours][0], at_least=4)
            gains[case] = min(peers.values())[0] / medians[ours][0]
            target(f"{ours}: {case}, over the expert", gains[case], at_least=5 if case == "cavity" else 1.3)
            if case == "cavity":
                least = min(figures[1] for method, figures in peers.items() if method.startswith("shift") and figures[1:])
                target(f"{ours}: {case}, memory over shift-and-invert's", medians[ours][1] / least, at_most=0.5)
        target(f"{ours}: the lowest pairs, geometric mean", statistics.geometric_mean([*gains.values()][:3]), at_least=3)
