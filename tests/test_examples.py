"""The programs in examples/."""

import re
import sys

import numpy as np
import pytest
import scipy.io
from support import BUILD, LIBRARY, ROOT, SAMPLE, compile_program, needs, run, run_without_leaks

A = scipy.io.mmread(SAMPLE).toarray()


def build(name):
    result = compile_program(ROOT / f"examples/{name}.c", name, f"-I{ROOT}/include", LIBRARY, f"-Wl,-rpath,{BUILD}/lib")
    assert result.returncode == 0, result.stderr
    return f"./{name}"


@pytest.mark.core
def test_product():
    program = build("product")
    aij, arrow = (
        run_without_leaks(program, SAMPLE, "-mat_type", name, "-mat_arrow_view", "-options_left", 0, ranks=2) for name in ("aij", "arrow")
    )
    assert "aijarrow" in arrow and aij.startswith("norm") and arrow.endswith(aij)


@pytest.mark.core
def test_propagate():
    features = np.random.default_rng(1).random((len(A), 6))
    np.save("x.npy", features)
    run_without_leaks(build("propagate"), SAMPLE, "x.npy", "y.npy", "-read_operator", "normalized", ranks=3)
    roots = A.sum(1) ** -0.5
    for _ in range(10):
        features = np.maximum(roots[:, None] * A * roots @ features - 0.01, 0)
    assert features.any() and np.allclose(np.load("y.npy"), features)


@pytest.mark.core
@needs("slepc")
def test_laplacian():
    out = run_without_leaks(build("laplacian"), SAMPLE, "v.npy", "-eps_nev", 3, ranks=3)
    values, vectors, laplacian = np.array(re.findall(r"eigenvalue (\S+)", out), float), np.load("v.npy"), np.diag(A.sum(1)) - A
    assert len(values) >= 3 and np.allclose(values[:3], np.linalg.eigvalsh(laplacian)[:3], atol=1e-7)
    assert np.allclose(laplacian @ vectors, vectors * values, atol=1e-6) and np.allclose(np.linalg.norm(vectors, axis=0), 1)


@needs("system-petsc")
@pytest.mark.parametrize("ranks", [1, 2])
def test_python(ranks):
    pytest.importorskip("slepc4py")
    out = run(sys.executable, ROOT / "examples/star.py", "-dll_append", LIBRARY, "-mat_type", "arrow", "-log_view", ranks=ranks).stdout
    assert "aijarrow, largest degree 10000\n" in out and "largest eigenvalue 100.000000" in out and "MatArrowMatMult" in out
