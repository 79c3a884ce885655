"""The two custom operators. Each one's gradients are made of both, so derivatives of any order follow.

An operator takes only tensors and numbers, so a graph goes in as a *handle*: a tensor that holds its key, and keeps it alive.
"""

import math
import weakref
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from . import _results
from ._steps import Steps
from ._torch_graph import Graph

graphs: dict[int, Graph] = {}


def forget(key: int) -> None:
    del graphs[key]
    _results.spare.clear()


def handle_of(graph: Graph) -> Tensor:
    key = np.array([id(graph)], np.int64)
    graphs[id(graph)] = graph
    weakref.finalize(key, forget, id(graph))
    # A tensor from inference mode could not be saved for a backward pass
    with torch.inference_mode(False):
        return torch.from_numpy(key)


def array_of(tensor: Tensor) -> NDArray[Any]:
    return np.asarray(tensor.detach().resolve_neg().contiguous().numpy())


def create_result(like: Tensor, *shape: int) -> Tensor:
    if math.prod(shape) * like.itemsize < _results.LEAST_BYTES:
        return like.new_empty(shape)
    return torch.from_numpy(_results.create(shape, np.dtype(f"f{like.itemsize}")))


def multiply_on_cpu(
    handle: Tensor, X: Tensor, weights: Tensor | None, rows: int, transpose: bool, a: list[float], d: list[float]
) -> Tensor:
    """A X, or with `a` and `d` the last of X <- a A X + d X0. With weights, A is the adjacency matrix with those, for one step."""
    Y, steps = create_result(X, rows, X.shape[1]), Steps(len(a), a or None, d or None)
    graphs[int(handle)].run(steps, transpose, None if weights is None else array_of(weights), array_of(X), array_of(Y))
    return Y


def sample_on_cpu(handle: Tensor, G: Tensor, X: Tensor, edges: int) -> Tensor:
    """For each edge, the product of its target's row of G and its source's row of X."""
    result = create_result(X, edges)
    graphs[int(handle)].sample(array_of(G), array_of(X), array_of(result))
    return result


def save_product(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    ctx.handle, X, weights, _, ctx.transpose, ctx.a, ctx.d = inputs
    ctx.rows = X.shape[0]
    ctx.save_for_backward(X if weights is not None and weights.requires_grad else None, weights)


def differentiate_product(ctx: Any, G: Tensor) -> tuple[Tensor | None, ...]:
    """The steps are a polynomial in A, so their adjoint is the same steps with the transpose."""
    X, weights = ctx.saved_tensors
    by_X = multiply(ctx.handle, G, weights, ctx.rows, not ctx.transpose, ctx.a, ctx.d) if ctx.needs_input_grad[1] else None
    by_weights = None if X is None else sample(ctx.handle, *((X, G) if ctx.transpose else (G, X)), weights.shape[0])
    return None, by_X, by_weights, None, None, None, None


def save_sample(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    ctx.handle = inputs[0]
    ctx.save_for_backward(*inputs[1:3])


def differentiate_sample(ctx: Any, weights: Tensor) -> tuple[Tensor | None, ...]:
    G, X = ctx.saved_tensors
    by_G = multiply(ctx.handle, X, weights, G.shape[0], False, [], []) if ctx.needs_input_grad[1] else None
    by_X = multiply(ctx.handle, G, weights, X.shape[0], True, [], []) if ctx.needs_input_grad[2] else None
    return None, by_G, by_X, None


multiply = torch.library.custom_op("petscarrow::multiply", multiply_on_cpu, mutates_args=(), device_types="cpu")
multiply.register_fake(lambda handle, X, weights, rows, transpose, a, d: X.new_empty((rows, X.shape[1])))
multiply.register_autograd(differentiate_product, setup_context=save_product)

sample = torch.library.custom_op("petscarrow::sample", sample_on_cpu, mutates_args=(), device_types="cpu")
sample.register_fake(lambda handle, G, X, edges: X.new_empty((edges,)))
sample.register_autograd(differentiate_sample, setup_context=save_sample)
