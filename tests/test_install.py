"""Installing from this build, from the tarball and from a clone, then working without the source."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from support import BUILD, FEATURES, ROOT, needs, run, slow

pytestmark = needs("system-petsc")
MINIMAL = ["WITH_SLEPC=0", "WITH_ZOLTAN=0", "WITH_CUDA=0", "WITH_LIBARCHIVE=0", "WITH_MATIO=0", "WITH_OPENMP=0"]
QUICKLY = ["-C", "source", "-j", os.cpu_count(), "CFLAGS=-O0", "CUDA_ARCH=sm_80"]


def from_this_build():
    return ["-C", ROOT, f"BUILD={os.environ['ARROW_BUILD']}", f"CFLAGS={os.environ['ARROW_CFLAGS']}"]


def from_tarball():
    run("make", "-C", ROOT, "dist", f"BUILD={Path.cwd()}")
    Path("source").mkdir()
    run("tar", "-xzf", *Path().glob("petscarrow-*.tar.gz"), "-C", "source", "--strip-components=1")
    assert all(Path("source", path.relative_to(ROOT)).exists() for path in ROOT.glob("src/**/*.[ch]*") if "__pycache__" not in path.parts)
    return QUICKLY


def from_clone_without_optional_libraries():
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run("git", "-c", "safe.directory=*", "clone", "--quiet", ROOT, "source")
    return [*QUICKLY, *MINIMAL]


@pytest.mark.parametrize("fetch", [from_this_build, slow(from_tarball), slow(from_clone_without_optional_libraries)])
def test_install(fetch):
    prefix, stage, options = Path("prefix").resolve(), Path("stage").resolve(), fetch()
    make = ["make", *options, f"PREFIX={prefix}"]
    run(*make, "install", f"DESTDIR={stage}", limit=600)
    assert not prefix.exists()
    shutil.copytree(stage / prefix.relative_to("/"), prefix, symlinks=True)
    run(*make, "uninstall", f"DESTDIR={stage}")
    assert not [path for path in stage.rglob("*") if not path.is_dir()]
    shutil.rmtree("source", ignore_errors=True)

    program, share = prefix / "bin/petscarrow", prefix / "share/petscarrow"
    found = {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")}
    run("sh", "-c", f"mpicc {share}/examples/product.c $(pkg-config --cflags --libs petscarrow) -o product", env=found)
    assert "mpiaijarrow" in run("./product", share / "sample.mtx", "-mat_type", "arrow", "-mat_arrow_view", ranks=2).stdout
    assert "the results agree" in run(program, "demo", "stars:20000", ranks=2).stdout
    assert str(prefix) in run("ldd", program).stdout
    assert "wrote y-2.npy" in run(program, "multiply", share / "sample.mtx", "-steps", 2, "-alpha", 0.1, "-hops", "-y", "y.npy").stdout
    script = "import petscarrow, scipy.sparse; op = petscarrow.Operator(2 * scipy.sparse.eye(3)); print(op.propagate([1, 2, 3], steps=2))"
    assert "[ 4.  8. 12.]" in run(sys.executable, "-c", script, env={"PYTHONPATH": str(prefix / "lib")}).stdout
    if fetch is not from_clone_without_optional_libraries:
        assert "wrote v.npy" in run(program, "embed", share / "sample.mtx", "-vectors", "v.npy").stdout
    else:
        for start, library in ((b"PK\3\4 and more", "libarchive"), (b"MATLAB 5.0", "matio")):
            Path("packed").write_bytes(start)
            assert f"without {library}" in run(program, "info", "packed", check=False).stderr
        assert "without it" in run(program, "eigs", share / "sample.mtx", check=False).stderr
        assert "without Zoltan" in run(program, "multiply", share / "sample.mtx", "-mat_arrow_algorithm", "hp1d", check=False).stderr
        assert "arrow-ordered" in run(program, "bench", share / "sample.mtx", ranks=2).stdout


def test_library_exports_the_header_and_nothing_else():
    library = BUILD / "lib/libpetscarrow.so"
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).stdout.splitlines()}
    headers = ROOT.glob("include/*.h" if "slepc" in FEATURES else "include/petscarrow.h")
    declarations = [line for header in headers for line in header.read_text().splitlines() if line.startswith("PETSC_EXTERN")]
    declared = {line.replace("[", "(").partition("(")[0].split()[-1] for line in declarations}
    assert exported == declared | {"PetscDLLibraryRegister_petscarrow"}
    assert "libpetscarrow.so.0" in run("readelf", "-d", library).stdout


def test_the_conda_recipe_has_this_version():
    version = run(BUILD / "bin/petscarrow", "--version").stdout.split()[1]
    assert f'version: "{version}"' in (ROOT / "conf/conda/recipe.yaml").read_text()


def test_make_says_when_petsc_is_missing():
    assert "PETSc was not found" in run("make", "-C", ROOT, f"BUILD={Path.cwd()}", "PETSC_DIR=/nowhere", check=False).stderr
