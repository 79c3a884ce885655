"""What the benchmarks share: their matrices, running a program, and printing tables and targets."""

import csv
import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / os.environ.get("ARROW_BUILD", "build") / "bin"
SHAPES = ["stars", "kmer", "road", "web", "social", "mesh"]
LARGE_GRAPHS = ["dbpedia-country", "higgs-mention", "USA-road-NY", "cnr-2000", "wave"]
RANKS = int(os.environ.get("ARROW_RANKS", "2"))
ROW_BYTES = 32 * 8


def matrix(name, rows=1_000_000):
    """A shape from SHAPE_FILES/ROWS/NAME.petsc if that exists, else generated; a real graph from DATA, else None."""
    if name in SHAPES:
        path = Path(os.environ.get("ARROW_SHAPE_FILES", ""), str(rows), f"{name}.petsc")
        return str(path.resolve()) if path.exists() else f"{name}:{rows}"
    path = Path(os.environ.get("ARROW_DATA", ""), "graphs", f"{name}.mtx.gz")
    return str(path.resolve()) if path.exists() else None


def available(names):
    return [name for name in names if matrix(name)]


def command(program, *arguments, ranks=RANKS, mpi=()):
    return [str(word) for word in (ROOT / "conf/mpiexec.sh", "-n", ranks, *mpi, BIN / program, *arguments)]


def output(words, env=None):
    how = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True, "check": True, "timeout": 3600}
    return subprocess.run(words, **how, env=os.environ | (env or {})).stdout


def records(text):
    rows = csv.DictReader(line for line in text.splitlines() if "," in line)
    return [{key: value if key == "method" else float(value or "nan") for key, value in row.items()} for row in rows]


def by_method(text):
    return {row["method"]: row for row in records(text)}


def bench(path, methods, *options, **how):
    return by_method(output(command("petscarrow", "bench", path, "-csv", "-quiet", "-methods", methods, *options, **how)))


def event_seconds(log, event):
    return float(re.search(rf"^{event} +\d+ +\S+ +(\S+)", log, re.M)[1])


def header(*titles):
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    def show(cell):
        return cell if isinstance(cell, str) else f"{cell:,.0f}" if isinstance(cell, int) or cell >= 100 else f"{cell:#.3g}"

    print("| " + " | ".join(show(cell) for cell in cells) + " |", flush=True)


verdicts = []


def target(what, value, at_least=None, at_most=None):
    met = value >= at_least if at_most is None else value <= at_most
    goal = f"at least {at_least:.4g}" if at_most is None else f"at most {at_most:.4g}"
    verdicts.append(f"{'met   ' if met else 'MISSED'} {what}: {value:.4g} ({goal})")
