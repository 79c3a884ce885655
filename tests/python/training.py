"""petscarrow.torch against dense matrices and PyG. test_torch.py runs this with pytest, in a Python that has PyTorch."""

import copy
import gc
import io
import pickle

import numpy as np
import petscarrow
import pytest
import scipy.sparse
import torch
import torch_geometric.nn as pyg
from petscarrow import _torch_ops
from petscarrow.torch import Operator
from torch.testing import assert_close
from torch_geometric.nn.conv.gcn_conv import gcn_norm

N, KINDS = 12, ["adjacency", "laplacian", "normalized", "random_walk", "normalized_laplacian", "gcn"]
torch.manual_seed(0)
# Directed, with repeated edges and repeated loops. The last vertex is isolated.
EDGES = torch.cat([torch.randint(N - 1, (2, 40)), torch.tensor([[3, 3, 0, 0], [3, 3, 1, 1]])], 1)
WEIGHTS = torch.rand(44, dtype=torch.float64) + 0.5
X = torch.randn(N, 3, dtype=torch.float64)
EYE = torch.eye(N, dtype=torch.float64)


def dense(edges, weights, shape=(N, N)):
    return torch.zeros(shape, dtype=weights.dtype).index_put((edges[1], edges[0]), weights, accumulate=True)


def gcn(**how):
    return Operator.from_edge_index(EDGES, N, WEIGHTS, "gcn", **how)


def learnt(tensor):
    return tensor.clone().requires_grad_()


def large_graph(n=30_000):
    return torch.stack([torch.randint(n, (10 * n,)), (torch.rand(10 * n) ** 3 * n).long()]), n


def test_sources_and_the_order_of_their_weights():
    A = dense(EDGES, WEIGHTS)
    coo = torch.sparse_coo_tensor(EDGES.flip(0), WEIGHTS, (N, N), check_invariants=True)
    matrix = scipy.sparse.csr_matrix(A.numpy())
    sources = [(coo, WEIGHTS), *((form, form.values()) for form in (A.to_sparse_csr(), A.to_sparse_csc()))]
    for source, weights in sources + [(form, torch.tensor(form.data)) for form in (matrix, matrix.tocsc(), matrix.tocoo())]:
        assert_close(Operator(source)(X), A @ X)
        assert_close(Operator(source)(X, weights=2 * weights), 2 * A @ X)
    assert_close(Operator(EDGES)(X[:-1]), dense(EDGES, torch.ones_like(WEIGHTS))[:-1, :-1] @ X[:-1])
    empty = Operator.from_edge_index(torch.empty(2, 0, dtype=torch.long), N, kind="gcn")
    assert_close(empty(X, weights=torch.empty(0)), empty(X))


@pytest.mark.parametrize(("self_loops", "how"), [(None, {}), (2.0, {"improved": True}), (False, {"add_self_loops": False})])
def test_gcn_is_pygs(self_loops, how):
    expected = dense(*gcn_norm(EDGES, WEIGHTS, N, **how))
    assert_close(gcn(self_loops=self_loops)(EYE), expected)
    assert np.allclose(petscarrow.Operator.from_edge_index(EDGES, N, WEIGHTS, "gcn", self_loops) @ np.eye(N), expected)


@pytest.mark.parametrize("self_loops", [False, 2.0])
@pytest.mark.parametrize("kind", KINDS)
def test_new_weights_form_the_same_operator(kind, self_loops):
    op, weights = Operator.from_edge_index(EDGES, N, None, kind, self_loops), WEIGHTS * (torch.arange(44) % 3 > 0)
    before, expected = op(EYE), Operator.from_edge_index(EDGES, N, weights, kind, self_loops)(EYE)
    assert_close(op(EYE, weights=weights), expected)
    assert_close(op.T(EYE, weights=weights), expected.T)
    assert_close(op.T(EYE), before.T)
    for each in (op, op.T):
        assert torch.autograd.gradcheck(each, (learnt(X), learnt(WEIGHTS)))
        assert torch.autograd.gradgradcheck(each, (learnt(X), learnt(WEIGHTS)), fast_mode=True)


@pytest.mark.parametrize("is_symmetric", [False, True])
@pytest.mark.parametrize("kind", ["gcn", "random_walk"])
def test_fused_gradients(kind, is_symmetric):
    op = Operator.from_edge_index(torch.cat([EDGES, EDGES.flip(0)], 1) if is_symmetric else EDGES, N, kind=kind)
    for function in (op, lambda x: op.propagate(x, 5, 0.2), lambda x: op.T.propagate(x, 2, 0.1, hop_weights=[3, -1, 2])):
        assert torch.autograd.gradcheck(function, learnt(X)) and torch.autograd.gradgradcheck(function, learnt(X))
        saved = []
        with torch.autograd.graph.saved_tensors_hooks(saved.append, lambda packed: packed):
            function(learnt(X))
        assert not saved


