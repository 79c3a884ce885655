"""One job of modes.py, in a Python that has scikit-fem.

usage: modes_jobs.py make STEM NAME SEED
       modes_jobs.py eigsh STEM SIGMA    prints what modes.c does, without a residual
"""

import resource
import sys
import time

import numpy as np
import scipy.sparse as sp
import skfem
from kinds import save
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity
from skfem.models.poisson import laplace, mass


def box(rng, sides, nodes):
    """Simplices whose inner nodes are moved at random, which leaves no symmetry."""
    kind = skfem.MeshTri if len(sides) == 2 else skfem.MeshTet
    mesh = kind.init_tensor(*(np.linspace(0, side, count) for side, count in zip(sides, nodes, strict=True)))
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += rng.uniform(-0.15, 0.15, (len(sides), len(inner))) * np.c_[np.divide(sides, np.subtract(nodes, 1))]
    return kind(points, mesh.t)


def membrane(rng):
    """Its edge is free, so K is singular. Like the others, it gives K, M and the unknowns that are held."""
    basis = skfem.Basis(box(rng, (1.3, 1), (620, 480)), skfem.ElementTriP1())
    return laplace.assemble(basis), mass.assemble(basis), []


def cavity(rng):
    basis = skfem.Basis(box(rng, (1.3, 1.1, 1), (66, 56, 51)), skfem.ElementTetP1())
    return laplace.assemble(basis), mass.assemble(basis), basis.get_dofs().all()


def beam(rng):
    """A steel cantilever in SI units."""
    basis = skfem.Basis(box(rng, (5, 1, 0.7), (100, 20, 14)), skfem.ElementVector(skfem.ElementTetP1()))
    inertia = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v))
    return (
        linear_elasticity(*lame_parameters(2.1e11, 0.3)).assemble(basis),
        inertia.assemble(basis),
        basis.get_dofs(lambda x: x[0] == 0).all(),
    )


def make(stem, name, seed):
    *matrices, held = {"membrane": membrane, "cavity": cavity, "beam": beam}[name](np.random.default_rng(int(seed)))
    free = np.delete(np.arange(matrices[0].shape[0]), np.asarray(held, int))
    for letter, A in zip("KM", matrices, strict=True):
        kept = sp.csr_matrix((A + A.T) / 2)[free][:, free].sorted_indices()
        sp.save_npz(f"{stem}.{letter}.npz", kept, compressed=False)
        save(kept, f"{stem}.{letter}.petsc")


def by_scipy(stem, sigma):
    K, M = (sp.load_npz(f"{stem}.{letter}.npz").tocsc() for letter in "KM")
    start = time.perf_counter()
    values = eigsh(K, 16, M, sigma=float(sigma), tol=1e-8)[0]
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 0, values.sum())


if __name__ == "__main__":
    {"make": make, "eigsh": by_scipy}[sys.argv[1]](*sys.argv[2:])
