"""Times of products and solves."""

import os
import re
from functools import cache
from itertools import product
from statistics import geometric_mean, median

from common import LARGE_GRAPHS, RANKS, SHAPES, available, bench, by_method, command, header, matrix, output, row, target

CALLER = dict(zip(SHAPES, [4, 2.5, 2, 3, 3, 2], strict=True))
ORDERED = dict(zip(SHAPES, [5, 7, 3, 3, 3, 2], strict=True))


def overview():
    """Arrow beside AIJ with 32 columns, on the six shapes at 500,000 rows."""
    header("matrix", "AIJ ms", "arrow ms", "arrow layout ms", "published ms", "speed-up", "in arrow layout", "published")
    for name in SHAPES:
        runs = list(bench(matrix(name, 500_000), "arrow,arrow-ordered,published", "-repeat", 5).values())
        row(name, *(run["median_ms"] for run in runs), *(run["speedup"] for run in runs[1:]))
        target(f"{name}, speed-up in the caller's layout", runs[1]["speedup"], CALLER[name])


@cache
def race(name):
    """One run serves every study that asks for it."""
    return by_method(output(command("race", matrix(name), "-repeat", 7, mpi=["--bind-to", "none"])))


def products():
    """Milliseconds of arrow beside AIJ, MKL, Eigen and a copy of X and the nonzeros, with 32 columns."""
    columns = {
        "aij": "AIJ",
        "arrow": "arrow",
        "arrow-ordered": "arrow layout",
        "iterate": "step",
        "mkl-rows": "MKL rows",
        "mkl-columns": "MKL columns",
        "eigen": "Eigen",
        "iterate-single": "step, float",
        "mkl-single": "MKL rows, float",
        "floor": "a copy",
    }
    header("matrix", *columns.values(), "speed-up", "in arrow layout")
    caller = {}
    for name in available(SHAPES + LARGE_GRAPHS):
        ms = {method: result["median_ms"] for method, result in race(name).items()}
        caller[name], ordered = ms["aij"] / ms["arrow"], ms["aij"] / ms["arrow-ordered"]
        row(name, *(ms.get(column, "-") for column in columns), caller[name], ordered)
        if name in SHAPES:
            target(f"{name}, speed-up in the caller's layout", caller[name], CALLER[name])
            target(f"{name}, speed-up in the arrow layout", ordered, ORDERED[name])
        if name in SHAPES and "mkl-rows" in ms:
            target(f"{name}, a step's speed-up over MKL", ms["mkl-rows"] / ms["iterate"], 1)
            target(f"{name}, the same in float", ms["mkl-single"] / ms["iterate-single"], 1)
        if name in ("stars", "kmer", "road", "mesh"):
            target(f"{name}, a step over a copy", ms["iterate"] / ms["floor"], at_most=2.5)
    target("shapes, geometric mean speed-up", geometric_mean(caller[name] for name in SHAPES), 1.5)
    if available(LARGE_GRAPHS):
        target("real graphs, geometric mean speed-up", geometric_mean(caller[name] for name in available(LARGE_GRAPHS)), 2)


def cliffs():
    """Speed-up over AIJ for other widths, transposes, one rank and small matrices. The shapes have 200,000 rows."""
    cases = {f"k = {k}": (k, [], 2) for k in (1, 2, 3, 4, 8, 17, 64, 128)}
    cases |= {f"transposed, {k}": (k, ["-transpose"], 2) for k in (1, 32)} | {f"1 rank, {k}": (k, [], 1) for k in (1, 3, 32)}
    header("matrix", *cases)
    small = {name: name for name in ("stars:5000", "web:5000", "mesh:1000", "web:300")}
    for name, path in (
        {name: matrix(name, 200_000) for name in available([*SHAPES, "USA-road-NY", "bayer10", "adder_dcop_05"])} | small
    ).items():
        speedups = {}
        for case, (k, options, ranks) in cases.items():
            repeat = 41 if name not in SHAPES else 21 if k <= 4 else 3
            speedups[case] = bench(path, "arrow", "-k", k, "-repeat", repeat, *options, ranks=ranks)["arrow"]["speedup"]
        row(name, *speedups.values())
        target(f"{name}, worst case ({min(speedups, key=speedups.get)})", min(speedups.values()), 0.95)
        if name == "stars":
            target("stars, MatMult", speedups["k = 1"], 1.5)
    portable = bench(matrix("mesh"), "arrow", "-mat_arrow_kernel", "portable", "-repeat", 7)["arrow"]["speedup"]
    target("mesh at 1,000,000 rows, the portable kernel", portable, 1)