def test_propagation_is_pygs_and_numpys():
    op, plain = gcn(), petscarrow.Operator.from_edge_index(EDGES, N, WEIGHTS, "gcn")
    assert_close(op.propagate(X, 10, 0.1), pyg.APPNP(10, 0.1)(X, EDGES, WEIGHTS))
    smoothed = pyg.LabelPropagation(7, 0.9)(X, EDGES, edge_weight=gcn_norm(EDGES, WEIGHTS, N, add_self_loops=False)[1])
    assert_close(gcn(self_loops=False).propagate(X, 7, 0.1, clamp=(0, 1)), smoothed)
    sums, rows = {"hop_weights": [1, 2, -1, 0.5]}, torch.tensor([1, 5])
    for how in (sums, {"relu": True, **sums}, {"hops": True, "clamp": (None, 0.1)}, {"fixed": rows}, {"fixed": X[:, 0] > 0, "relu": True}):
        expected = torch.from_numpy(plain.propagate(X, 3, 0.3, **how))
        assert_close(op.propagate(X, 3, 0.3, **how), expected)
        assert_close(op.propagate(X, 3, 0.3, weights=WEIGHTS, **how), expected)
    assert_close(op.propagate(X, 0), X)
    assert op.propagate(X, 0, hops=True).shape == (0, N, 3)

    def with_all_learnt(x, alpha, weights, hop_weights):
        return op.propagate(x, 2, alpha, weights=weights, hop_weights=hop_weights, fixed=rows)

    assert torch.autograd.gradcheck(with_all_learnt, (learnt(X), learnt(WEIGHTS[0] / 2), learnt(WEIGHTS), learnt(WEIGHTS[:3])))


def test_a_rectangular_operator_is_lightgcns():
    edges = torch.unique(torch.stack([torch.randint(5, (20,)), torch.randint(7, (20,))]), dim=1)
    op, both = Operator.from_edge_index(edges, (5, 7), kind="normalized"), torch.stack([edges[0], edges[1] + 5])
    expected = pyg.LGConv()(X, torch.cat([both, both.flip(0)], 1))
    for weights in (None, torch.ones(edges.shape[1])):
        assert_close(torch.cat([op.T(X[5:], weights), op(X[:5], weights)]), expected)
    assert torch.autograd.gradcheck(op.T, (learnt(X[5:]), learnt(WEIGHTS[: edges.shape[1]])))


def test_types_and_shapes():
    op, A = gcn(), gcn()(EYE)
    for shape in [(N,), (N, 0), (2, N, 5), (2, 3, N, 1), (0, N, 2)]:
        for dtype, tolerance in ((torch.float64, 1e-12), (torch.float32, 1e-5), (torch.bfloat16, 3e-2), (torch.float16, 4e-3)):
            x = torch.randn(shape).to(dtype).requires_grad_()
            for y in (op(x), op(x, WEIGHTS), op.propagate(x)):
                assert_close(y, (A @ x.double()).to(dtype), atol=tolerance, rtol=0)
                assert_close(torch.autograd.grad(y, x, x)[0], (A.T @ x.double()).to(dtype), atol=tolerance, rtol=0)
    assert_close(op(EYE.T[:, ::2]), A[:, ::2])
    assert _torch_ops.array_of(op._as_matrix(X)).ctypes.data == X.data_ptr()


def test_modes():
    with torch.inference_mode():
        op = gcn()
        expected = op(X)
    with torch.no_grad():
        assert not op(learnt(X)).requires_grad
    layer = torch.nn.Linear(3, 3)
    with torch.autocast("cpu"):
        y = op(layer(X.float()), learnt(WEIGHTS))
        assert y.dtype == torch.bfloat16 and op(X.float()).dtype == torch.float32
    y.sum().backward()
    assert layer.weight.grad.abs().sum() > 0
    assert_close(op.half()(X), expected)


def test_operators_are_registered_correctly():
    handle = gcn()._handle
    torch.library.opcheck(_torch_ops.multiply, (handle, learnt(X), learnt(WEIGHTS), N, True, [], []))
    torch.library.opcheck(_torch_ops.multiply, (handle, learnt(X), None, N, False, [0.5, 1.0], [1.0, 2.0]))
    torch.library.opcheck(_torch_ops.sample, (handle, learnt(X), learnt(X), 44))


@pytest.mark.parametrize("backend", ["aot_eager", "inductor"])
def test_compile(backend):
    def model(op, back, x, weights):
        return back(op.propagate(op(x, weights).tanh(), 3, 0.1)).square().sum() + op.propagate(x, 2, clamp=(0, 1), fixed=EDGES[0, :2]).sum()

    compiled = torch.compile(model, fullgraph=True, backend=backend)
    for op in (gcn(), Operator.from_edge_index(EDGES.flip(0), N, kind="gcn")):
        inputs = learnt(X), learnt(WEIGHTS)
        assert_close(*(torch.autograd.grad(form(op, op.T, *inputs), inputs) for form in (compiled, model)))


