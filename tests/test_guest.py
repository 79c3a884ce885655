"""Objects that nothing switches to arrow are PETSc's own, whether or not the library is loaded."""

import pytest
from support import LIBRARY, ROOT, compile_program, needs, run

pytestmark = needs("slepc")
OTHERS_ASK = ["-finished", "-a_mat_type", "arrow", "-b_pc_type", "arrow", "-c_st_pc_type", "arrow", "-options_left", 0]


@pytest.mark.core
@pytest.mark.parametrize(
    ("options", "ranks"), [([], 1), ([], 2), (["-mat_seqaij_type", "seqaijperm"], 1), (OTHERS_ASK, 1), (OTHERS_ASK, 2)]
)
def test_objects_are_the_same(options, ranks):
    compiled = compile_program(ROOT / "tests/guest/objects.c", "objects", "-ldl")
    assert compiled.returncode == 0, compiled.stderr
    ours = ["-dll_append", LIBRARY, "-eps_type", "arrow", "-svd_type", "arrow"]
    alone, loaded = (run("./objects", "-malloc_debug", *options, *more, ranks=ranks).stdout for more in ([], ours))
    assert "baij holds" in alone and "derived, composed" in alone and "libpetsc" in alone
    assert sorted(loaded.splitlines()) == sorted(alone.splitlines())


@pytest.mark.core
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_late_type_in_a_program_that_only_loads_the_library(ranks):
    assert compile_program(ROOT / "tests/guest/late.c", "late").returncode == 0
    for options in ([], ["-again"], ["-set_up"]):
        result = run("./late", "-dll_append", LIBRARY, "-malloc_dump", *options, ranks=ranks)
        assert not result.stdout + result.stderr