SOLVERS = {
    "Lanczos": "-eps_type lanczos -eps_lanczos_reorthog local -eps_nev 8 -eps_ncv 24",
    "Krylov-Schur": "-eps_type krylovschur -eps_nev 8 -eps_ncv 24",
    "LOBPCG": "-eps_type lobpcg -eps_nev 8 -eps_lobpcg_blocksize 8 -st_ksp_type preonly -st_pc_type none",
}


def solvers():
    """Whole SLEPc solves for the 8 largest eigenvalues, set-up included, in turn; the short ones are medians of 3."""
    header("matrix", "solver", "AIJ s", "arrow s", "speed-up")
    for name in available(["dbpedia-country", "web"]):
        for solver, options in SOLVERS.items():
            seconds = {"aij": [], "arrow": []}
            for kind in [*seconds] * (1 if solver == "LOBPCG" else 3):
                words = command("petscarrow", "eigs", matrix(name), "-read_undirected", "-quiet", "-eps_largest_real", "-mat_type", kind)
                seconds[kind].append(float(re.search(r"in (\S+) s", output(words + options.split()))[1]))
            aij, arrow = (median(times) for times in seconds.values())
            row(name, solver, aij, arrow, aij / arrow)
            target(f"{name}, {solver}", aij / arrow, 0.95)


def on_gpu(name, ranks, *options):
    """PETSc would abort with an MPI that is not GPU-aware."""
    aware = os.environ.get("GPU_AWARE_MPI", "0")
    return by_method(output(command("gpu", matrix(name), "-use_gpu_aware_mpi", aware, *options, ranks=ranks)))


def gpu():
    """The CUDA back end beside aijcusparse on RANKS ranks, and on one rank beside plain cuSPARSE too."""
    methods, rank_counts = ["aijcusparse", "cusparse-columns", "cusparse-rows", "arrow", "arrow-ordered"], sorted({1, RANKS})
    jobs = {f"{k} columns": ["-k", k] for k in (1, 8, 32)} | {"10 steps": ["-steps", 10, "-read_operator", "normalized"]}
    header("matrix", "job", "ranks", "kernel", *(f"{method} ms" for method in methods))
    for name, job, ranks, kernel in product(SHAPES, jobs, rank_counts, ("own", "cusparse")):
        results = on_gpu(name, ranks, *jobs[job], "-petscarrow_cuda_kernel", kernel)
        row(name, job, ranks, kernel, *(results[method]["median_ms"] if method in results else "-" for method in methods))
        speedup = results["aijcusparse"]["median_ms"] / results["arrow"]["median_ms"]
        target(f"{name}, {job}, {ranks} ranks, {kernel}", speedup, 1.5 if name in ("stars", "web", "social") else 1)
    header("16 pairs of", "ranks", "Krylov-Schur s", "arrow s", "their last value", "ours")
    for name, ranks in product(("social", "mesh"), rank_counts):
        results = on_gpu(name, ranks, "-pairs", 16, "-read_operator", "normalized", "-read_largest_component")
        row(name, ranks, *(str(results[method][figure]) for figure in ("seconds", "last") for method in ("krylovschur", "arrow")))
