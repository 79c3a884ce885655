"""usage: torch_jobs.py JOB FILE.petsc [FORM]. Times petscarrow.torch beside PyTorch and PyG, and prints a line of JSON for each contest."""

import json
import re
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import torch
import torch_geometric.nn as pyg
from petscarrow.torch import Operator
from python_jobs import read
from torch_geometric.nn.conv.gcn_conv import gcn_norm

# PyG's gather makes a row for each edge, and is left out where those would not fit
MOST_GATHERED_BYTES = 2e9


class StoredTranspose(torch.autograd.Function):
    """MKL both ways."""

    @staticmethod
    def forward(ctx, x, weights, peer):
        ctx.peer = peer
        ctx.save_for_backward(x, weights)
        return torch.sparse.mm(peer.A if weights is None else peer.like(peer.A, weights), x)

    @staticmethod
    def backward(ctx, G):
        (x, weights), peer = ctx.saved_tensors, ctx.peer
        if weights is None:
            return torch.sparse.mm(peer.transposed, G), None, None
        by_weights = torch.sparse.sampled_addmm(peer.wide, G, x.T, beta=0).values()
        return torch.sparse.mm(peer.like(peer.transposed, weights.index_select(0, peer.order)), G), by_weights, None


class Peer:
    """The GCN matrix in PyTorch's forms. Its edges are in the order of CSR, which spares the peer a permutation."""

    def __init__(self, edges, n):
        edges, weights = gcn_norm(edges, None, n)
        self.wide = torch.sparse_coo_tensor(edges.flip(0), weights, (n, n)).coalesce().to_sparse_csr()
        self.weights, self.edges = self.wide.values(), self.wide.to_sparse_coo().indices().flip(0)
        self.order = torch.argsort(self.edges[0], stable=True).int()
        self.A, self.transposed = self.narrow(self.wide), self.narrow(self.wide.t().to_sparse_csr())

    @staticmethod
    def narrow(A):
        """MKL takes 32-bit indices, and PyTorch would convert others at each call."""
        return torch.sparse_csr_tensor(A.crow_indices().int(), A.col_indices().int(), A.values(), A.shape)

    @staticmethod
    def like(A, values):
        return torch.sparse_csr_tensor(A.crow_indices(), A.col_indices(), values, A.shape)

    def __call__(self, x, weights=None):
        return StoredTranspose.apply(x, weights, self)

    def appnp(self, first):
        x = first
        for _ in range(10):
            x = torch.lerp(self(x), first, 0.1)
        return x


def race(contest, runs, seconds=2.0):
    """Medians of runs in turn. One that is far behind runs only twice."""
    expected, times = runs["arrow"](), {name: [] for name in runs}
    for run in runs.values():
        for got, right in zip(run(), expected, strict=True):
            if (got - right).abs().max() > 1e-3 * right.abs().max():
                sys.exit(f"The results of {contest} differ")
    start = time.perf_counter()
    while len(times["arrow"]) < 5 or time.perf_counter() - start < seconds:
        for name, run in runs.items():
            if len(times[name]) < 2 or name in ("arrow", "mkl") or min(times[name]) < 1.5 * min(times.get("mkl", [0])):
                before = time.perf_counter()
                run()
                times[name].append(time.perf_counter() - before)
    print(json.dumps({"contest": contest, **{name: statistics.median(each) for name, each in times.items()}}), flush=True)


def both_ways(function, G, *inputs):
    return lambda: torch.autograd.grad(function(*inputs), inputs, G)


def products(edges, n):
    peer, op, gather = Peer(edges, n), Operator.from_edge_index(edges, n, kind="gcn"), pyg.SimpleConv()
    weighted, weights = Operator.from_edge_index(peer.edges, n), peer.weights.clone().requires_grad_()
    for k in (16, 64, 256):
        x, G = torch.rand(n, k, requires_grad=True), torch.rand(n, k)
        plain = {"arrow": op, "mkl": peer, "pyg_csr": lambda x: gather(x, peer.wide)}
        learnt = {"arrow": weighted, "mkl": peer}
        if 4 * k * len(weights) < MOST_GATHERED_BYTES:
            plain["pyg_edges"] = lambda x: gather(x, peer.edges, peer.weights)
            learnt["pyg_edges"] = lambda x, w: gather(x, peer.edges, w)
        race(f"product {k}", {name: both_ways(function, G, x) for name, function in plain.items()})
        race(f"weights {k}", {name: both_ways(function, G, x, weights) for name, function in learnt.items()})
    x, G, theirs = torch.rand(n, 16, requires_grad=True), torch.rand(n, 16), pyg.APPNP(10, 0.1, normalize=False)
    steps = {"arrow": lambda x: op.propagate(x, 10, 0.1), "mkl": peer.appnp, "pyg_csr": lambda x: theirs(x, peer.wide)}
    race("steps 16", {name: both_ways(function, G, x) for name, function in steps.items()})


def form_of(name, edges, n):
    """One product, and APPNP's ten steps."""
    if name == "arrow":
        op = Operator.from_edge_index(edges, n, kind="gcn")
        return op, lambda x: op.propagate(x, 10, 0.1)
    if name == "mkl":
        peer = Peer(edges, n)
        return peer, peer.appnp
    graph = [Peer(edges, n).wide] if name == "pyg_csr" else gcn_norm(edges, None, n)
    product, steps = pyg.SimpleConv(), pyg.APPNP(10, 0.1, normalize=False)
    return lambda x: product(x, *graph), lambda x: steps(x, *graph)


def epoch_of(model, product, steps, x, labels):
    """64 features, 64 hidden ones and 16 classes, with Adam and without dropout."""
    torch.manual_seed(1)
    first, second = torch.nn.Linear(64, 64), torch.nn.Linear(64, 16)
    optimizer = torch.optim.Adam([*first.parameters(), *second.parameters()], 1e-4)

    def epoch():
        optimizer.zero_grad()
        scores = product(second(product(first(x)).relu())) if model == "gcn" else steps(second(first(x).relu()))
        loss = torch.nn.functional.cross_entropy(scores, labels)
        loss.backward()
        optimizer.step()
        return [loss.detach()]

    return epoch


def epochs(edges, n):
    x, labels = torch.rand(n, 64), torch.randint(16, (n,))
    forms = {name: form_of(name, edges, n) for name in ("arrow", "mkl", "pyg_csr", "pyg_edges")}
    for model in ("gcn", "appnp"):
        fits = [name for name in forms if name != "pyg_edges" or model == "appnp" or 4 * 64 * edges.shape[1] < MOST_GATHERED_BYTES]
        race(f"{model} epoch", {name: epoch_of(model, *forms[name], x, labels) for name in fits})


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def memory(edges, n, form):
    """The peak of the set-up and two epochs, beyond what the libraries and the data take. A tiny epoch first loads the libraries' code."""
    x, labels = torch.rand(n, 64), torch.randint(16, (n,))
    epoch_of("appnp", *form_of(form, edges[:, :0], 9), x[:9], labels[:9])()
    Path("/proc/self/clear_refs").write_text("5")
    before, epoch = megabytes("VmRSS"), epoch_of("appnp", *form_of(form, edges, n), x, labels)
    epoch(), epoch()
    print(json.dumps({"megabytes": megabytes("VmHWM") - before}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    torch.set_num_threads(2)
    entries = read(sys.argv[2]).tocoo()
    graph = torch.from_numpy(np.stack([entries.col, entries.row])).long(), entries.shape[0]
    del entries
    {"products": products, "epochs": epochs, "memory": memory}[sys.argv[1]](*graph, *sys.argv[3:])
