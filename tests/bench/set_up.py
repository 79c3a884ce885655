"""What reading and setting up cost."""

import math
import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import SHAPES, available, bench, command, event_seconds, header, matrix, output, row, target

# Rows, then levels and seconds of spcl/arrow-matrix (Python) for blocks of ceil(rows / 16). Its times are from another machine.
AUTHORS = {
    "dbpedia-country": (592_414, 1, 3.3),
    "as-caida20071105": (26_475, 2, 0.2),
    "higgs-mention": (116_408, 2, 0.7),
    "USA-road-NY": (264_346, 2, 2.6),
    "cnr-2000": (325_557, 2, 9.6),
    "musae-github": (37_700, 3, 1.1),
    "wave": (156_317, 3, 4.8),
}
FOREST = ["-mat_arrow_arrangement", "forest"]


def setup():
    """Set-up in AIJ products of 32 columns, the plan's memory, and the set-up for one vector in AIJ's MatMult()."""
    header(
        "matrix",
        "caller's layout",
        "pays after",
        "forest",
        "pays after",
        "auto",
        "auto s",
        "pays after",
        "plan over AIJ's memory",
        "MatMult()",
    )
    for name in SHAPES:
        forest, auto = (
            bench(matrix(name), methods, "-repeat", 3, *more) for methods, more in (("arrow,arrow-ordered", FOREST), ("arrow-ordered", []))
        )
        runs = [(forest, "arrow"), (forest, "arrow-ordered"), (auto, "arrow-ordered")]
        cost = [1e3 * run[method]["setup_s"] / run["aij"]["median_ms"] for run, method in runs]
        pays = [f"{run[method]['break_even']:.0f}" for run, method in runs]
        size = re.search(
            r"(\d+) x \d+, (\d+) nonzeros", output(command("petscarrow", "multiply", matrix(name), "-quiet", "-k", 1, "-steps", 0))
        )
        # MPIAIJ keeps three integers a row in each of its two blocks
        memory = 1e6 * forest["arrow"]["plan_mb"] / (24 * int(size[1]) + 12 * int(size[2]))
        vector = bench(matrix(name), "arrow", "-k", 1, "-repeat", 15)
        vector_cost = 1e3 * vector["arrow"]["setup_s"] / vector["aij"]["median_ms"]
        row(name, cost[0], pays[0], cost[1], pays[1], cost[2], auto["arrow-ordered"]["setup_s"], pays[2], memory, vector_cost)
        target(f"{name}, set-up in the caller's layout", cost[0], at_most=15)
        target(f"{name}, set-up with the forest", cost[1], at_most=60)
        target(f"{name}, set-up with auto", cost[2], at_most=20)
        target(f"{name}, set-up of MatMult(), in AIJ's", vector_cost, at_most=15)
        target(f"{name}, plan memory", memory, at_most=1.5)


def time_and_peak(path, *options):
    words = command("petscarrow", "multiply", path, "-quiet", "-k", 4, *options)
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        seconds = float(re.search(r"in (\S+) s", process.stdout.read())[1])
        return seconds, os.wait4(process.pid, 0)[2].ru_maxrss / 1e3


def growth():
    """Set-up time and the largest rank's peak memory at ten times the rows."""
    header("matrix", "layout", "rows", "s", "MB", "time at 10 times the rows", "memory")
    for name in SHAPES:
        rows = 300_000 if name == "social" else 1_000_000
        for layout, options in (("caller's", []), ("forest", ["-layout", "arrow", *FOREST])):
            before, large, after = (time_and_peak(f"{name}:{n}", *options) for n in (rows, 10 * rows, rows))
            seconds = (before[0] + after[0]) / 2
            row(name, layout, rows, seconds, before[1], large[0] / seconds, large[1] / before[1])
            target(f"{name}, {layout}, growth of time", large[0] / seconds, at_most=15)
            target(f"{name}, {layout}, growth of memory", large[1] / before[1], at_most=11)


def levels():
    """The published algorithm on one rank, beside its authors' code."""
    header("graph", "rows by level", "authors' levels", "s", "authors' s")
    for name in available(AUTHORS):
        rows, their_levels, their_seconds = AUTHORS[name]
        options = ["-layout", "caller", "-png", "none", "-quiet", "-log_view", "-mat_arrow_width", math.ceil(rows / 16), *FOREST]
        logs = [output(command("petscarrow", "decompose", matrix(name), *options, ranks=1)) for _ in range(3)]
        sizes, seconds = re.findall(r"level \d+: (\d+) rows", logs[0]), sorted(event_seconds(log, "MatArrowDecomp") for log in logs)[1]
        row(name, "; ".join(sizes), their_levels, seconds, their_seconds)
        target(f"{name}, levels", len(sizes), at_most=their_levels + (int(sizes[-1]) < rows / 1000))
        if their_seconds > 1:
            target(f"{name}, speed-up over the authors' code", their_seconds / seconds, 10)


def reading():
    """Plain Matrix Market, from the file to the assembled matrix."""
    header("field", "MB", "MB/s on 1 rank", "MB/s a rank on 2")
    rng, rows, count = np.random.default_rng(1), 1_000_000, 5_000_000
    entries = np.column_stack([rng.integers(1, rows, count), np.sort(rng.integers(1, rows, count)), rng.normal(size=count)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.mtx")
        for field, form in (("pattern", "%d %d"), ("real", "%d %d %.6g"), ("real", "%d %d %.16e")):
            banner = f"%%MatrixMarket matrix coordinate {field} general\n{rows} {rows} {count}"
            np.savetxt(path, entries[:, : len(form.split())], form, header=banner, comments="")
            size, speeds = path.stat().st_size / 1e6, []
            for ranks in (1, 2):
                words = command("petscarrow", "multiply", path, "-quiet", "-k", 1, "-steps", 0, "-log_view", ranks=ranks)
                speeds.append(size / ranks / sorted(event_seconds(output(words), "MatArrowRead") for _ in range(3))[1])
            row(f"{field}, `{form}`", size, *speeds)
            target(f"reading {form}, MB/s a rank", min(speeds), 100)
