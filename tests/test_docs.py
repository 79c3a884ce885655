"""Every command and snippet in the README and the manual runs, and what they name exists."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from support import BUILD, LIBRARY, ROOT, SAMPLE, compile_program, needs, run, table

PAGES = [ROOT / "README.md", *sorted((ROOT / "share/doc").glob("*.md"))]
# As make knows it, since its dependency files hold this spelling
RELATIVE = os.environ.get("ARROW_BUILD", "build")
pytestmark = needs("system-petsc", "slepc", "zoltan")

# Tests cannot start the tests, and benchmarks take too long, so those targets are only planned, and a PETSc is not built
MAKE = f"""make() {{
  case "$1" in wheel) return ;; test*|bench|gpu-report|lint|format|fuzz|dist) set -- -n "$@" ;; esac
  command make -C {ROOT} BUILD={RELATIVE} CFLAGS="$ARROW_CFLAGS" "$@"
}}
conf/build-petsc.sh() {{ sh -n {ROOT}/conf/build-petsc.sh; }}
PATH={BUILD}/bin:$PATH
# test_python.py and test_wheel.py install for real
pip() {{ test "$1" = install; }}
"""

PROGRAM = """#include <petscarrow.h>
#include <petscksp.h>
int main(int argc, char *argv[])
{
  Mat A, X;
  KSP ksp;
  PetscInt m, M;
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowReadMatrix(PETSC_COMM_WORLD, argv[1], NULL, &A, NULL));
  PetscCall(MatGetLocalSize(A, &m, NULL));
  PetscCall(MatGetSize(A, &M, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, m, PETSC_DECIDE, M, 32, NULL, &X));
  PetscCall(MatSetRandom(X, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  SNIPPETS
  return PetscFinalize();
}
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(page):
    for name, target in (("build", BUILD), ("share", ROOT / "share"), ("examples", ROOT / "examples")):
        Path(name).symlink_to(target)
    # A program that knows nothing of this library
    examples = Path(f"/usr/share/petsc/{os.environ['ARROW_PETSC_RELEASE']}/share/petsc/examples")
    assert compile_program(examples / "src/ksp/ksp/tutorials/ex2.c", "your-program").returncode == 0
    as_any_user = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1"}
    result = run("bash", "-ec", MAKE + "".join(blocks(page, "sh")), env=as_any_user | {"HOME": str(Path.cwd())})
    assert "was not used" not in result.stderr and "not used" not in result.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "c")], ids=lambda page: page.name)
def test_snippets(page):
    Path("snippets.c").write_text(PROGRAM.replace("SNIPPETS", "".join(f"{{\n{block}}}\n" for block in blocks(page, "c"))))
    result = compile_program("snippets.c", "snippets", f"-I{ROOT}/include", LIBRARY, f"-Wl,-rpath,{BUILD}/lib")
    assert result.returncode == 0, result.stderr
    assert run("./snippets", SAMPLE, ranks=2).returncode == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") and page.name != "torch.md"], ids=lambda page: page.name)
def test_python_snippets(page):
    Path("share").symlink_to(ROOT / "share")
    assert not run(sys.executable, "-c", "".join(blocks(page, "python")), env={"PYTHONPATH": str(BUILD / "lib")}).stderr


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]


def test_everything_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    options = set(re.findall(r'"(-(?:mat_arrow|eps_arrow|svd_arrow|read|petscarrow|mat_partitioning_hypergraph)_\w+)"', source))
    functions = set(re.findall(r"PETSC_EXTERN PetscErrorCode (\w+)\(", "".join(p.read_text() for p in (ROOT / "include").iterdir())))
    getters = {name for name in functions if name.replace("Get", "Set") in functions and "Get" in name}
    assert len(options) > 15 and not [name for name in options | functions - getters if name not in manual]


@pytest.mark.skipif(not (shutil.which("pkg-config") and Path("/usr/include/eigen3").exists()), reason="needs Eigen")
def test_the_benchmark_runs():
    run("make", "-C", ROOT, f"BUILD={RELATIVE}", f"CFLAGS={os.environ['ARROW_CFLAGS']}", f"{RELATIVE}/bin/race")
    times = table(run(BUILD / "bin/race", "web:20000", "-repeat", 1, ranks=2).stdout)
    assert all(times[method]["median_ms"] > 0 for method in ("aij", "arrow", "arrow-ordered", "iterate", "floor", "eigen"))


def test_manual_pages_list_their_parameters():
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c")).replace("PETSC_UNUSED ", "")
    for name in re.findall(r"(?:PETSC|SLEPC)_EXTERN PetscErrorCode (\w+)\(", "".join(p.read_text() for p in (ROOT / "include").iterdir())):
        page, parameters = re.search(rf"^  {name} - (.*?)^@\*/\nPetscErrorCode {name}\((.*?)\)\n", source, re.M | re.S).groups()
        names = {re.findall(r"\w+", parameter)[-1] for parameter in parameters.split(",")} - {"void"}
        assert names <= set(re.findall(r"^[-+.] (\w+) +- ", page, re.M)), name
