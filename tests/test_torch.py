"""petscarrow.torch, on conda-forge's PyTorch."""

import re

import pytest
from support import BUILD, ROOT, TORCH, from_conda_forge, needs, run
from test_docs import blocks

pytestmark = [pytest.mark.slow, needs("system-petsc", "slepc")]


@pytest.fixture(scope="module")
def python():
    program = from_conda_forge(BUILD / "torch", *TORCH) / "bin/python"
    return lambda *arguments: run(program, *arguments, limit=600, env={"PYTHONPATH": str(BUILD / "lib"), "OMP_NUM_THREADS": None}).stdout


def test_operator(python):
    assert re.search(r"\d+ passed", python("-m", "pytest", "--noconftest", ROOT / "tests/python/training.py"))


def test_the_example_reaches_pygs_loss(python):
    results = [tuple(map(float, found)) for found in re.findall(r"loss (\S+), test accuracy (\S+)", python(ROOT / "examples/train.py"))]
    assert len(results) == 4 and all(loss < 0.1 and accuracy > 0.9 for loss, accuracy in results)
    assert results[1] == pytest.approx(results[0], rel=1e-3) and results[3] == pytest.approx(results[2], rel=1e-3)


def test_the_manual(python):
    snippets = blocks(ROOT / "share/doc/torch.md", "python")
    assert snippets and not python("-c", "".join(snippets))
