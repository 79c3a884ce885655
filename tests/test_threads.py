"""Threads, alone and with ranks. `make test-threads` runs test_races under ThreadSanitizer."""

import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
from support import BUILD, SHAPES, needs, petscarrow, run, suite

pytestmark = needs("openmp")
CORES = len(os.sched_getaffinity(0))
# More threads than cores must not spin
PASSIVE = {"OMP_WAIT_POLICY": "passive", "OMPI_MCA_hwloc_base_binding_policy": "none"}


def with_threads(threads, cases, matrix, ranks=1):
    return suite(cases, "-matrix", matrix, "-mat_arrow_threads", threads, ranks=ranks, env=PASSIVE)


@pytest.mark.parametrize(
    ("matrix", "threads", "ranks"),
    [
        pytest.param("stars:90001", 16, 1, marks=pytest.mark.core),
        pytest.param("web:20001", 3, 2, marks=pytest.mark.core),
        ("stars:70001", 2, 3),
        ("social:12001", 16, 1),
        ("mesh:30000", 2, 1),
    ],
)
def test_products(matrix, threads, ranks):
    with_threads(threads, "input_products,input_iterate,input_recurrence,input_threads_repeat", matrix, ranks)


@pytest.mark.parametrize(("matrix", "threads", "ranks"), [("road:60000", 3, 1), ("kmer:70000", 2, 2)])
def test_wavefront(matrix, threads, ranks):
    with_threads(threads, "input_wavefront", matrix, ranks)


@pytest.mark.parametrize(("case", "matrix"), [("input_pencils", "mesh:40000"), ("input_long_tiles", "web:70001")])
def test_other_tiles(case, matrix):
    with_threads(3, case, matrix)


def test_a_forked_child_goes_on():
    with_threads(3, "input_forked_child", "web:20000")


def test_threads_stay_and_are_not_bound():
    with_threads(8, "input_threads_stay", "web:40000")


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_edit_in_the_last_threads_rows_is_seen(ranks):
    with_threads(3, "input_threads_see_edits", "mesh:30000", ranks)


@needs("slepc")
@pytest.mark.parametrize(
    ("job", "sign", "threads", "ranks"),
    [
        ("mesh:27000 -eps_arrow_filter polynomial", "polynomial filter of", 3, 1),
        ("mesh:27000 -eps_arrow_filter polynomial", "polynomial filter of", 2, 2),
        ("stars:60000", "merging twins left", 3, 1),
        ("stars:60000", "merging twins left", 2, 2),
        ("road:90000 -eps_arrow_filter inverse", "inverse filter with", 16, 1),
        ("kmer:40000 -eps_arrow_filter inverse", "inverse filter with", 2, 2),
        ("road:40000 -eps_arrow_filter inverse", "inverse filter with", 2, 4),
    ],
)
def test_eigenpairs(job, sign, threads, ranks):
    """The sign shows that the solve took the path that is meant."""

    def solve(threads):
        options = ["-k", 4, "-read_largest_component", "-mat_arrow_threads", threads, "-values", "w.npy", "-vectors", "v.npy"]
        out = petscarrow("embed", *job.split(), *options, "-eps_view", ranks=ranks, env=PASSIVE)
        return out, np.load("w.npy"), np.load("v.npy")

    out, values, vectors = solve(threads)
    assert sign in out
    assert np.allclose(values, solve(1)[1], rtol=1e-10)
    assert np.array_equal(vectors, solve(threads)[2])


@pytest.mark.parametrize(
    ("variable", "option", "expected"), [("", [], 1), ("999", [], CORES), ("1", [0], 1), ("", [0], CORES), ("1", [5], 5)]
)
def test_the_default(variable, option, expected):
    out = suite("print_threads", *["-mat_arrow_threads"] * len(option), *option, env={"OMP_NUM_THREADS": variable})
    threads = int(re.search(r"threads (\d+)", out)[1])
    assert threads == (expected if option == [5] else min(expected, usable_cores()))


def limits(root):
    return [float(word.rstrip(".")) for word in re.search("limits (.*)", suite("print_limits", "-root", root))[1].split()]


