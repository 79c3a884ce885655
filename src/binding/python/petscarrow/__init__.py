"""Sparse times tall dense products, feature propagation, eigenvectors and singular vectors, on tuned kernels."""

import importlib
from typing import TYPE_CHECKING, Any

from ._embedding import embed
from ._library import VERSION
from ._operator import Operator
from ._singular import svds

if TYPE_CHECKING:
    from ._estimators import PCA as PCA
    from ._estimators import TruncatedSVD as TruncatedSVD

__all__ = ["Operator", "embed", "svds"]
__version__ = VERSION


def __getattr__(name: str) -> Any:
    """The estimators need scikit-learn, which is optional and slow to import."""
    if name not in ("PCA", "TruncatedSVD"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("._estimators", __name__), name)
