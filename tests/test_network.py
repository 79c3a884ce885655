"""Runs on several hosts, which are network namespaces joined by TCP."""

import re

import numpy as np
import pytest
import scipy.sparse.linalg
from support import BUILD, ROOT, needs, petscarrow, read, run, table

pytestmark = needs("openmpi", "system-petsc")
GRAPH = "stars:6000"


def on_hosts(mbit, *command):
    result = run(ROOT / "tests/hosts.sh", 3, 2, mbit, *command, check=False, limit=120)
    if result.returncode == 77:
        pytest.skip("network namespaces with rate limits are not allowed here")
    assert result.returncode == 0, result
    return result.stdout


def test_each_host_has_its_name():
    assert sorted(on_hosts(100, "hostname").split()) == [f"host{n}" for n in (1, 1, 2, 2, 3, 3)]


@pytest.mark.parametrize("layout", ["caller", "arrow"])
def test_a_product(layout):
    x = np.random.default_rng(1).random((6000, 160))
    np.save("x.npy", x)
    on_hosts(10_000, BUILD / "bin/petscarrow", "multiply", GRAPH, "-x", "x.npy", "-y", "y.npy", "-layout", layout)
    assert np.allclose(np.load("y.npy"), read(GRAPH) @ x, rtol=1e-12, atol=0)


@needs("slepc")
def test_eigenvalues():
    out = on_hosts(1000, BUILD / "bin/petscarrow", "eigs", GRAPH, "-eps_nev", 4, "-eps_largest_real")
    expected = scipy.sparse.linalg.eigsh(read(GRAPH).real, 4, which="LA")[0][::-1]
    assert np.allclose(np.array(re.findall(r"^ +\d+ +(\S+e[-+]\d+) ", out, re.M), float)[:4], expected, rtol=1e-8)


def test_no_product_outruns_its_links():
    """A bound from below, which a slow machine cannot break."""
    job = [GRAPH, "-methods", "15d", "-csv"]
    timed = table(on_hosts(100, BUILD / "bin/petscarrow", "bench", *job, "-repeat", 2, "-quiet"))
    model = table(petscarrow("predict", *job, "-ranks", 6, "-ranks_per_node", 2, "-beta", 8e-8))
    assert all(timed[method]["median_ms"] > 0.6 * model[method]["network_ms"] > 10 for method in ("aij", "15d"))