def test_copies_and_checkpoints():
    model, file = torch.nn.Sequential(torch.nn.Linear(3, 3).double(), gcn().T), io.BytesIO()
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert_close(twin(X), model(X))
    torch.save({name: value.clone() for name, value in model.state_dict().items()}, file)
    file.seek(0)
    other = torch.nn.Sequential(torch.nn.Linear(3, 3).double(), Operator.from_edge_index(EDGES[:, :5], N, kind="gcn").T)
    other.load_state_dict(torch.load(file, weights_only=True))
    assert_close(other(X), model(X))
    with pytest.raises(RuntimeError, match="below num_nodes"):
        Operator.from_edge_index(EDGES % 2, 2).load_state_dict(gcn().state_dict())
    with pytest.raises(RuntimeError, match="Missing"):
        gcn().load_state_dict({})


def test_a_graph_lives_as_long_as_a_result_needs_it():
    gc.collect()
    before, x = len(_torch_ops.graphs), learnt(X)
    y = gcn()(x)
    gc.collect()
    y.backward(X)
    assert_close(x.grad, gcn().T(X))
    del y
    gc.collect()
    assert len(_torch_ops.graphs) == before


def test_large_results_share_no_memory_while_they_live():
    edges, n = large_graph()
    op, x = Operator.from_edge_index(edges, n), torch.randn(n, 16)
    view, expected = op(x)[5:], op(x)[5:].clone()
    address = op(2 * x).data_ptr()
    assert op(3 * x).data_ptr() == address and view.equal(expected)
    # Rows that straddle cache lines take another path
    assert op(torch.cat([x[0, :4], x.flatten()])[4:].view(n, 16))[5:].equal(expected)


def test_weights_that_change_between_the_passes():
    op, first, second = Operator.from_edge_index(EDGES, N), learnt(WEIGHTS), learnt(WEIGHTS.flip(0))
    inputs = learnt(X), first, second
    results = op(op(inputs[0], first), second), dense(EDGES, second) @ dense(EDGES, first) @ inputs[0]
    assert_close(*(torch.autograd.grad(y.square().sum(), inputs) for y in results))


@pytest.mark.parametrize("k", [5, 16, 70])
def test_threads(k):
    edges, n = large_graph()
    edges = torch.unique(edges, dim=1)
    op, x, weights = Operator.from_edge_index(edges, n, kind="gcn"), learnt(torch.randn(n, k)), learnt(torch.rand(edges.shape[1]) + 1)
    G, before = torch.randn(n, k), torch.get_num_threads()
    theirs = pyg.APPNP(1, 0)(x, edges, weights) + pyg.APPNP(6, 0.1)(x, edges)
    expected = theirs, torch.autograd.grad(theirs, (x, weights), G)
    for threads in (1, 3, before):
        torch.set_num_threads(threads)
        y = op(x, weights) + op.propagate(x, 6, 0.1)
        assert_close((y, torch.autograd.grad(y, (x, weights), G)), expected, atol=1e-4, rtol=1e-4)
        assert _torch_ops.graphs[int(op._handle)].operator.threads == threads
    assert petscarrow._torch_graph.TEAM


class Hops(torch.utils.data.Dataset):
    def __init__(self):
        edges, n = large_graph()
        self.op, self.x = Operator.from_edge_index(edges, n, kind="gcn"), torch.randn(n, 8)

    def __len__(self):
        return 3

    def __getitem__(self, steps):
        return self.op.propagate(self.x, steps + 1)[:5]


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_data_loader_workers(start):
    data = Hops()
    expected = [data[t] for t in range(3)]
    assert_close(list(torch.utils.data.DataLoader(data, None, num_workers=2, multiprocessing_context=start, timeout=120)), expected)


def test_mistakes():
    op = gcn()
    with torch._subclasses.FakeTensorMode():
        on_gpu = torch.empty(N, 3, device="cuda")
    for error, text, mistake in (
        (TypeError, "runs on the CPU.*cuda", lambda: op(on_gpu)),
        (TypeError, "runs on the CPU", lambda: op(X, WEIGHTS.to("meta"))),
        (TypeError, "runs on the CPU", lambda: Operator(EDGES.to("meta"))),
        (TypeError, "floating", lambda: op(X.long())),
        (TypeError, "must be a tensor", lambda: op(X.numpy())),
        (TypeError, "edge_index", lambda: Operator("graph.mtx")),
        (ValueError, "integers", lambda: Operator(EYE)),
        (ValueError, "12 rows", lambda: op(X[1:])),
        (ValueError, "44 weights", lambda: op(X, WEIGHTS[1:])),
        (ValueError, "no gradient", lambda: Operator.from_edge_index(EDGES, N, learnt(WEIGHTS))),
        (ValueError, "no gradient", lambda: Operator(learnt(EYE.to_sparse()))),
        (ValueError, "kind must be", lambda: Operator(EDGES, "gnc")),
        (ValueError, "cannot be normalised", lambda: Operator.from_edge_index(EDGES, N, -WEIGHTS, "gcn")),
        (ValueError, "square", lambda: Operator.from_edge_index(EDGES, (N, N + 1)).propagate(X)),
        (ValueError, "alpha", lambda: op.propagate(X, 2, 1.5)),
        (ValueError, "3 numbers", lambda: op.propagate(X, 2, hop_weights=[1, 2])),
        (ValueError, "mask", lambda: op.propagate(X, fixed=torch.ones(3, dtype=torch.bool))),
    ):
        with pytest.raises(error, match=text):
            mistake()
