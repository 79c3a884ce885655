"""The Python module, in processes of its own."""

import sys

import pytest
from support import BUILD, ROOT, needs, run

pytestmark = needs("system-petsc", "slepc")


@pytest.mark.parametrize("check", ["products", "propagation", "eigenpairs", "mistakes", "interrupts", "distributed"])
def test_module(check):
    ranks = 3 if check == "distributed" else 1
    assert not run(
        sys.executable, ROOT / "tests/python/checks.py", check, ranks=ranks, limit=60, env={"PYTHONPATH": str(BUILD / "lib")}
    ).stderr
