"""The singular value solver beside SciPy's, scikit-learn's, SLEPc's, PRIMME and irlba."""

import os
import statistics
import tempfile
from pathlib import Path

from common import BIN, available, command, header, matrix, output, row, target

HERE = Path(__file__).parent
PROBLEMS = [("text", 100, False), ("ratings", 64, False), ("cells", 50, False), ("cells", 50, True)]
GRAPHS = ["higgs-mention", "dbpedia-country", "cnr-2000", "musae-github", "wave"]
OURS = ["ours", "ours to 1e-4", "ours, 2 threads", "ours, 2 ranks"]
# The others take long and decide no target, so they run once
REPEATED = [*OURS, "propack", "arpack", "cross"]
ROUNDS = 3
BOTH_CORES = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2", "PYTHONPATH": str(BIN.parent / "lib")}


def job(*arguments, python="ARROW_SKLEARN_PYTHON"):
    return output([os.environ[python], HERE / "singular_jobs.py", *map(str, arguments)], BOTH_CORES)


def run(method, stem, k, centers):
    """Seconds, residual and, from Python, peak MB. None where it cannot centre, or is not installed."""
    slepc = f"{stem}.petsc", "-svd_nsv", k, "-svd_type"
    if centers and method in ("ours, 2 threads", "ours, 2 ranks", "cross", "trlanczos", "randomized"):
        return None
    if method == "ours, 2 threads":
        text = output(command("svd", *slepc, "arrow", "-mat_arrow_threads", 2, ranks=1, mpi=["--bind-to", "none"]))
    elif method in ("ours, 2 ranks", "cross", "trlanczos"):
        text = output(command("svd", *slepc, "arrow" if method in OURS else method, ranks=2), {"OMP_NUM_THREADS": "1"})
    elif method == "irlba":
        script = os.environ["ARROW_RSCRIPT"]
        text = script and output([script, HERE / "irlba.R", f"{stem}.petsc", str(k), str(int(centers))], BOTH_CORES)
    else:
        arguments = method.split()[0], f"{stem}.npz", k, int(centers), 1e-4 if method == "ours to 1e-4" else 1e-8
        text = job(*arguments, python="ARROW_PEER_PYTHON" if method == "primme" else "ARROW_SKLEARN_PYTHON")
    return list(map(float, text.split())) or None


def measure(source, k, centers, methods):
    """The medians of interleaved runs."""
    runs = {method: [] for method in methods}
    with tempfile.TemporaryDirectory() as folder:
        job("make", f"{folder}/A", source, os.environ.get("ARROW_SEED") or 1)
        for turn in range(ROUNDS):
            for method in methods:
                if (method in REPEATED or not turn) and (result := run(method, f"{folder}/A", k, centers)):
                    assert method not in OURS or result[1] < (1e-4 if method == "ours to 1e-4" else 1e-8), (method, result)
                    runs[method].append(result)
    return {method: [statistics.median(figures) for figures in zip(*results, strict=True)] for method, results in runs.items() if results}


def show(names, results, methods):
    header("seconds (residual)", *names)
    for method in methods:
        row(method, *(f"{r[method][0]:#.3g} ({r[method][1]:.0e})" if method in r else "" for r in results))
    for method in ("ours", "propack"):
        row(f"{method}, peak MB", *(r[method][2] for r in results))


def gains(results, peers, ours):
    return [min(r[peer][0] for peer in peers) / r[ours][0] for r in results if peers[0] in r]


def singular():
    """The largest singular triplets on 2 cores, with the set-up. SEED draws other problems."""
    methods = [*REPEATED, "trlanczos", "randomized", "primme", "irlba"]
    results = [measure(*problem, methods) for problem in PROBLEMS]
    show([f"{name}{', centred' * centers}, k = {k}" for name, k, centers in PROBLEMS], results, methods)
    over_scipy = gains(results, ["arpack", "propack"], "ours")
    target("over SciPy's faster solver, geometric mean", statistics.geometric_mean(over_scipy), at_least=4)
    target("over SciPy's faster solver, least", min(over_scipy), at_least=2.5)
    for ours in OURS[2:]:
        target(f"{ours}, over SLEPc's faster solver", statistics.geometric_mean(gains(results, ["cross", "trlanczos"], ours)), at_least=5)
    target("to 1e-4, over randomized_svd, least", min(gains(results, ["randomized"], "ours to 1e-4")), at_least=5)
    target("peak memory over PROPACK's, most", max(r["ours"][2] / r["propack"][2] for r in results), at_most=1)


def singular_graphs():
    """The same for 32 triplets of real graphs."""
    names, methods = available(GRAPHS), ["ours", "arpack"]
    results = [measure(matrix(name), 32, False, methods) for name in names]
    header("graph", "ours, s", "ARPACK, s", "speed-up")
    for name, result in zip(names, results, strict=True):
        row(name, result["ours"][0], result["arpack"][0], *gains([result], ["arpack"], "ours"))
