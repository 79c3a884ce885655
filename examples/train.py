"""Trains a GCN and an APPNP network twice from one seed: with PyG's own layers, and with petscarrow's operator in their place.

usage: python train.py [FOLDER]

The graph is Zachary's karate club (J. Anthropol. Res. 33, 1977), and the labels are the factions that he recorded. With a folder, PyG
downloads the Cora citation graph there instead. It needs torch, torch_geometric and networkx.
"""

import sys

import networkx
import torch
import torch_geometric.nn as pyg
from petscarrow.torch import Operator
from torch import Tensor
from torch_geometric.data import Data
from torch_geometric.datasets import Planetoid


class FastGCNConv(pyg.GCNConv):  # type: ignore[misc]
    """It has GCNConv's parameters, so their checkpoints fit each other. It takes an Operator in place of the edge_index."""

    def forward(self, x: Tensor, graph: Operator) -> Tensor:
        return graph(self.lin(x)) + self.bias


class FastAPPNP(pyg.APPNP):  # type: ignore[misc]
    def forward(self, x: Tensor, graph: Operator) -> Tensor:
        return graph.propagate(x, steps=self.K, alpha=self.alpha)


def create_model(name: str, is_fast: bool, features: int, classes: int) -> torch.nn.Module:
    conv, appnp = (FastGCNConv, FastAPPNP) if is_fast else (pyg.GCNConv, pyg.APPNP)
    between = [torch.nn.ReLU(), torch.nn.Dropout(0.5)]
    if name == "GCN":
        layers = [(conv(features, 16), "x, graph -> x"), *between, (conv(16, classes), "x, graph -> x")]
    else:
        layers = [(torch.nn.Linear(features, 64), "x -> x"), *between, torch.nn.Linear(64, classes), (appnp(10, 0.1), "x, graph -> x")]
    return pyg.Sequential("x, graph", layers)


def train(name: str, data: Data, graph: Tensor | Operator) -> str:
    torch.manual_seed(0)
    model = create_model(name, isinstance(graph, Operator), data.num_features, int(data.y.max()) + 1)
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01, weight_decay=5e-4)
    for _ in range(100):
        optimizer.zero_grad()
        loss = torch.nn.functional.cross_entropy(model(data.x, graph)[data.train_mask], data.y[data.train_mask])
        loss.backward()
        optimizer.step()
    is_right = model.eval()(data.x, graph).argmax(1) == data.y
    return f"loss {loss.item():.6f}, test accuracy {is_right[data.test_mask].float().mean():.3f}"


def karate_club() -> Data:
    """Only the two leaders' labels are known."""
    club = networkx.karate_club_graph()
    edges, labels = torch.tensor(list(club.to_directed().edges)).T, torch.tensor([club.nodes[v]["club"] == "Officer" for v in club])
    is_leader = torch.tensor([v in (0, 33) for v in club])
    return Data(torch.eye(len(club)), edges, y=labels.long(), train_mask=is_leader, test_mask=~is_leader)


if __name__ == "__main__":
    data = Planetoid(sys.argv[1], "Cora")[0] if sys.argv[1:] else karate_club()
    operator = Operator.from_edge_index(data.edge_index, data.num_nodes, kind="gcn")
    for name in ("GCN", "APPNP"):
        print(f"{name} by PyG: {train(name, data, data.edge_index)}")
        print(f"{name} by petscarrow: {train(name, data, operator)}")
