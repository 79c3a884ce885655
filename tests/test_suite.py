"""The C cases of tests/suite, tests/kernels and tests/solver, on several rank counts."""

import os
from pathlib import Path

import pytest
from support import BUILD, FEATURES, SHAPES, data_files, needs, petscarrow, run, slow, suite

# A share of the seeds, for builds that are slow or differ little
LIGHT = ["-trials", os.environ["ARROW_TRIALS"]] if os.environ.get("ARROW_TRIALS") else []
GRAPHS = data_files("graphs/*.mtx.gz")
SYMMETRIC = [graph for graph in GRAPHS if graph.name.split(".")[0] in ("as-caida20071105", "musae-github", "dbpedia-country")]


@pytest.mark.core
@pytest.mark.parametrize("ranks", [1, 2, slow(3), slow(7)])
@pytest.mark.parametrize(
    "cases",
    [
        "products,non_finite,repeatable",
        "edits",
        "levels,tree_band_bound",
        "ordered,iterate,saved,relaid",
        "recurrence,unweighted,row_products,entries",
    ],
)
def test_properties(cases, ranks):
    suite(cases, *(LIGHT or ["-trials", 12] * (ranks == 7)), ranks=ranks)


@pytest.mark.core
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    "cases",
    [
        "conversions,other_types,load_by_options,settings,settings_survive,view_and_log",
        "inherited_products,replaced_operands,values_keep_the_plan,huge_offsets,head_has_highest_degrees",
        "bad_sizes,bad_arguments,failing_sigma,type_after_preallocation",
        "warm_products_allocate_nothing,work_space_is_bounded,long_ring_takes_half_batches",
        "preconditioners,pc_setup_keeps_everything,pc_sets_up_once",
        "late_type_keeps_everything,late_type_revives_nothing,other_subclass_beneath,convert_with_reuse,nested_addend,structure_only,composite_merge",
        "pc_is_transparent,graph_algorithms,implicit_runge_kutta,one_rank_edits_between_warm_products",
        pytest.param("known_spectra,shift_and_invert,st_switch", marks=needs("slepc")),
        pytest.param("eigenproblems,scattered_cycle,eps_limits_and_refusals,eps_deflates_its_own_results", marks=needs("slepc")),
        pytest.param("eps_settings,eps_precisions,eps_stopped_early,eps_scales,eps_twins,eps_inverse", marks=needs("slepc")),
        pytest.param("eps_clusters,eps_outliers,eps_rival_ends,eps_denser_graphs,eps_huge_entries", marks=needs("slepc")),
        pytest.param("eps_shifts_and_monitors,eps_stopping_tests,eps_after_a_generalised_problem", marks=needs("slepc")),
        pytest.param("eps_memory_is_bounded,eps_safer_plans", marks=needs("slepc")),
        pytest.param("eps_bound_state,eps_stages,eps_both_ends_of_a_chain", marks=needs("slepc")),
        pytest.param("eps_shells,eps_shell_products,eps_inexact_products,eps_other_formats", marks=needs("slepc")),
        pytest.param("eps_level_crossings,eps_sweeps,eps_warm_starts_save_products,eps_keeps_its_factor,eps_sectors", marks=needs("slepc")),
        pytest.param("eps_free_bodies,eps_indefinite_pencils,eps_lagrange_multipliers,eps_boundary_rows", marks=needs("slepc")),
        pytest.param("eps_poor_masses,eps_inside_graphs,eps_unfit_masses,eps_thresholds", marks=needs("slepc")),
        pytest.param("eps_follows_shift_and_invert,eps_pencil_duties,eps_pencil_methods", marks=needs("slepc")),
        pytest.param("svd_settings,svd_refusals,svd_tests_and_monitors,svd_initial_spaces,svd_reuse,svd_grid", marks=needs("slepc")),
        pytest.param("hypergraph", marks=needs("zoltan")),
    ],
)
def test_cases(cases, ranks):
    suite(cases, ranks=ranks)


@pytest.mark.core
@needs("slepc")
@pytest.mark.parametrize("ranks", [1, slow(3)])
def test_singular_triplets(ranks):
    suite("svd_shapes,svd_graded,svd_repeated,svd_huge_entry,svd_columns,svd_smallest,svd_arrays", *LIGHT, ranks=ranks)


@pytest.mark.core
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("case", ["bad_options", "late_type_refuses_what_is_lost"])
def test_bad_options(case, ranks):
    """Without -malloc_dump, since PETSc leaks a few strings when an error interrupts its reading of options."""
    assert f"ok {case}" in run(BUILD / "bin/suite", "-case", case, ranks=ranks).stdout


