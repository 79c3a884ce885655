"""Times of what users run: many steps, eigenvectors, and propagation from Python."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from common import BIN, ROOT, SHAPES, available, by_method, command, header, matrix, output, row, target


def steps():
    """12 steps in the arrow layout and one product in the caller's, in turn with the build that BASELINE names."""
    baseline = os.environ.get("ARROW_BASELINE") or sys.exit("Set BASELINE to the build folder of release 0.1.0")
    titles = ["step", "single", "product"]
    header(
        "matrix",
        *(f"{title} ms" for title in titles),
        *(f"{title}, speed-up" for title in titles),
        *(f"Chebyshev, k = {k}" for k in (32, 16, 8)),
    )
    gains = {title: {} for title in titles}
    for name in SHAPES:
        old, new = (
            by_method(output(command("steps", matrix(name), "-repeat", 3), env)) for env in ({"LD_LIBRARY_PATH": f"{baseline}/lib"}, {})
        )
        narrow = [by_method(output(command("steps", matrix(name), "-repeat", 3, "-k", k))) for k in (16, 8)]
        for title in titles:
            gains[title][name] = old["product" if title == "product" else "step"]["median_ms"] / new[title]["median_ms"]
        chebyshev = [run["chebyshev"]["median_ms"] / run["step"]["median_ms"] for run in (new, *narrow)]
        row(name, *(new[title]["median_ms"] for title in titles), *(gains[title][name] for title in titles), *chebyshev)
        target(f"{name}, a step's speed-up", gains["step"][name], 2 if name == "road" else 1)
        target(f"{name}, a Chebyshev step over a plain one", max(chebyshev), at_most=1.3)
    for title, least in zip(titles, (1.5, 2.8, 1.2), strict=True):
        target(f"{title}, geometric mean speed-up", geometric_mean(gains[title].values()), least)


def peer(*arguments, limit=120):
    """Seconds and values from python_jobs.py, in a process with one thread."""
    python = os.environ.get("ARROW_PEER_PYTHON") or sys.executable
    env = os.environ | {"PYTHONPATH": str(BIN.parent / "lib"), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    words = [python, ROOT / "tests/bench/python_jobs.py", *arguments]
    return np.array(subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, env=env, timeout=limit).stdout.split(), float)


def eigs(path, *options, ranks=2):
    out = output(command("petscarrow", "eigs", path, "-quiet", *options, ranks=ranks))
    return np.array([re.search(r"in (\S+) s", out)[1], *re.findall(r"^ +\d+ +(\S+)", out, re.M)], float)


def convert(name, operator, folder):
    path = Path(folder, "a.petsc")
    output(command("petscarrow", "convert", matrix(name), "-quiet", "-read_undirected", "-read_operator", operator, "-o", path))
    return path


WANTED = ["-eps_nev", 16, "-eps_largest_real"]
DEFAULT = ["-mat_type", "aij", "-eps_type", "krylovschur"]
NORMALIZED, HUBS = ["wave", "musae-github", "as-caida20071105"], ["cnr-2000", "dbpedia-country", "musae-github"]


def eigen():
    """16 pairs to 1e-8, set-up included: medians of 3 on two ranks, and one run of each solver on one core. * marks a missed value."""
    header("matrix", "operator", "Krylov-Schur s", "arrow s", "speed-up", "1 core: arrow s", "ARPACK s", "PRIMME s")
    gains = {}
    for name, operator in [(name, "normalized") for name in available(NORMALIZED)] + [(name, "adjacency") for name in available(HUBS)]:
        with tempfile.TemporaryDirectory() as folder:
            path = convert(name, operator, folder)
            rounds = np.array([[eigs(path, *WANTED, *options) for options in (DEFAULT, [])] for _ in range(3)])
            runs = [*np.median(rounds, 0), eigs(path, *WANTED, ranks=1), peer("arpack", path), peer("primme", path)]
        # A solver can miss an eigenvalue, but cannot find one that is too large
        best = np.max([run[1:] for run in runs], 0)
        right = [np.allclose(run[1:], best, rtol=1e-6) for run in runs]
        if not (right[1] and right[2]):
            sys.exit(f"{name}: our solver missed an eigenvalue")
        cells = [f"{run[0]:#.3g}{'' if is_right else ' *'}" for run, is_right in zip(runs, right, strict=True)]
        gains[name, operator] = runs[0][0] / runs[1][0]
        row(name, operator, *cells[:2], gains[name, operator], *cells[2:])
        if operator == "adjacency" or name == "wave":
            target(f"{name}, {operator}, speed-up", gains[name, operator], 4 if name == "wave" else 0.9)
    if available(NORMALIZED):
        target("normalized, geometric mean speed-up", geometric_mean(gains[name, "normalized"] for name in available(NORMALIZED)), 2.5)


def clustered():
    """Spectra on which SLEPc's default does not finish; ours must, with no further options."""
    header("matrix", "operator", "arrow s")
    for name, operator, options in (
        ("USA-road-NY", "normalized", WANTED),
        ("as-caida20071105", "laplacian", ["-eps_nev", 17, "-eps_smallest_real"]),
    ):
        if matrix(name):
            with tempfile.TemporaryDirectory() as folder:
                row(name, operator, eigs(convert(name, operator, folder), *options)[0])


def appnp():
    """10 steps with 100 float32 columns from Python, on one core, in turn with SciPy."""
    header("matrix", "SciPy ms", "arrow ms", "speed-up", "set-up ms")
    for name in available(["musae-github"]):
        with tempfile.TemporaryDirectory() as folder:
            set_up, *times = 1e3 * peer("appnp", convert(name, "normalized", folder))
        theirs, ours = median(times[::2]), median(times[1::2])
        row(name, theirs, ours, theirs / ours, set_up - ours)
        if name == "musae-github":
            target(f"{name}, APPNP's speed-up over SciPy", theirs / ours, 3)
