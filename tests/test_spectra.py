"""The kinds of matrix in tests/bench/kinds.py, small enough for dense LAPACK, with entries and as shells."""

import numpy as np
import pytest
from bench import kinds
from support import BUILD, FEATURES, needs, run_without_leaks

pytestmark = [pytest.mark.slow, needs("slepc")]
ROWS, PAIRS = 400, (1, 4, 16, 64)
# Without entries there is no inverse, and any Lanczos method takes very long at the crowded end of these
CROWDED = {"wide_weights", "penalties", "graded", "many_components", "gaussian_kernel"}


def solve(matrices, *options, ranks):
    layout = {"index": ">i8" if "int64" in FEATURES else ">i4", "scalar": ">c16" if "complex" in FEATURES else ">f8"}
    paths = [kinds.save(matrix, f"{step}.petsc", **layout) for step, matrix in enumerate(matrices)]
    out = run_without_leaks(BUILD / "bin/spectra", *paths, "-solvers", "arrow", *options, ranks=ranks)
    spectra = [np.linalg.eigvalsh(matrix.toarray()) for matrix in matrices]
    lines = [line.split()[1:] for line in out.splitlines() if line.startswith("solve ")]
    for end, pairs, _, step, _, _, reason, *values in lines:
        exact = spectra[int(step)][:: 1 if end == "smallest" else -1]
        assert int(reason) > 0 and len(values) == int(pairs), (end, pairs, step)
        assert np.allclose(np.array(values, float), exact[: int(pairs)], rtol=2e-8, atol=1e-11 * abs(exact).max()), (end, pairs, step)
    return len(lines)


@pytest.mark.parametrize("is_shell", [False, True])
@pytest.mark.parametrize("name", kinds.KINDS)
def test_values(name, is_shell):
    one_end = is_shell and name in CROWDED
    options = ["-pairs", ",".join(map(str, PAIRS)), *["-shell"] * is_shell, *["-end", "largest"] * one_end]
    assert solve([kinds.create(name, ROWS)], *options, ranks=1 + len(name) % 2) == len(PAIRS) * (2 - one_end)


@pytest.mark.parametrize("is_shell", [False, True])
@pytest.mark.parametrize("name", kinds.SWEEPS)
def test_sweeps(name, is_shell):
    matrices = [kinds.create(name, ROWS, 0, moved) for moved in (0, 0.001, 0.002, 0.002, 0.02, 0.3)]
    assert solve(matrices, "-pairs", "1,4", *["-shell"] * is_shell, ranks=2) == 4 * len(matrices)
