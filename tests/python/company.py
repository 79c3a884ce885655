"""The self-contained wheel in one process with other libraries, which are imported in the order of the arguments."""

import importlib
import sys


def use_scipy():
    import numpy as np
    import scipy.linalg

    assert np.allclose(scipy.linalg.eigvalsh(np.diag(np.arange(300.0))), np.arange(300))


def use_sklearn():
    import numpy as np
    from sklearn.cluster import KMeans

    assert len(set(KMeans(2, n_init=1).fit_predict(np.arange(4000.0)[:, None] % 2))) == 2


def use_torch():
    import torch

    assert (torch.ones(500, 500) @ torch.ones(500, 500) == 500).all()
    if "petscarrow" in sys.modules:
        from petscarrow.torch import Operator

        x = torch.rand(50_000, 16, requires_grad=True)
        y = Operator(torch.stack([torch.arange(50_000), torch.arange(50_000).flip(0)]))(x)
        assert y.equal(x.flip(0)) and torch.autograd.grad(y, x, y)[0].equal(x)


def use_mpi4py():
    from mpi4py import MPI

    assert MPI.COMM_WORLD.allreduce(1) == MPI.COMM_WORLD.size


def use_petsc4py():
    from petsc4py import PETSc

    vector = PETSc.Vec().createMPI(100)
    vector.set(2)
    assert vector.norm() == 20


def use_petscarrow():
    import numpy as np
    import petscarrow
    import scipy.sparse

    n = 20_000
    ring = scipy.sparse.diags([1.0] * 4, [1 - n, -1, 1, n - 1], (n, n))
    op = petscarrow.Operator(ring, threads=2)
    assert np.allclose(op.propagate(np.ones((n, 16)), steps=3), 8)
    assert np.allclose(op.eigsh(2, "LA")[0], [2 * np.cos(2 * np.pi / n), 2], rtol=1e-10)
    assert np.allclose(petscarrow.svds(scipy.sparse.diags(np.arange(500.0)).tocsr(), 2)[1], [498, 499])


def refuses_petsc4py():
    import petscarrow
    import pytest
    import scipy.sparse
    from petsc4py import PETSc

    mat = PETSc.Mat().createAIJ((2, 2), csr=([0, 1, 2], [0, 1], [1, 1]), comm=PETSc.COMM_SELF)
    for attempt in (petscarrow.Operator, lambda A: petscarrow.svds(A, 1), lambda _: petscarrow.Operator(scipy.sparse.eye(2)).mat):
        with pytest.raises(ImportError, match="self-contained wheel.*pip install"):
            attempt(mat)


if __name__ == "__main__":
    # Each is used as soon as it is there, and again once all are
    for name in sys.argv[1:] * 2:
        importlib.import_module(name)
        globals()[f"use_{name}"]()
    refuses_petsc4py()
