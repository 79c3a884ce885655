"""The CUDA back end: on a GPU where there is one, and always on the test double in tests/cuda."""

import shutil

import pytest
from support import BUILD, FEATURES, SAMPLE, needs, petscarrow, refusal, run, suite

DOUBLE = ["-petscarrow_cuda_plugin", BUILD / "lib/libcuda_double.so"]
CUDA = ["-mat_arrow_backend", "cuda"]
HAS_GPU = bool(shutil.which("nvidia-smi")) and "GPU 0" in run("nvidia-smi", "-L", check=False).stdout
DEVICES = [pytest.param(DOUBLE, id="double"), *([pytest.param([], id="gpu", marks=needs("cuda"))] if HAS_GPU else [])]
pytestmark = pytest.mark.core


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("ranks", [1, 2, 4, 7])
def test_products(device, ranks):
    suite("products,non_finite,repeatable,edits,iterate,ordered,failing_sigma", "-trials", 24 // ranks, *CUDA, *device, ranks=ranks)


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("options", [["-petscarrow_cuda_repeatable", "false"], ["-mat_arrow_algorithm", "15d"]])
def test_hubs_on_many_ranks(device, options):
    suite("input_products,input_iterate", "-matrix", "stars:20000", *options, *CUDA, *device, ranks=12)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("case", ["transfers", "keeps_x", "column_batches", "out_of_memory", "auto", "operands"])
def test_inside_the_double(case, ranks):
    suite(f"device_{case}", *DOUBLE, program="suite-device", ranks=ranks)


def test_device_operands_by_tree():
    suite("device_operands", *DOUBLE, program="suite-device", ranks=12)


@pytest.mark.parametrize("call", ["cudaStreamSynchronize", "cudaStreamWaitEvent", "cudaEventSynchronize"])
def test_double_catches_a_dropped_synchronisation(call):
    command = [BUILD / "bin/suite", "-case", "input_products", "-matrix", "web:2000", *CUDA, *DOUBLE]
    assert run(*command, ranks=2).returncode == 0
    result = run(*command, ranks=2, env={"FAKE_CUDA_DROP": call}, check=False)
    assert result.returncode != 0 and ("Local row" in result.stderr or "fake CUDA" in result.stderr)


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
    plugin = ["-petscarrow_cuda_plugin", next(BUILD.glob("lib/libpetscarrow_cuda.so.*"))]
    message = refusal("multiply", SAMPLE, *CUDA, *plugin, env={"CUDA_VISIBLE_DEVICES": ""})
    assert "has no device" in message and "not built" not in message
    assert "cuda" not in run("ldd", BUILD / "lib/libpetscarrow.so").stdout or "device-operands" in FEATURES
