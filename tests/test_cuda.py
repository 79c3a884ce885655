"""The CUDA back end: on a GPU where there is one, and always on the test double in tests/cuda."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from support import BUILD, FEATURES, LIBRARY, ROOT, SAMPLE, data_files, needs, petscarrow, refusal, run, save, slow, suite

PLUGIN = ["-petscarrow_cuda_plugin", BUILD / "lib/libcuda_double.so"]
# A CUDA-enabled PETSc would make its own device vectors, of which the double knows nothing
DOUBLE = [*PLUGIN, "-mat_vec_type", "standard"]
# PETSc aborts as its device starts, unless MPI is GPU-aware
GPU = ["-use_gpu_aware_mpi", 0]
CUDA = ["-mat_arrow_backend", "cuda"]
CUSPARSE = ["-petscarrow_cuda_kernel", "cusparse"]
HAS_GPU = bool(shutil.which("nvidia-smi")) and "GPU 0" in run("nvidia-smi", "-L", check=False).stdout
DEVICES = [pytest.param(DOUBLE, id="double"), *([pytest.param(GPU, id="gpu", marks=needs("cuda"))] if HAS_GPU else [])]
pytestmark = pytest.mark.core


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("ranks", [1, 2, 4, 7])
def test_products(device, ranks):
    suite(
        "products,non_finite,repeatable,edits,iterate,recurrence,row_products,ordered,failing_sigma",
        "-trials",
        24 // ranks,
        *CUDA,
        *device,
        ranks=ranks,
    )


@pytest.mark.parametrize("device", DEVICES)
def test_cusparse(device):
    suite("products,non_finite,edits,iterate,recurrence,row_products", "-trials", 6, *CUSPARSE, *CUDA, *device, ranks=3)
    assert "kernel own" in refusal("multiply", SAMPLE, *CUSPARSE, "-petscarrow_cuda_repeatable", *CUDA, *device, ranks=2)


def test_double_does_not_let_cusparse_repeat():
    assert run(BUILD / "bin/suite", "-case", "repeatable", *CUSPARSE, *CUDA, *DOUBLE, check=False).returncode != 0


@pytest.mark.parametrize("seed", [1, 2])
def test_other_schedules(seed):
    schedule = {"FAKE_CUDA_SEED": str(seed)}
    suite("products,recurrence", "-trials", 6, *CUDA, *DOUBLE, ranks=3, env=schedule)
    suite("device_operands,device_receiver_only", "-late_messages", *PLUGIN, program="suite-device", ranks=3, env=schedule)


@needs("slepc")
@pytest.mark.parametrize("device", DEVICES)
def test_eigensolver(device):
    on_cpu, on_device = (
        re.findall(r"^ +\d+ +(\S+)", petscarrow("eigs", SAMPLE, "-eps_nev", 4, *more, ranks=2), re.M) for more in ([], [*CUDA, *device])
    )
    assert len(on_cpu) == 4 and list(map(float, on_device)) == pytest.approx(list(map(float, on_cpu)))


@needs("slepc")
@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("ranks", [1, slow(3)])
def test_eigenproblems(device, ranks):
    suite("eigenproblems,eps_huge_entries,eps_twins,eps_inverse", "-trials", 3, *CUDA, *device, ranks=ranks, env={"FAKE_CUDA_SEED": "1"})


@needs("system-petsc", "slepc")
@pytest.mark.skipif("-fsanitize" in os.environ.get("ARROW_CFLAGS", ""), reason="Python cannot load a library that is built for a sanitizer")
@pytest.mark.parametrize("device", DEVICES)
def test_python(device):
    script = """import numpy as np, petscarrow, scipy.sparse
