"""Times on hosts that are network namespaces, beside what `petscarrow predict` expects."""

import sys

import numpy as np
from common import BIN, ROOT, SHAPES, by_method, command, header, output, row, target
from eigenvectors import parse_solve
from traffic import LABELS, METHODS

ROWS, MBIT, UNLIMITED = 50_000, 100, 100_000
# HP-1D always pays for its partitioner, and we do so for a job that is long enough
LONG_JOB = ["-mat_arrow_products", 10_000]
CLUSTERS = [(4, 1), (8, 1), (16, 1), (4, 4)]
# Of a product's time. Beyond this, the cores that all hosts share have too much of a say for a model of the links.
MOST_ON_CORES = 0.5


def on_hosts(hosts, ranks, mbit, *arguments):
    return output([str(word) for word in (ROOT / "tests/hosts.sh", hosts, ranks, mbit, BIN / "petscarrow", *arguments, "-quiet")])


def products(name, hosts, ranks, mbit):
    options = ["-csv", "-repeat", 3, "-methods", ",".join(METHODS), *LONG_JOB]
    return by_method(on_hosts(hosts, ranks, mbit, "bench", f"{name}:{ROWS}", *options))


def modelled(name, hosts, ranks):
    options = ["-ranks", hosts * ranks, "-ranks_per_node", ranks, "-beta", 8e-6 / MBIT, "-methods", ",".join(METHODS), *LONG_JOB]
    return by_method(output(command("petscarrow", "predict", f"{name}:{ROWS}", "-csv", "-quiet", *options)))


def check_targets(name, times, model, on_cores):
    ours = times["arrow-ordered"]
    if name == "stars":
        target("stars, AIJ over arrow", times["aij"] / times["arrow"], 10)
    target(f"{name}, 1.5D over the arrow layout", times["15d"] / ours, 3)
    target(f"{name}, arrow over AIJ", times["arrow"] / times["aij"], at_most=1.1)
    best = min(times[method] for method in ("aij", "15d", "hp1d-ordered", "published"))
    target(f"{name}, the arrow layout over the best baseline", ours / best, at_most=1.1)
    errors = [abs(model[method] / times[method] - 1) for method in METHODS if on_cores[method] <= MOST_ON_CORES * times[method]]
    target(f"{name}, the model's worst error in the {len(errors)} products that links limit", max(errors), at_most=0.25)


def network():
    """Milliseconds for 32 columns at 100 Mbit/s: measured, (modelled), and on 16 hosts also [measured without a limit on the links]."""
    header("hosts", "matrix", *LABELS.values())
    for hosts, ranks in CLUSTERS:
        for name in SHAPES:
            times = {method: run["median_ms"] for method, run in products(name, hosts, ranks, MBIT).items()}
            model = {method: run["network_ms"] for method, run in modelled(name, hosts, ranks).items()}
            cells = {method: f"{times[method]:.0f} ({model[method]:.0f})" for method in METHODS}
            if hosts == 16:
                on_cores = {method: run["median_ms"] for method, run in products(name, hosts, ranks, UNLIMITED).items()}
                cells = {method: f"{cell} [{on_cores[method]:.0f}]" for method, cell in cells.items()}
                check_targets(name, times, model, on_cores)
            row(f"{hosts} x {ranks}", name, *cells.values())


def network_solves():
    """Seconds for the 8 largest pairs at 100 Mbit/s, with the set-up: Krylov-Schur on AIJ, and our solver on each kind of product."""
    header("hosts", "matrix", "AIJ", "HP-1D", "1.5D", "published", "arrow")
    for hosts, ranks in CLUSTERS:
        ways = [
            ["-mat_type", "aij", "-eps_type", "krylovschur"],
            ["-mat_arrow_algorithm", "hp1d"],
            ["-mat_arrow_algorithm", "15d"],
            ["-mat_arrow_width", -(-ROWS // (hosts * ranks)), "-mat_arrow_arrangement", "forest"],
            [],
        ]
        for name in ("stars", "social"):
            job = ["eigs", f"{name}:{ROWS}", "-eps_nev", 8, "-eps_largest_real"]
            runs = [parse_solve(on_hosts(hosts, ranks, MBIT, *job, *way)) for way in ways]
            if not all(np.allclose(run.values[:8], runs[0].values[:8], rtol=1e-6) for run in runs):
                sys.exit(f"The eigenvalues of {name} differ")
            row(f"{hosts} x {ranks}", name, *(run.seconds for run in runs))
