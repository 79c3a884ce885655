"""The build hook of pyproject.toml: puts the module, the library and the program into a wheel.

It runs make on this machine's PETSc, unless wheel.mk hands it the self-contained form.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parents[2]
PYTHON = ROOT / "src/binding/python"
VERSION = ".".join(re.findall(r"#define PETSCARROW_VERSION_[A-Z]+ +(\d+)", (ROOT / "include/petscarrow.h").read_text()))
DEBIAN = "sudo apt-get install gcc make pkg-config zlib1g-dev libarchive-dev libmatio-dev libslepc-real-dev libopenblas0-serial"
CONDA = 'conda install -c conda-forge c-compiler make pkg-config zlib libarchive libmatio "slepc=*=real*"'


def remedy() -> str:
    """The one command that gives this machine what a build from source lacks."""
    if "CONDA_PREFIX" in os.environ:
        return CONDA
    return DEBIAN if shutil.which("apt-get") else "make wheel && pip install build/dist/*.whl    (this needs micromamba, and gives no MPI)"


def make(folder: str) -> None:
    command = ["make", f"-j{os.cpu_count()}", f"BUILD={folder}"]
    environment = {"CFLAGS": "-O3", **os.environ}
    if not shutil.which("make") or subprocess.run([*command, "find-petsc"], cwd=ROOT, env=environment, capture_output=True).returncode:
        where = (
            f" in PETSC_DIR={os.environ['PETSC_DIR']}. Correct that, or unset it and" if "PETSC_DIR" in os.environ else ". To mend that,"
        )
        raise SystemExit(f"petscarrow found no make, C compiler or PETSc 3.18 or later{where} run:\n\n    {remedy()}\n")
    if subprocess.run(command, cwd=ROOT, env=environment).returncode:
        raise SystemExit("petscarrow could not be built; the compiler's messages are above")


def source_build(folder: str) -> dict[Path, str]:
    make(folder)
    build, soname = ROOT / folder, f"libpetscarrow.so.{VERSION.split('.')[0]}"
    return {
        build / "lib/petscarrow": "petscarrow",
        build / "bin/petscarrow": "petscarrow/bin/petscarrow",
        (build / "lib" / soname).resolve(): f"petscarrow/lib/{soname}",
        **{plugin: f"petscarrow/lib/{plugin.name}" for plugin in build.glob("lib/libpetscarrow_cuda.*")},
    }


def self_contained(contents: str, licenses: str) -> dict[Path, str]:
    return {
        ROOT / contents: "petscarrow",
        **{source: f"petscarrow/{source.name}" for source in (PYTHON / "petscarrow").glob("*.*")},
        Path(licenses): f"petscarrow-{VERSION}.dist-info/licenses/bundled",
    }


class Make(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if "PETSCARROW_CONTENTS" in os.environ:
            files = self_contained(os.environ["PETSCARROW_CONTENTS"], os.environ["PETSCARROW_LICENSES"])
            # The module goes through ctypes, so it suits every Python
            build_data.update(pure_python=False, tag="py3-none-linux_x86_64")
        else:
            self.folder = tempfile.TemporaryDirectory()
            # A folder that make has built already saves the compiling
            files = source_build(os.environ.get("PETSCARROW_BUILD", self.folder.name))
            build_data.update(pure_python=False, infer_tag=True)
        files[PYTHON / "_petscarrow_program.py"] = "_petscarrow_program.py"
        build_data["force_include"].update({str(path): name for path, name in files.items()})
