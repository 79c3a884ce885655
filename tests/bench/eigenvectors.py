"""The eigensolver beside its peers. All times include the set-up."""

import itertools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from common import available, command, event_seconds, header, matrix, output, row, target

from jobs import convert, peer

DEFAULT = ["-mat_type", "aij", "-eps_type", "krylovschur"]
LARGEST_COMPONENT = "-read_largest_component"
NORMALIZED = ["wave", "musae-github", "as-caida20071105", "copter2", "email-Enron", "as-22july06"]
# -memory_view looks only now and then, and misses peaks
WITH_PEAK = ["/usr/bin/time", "-f", "peak %M KiB", "-a", "-o", "/dev/stdout"]


class Solve(NamedTuple):
    seconds: float
    values: np.ndarray
    products: int
    megabytes: float


def peak_megabytes(out):
    """Of each process that ran under WITH_PEAK, as the system counts them."""
    return [int(size) * 1024 / 1e6 for size in re.findall(r"peak (\d+) KiB", out)]


def parse_solve(out):
    products = re.search(r"(\d+) vector products", out)
    values = np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+) ", out, re.M), float)
    return Solve(float(re.search(r"in (\S+) s,", out)[1]), values, int(products[1]) if products else 0, sum(peak_megabytes(out)))


def solve(*arguments, ranks=2, build=None):
    unbound = ["--bind-to", "none"] * (ranks == 1)
    words = command("petscarrow", *arguments, "-quiet", "-eps_view", ranks=ranks, mpi=[*unbound, *WITH_PEAK])
    return parse_solve(output([f"{build}/bin/petscarrow" if build and word.endswith("bin/petscarrow") else word for word in words]))


def largest(path, pairs, *options, **how):
    return solve("eigs", path, "-eps_nev", pairs, "-eps_largest_real", *options, **how)


def race(rounds, *contenders):
    """In turn, for the median of each. A solver can miss an eigenvalue, but cannot find one that is too large; ours comes first."""
    runs = list(zip(*([contender() for contender in contenders] for _ in range(rounds)), strict=True))
    results = [solves[0]._replace(seconds=median(run.seconds for run in solves)) for solves in runs]
    if any((other.values > results[0].values + 1e-6 * abs(results[0].values)).any() for other in results):
        sys.exit("Our solver missed an eigenvalue")
    return results


def share_of_asking(path):
    """Of a solve that takes the polynomial, the time that goes to deciding against a factor."""
    log = output(command("petscarrow", "eigs", path, "-eps_nev", 16, "-eps_largest_real", "-quiet", "-log_view", ranks=2))
    return event_seconds(log, "EPSArrowFactor") / event_seconds(log, "EPSSolve") if "\nEPSArrowFactor" in log else 0


def eigen():
    """Against SLEPc's default on two ranks. Memory is that of the whole processes. BASELINE adds the build of release 0.3.0."""
    baseline = os.environ.get("ARROW_BASELINE")
    titles = ["Krylov-Schur s", "arrow s", "speed-up", "products", "Krylov-Schur MB", "arrow MB"]
    header("matrix", "operator", "pairs", *titles, *["0.3.0 s", "0.3.0 MB"] * bool(baseline))
    normalized = available(NORMALIZED)
    adjacency = available(["wave", "musae-github", "as-caida20071105", "email-Enron", "higgs-mention", "cnr-2000", "dbpedia-country"])
    jobs = [(name, "normalized", 16, 6 if name == "wave" else 1.5) for name in normalized]
    jobs += [(name, "normalized", 16, 1.5) for name in available(["higgs-mention"])]
    jobs += [(name, "adjacency", 16, 1.2) for name in [*adjacency, "social:197000"]]
    jobs += [(name, "normalized", pairs, goal) for name, pairs, goal in (("musae-github", 2, 1), ("wave", 100, 8)) if matrix(name)]
    gains = []
    for name, operator, pairs, goal in jobs:
        with tempfile.TemporaryDirectory() as folder:
            path = convert(matrix(name) or name, operator, folder, *[LARGEST_COMPONENT] * (operator == "normalized"))
            ways = [([], None), (DEFAULT, None), *[([], baseline)] * bool(baseline)]
            contenders = (lambda p=path, k=pairs, o=options, b=build: largest(p, k, *o, build=b) for options, build in ways)
            ours, theirs, *old = race({2: 9, 16: 7, 100: 1}[pairs], *contenders)
            if (operator, pairs) == ("normalized", 16):
                target(f"{name}, share of asking about the inverse", share_of_asking(path), at_most=0.05)
        gains.append(theirs.seconds / ours.seconds)
        figures = [theirs.seconds, ours.seconds, gains[-1], ours.products, theirs.megabytes, ours.megabytes]
        row(name, operator, pairs, *figures, *(figure for run in old for figure in (run.seconds, run.megabytes)))
        target(f"{name}, {operator}, {pairs} pairs, speed-up", gains[-1], goal)
        for run in old:
            target(f"{name}, {operator}, {pairs} pairs, time over 0.3.0", ours.seconds / run.seconds, at_most=1.1)
        if (name, operator) == ("wave", "normalized"):
            target(
                f"wave, {pairs} pairs, memory over the default's", ours.megabytes / theirs.megabytes, at_most={16: 1.15, 100: 1.4}[pairs]
            )
        if (name, operator, pairs) == ("wave", "normalized", 16):
            target("wave, vector products", ours.products, at_most=2500)
    if normalized:
        target("normalized, geometric mean speed-up", geometric_mean(gains[: len(normalized)]), 5.5)


