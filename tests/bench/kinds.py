"""Seeded symmetric matrices from beyond graphs. Each kind takes about how many rows it is to have, and a random generator.

Those in SWEEPS also take how far their parameter has moved, and keep their pattern as it does."""

from functools import reduce

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

KINDS = {}
SWEEPS = ["ising", "heisenberg", "anderson_3d", "trap", "double_well", "conductivity"]


def kind(make):
    KINDS[make.__name__] = make
    return make


def create(name, rows, seed=0, *moved):
    matrix = sp.csr_matrix(KINDS[name](rows, np.random.default_rng(seed), *moved), dtype=float)
    matrix.sum_duplicates()
    return matrix


def save(matrix, path, index=">i4", scalar=">f8"):
    """In PETSc's binary format."""
    heading = [1211216, *matrix.shape, matrix.nnz]
    with open(path, "wb") as file:
        for array, dtype in ((heading, index), (np.diff(matrix.indptr), index), (matrix.indices, index), (matrix.data, scalar)):
            file.write(np.asarray(array).astype(dtype).tobytes())
    return path


def path_graph(n, closed=False):
    return sp.diags([1, 1, closed, closed], [1, -1, n - 1, 1 - n], (n, n), dtype=float)


def lattice(rows, dimensions, closed=False, weights=(1, 1, 1), equal_sides=False):
    """Its links. Sides of different lengths keep the eigenvalues apart."""
    side = round(rows ** (1 / dimensions))
    paths = [weights[d] * path_graph(side + (0 if equal_sides else d), closed) for d in range(dimensions)]
    links = reduce(sp.kronsum, paths).tocsr()
    links.eliminate_zeros()
    return links


def laplacian(links):
    return sp.diags(np.asarray(links.sum(1)).ravel()) - links


def weighted(links, draw):
    upper = sp.triu(links, 1).tocoo()
    upper.data = draw(upper.nnz)
    return upper + upper.T


def with_diagonal(matrix, draw):
    return matrix + sp.diags(draw(matrix.shape[0]))


def spins(rows, bonds, exchange, anisotropy, across=0, along=None):
    """Half spins on a ring, with bonds of these {distance: strength}, and fields across and along the axis."""
    count = int(np.log2(rows))
    states = np.arange(1 << count)
    up = [states >> site & 1 for site in range(count)]
    diagonal = sum(along[site] * (up[site] - 0.5) for site in range(count)) if along is not None else 0.0 * states
    terms = [(states, states ^ 1 << site, np.full(len(states), across)) for site in range(count) if across]
    for distance, strength in bonds.items():
        for site in range(count):
            other = (site + distance) % count
            differ = states[up[site] != up[other]]
            diagonal = diagonal + strength * anisotropy * (0.25 - 0.5 * (up[site] != up[other]))
            if exchange:
                terms.append((differ, differ ^ 1 << site ^ 1 << other, np.full(len(differ), strength * exchange / 2)))
    row, column, value = map(np.concatenate, zip((states, states, diagonal), *terms, strict=True))
    return sp.coo_matrix((value, (row, column)))


@kind
def ising(rows, rng, moved=0):
    return spins(4 * rows, {1: -4}, 0, 1, across=-1.2 - moved)


@kind
def ordered_ising(rows, rng):
    """Its two lowest states are all but equal."""
    return spins(4 * rows, {1: -4}, 0, 1, across=-0.4, along=1e-3 * rng.random(30))


@kind
def heisenberg(rows, rng, moved=0):
    return spins(4 * rows, {1: 1}, 1, 0.8 + moved, along=np.full(30, 0.05))


@kind
def frustrated_spins(rows, rng):
    """Whole multiplets of equal eigenvalues."""
    return spins(2 * rows, {1: 1, 2: 0.4}, 1, 1)


@kind
def random_field_spins(rows, rng):
    return spins(2 * rows, {1: 1}, 1, 1, along=rng.uniform(-3, 3, 30))


@kind
def hubbard(rows, rng):
    """Two particles on a chain, which repel each other on a site."""
    sites = round(rows**0.5)
    one = sp.diags(rng.uniform(-0.5, 0.5, sites)) - path_graph(sites)
    return sp.kronsum(one, one) + sp.diags(8 * np.eye(sites).ravel())


@kind
def anderson_1d(rows, rng):
    return with_diagonal(-lattice(rows, 1), lambda n: rng.uniform(-0.5, 0.5, n))


@kind
def anderson_2d(rows, rng):
    return with_diagonal(-lattice(rows, 2), lambda n: rng.uniform(-1, 1, n))


@kind
def anderson_3d(rows, rng, moved=0):
    return with_diagonal(-lattice(rows, 3, closed=True), lambda n: (4 + moved) * rng.uniform(-1, 1, n))


@kind
def lloyd(rows, rng):
    """Disorder with heavy tails, so outliers at both ends."""
    return with_diagonal(-lattice(rows, 2), rng.standard_cauchy)