def usable_cores():
    return int(max(1, min(CORES, limits("/")[0] + 0.5)))


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/job/step", {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000", "job/step/memory.max": "4000"}, [1.5, 4000]),
        ("0::/job/step", {"memory.max": "3000", "job/memory.max": "max", "job/step/memory.max": "4000"}, [math.inf, 3000]),
        (
            "5:cpuset:/other\n4:cpu,cpuacct:/slurm/job\n3:memory:/slurm/job\n0::/",
            {
                "cpu/other/cpu.cfs_quota_us": "1",
                "cpu/slurm/cpu.cfs_quota_us": "300000",
                "cpu/slurm/cpu.cfs_period_us": "100000",
                "cpu/slurm/job/cpu.cfs_quota_us": "-1",
                "memory/slurm/job/memory.limit_in_bytes": "5000",
            },
            [3, 5000],
        ),
        ("3:memory:/docker/unseen", {"memory/memory.limit_in_bytes": "6000"}, [math.inf, 6000]),
    ],
)
def test_control_groups(groups, files, expected):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{name}": text for name, text in files.items()}}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    assert limits(Path.cwd()) == expected


@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}, {"OMP_PROC_BIND": "false"}])
def test_bound_threads_are_all_used(binding):
    assert f"threads {usable_cores()}\n" in suite("print_threads", "-mat_arrow_threads", 0, env=binding | {"OMP_NUM_THREADS": ""})


def test_a_bound_rank_has_one_core():
    core = min(os.sched_getaffinity(0))
    assert "threads 1\n" in run("taskset", "-c", core, BUILD / "bin/suite", "-case", "print_threads", env={"OMP_NUM_THREADS": "8"}).stdout


@pytest.mark.skipif(CORES < 2, reason="needs two cores")
@pytest.mark.parametrize(("matrix", "ranks", "threaded"), [("web:20000", 1, True), ("web:300", 1, False), ("web:20000", 2, False)])
def test_the_program_alone_uses_all_cores(matrix, ranks, threaded):
    out = petscarrow("multiply", matrix, "-mat_arrow_view", ranks=ranks, env=PASSIVE | {"OMP_NUM_THREADS": ""})
    assert (" threads, " in out) == (threaded and usable_cores() > 1)


@pytest.mark.parametrize("shape", SHAPES)
def test_work_is_even(shape):
    rows = 40_000 if shape == "social" else 200_000
    out = petscarrow("multiply", f"{shape}:{rows}", "-k", 4, "-mat_arrow_threads", 16, "-mat_arrow_view", env=PASSIVE)
    assert float(re.search(r"16 threads, the busiest with (\S+) of the mean", out)[1]) <= 1.1


def test_many_threads_share_a_hub_for_one_vector():
    options = ["-k", 1, "-mat_arrow_kernel", "portable", "-mat_arrow_threads", 64, "-mat_arrow_view"]
    out = petscarrow("multiply", "stars:1000000", *options, env=PASSIVE)
    assert float(re.search(r"64 threads, the busiest with (\S+) of the mean", out)[1]) <= 1.1


@pytest.mark.parametrize(
    ("job", "threads", "ranks"),
    [
        ("multiply stars:70000 -k 5", 16, 1),
        ("multiply stars:40000 -k 2", 3, 1),
        ("multiply stars:40000 -k 4 -steps 2 -alpha 0.1", 2, 2),
        ("multiply web:12000 -k 5", 3, 2),
        ("multiply road:40000 -k 8 -steps 5 -layout arrow -mat_arrow_arrangement forest", 3, 1),
        pytest.param("embed mesh:14000 -k 1 -eps_tol 1e-2 -eps_arrow_filter polynomial", 2, 1, marks=needs("slepc")),
        pytest.param("embed stars:30000 -k 1 -read_largest_component", 3, 1, marks=needs("slepc")),
        pytest.param("embed road:14000 -k 1 -read_largest_component -eps_arrow_filter inverse", 2, 1, marks=needs("slepc")),
        pytest.param("embed mesh:2500 -k 1 -read_largest_component -eps_arrow_filter inverse", 3, 1, marks=needs("slepc")),
        pytest.param("svd social:9000 -k 1 -center -scale -svd_tol 1e-6", 2, 1, marks=needs("slepc")),
    ],
)
def test_races(job, threads, ranks):
    """A short job for each threaded loop, since ThreadSanitizer is about a hundred times as slow."""
    results = []
    for count in (threads, 1):
        output = ["-vectors", "v.npy", "-values"] if job.startswith("embed") else ["-right", "v.npy", "-values"] if "svd" in job else ["-y"]
        petscarrow(*job.split(), *output, "y.npy", "-mat_arrow_threads", count, ranks=ranks, env=PASSIVE)
        results.append(np.load("y.npy"))
    assert np.allclose(*results)
