"""Sparse times tall dense products, feature propagation and eigenvectors, by the arrow matrix decomposition."""

from ._operator import Operator

__all__ = ["Operator"]
