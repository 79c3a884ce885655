"""Times of products and solves."""

import re
from statistics import geometric_mean, median

from common import LARGE_GRAPHS, SHAPES, available, bench, by_method, command, header, matrix, output, row, target

CALLER = dict(zip(SHAPES, [4, 2.5, 2, 3, 3, 2], strict=True))
ORDERED = dict(zip(SHAPES, [5, 7, 3, 3, 3, 2], strict=True))


def products():
    """Arrow beside AIJ, MKL, Eigen and the streaming floor, with 32 columns."""
    header("matrix", "AIJ", "arrow", "arrow layout", "iterate", "MKL rows", "MKL columns", "Eigen", "floor", "speed-up", "in arrow layout")
    caller, over_peers = {}, {}
    for name in available(SHAPES + LARGE_GRAPHS):
        results = by_method(output(command("race", matrix(name), mpi=["--bind-to", "none"]), {"OMP_WAIT_POLICY": "passive"}))
        ms = {method: result["median_ms"] for method, result in results.items()}
        caller[name], ordered = ms["aij"] / ms["arrow"], ms["aij"] / ms["arrow-ordered"]
        columns = ["aij", "arrow", "arrow-ordered", "iterate", "mkl-rows", "mkl-columns", "eigen", "floor"]
        row(name, *(ms.get(column, "-") for column in columns), caller[name], ordered)
        if name in SHAPES:
            over_peers[name] = min(ms[peer] for peer in columns[4:7] if peer in ms) / ms["iterate"]
            target(f"{name}, speed-up in the caller's layout", caller[name], CALLER[name])
            target(f"{name}, speed-up in the arrow layout", ordered, ORDERED[name])
        if name in ("stars", "kmer", "road", "mesh"):
            target(f"{name}, a step over the floor", ms["iterate"] / ms["floor"], at_most=2.5)
    target("shapes, geometric mean speed-up", geometric_mean(caller[name] for name in SHAPES), 1.5)
    target("shapes, a step's geometric mean speed-up over the best peer", geometric_mean(over_peers.values()), 1.3)
    if available(LARGE_GRAPHS):
        target("real graphs, geometric mean speed-up", geometric_mean(caller[name] for name in available(LARGE_GRAPHS)), 2)


def cliffs():
    """Speed-up over AIJ for other widths, transposes, one rank and small matrices."""
    cases = {f"k = {k}": (k, [], 2) for k in (1, 2, 3, 4, 8, 17, 64, 128)}
    cases |= {f"transposed, {k}": (k, ["-transpose"], 2) for k in (1, 32)} | {f"1 rank, {k}": (k, [], 1) for k in (1, 3, 32)}
    header("matrix", *cases)
    small = {name: name for name in ("stars:5000", "web:5000", "mesh:1000", "web:300")}
    for name, path in ({name: matrix(name) for name in available([*SHAPES, "USA-road-NY", "bayer10", "adder_dcop_05"])} | small).items():
        speedups = {}
        for case, (k, options, ranks) in cases.items():
            repeat = 41 if name not in SHAPES else 21 if k <= 4 else 3
            speedups[case] = bench(path, "arrow", "-k", k, "-repeat", repeat, *options, ranks=ranks)["arrow"]["speedup"]
        row(name, *speedups.values())
        target(f"{name}, worst case ({min(speedups, key=speedups.get)})", min(speedups.values()), 0.95)
        if name == "stars":
            target("stars, MatMult", speedups["k = 1"], 1.5)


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
            target(f"{name}, {solver}", aij / arrow, 1)


# In a network namespace of its own, so that nothing else on the machine is slowed
LIMITED = ["unshare", "--map-root-user", "--net", "sh", "-ec"]
LIMITED += ['ip link set lo up; tc qdisc add dev lo root tbf rate 1gbit burst 256kb latency 100ms; exec "$@"', "limited"]
TCP = ["--mca", "pml", "ob1", "--mca", "btl", "self,tcp", "--mca", "btl_tcp_if_include", "lo", "--mca", "oob_tcp_if_include", "lo"]


def network():
    """Two ranks over TCP at 1 Gbit/s, with 32 columns."""
    methods = ["aij", "hp1d-ordered", "15d", "arrow", "arrow-ordered"]
    header("matrix", *(f"{method} ms" for method in methods), "speed-up of arrow")
    for name in available(["stars", "dbpedia-country"]):
        words = command(
            "petscarrow", "bench", matrix(name), "-csv", "-quiet", "-repeat", 5, "-methods", ",".join(methods), ranks=2, mpi=TCP
        )
        results = by_method(output(LIMITED + words))
        row(name, *(results[method]["median_ms"] for method in methods), results["arrow"]["speedup"])
        target(f"{name}, speed-up at 1 Gbit/s", results["arrow"]["speedup"], 10)


def gpu():
    """The CUDA back end beside aijcusparse and plain cuSPARSE, on one GPU."""
    methods = ["aijcusparse", "cusparse-columns", "cusparse-rows", "arrow", "arrow-ordered"]
    header("matrix", "repeatable", *(f"{method} ms" for method in methods))
    for name in SHAPES:
        for repeatable in ("true", "false"):
            results = by_method(output(command("gpu", matrix(name), "-petscarrow_cuda_repeatable", repeatable, ranks=1)))
            row(name, repeatable, *(results[method]["median_ms"] for method in methods))
            speedup = results["aijcusparse"]["median_ms"] / results["arrow"]["median_ms"]
            target(f"{name}, repeatable {repeatable}", speedup, 1.5 if name in ("stars", "web", "social") else 1)