def newest(path, *options):
    """One run of slepcpeer.c, on two ranks of the MPI that its SLEPc came with."""
    prefix = os.environ["ARROW_NEWEST_SLEPC"]
    words = command("slepc-peer", path, *options)
    seconds, *values = map(float, output(words, {"MPIEXEC": f"{prefix}/bin/mpiexec"}).split())
    return Solve(seconds, np.sort(values)[::-1][:16], 0, 0)


def eigen_newest():
    """16 pairs on two ranks, against conda-forge's newest SLEPc: its default, and its Chebyshev filter. That is told the
    spectrum's ends and an interval with just the wanted eigenvalues, and takes the best of several degrees and dampings."""
    header("matrix", "default s", "Chebyshev s", "its degree", "its damping", "arrow s", "over the default", "over Chebyshev")
    for name in available(NORMALIZED):
        with tempfile.TemporaryDirectory() as folder:
            path = convert(matrix(name), "normalized", folder, LARGEST_COMPONENT)
            top, least = largest(path, 17).values, solve("eigs", path, "-eps_smallest_real").values[0]
            known = ["-st_type", "filter", "-st_filter_type", "chebyshev", "-st_filter_range", f"{least - 1e-6},{top[0] + 1e-6}"]
            known += ["-eps_interval", f"{(top[15] + top[16]) / 2},{top[0] + 1e-6}", "-eps_nev", 16]

            def filtered(degree, damping, path=path, known=known):
                return newest(path, *known, "-st_filter_degree", degree, "-st_filter_damping", damping)

            tries = {how: filtered(*how) for how in itertools.product((4, 8, 16, 32), ("none", "jackson"))}
            right = [how for how, run in tries.items() if len(run.values) == 16 and np.allclose(run.values, top[:16], rtol=1e-6)]
            best = min(right, key=lambda how, tries=tries: tries[how].seconds)
            plain = ["-eps_nev", 16, "-eps_largest_real"]
            ours, default, chebyshev = race(
                5, lambda p=path: largest(p, 16), lambda p=path, o=plain: newest(p, *o), lambda b=best: filtered(*b)
            )
        row(name, default.seconds, chebyshev.seconds, *best, ours.seconds, default.seconds / ours.seconds, chebyshev.seconds / ours.seconds)


def eigen_memory():
    """What one process holds after each phase, in MB, and in brackets the most that it has held. It has 2 threads."""
    phases = ["the caller", "the survey", "the method", "verification", "the delivery"]
    header("matrix", "pairs", *phases)
    jobs = [(name, matrix(name), pairs) for name in available(["wave"]) for pairs in (16, 100)] + [("road:1000000", "road:1000000", 16)]
    for name, source, pairs in jobs:
        with tempfile.TemporaryDirectory() as folder:
            path = convert(source, "normalized", folder, LARGEST_COMPONENT)
            options = ["-eps_nev", pairs, "-eps_largest_real", "-mat_arrow_threads", 2]
            out = output(command("petscarrow", "eigs", path, *options, "-quiet", "-info", ":eps", ranks=1, mpi=["--bind-to", "none"]))
            held = (re.search(rf"After {phase} this rank holds (\S+) MB, and has held (\S+)", out).groups() for phase in phases)
            row(name, pairs, *(f"{float(now):.0f} ({float(most):.0f})" for now, most in held))
            if name.startswith("road"):
                expert = shift_and_invert(convert(source, "normalized_laplacian", folder, LARGEST_COMPONENT), pairs, -1e-8, "petsc")
                ours = solve("eigs", path, *options, ranks=1)
                target(
                    f"{name}, {ours.megabytes:.0f} MB over shift-and-invert's {expert.megabytes:.0f}",
                    ours.megabytes / expert.megabytes,
                    at_most=1.5,
                )


