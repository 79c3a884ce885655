"""One process with threads, beside one thread, two ranks and MKL."""

import os
import re
import sys
import tempfile
from statistics import geometric_mean

from common import LARGE_GRAPHS, SHAPES, available, by_method, command, header, matrix, output, row, target
from speed import race

# What one process with 2 threads is compared with, and by how much it should win
RIVALS = {
    "product, 1 thread": ("threads", "thread", 1.7),
    "product, 2 ranks": ("threads", "arrow", 1.05),
    "step, 1 thread": ("threads-iterate", "thread-iterate", 1.7),
    "step, 2 ranks": ("threads-iterate", "iterate", 1.05),
    "step, MKL": ("threads-iterate", "mkl-rows", 1),
    "float step, MKL": ("threads-iterate-single", "mkl-single", 1),
}


def threads():
    """Speed-up of one process with 2 threads over each rival, with 32 columns."""
    header("matrix", "product ms", "step ms", *RIVALS)
    gains = {}
    for name in available(SHAPES + LARGE_GRAPHS):
        ms = {method: result["median_ms"] for method, result in race(name).items()}
        gains[name] = {title: ms[theirs] / ms[own] for title, (own, theirs, _) in RIVALS.items() if theirs in ms}
        row(name, ms["threads"], ms["threads-iterate"], *(gains[name].get(title, "-") for title in RIVALS))
    for title in gains[SHAPES[0]]:
        summary, how = (min, "worst") if "MKL" in title else (geometric_mean, "geometric mean")
        target(f"{title}, {how}", summary(gain[title] for gain in gains.values()), RIVALS[title][2])


def serial():
    """The share of the set-up's processor time that stays serial, in one process with 2 threads."""
    header("matrix", "caller's layout", "arrow layout")
    for name in available(SHAPES + LARGE_GRAPHS):
        words = command("race", matrix(name), "-serial_share", mpi=["--bind-to", "none"])
        row(name, *(f"{float(share):.0%}" for share in output(words, {"OMP_WAIT_POLICY": "passive"}).split()))


def one_thread():
    """Speed-up on one rank and one thread over the build of release 0.2.0 that BASELINE names. The shapes have 200,000 rows."""
    baseline = os.environ.get("ARROW_BASELINE") or sys.exit("Set BASELINE to the build folder of release 0.2.0")
    header("matrix", "product", "step", "float step")
    gains = []
    for name in available(SHAPES + LARGE_GRAPHS):
        with tempfile.TemporaryDirectory() as folder:
            # An older library cannot generate the shapes
            output(command("petscarrow", "convert", matrix(name, 200_000), "-quiet", "-o", f"{folder}/a.petsc"))
            words = command("steps", f"{folder}/a.petsc", "-repeat", 3, ranks=1)
            old, new = (by_method(output(words, env)) for env in ({"LD_LIBRARY_PATH": f"{baseline}/lib"}, {}))
        gains.append([old[job]["median_ms"] / new[job]["median_ms"] for job in ("product", "step", "single")])
        row(name, *gains[-1])
    for job, each in zip(("product", "step", "float step"), zip(*gains, strict=True), strict=True):
        target(f"{job}, geometric mean speed-up", geometric_mean(each), 1)


def balance():
    """The busiest thread's work over the mean, counted, on the shapes."""
    jobs = {"product": ["-k", 4], "vector": ["-k", 1, "-mat_arrow_kernel", "portable"], "step": ["-k", 4, "-steps", 2]}
    header("matrix", *(f"{job}, {count}" for job in jobs for count in (16, 64)))
    for name in SHAPES:
        loads = []
        for options in jobs.values():
            for count in (16, 64):
                words = command("petscarrow", "multiply", matrix(name), "-quiet", "-mat_arrow_view", *options, ranks=1)
                view = output([*words, "-mat_arrow_threads", str(count)], {"OMP_WAIT_POLICY": "passive"})
                loads.append(max(map(float, re.findall(r"the busiest with (\S+) of the mean", view))))
        row(name, *loads)
        target(f"{name}, the busiest thread", max(loads), at_most=1.1)
