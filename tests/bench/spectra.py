"""The eigensolver against Krylov-Schur on the kinds of matrix in kinds.py. spectra.c does the solves."""

import os
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

import kinds
import numpy as np
from common import command, header, output, row, target

# Products hardly depend on the machine, so shells are small enough for nearly all their solves to end in time
ROWS, SHELL_ROWS, PAIRS = 20_000, 3_000, "1,4,16,64"
# Shorter races do not count. A solver is stopped after the second, which then understates Krylov-Schur's time.
COUNTED_SECONDS, MOST_SECONDS = 0.2, 5
STEPS, STEP = 8, 0.001


class Solve(NamedTuple):
    seconds: float
    products: int
    has_converged: bool
    values: np.ndarray


def solves(text):
    """By the end, the pairs, the solver and the step."""
    lines = (line.split()[1:] for line in text.splitlines() if line.startswith("solve "))
    return {
        (end, int(pairs), solver, int(step)): Solve(float(seconds), int(products), int(reason) > 0, np.array(values, float))
        for end, pairs, solver, step, seconds, products, reason, *values in lines
    }


def race(matrices, *options):
    with tempfile.TemporaryDirectory() as folder:
        paths = [kinds.save(matrix, Path(folder, f"{step}.petsc")) for step, matrix in enumerate(matrices)]
        return solves(output(command("spectra", *paths, "-solvers", "arrow,krylovschur", "-seconds", MOST_SECONDS, *options)))


def misses_values(name, end, ours, theirs, matrix):
    """Whether Krylov-Schur does. A solver can miss an eigenvalue, but cannot find one that lies too far out."""
    count = min(len(ours.values), len(theirs.values))
    lead = (ours.values[:count] - theirs.values[:count]) * (1 if end == "largest" else -1)
    slack = 1e-7 * abs(ours.values[:count]) + 1e-13 * abs(matrix).max()
    if (lead < -slack).any():
        sys.exit(f"Our solver missed an eigenvalue at the {end} end of {name}")
    return (lead > slack).any()


def chosen(names):
    """KINDS may name some, with commas between."""
    return os.environ["KINDS"].split(",") if os.environ.get("KINDS") else names


def table(rows, least_seconds, ratio_of, *options):
    """Prints a row for each kind, and gives the ratios that count, with their names. * marks where Krylov-Schur missed a value."""
    problems = [(end, int(pairs)) for end in ("smallest", "largest") for pairs in PAIRS.split(",")]
    header("kind", *(f"{pairs} {end}" for end, pairs in problems))
    counted, unfinished = [], 0
    for name in chosen(kinds.KINDS):
        matrix, cells = kinds.create(name, rows), []
        runs = race([matrix], "-pairs", PAIRS, *options)
        for end, pairs in problems:
            ours, theirs = runs[end, pairs, "arrow", 0], runs[end, pairs, "krylovschur", 0]
            is_wrong = misses_values(name, end, ours, theirs, matrix)
            ratio = ratio_of(ours, theirs) if ours.has_converged or theirs.has_converged else None
            unfinished += theirs.has_converged > ours.has_converged
            marks = "*" * bool(is_wrong) + " (ours stopped)" * (theirs.has_converged > ours.has_converged)
            cells.append("neither" if ratio is None else f"{ratio:.2f}{marks}")
            if ratio is not None and max(ours.seconds, theirs.seconds) > least_seconds:
                counted.append((ratio, f"{name}, {pairs} {end}", is_wrong))
            elif ratio is not None:
                cells[-1] = f"({cells[-1]})"
        row(name, *cells)
    target("races that only Krylov-Schur finishes", unfinished, at_most=0)
    return counted


def spectra_entries():
    """Our speed over Krylov-Schur's on AIJ matrices, set-up included. Races in brackets are too short to count."""
    counted = table(ROWS, COUNTED_SECONDS, lambda ours, theirs: theirs.seconds / ours.seconds)
    target(f"with entries, geometric mean speed-up of {len(counted)}", geometric_mean(ratio for ratio, *_ in counted), 3)
    target(f"with entries, least speed-up ({min(counted)[1]})", min(counted)[0], 0.8)
    right = [race for race in counted if not race[2]]
    target(f"with entries, least speed-up where Krylov-Schur is right ({min(right)[1]})", min(right)[0], 0.8)


def spectra_shells():
    """Our products over Krylov-Schur's on shells. All races count."""
    counted = table(SHELL_ROWS, 0, lambda ours, theirs: ours.products / theirs.products, "-shell")
    right = [race for race in counted if not race[2]]
    target(f"as shells, geometric mean products of {len(counted)}", geometric_mean(ratio for ratio, *_ in counted), at_most=1.3)
    target(f"as shells, most products ({max(counted)[1]})", max(counted)[0], at_most=2)
    target(f"as shells, most products where Krylov-Schur is right ({max(right)[1]})", max(right)[0], at_most=2)


def spectra_sweeps():
    """The lowest pairs along a sweep in steps of 0.001: the first solve, and the mean of the others, which start from the last."""
    header("kind", "pairs", "cold products", "warm", "Krylov-Schur's warm", "cold s", "warm s", "Krylov-Schur's warm s")
    shares = []
    for name in chosen(kinds.SWEEPS):
        matrices = [kinds.create(name, ROWS, 0, step * STEP) for step in range(STEPS + 1)]
        shell, entries = (race(matrices, "-pairs", "1,4,16", "-end", "smallest", *how) for how in (["-shell"], []))
        for pairs in (1, 4, 16):
            figures = []
            for runs, figure in ((shell, "products"), (entries, "seconds")):
                ours, theirs = ([runs["smallest", pairs, solver, step] for step in range(STEPS + 1)] for solver in ("arrow", "krylovschur"))
                if not all(run.has_converged for run in ours):
                    sys.exit(f"Our solver did not converge along the sweep of {name}")
                for step, matrix in enumerate(matrices):
                    misses_values(name, "smallest", ours[step], theirs[step], matrix)
                figures += [getattr(ours[0], figure), *(mean(getattr(run, figure) for run in solver[1:]) for solver in (ours, theirs))]
            row(name, pairs, *figures)
            shares.append(figures[1] / figures[0])
            if max(figures[4:]) > COUNTED_SECONDS:
                target(f"{name}, {pairs} pairs, warm time over Krylov-Schur's", figures[4] / figures[5], at_most=1)
    target("warm products over cold, geometric mean", geometric_mean(shares), at_most=0.5)
    target("warm products over cold, at most", max(shares), at_most=0.5)


def spectra():
    """Beyond graphs, against Krylov-Schur: with entries, as shells, and along sweeps."""
    for study in (spectra_entries, spectra_shells, spectra_sweeps):
        print(f"\n{study.__doc__}")
        study()
