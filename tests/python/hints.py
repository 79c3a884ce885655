"""What the type hints promise. `make lint` has mypy check it; nothing runs it."""

from typing import assert_type

import numpy as np
import petscarrow
from petscarrow._types import Numbers, Reals

A = np.eye(3)
op = petscarrow.Operator(A, kind="gcn", self_loops=2.0)
assert_type(op.dot(A), Numbers)
assert_type(op.propagate(A, steps=2, clamp=(0, None)), Numbers)
assert_type(op.eigsh(2, sigma=1), tuple[Reals, Numbers])
assert_type(op.eigsh(2, return_eigenvectors=False), Reals)
assert_type(petscarrow.embed(A), Reals)
assert_type(petscarrow.embed(op, return_eigenvalues=True), tuple[Reals, Reals])
assert_type(petscarrow.svds(A, center=True), tuple[Numbers, Reals, Numbers])
assert_type(petscarrow.svds(A, return_singular_vectors=False), Reals)
petscarrow.Operator(A, kind="normalised")  # type: ignore[arg-type]
op.eigsh(2, shift=1)  # type: ignore[call-overload]