def eigen_threads():
    """16 pairs from one process with 2 threads, and from 2 ranks."""
    header("matrix", "2 threads s", "2 ranks s", "speed-up")
    for name in available(["wave", "musae-github", "as-caida20071105", "higgs-mention", "USA-road-NY"]):
        with tempfile.TemporaryDirectory() as folder:
            path = convert(matrix(name), "normalized", folder, LARGEST_COMPONENT)
            alone, ranks = race(7, lambda p=path: largest(p, 16, "-mat_arrow_threads", 2, ranks=1), lambda p=path: largest(p, 16))
        row(name, alone.seconds, ranks.seconds, ranks.seconds / alone.seconds)
        target(f"{name}, threads over ranks", ranks.seconds / alone.seconds, 1)


def one_core():
    """16 pairs of the normalized operator, one run each. * marks a missed value."""
    header("matrix", "arrow s", "ARPACK s", "PRIMME s")
    for name in available(["wave", "musae-github", "as-caida20071105"]):
        with tempfile.TemporaryDirectory() as folder:
            path = convert(matrix(name), "normalized", folder)
            ours, runs = largest(path, 16, "-mat_arrow_threads", 1, ranks=1), [peer(solver, path) for solver in ("arpack", "primme")]
        row(name, ours.seconds, *(f"{run[0]:#.3g}{'' if np.allclose(run[1:], ours.values, rtol=1e-6) else ' *'}" for run in runs))


def shift_and_invert(laplacian, pairs, shift, package):
    """As an expert would set it: on one rank, with Cholesky in AMD order. The values are those of the normalized operator."""
    factor = ["-st_pc_type", "cholesky", "-st_pc_factor_mat_ordering_type", "amd", "-st_pc_factor_mat_solver_type", package]
    run = solve("eigs", laplacian, "-eps_nev", pairs, *DEFAULT, "-st_type", "sinvert", "-eps_target", shift, *factor, ranks=1)
    return run._replace(values=1 - run.values)


def structured():
    """Graphs whose shape helps, each in its largest component, against shift-and-invert and scikit-learn. BASELINE adds release 0.3.0."""
    header("graph", "coordinates", "2 ranks s", "MB", "2 threads s", "MB", "shift-and-invert s", "MB", "scikit-learn s", "0.3.0 s")
    baseline = os.environ.get("ARROW_BASELINE")
    # The goals are speed-ups over shift-and-invert and scikit-learn
    jobs = [("USA-road-NY", (1.2, 0)), ("roll", (0, 4)), ("dbpedia-country", (0, 0)), ("higgs-mention", (0, 0))]
    jobs += [(f"{shape}:100000", (0, 0)) for shape in ("road", "kmer", "stars")]
    jobs += [("road:1000000", (2, 0)), ("stars:1000000", (0, 0)), ("kmer:1000000", (1, 0))]
    for name, goals in jobs:
        k, source = 8 if name == "roll" else 16, name if ":" in name or name == "roll" else matrix(name)
        if not source:
            continue
        with tempfile.TemporaryDirectory() as folder:
            graph = Path(folder, "graph.petsc")
            peer("roll", graph) if name == "roll" else output(command("petscarrow", "convert", source, "-quiet", "-o", graph))
            graph, laplacian = (convert(graph, kind, folder, LARGEST_COMPONENT) for kind in ("adjacency", "normalized_laplacian"))
            how = (k + 1, -1e-8 if ":" in name else -1e-6, "cholmod" if name.startswith("kmer") else "petsc")

            def theirs(laplacian=laplacian, how=how):
                run = shift_and_invert(laplacian, *how)
                return run._replace(values=run.values[1:])

            first, *others = (
                lambda g=graph, k=k, b=build: solve("embed", g, "-k", k, build=b) for build in [None, *[baseline] * bool(baseline)]
            )

            def on_threads(graph=graph, k=k):
                return solve("embed", graph, "-k", k, "-mat_arrow_threads", 2, ranks=1)

            ours, threaded, inverted, *old = race(1 if name == "kmer:1000000" else 5, first, on_threads, theirs, *others)
            try:
                learnt = peer(f"embed{k}", graph, limit=40)[0] if not name.endswith("1000000") else None
            except subprocess.TimeoutExpired:
                learnt = "over 40"
        figures = (figure for run in (ours, threaded, inverted) for figure in (run.seconds, run.megabytes))
        row(name, k, *figures, learnt or "", old[0].seconds if old else "")
        for run in old:
            target(f"{name}, time over 0.3.0", ours.seconds / run.seconds, at_most=1.1)
        for rival, seconds, goal in zip(("shift-and-invert", "scikit-learn"), (inverted.seconds, learnt), goals, strict=True):
            if goal and isinstance(seconds, float):
                target(f"{name}, speed-up over {rival}", seconds / ours.seconds, goal)
                target(f"{name}, speed-up over {rival} on threads", seconds / threaded.seconds, goal)
