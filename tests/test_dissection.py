"""Solves with a factor that is dissected over the ranks. Only a large matrix gets one."""

import re

import numpy as np
import pytest
import scipy.sparse
from support import needs, petscarrow, slow

pytestmark = needs("slepc")
SIDES = (410, 330)


def line(n, diagonal, beside):
    return scipy.sparse.diags([beside, diagonal, beside], [-1, 0, 1], (n, n))


def shuffled(matrix):
    order = np.random.default_rng(1).permutation(matrix.shape[0])
    return matrix.tocsr()[order][:, order]


def membrane():
    """Writes bilinear elements on a rectangle, and gives the eigenvalues of the pencil, and those of the five-point stencil."""
    stiffness, mass = ([line(n, *stencil) for n in SIDES] for stencil in ((2.0, -1.0), (4 / 6, 1 / 6)))
    scipy.sparse.save_npz("k.npz", shuffled(scipy.sparse.kron(stiffness[0], mass[1]) + scipy.sparse.kron(mass[0], stiffness[1])))
    scipy.sparse.save_npz("m.npz", shuffled(scipy.sparse.kron(*mass)))
    scipy.sparse.save_npz("a.npz", shuffled(scipy.sparse.kronsum(*stiffness)))
    cosines = [np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) for n in SIDES]
    return (np.sort(np.add.outer(*map(value, cosines)), None) for value in (lambda c: 6 * (1 - c) / (2 + c), lambda c: 2 - 2 * c))


def solve(*arguments, ranks=1):
    out = petscarrow("eigs", *arguments, "-eps_arrow_filter", "inverse", "-eps_view", ranks=ranks)
    return np.sort(np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+) ", out, re.M), float)), out


@pytest.mark.parametrize("ranks", [3, slow(2), slow(6)])
def test_the_end_of_a_spectrum(ranks):
    _, expected = membrane()
    values, out = solve("a.npz", "-eps_nev", 6, "-eps_smallest_real", ranks=ranks)
    assert "dissected over the ranks" in out and np.allclose(values, expected[:6], rtol=1e-7, atol=0)


@needs("openmp")
@pytest.mark.parametrize("threads", [2, slow(5)])
def test_threads_take_blocks(threads):
    _, expected = membrane()
    runs = [solve("a.npz", "-eps_nev", 6, "-eps_smallest_real", "-mat_arrow_threads", n) for n in (1, threads)]
    alone, shared = (float(re.search(r"factor of (\S+) entries", out)[1]) for _, out in runs)
    assert np.allclose(runs[1][0], expected[:6], rtol=1e-7, atol=0) and shared < 1.5 * alone


@pytest.mark.parametrize("ranks", [slow(4)])
def test_an_interval_of_a_pencil(ranks):
    expected, _ = membrane()
    interval = f"{expected[20:22].mean()},{expected[29:31].mean()}"
    values, out = solve("k.npz", "-mass", "m.npz", "-eps_interval", interval, ranks=ranks)
    assert "dissected over the ranks" in out and len(values) == 9 and np.allclose(values, expected[21:30], rtol=1e-7, atol=0)


@pytest.mark.parametrize("ranks", [slow(3)])
@pytest.mark.parametrize("graph", ["kmer:150000", "road:150000", "stars:150000"])
def test_graphs_agree_with_one_rank(graph, ranks):
    """They have no small cut, vertices without edges, and a hub."""
    job = [graph, "-eps_nev", 4, "-eps_largest_magnitude", "-eps_arrow_merge_twins", 0]
    assert np.allclose(*(abs(solve(*job, ranks=n)[0]).sum() for n in (1, ranks)), rtol=1e-7)
