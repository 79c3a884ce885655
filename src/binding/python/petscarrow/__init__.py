"""Sparse times tall dense products, feature propagation and eigenvectors, by the arrow matrix decomposition."""

from ._embedding import embed
from ._library import VERSION
from ._operator import Operator

__all__ = ["Operator", "embed"]
__version__ = VERSION