@pytest.mark.parametrize("ranks", [1, slow(3)])
def test_every_pc_type(ranks):
    """Types that need more than a matrix fail without arrow too."""
    types = {line.split()[1] for line in suite("list_pc_types").splitlines() if line.startswith("type ")} - {"arrow"}
    solved = set()
    for name in sorted(types):
        solve = [BUILD / "bin/suite", "-case", "print_solve", "-pc_type"]
        plain = run(*solve, name, ranks=ranks, limit=60, check=False)
        if plain.returncode == 0:
            arrow = run(*solve, "arrow", "-arrow_pc_type", name, ranks=ranks, limit=60)
            expected, got = ([float(word) for word in result.stdout.splitlines()[-2].split()] for result in (plain, arrow))
            assert got == pytest.approx(expected, rel=1e-9, nan_ok=True), name
            solved.add(name)
    assert {"jacobi", "bjacobi", "sor", "asm", "gasm", "gamg", "mg", "ksp", "redundant", "none", "svd"} <= solved


@pytest.mark.parametrize(
    ("arrangement", "ranks"), [("separator", 4), ("separator", 10), pytest.param("hypergraph", 4, marks=needs("zoltan"))]
)
def test_orders_repeat_on_unbound_ranks(arrangement, ranks):
    """Left to itself, PT-Scotch repeats its cuts of this graph on 4 ranks, but not on 10."""
    unbound, options = {"OMPI_MCA_hwloc_base_binding_policy": "none"}, ["-mat_arrow_arrangement", arrangement]
    suite("orders_repeat", "-matrix", "road:30000", *options, ranks=ranks, env=unbound)
    for name in "ab":
        petscarrow("decompose", "road:30000", "-png", "none", "-save", name, *options, ranks=ranks, env=unbound)
    assert Path("a").read_bytes() == Path("b").read_bytes()


@needs("system-petsc")
@pytest.mark.skipif("int64" in FEATURES, reason="the bound is for PT-Scotch, which this build cannot use")
@pytest.mark.parametrize("ranks", [1, 3])
def test_separators_are_as_good_as_the_recursion(ranks):
    suite("separator_arrangement_cost", ranks=ranks)


@pytest.mark.parametrize("family", ["tree", pytest.param("planar", marks=needs("system-petsc")), "power_law"])
def test_bounds_of_the_paper(family):
    suite(f"{family}_bounds", ranks=2)


@pytest.mark.core
@needs("slepc")
def test_solver_policy():
    suite("policy", program="suite-solver")


@pytest.mark.core
@needs("slepc")
@pytest.mark.parametrize("ranks", [1, 3])
def test_solver_inertia(ranks):
    suite("inertia_finds_a_missed_eigenvalue", program="suite-solver", ranks=ranks)


@pytest.mark.core
@needs("slepc")
@pytest.mark.parametrize("ranks", [1, 3, slow(2), slow(7)])
def test_cholesky(ranks):
    suite("cholesky,cholesky_of_a_lopsided_pattern", *LIGHT, program="suite-solver", ranks=ranks)


@pytest.mark.core
def test_kernels():
    assert "checked portable" in suite("kernels", program="suite-kernels")


@pytest.mark.core
@pytest.mark.parametrize("ranks", [4, 12])
def test_grids_and_trees(ranks):
    """1.5D replicates from 4 ranks on, and a hub's row travels by tree from 10 on."""
    suite("products,iterate,recurrence", "-trials", 6, ranks=ranks)
    suite("input_products,input_iterate", "-matrix", "stars:5000", ranks=ranks)


@pytest.mark.core
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    """Large enough for streaming stores and a ring that wraps."""
    suite(
        "input_products,input_ordered,input_iterate,input_recurrence",
        "-matrix",
        f"{shape}:70001",
        "-mat_arrow_arrangement",
        "forest",
        ranks=2,
    )


@pytest.mark.core
@pytest.mark.parametrize(("matrix", "ranks"), [("kmer:40000", 3), ("road:30000", 1), ("road:40000", 2)])
def test_wavefront(matrix, ranks):
    suite("input_wavefront", "-matrix", matrix, ranks=ranks)


@pytest.mark.core
def test_pencils():
    suite("input_pencils", "-matrix", "mesh:64000", ranks=2)


@pytest.mark.core
def test_long_tiles():
    suite("input_long_tiles", "-matrix", "web:70001", ranks=2)


@pytest.mark.skipif("int64" in FEATURES, reason="the bound is for 32-bit indices")
def test_hubs_spare_their_owner():
    suite("hubs_spare_their_owner", ranks=8)


@pytest.mark.parametrize("case", ["large_star", slow("long_path")])
def test_extreme_trees(case):
    suite(case, ranks=2)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
@pytest.mark.parametrize("graph", GRAPHS, ids=lambda graph: graph.name)
def test_real_graphs(graph, ranks):
    suite("input_products,input_iterate,input_levels" if ranks == 3 else "input_products", "-matrix", graph, ranks=ranks)


@needs("slepc")
@pytest.mark.parametrize("graph", ["stars:20000", *map(slow, SYMMETRIC)], ids=lambda graph: os.path.basename(graph))
def test_spectra_equal_aij(graph):
    suite("input_spectrum", "-matrix", graph, ranks=2)
