"""The Python module, in processes of its own: from the build, and as pip installs it."""

import os
import re
import sys
from pathlib import Path

import pytest
from support import BUILD, ROOT, SAMPLE, needs, run

pytestmark = needs("system-petsc", "slepc")
CHECKS = [
    "products",
    "propagation",
    "eigenpairs",
    "masses_and_shifts",
    "shifts_find_every_copy",
    "as_scipy_orders_and_scales",
    "graphs",
    "arrays_and_views",
    "mistakes",
    "interrupts",
    "good_guest",
]
MORE_CHECKS = ["hard_spectra", "far_points", "same_bits", "plain_messages", "conventions", "limited_steps", "small_problems"]
SINGULAR = [
    "triplets complex_triplets standard_columns seeds_and_copies refusals interrupts",
    "estimators estimator_checks without_scikit_learn",
]
# The module must set these itself
AS_A_USER = dict.fromkeys(["OMPI_MCA_ess_singleton_isolated", "OMPI_MCA_pml", "OMPI_MCA_btl", "OMP_NUM_THREADS"])


@pytest.mark.parametrize("check", [*CHECKS, *MORE_CHECKS, "with_petsc4py", "distributed"])
def test_module(check):
    ranks, found = 3 if check == "distributed" else 1, {"PYTHONPATH": str(BUILD / "lib"), "PROGRAM": str(BUILD / "bin/petscarrow")}
    env = found | (AS_A_USER if check == "good_guest" else {})
    assert not run(sys.executable, ROOT / "tests/python/checks.py", check, ranks=ranks, limit=90, env=env).stderr


@pytest.mark.parametrize("checks", [*SINGULAR, "distributed"])
def test_singular_vectors(checks):
    how = {"ranks": 3 if checks == "distributed" else 1, "limit": 120, "env": {"PYTHONPATH": str(BUILD / "lib")}}
    assert not run(sys.executable, ROOT / "tests/python/singular.py", *checks.split(), **how).stderr


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "-q", "install", "numpy", "scipy", "scikit-learn", "pytest", limit=600)
    return folder / "bin"


@pytest.mark.slow
@pytest.mark.parametrize("way", ["folder", "git", "wheel"])
def test_pip(venv, way):
    if way == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    trusted = {"GIT_CONFIG_GLOBAL": str(Path("gitconfig").resolve())}
    Path("gitconfig").write_text("[safe]\ndirectory = *\n")
    # The clone is compiled from scratch, and the others take this build
    this_build = {"PETSCARROW_BUILD": os.environ["ARROW_BUILD"], "CFLAGS": os.environ["ARROW_CFLAGS"]}
    build = {"CFLAGS": "-O0", "WITH_CUDA": "0", **trusted} if way == "git" else this_build
    how = {"limit": 900, "env": {"PYTHONPATH": None, "PROGRAM": str(venv / "petscarrow"), **build}}
    if way == "wheel":
        run(venv / "pip", "-q", "wheel", "--no-deps", ROOT, **how)
    source = {"folder": ROOT, "git": f"git+{ROOT.as_uri()}", "wheel": next(Path().glob("*.whl"), None)}[way]
    run(venv / "pip", "-q", "install", source, **how)
    script = "import importlib.metadata as m, petscarrow as p; assert p.__version__ == m.version('petscarrow'); print(p.__path__[0])"
    marker = Path(run(venv / "python", "-c", script, **how).stdout.strip(), "py.typed")
    assert marker.exists() and marker.is_relative_to(venv.parent)
    assert "wrote v.npy" in run(venv / "petscarrow", "embed", SAMPLE, "-vectors", "v.npy", ranks=2).stdout
    for checks in [[check] for check in CHECKS] if way == "wheel" else [["products", "eigenpairs"]]:
        run(venv / "python", ROOT / "tests/python/checks.py", *checks, **how)
    if way == "wheel":
        run(venv / "python", ROOT / "tests/python/singular.py", *" ".join(SINGULAR).split(), **how)
    run(venv / "pip", "-q", "uninstall", "-y", "petscarrow")


@pytest.mark.slow
def test_pip_says_what_is_missing(venv):
    for prefix, command in ((None, "sudo apt-get install .*libslepc"), ("/somewhere", "conda install .*slepc")):
        result = run(venv / "pip", "wheel", "--no-deps", ROOT, env={"PETSC_DIR": "/nowhere", "CONDA_PREFIX": prefix}, check=False)
        assert re.search(command, result.stderr) and "PETSC_DIR=/nowhere" in result.stderr