@kind
def bound_state(rows, rng):
    return with_diagonal(-lattice(rows, 2), lambda n: -100.0 * (np.arange(n) == n // 3))


@kind
def impurities_3d(rows, rng):
    return with_diagonal(-lattice(rows, 3), lambda n: np.bincount(rng.integers(n, size=6), [-6, -9, -15, -40, 8, 30], n))


@kind
def weakly_bound_chain(rows, rng):
    return with_diagonal(-lattice(rows // 4, 1), lambda n: -0.3 * (np.arange(n) == n // 3))


@kind
def dimerised_chain(rows, rng):
    return weighted(lattice(rows // 4, 1), lambda n: 1 + 0.3 * (-1) ** np.arange(n))


@kind
def quasiperiodic(rows, rng):
    return with_diagonal(-lattice(rows, 2), lambda n: 1.5 * np.cos(np.pi * (5**0.5 - 1) * np.arange(n)))


@kind
def random_hopping(rows, rng):
    return weighted(lattice(rows, 3), rng.standard_normal)


def in_potential(rows, potential):
    side = round(rows**0.5)
    x, y = np.meshgrid(np.linspace(-8, 8, side), np.linspace(-8, 8, side))
    return (4 * sp.eye(side * side) - lattice(rows, 2, equal_sides=True)) * (side / 16) ** 2 + sp.diags(potential(x, y).ravel())


@kind
def trap(rows, rng, moved=0):
    return in_potential(rows, lambda x, y: (1 + moved) * x * x + 1.7 * y * y)


@kind
def double_well(rows, rng, moved=0):
    return in_potential(rows, lambda x, y: 0.1 * (x * x - 9) ** 2 + y * y + (0.01 + moved) * x)


@kind
def coulomb(rows, rng):
    return in_potential(rows, lambda x, y: -6 / np.hypot(x - 0.3, np.hypot(y, 0.05)))


@kind
def square_membrane(rows, rng):
    """Most eigenvalues come twice."""
    links = lattice(rows, 2, equal_sides=True)
    return 4 * sp.eye(links.shape[0]) - links


@kind
def box(rows, rng):
    links = lattice(rows, 3)
    return 6 * sp.eye(links.shape[0]) - links


@kind
def torus(rows, rng):
    return laplacian(lattice(rows, 3, closed=True, equal_sides=True))


@kind
def anisotropic(rows, rng):
    links = lattice(rows, 2, weights=(1, 0.01))
    return 2.02 * sp.eye(links.shape[0]) - links


@kind
def stencil_27(rows, rng):
    side = round(rows ** (1 / 3))
    links = reduce(sp.kron, (path_graph(side + d) + sp.eye(side + d) for d in range(3)))
    return 27 * sp.eye(links.shape[0]) - links


@kind
def plate(rows, rng):
    membrane = square_membrane(rows // 4, rng)
    return with_diagonal(membrane @ membrane, lambda n: 1e-3 * rng.random(n))


@kind
def conductivity(rows, rng, moved=0):
    links = weighted(lattice(rows, 3), lambda n: np.exp((1 + moved) * rng.standard_normal(n)))
    return laplacian(links) + 1e-3 * sp.eye(links.shape[0])


@kind
def wide_weights(rows, rng):
    return laplacian(weighted(lattice(rows, 2), lambda n: 10 ** rng.uniform(0, 6, n)))


@kind
def many_components(rows, rng):
    ends = rng.integers(rows, size=(2, rows * 6 // 10))
    links = sp.coo_matrix((10 ** rng.uniform(-2, 0, ends.shape[1]), ends), (rows, rows))
    return laplacian(links + links.T)


@kind
def equal_components(rows, rng):
    return sp.block_diag([anderson_2d(rows // 6, rng)] * 6)


@kind
def penalties(rows, rng):
    return with_diagonal(laplacian(lattice(rows, 2)), lambda n: 1e8 * (1 + rng.random(n)) * (np.arange(n) < n**0.5))


@kind
def compact_kernel(rows, rng):
    """Wendland's, on scattered points of the plane."""
    tree, reach = cKDTree(rng.random((rows, 2))), (12 / rows) ** 0.5
    kernel = tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix")
    kernel.data = (1 - kernel.data / reach) ** 4 * (1 + 4 * kernel.data / reach)
    return kernel + 0.1 * sp.eye(rows)


@kind
def gaussian_kernel(rows, rng):
    """Dense, with values that decay to a small nugget."""
    points = rng.random((round(8 * rows**0.5), 2))
    return np.exp(-((points[:, None] - points) ** 2).sum(2) / 0.05) + np.diag(1e-3 * (1 + np.arange(len(points)) ** 0.5))


@kind
def graded(rows, rng):
    """Entries that fall by a third from row to row, down to a floor."""
    size = np.maximum(0.67 ** np.arange(rows), 1e-12 * rng.uniform(0.5, 1, rows)) * np.where(np.arange(rows) % 5, 1, -1)
    root = sp.diags(abs(size) ** 0.5)
    return sp.diags(size) + 0.1 * root @ path_graph(rows) @ root


@kind
def random_sparse(rows, rng):
    half = sp.coo_matrix((rng.standard_normal(8 * rows), rng.integers(rows, size=(2, 8 * rows))), (rows, rows))
    return half + half.T


@kind
def configuration_interaction(rows, rng):
    """A rising diagonal, with weak and scattered couplings."""
    return 0.1 * random_sparse(rows, rng) + sp.diags(np.arange(1, rows + 1) ** (1 / 3))


@kind
def spiked_covariance(rows, rng):
    samples = sp.coo_matrix((rng.standard_normal(4 * rows), rng.integers(rows, size=(2, 4 * rows))), (rows, rows)).tocsr()
    samples = samples @ sp.diags(1 + 30 / np.arange(1, rows + 1) ** 2)
    return samples.T @ samples + sp.diags(np.arange(rows) ** 0.5)