A, X = scipy.sparse.random(200, 200, 0.05, random_state=1), np.ones((200, 5), np.float32)
assert np.allclose(petscarrow.Operator(A).propagate(X, 2), A @ (A @ X))"""
    options = " ".join(map(str, [*CUDA, *device, "-mat_arrow_view"]))
    assert "cuda, own kernel" in run(sys.executable, "-c", script, env={"PYTHONPATH": str(BUILD / "lib"), "PETSC_OPTIONS": options}).stdout


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("options", [[], ["-petscarrow_cuda_repeatable", "false"], ["-mat_arrow_algorithm", "15d"]])
def test_hubs_on_many_ranks(device, options):
    suite("input_products,input_iterate", "-matrix", "stars:20000", *options, *CUDA, *device, ranks=12)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("case", ["transfers", "keeps_x", "column_batches", "out_of_memory", "auto", "operands", "bytes_of_a_step"])
def test_inside_the_double(case, ranks):
    suite(f"device_{case}", *PLUGIN, program="suite-device", ranks=ranks, env={"FAKE_CUDA_DEVICES": "3"})


@pytest.mark.parametrize(("ranks", "options"), [(1, []), (3, ["-late_messages"]), (2, CUSPARSE)])
def test_device_types_in_the_double(ranks, options):
    suite("device_types,operands_on_device", *options, *PLUGIN, program="suite-device", ranks=ranks)


@needs("device-operands")
@pytest.mark.skipif(not HAS_GPU, reason="needs a GPU")
@pytest.mark.parametrize("ranks", [1, 3])
def test_device_types_on_the_gpu(ranks):
    suite("operands_on_device", *GPU, ranks=ranks)


def test_double_catches_a_start_of_petscs_device():
    """So every other test here shows that the library leaves that to the program."""
    assert "not GPU-aware" in run(BUILD / "bin/suite-device", "-case", "device_started_by_library", check=False).stderr


def test_cusparse_inside_the_double():
    suite("device_transfers,device_out_of_memory,device_operands", *CUSPARSE, *PLUGIN, program="suite-device", ranks=2)


@pytest.mark.parametrize(
    "graph", ["social:3000", "stars:6000", *data_files("graphs/musae*"), *data_files("graphs/as-caida*")], ids=os.path.basename
)
def test_lanes_are_busy(graph):
    suite("device_lanes", "-matrix", graph, *PLUGIN, program="suite-device")


def test_the_callers_device_and_error_stay():
    suite("device_of_the_caller", *PLUGIN, program="suite-device", ranks=2, env={"FAKE_CUDA_DEVICES": "3"})


def test_steps_queue_and_are_logged():
    suite("device_steps_queue", *PLUGIN, program="suite-device")


@needs("slepc")
@pytest.mark.parametrize("matrix", ["social:3000", *map(slow, data_files("graphs/as-caida*"))], ids=os.path.basename)
def test_eigensolver_stays_on_the_device(matrix):
    suite("device_eigensolver", "-matrix", matrix, "-read_operator", "normalized", *PLUGIN, program="suite-device")


@needs("slepc")
def test_a_device_matrix_as_a_graph():
    suite("device_matrix_as_a_graph", *PLUGIN, program="suite-device")


@needs("slepc")
def test_eigensolver_without_room():
    suite("device_too_small_for_basis", *PLUGIN, program="suite-device", ranks=2)


def test_finds_the_libraries_of_the_hpc_sdk():
    for folder in ("compilers/bin", "cuda/12.4/bin", "cuda/include", "math_libs/12.4/lib64", "math_libs/lib64"):
        Path("sdk", folder).mkdir(parents=True)
    for home, wanted in ("compilers", ["cuda/include", "math_libs/lib64"]), ("cuda/12.4", ["math_libs/12.4/lib64"]):
        nvcc = Path(save(f"sdk/{home}/bin/nvcc", "")).resolve()
        flags = run(
            "make", "-sC", ROOT, f"NVCC={nvcc}", "WITH_CUDA=1", "--eval=flags: ; @echo $(CUDA_INCLUDES) $(CUDA_LIBS)", "flags"
        ).stdout
        assert all(f"sdk/{folder}" in flags for folder in wanted), flags


def test_vectors_need_no_transposes():
    suite("device_vectors_need_no_transposes", *PLUGIN, program="suite-device")


def test_auto_leaves_a_crowded_device_alone():
    suite("device_auto", "-crowded", *PLUGIN, program="suite-device", ranks=3, env={"FAKE_CUDA_DEVICES": "1"})


@pytest.mark.parametrize("late", [False, True])
def test_a_rank_that_only_receives(late):
    command = [BUILD / "bin/suite-device", "-case", "device_receiver_only", "-late_messages", late, *DOUBLE]
    assert run(*command, ranks=2).returncode == 0
    assert (
        "Local row"
        in run(*command, ranks=2, env={"FAKE_CUDA_DROP": "cudaDeviceSynchronize" if late else "cudaStreamSynchronize"}, check=False).stderr
    )


@pytest.mark.parametrize(("fault", "text"), [("fail", "no kernel image"), ("skip", "sums differ")])
def test_self_check(fault, text):
    broken = {"FAKE_CUDA_LAUNCH": fault}
    assert text in refusal("multiply", SAMPLE, *CUDA, *DOUBLE, ranks=2, env=broken)
    result = run(BUILD / "bin/petscarrow", "multiply", "social:20000", "-mat_arrow_view", *DOUBLE, env=broken)
    assert text in result.stderr and "kernel for A X: cpu" in result.stdout


@needs("cuda")
def test_no_generation_spills_registers():
    nvcc = shutil.which("nvcc") or "/usr/local/cuda/bin/nvcc"
    includes = [flag for flag in os.environ["ARROW_CC"].split() if flag.startswith("-I")]
    source = ROOT / "src/backend/cuda/multiply.cu"
    report = run(nvcc, "-O3", "-std=c++17", "-arch=all-major", "-Xptxas=-v", f"-I{ROOT}/src", *includes, "-fatbin", source).stderr
    spills = re.findall(r"(\d+) bytes spill", report)
    assert len(spills) >= 8 and set(spills) == {"0"}, report


def test_device_operands_by_tree():
    suite("device_operands", *PLUGIN, program="suite-device", ranks=12)


@pytest.mark.parametrize("call", ["cudaStreamSynchronize", "cudaStreamWaitEvent", "cudaEventSynchronize"])
def test_double_catches_a_dropped_synchronisation(call):
    command = [BUILD / "bin/suite", "-case", "input_products", "-matrix", "web:2000", *CUDA, *DOUBLE]
    assert run(*command, ranks=2).returncode == 0
    result = run(*command, ranks=2, env={"FAKE_CUDA_DROP": call}, check=False)
    assert result.returncode != 0 and (any(sign in result.stderr for sign in ("Local row", "fake CUDA")))


def test_double_catches_a_host_read():
    result = run(BUILD / "bin/suite-device", "-case", "device_read_by_host", check=False)
    assert result.returncode != 0 and "the host touched device memory" in result.stderr


@pytest.mark.parametrize("plugin", [DOUBLE, ["-petscarrow_cuda_plugin", "./missing.so"]])
def test_without_a_device(plugin):
    hidden = {"FAKE_CUDA_DEVICES": "0"}
    assert "has no device" in refusal("multiply", SAMPLE, *CUDA, *plugin, ranks=3, env=hidden)
    assert "kernel for A X: cpu" in petscarrow("multiply", "social:20000", "-mat_arrow_view", *plugin, ranks=2, env=hidden)


@needs("cuda")
def test_real_back_end_loads():
    """Every symbol resolves against the real libraries, and the runtime itself reports that it has no device."""
    plugin = ["-petscarrow_cuda_plugin", BUILD / "lib" / LIBRARY.resolve().name.replace(".so", "_cuda.so")]
    message = refusal("multiply", SAMPLE, *CUDA, *plugin, env={"CUDA_VISIBLE_DEVICES": ""})
    assert "has no device" in message and "not built" not in message
    assert "libcud" not in run("ldd", BUILD / "lib/libpetscarrow.so").stdout or "device-operands" in FEATURES
