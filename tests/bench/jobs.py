"""Times of what users run: many steps, and propagation from Python."""

import os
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
        with tempfile.TemporaryDirectory() as folder:
            # An older library cannot generate the shapes
            output(command("petscarrow", "convert", matrix(name), "-quiet", "-o", f"{folder}/a.petsc"))
            words = command("steps", f"{folder}/a.petsc", "-repeat", 3)
            old, new = (by_method(output(words, env)) for env in ({"LD_LIBRARY_PATH": f"{baseline}/lib"}, {}))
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
    python = os.environ.get("ARROW_SKLEARN_PYTHON" if arguments[0].startswith("embed") else "ARROW_PEER_PYTHON") or sys.executable
    env = os.environ | {"PYTHONPATH": str(BIN.parent / "lib"), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    words = [python, ROOT / "tests/bench/python_jobs.py", *arguments]
    return np.array(subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, env=env, timeout=limit).stdout.split(), float)


def convert(name, operator, folder, *options):
    path = Path(folder, f"{operator}.petsc")
    output(command("petscarrow", "convert", name, "-quiet", "-read_undirected", "-read_operator", operator, *options, "-o", path))
    return path


def appnp():
    """10 steps with 100 float32 columns from Python, on 2 cores and with the set-up, in turn with SciPy."""
    header("matrix", "SciPy ms", "arrow ms", "speed-up")
    for name in available(["musae-github"]):
        with tempfile.TemporaryDirectory() as folder:
            times = 1e3 * peer("appnp", convert(matrix(name), "normalized", folder))
        theirs, ours = median(times[::2]), median(times[1::2])
        row(name, theirs, ours, theirs / ours)
        target(f"{name}, APPNP's speed-up over SciPy", theirs / ours, 5)
