"""Graph networks in PyTorch, and small graphs."""

import json
import os
import statistics
import tempfile
from pathlib import Path

from common import BIN, ROOT, available, command, header, matrix, output, row, target

PEERS = ["mkl", "pyg_csr", "pyg_edges"]
MODULE = {"PYTHONPATH": str(BIN.parent / "lib")}


def run(*arguments):
    lines = output([os.environ["ARROW_TORCH_PYTHON"], ROOT / "tests/bench/torch_jobs.py", *arguments], MODULE).splitlines()
    return [json.loads(line) for line in lines]


def training():
    """petscarrow.torch forward and backward, in float32 on 2 threads, against torch.sparse.mm with a stored transpose and against PyG."""
    gains = {"product": [], "weights": []}
    header("graph", "job", "arrow ms", "MKL ms", "PyG with CSR ms", "PyG with edge_index ms", "speed-up over the fastest")
    for name in available(["musae-github", "cnr-2000", "social"]):
        with tempfile.TemporaryDirectory() as folder:
            graph = Path(folder, "graph.petsc")
            output(command("petscarrow", "convert", matrix(name, 500_000), "-quiet", "-o", graph, ranks=1))
            for times in run("products", graph) + run("epochs", graph):
                job, gain = times["contest"], min(times[peer] for peer in PEERS if peer in times) / times["arrow"]
                row(name, job, *(times[form] * 1e3 if form in times else "" for form in ["arrow", *PEERS]), gain)
                gains.get(job.split()[0], []).append(gain)
                if job in ("steps 16", "gcn epoch"):
                    target(f"{name}, {job}", gain, 3 if job == "steps 16" else 1.5)
                if job == "appnp epoch":
                    target(f"{name}, {job}, over PyG with an edge_index", times["pyg_edges"] / times["arrow"], 10)
            ours, theirs = (run("memory", graph, form)[0]["megabytes"] for form in ("arrow", "pyg_edges"))
            row(name, "appnp epoch, MB", ours, "", "", theirs, "")
            target(f"{name}, appnp epoch, memory over PyG's with an edge_index", ours / theirs, at_most=1 / 3)
    target("products, geometric mean", statistics.geometric_mean(gains["product"]), 2.7)
    target("products, the least", min(gains["product"]), 1.5)
    target("with the weights' gradient, geometric mean", statistics.geometric_mean(gains["weights"]), 2)


def small():
    """8 pairs of a small graph from Python: by the library's solver, and by dense LAPACK."""
    header("vertices", "eigsh, solver ms", "eigsh, dense ms", "embed, solver ms", "embed, dense ms")
    for line in output([os.environ["ARROW_SKLEARN_PYTHON"], ROOT / "tests/bench/python_jobs.py", "small"], MODULE).splitlines():
        size, *seconds = line.split()
        row(size, *(float(each) * 1e3 for each in seconds))
