"""Names for the type hints."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

if TYPE_CHECKING:
    from petsc4py.PETSc import Mat

Kind: TypeAlias = Literal["adjacency", "laplacian", "normalized", "random_walk", "normalized_laplacian", "gcn"]
Sparse: TypeAlias = "scipy.sparse.sparray | scipy.sparse.spmatrix"
MatrixLike: TypeAlias = "scipy.sparse.sparray | scipy.sparse.spmatrix | NDArray[Any] | Mat"
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Reals: TypeAlias = NDArray[np.floating[Any]]
Numbers: TypeAlias = NDArray[np.inexact[Any]]
