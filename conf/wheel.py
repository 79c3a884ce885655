"""The build hook of pyproject.toml: runs make, and puts the module, the library and the program into the wheel."""

import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent.parent
VERSION = ".".join(re.findall(r"#define PETSCARROW_VERSION_[A-Z]+ +(\d+)", (ROOT / "include/petscarrow.h").read_text()))
NEEDS = """petscarrow could not be built. It needs make, pkg-config, zlib, and PETSc 3.18 or later; eigenvectors need SLEPc.
On Debian and Ubuntu: apt-get install gcc make pkg-config zlib1g-dev libslepc-real-dev libopenblas0-serial
For your own PETSc, set PETSC_DIR, PETSC_ARCH and SLEPC_DIR."""


class Make(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        # A folder that make has built already saves the compiling
        folder = os.environ.get("PETSCARROW_BUILD", self.folder.name)
        build = ROOT / folder
        try:
            subprocess.run(["make", f"-j{os.cpu_count()}", f"BUILD={folder}"], cwd=ROOT, env={"CFLAGS": "-O3", **os.environ}, check=True)
        except (OSError, subprocess.CalledProcessError):
            raise SystemExit(NEEDS) from None
        soname = f"libpetscarrow.so.{VERSION.split('.')[0]}"
        files = {
            build / "lib/petscarrow": "petscarrow",
            build / "bin/petscarrow": "petscarrow/bin/petscarrow",
            (build / "lib" / soname).resolve(): f"petscarrow/lib/{soname}",
            **{plugin: f"petscarrow/lib/{plugin.name}" for plugin in build.glob("lib/libpetscarrow_cuda.*")},
            ROOT / "src/binding/python/_petscarrow_program.py": "_petscarrow_program.py",
        }
        build_data["force_include"].update({str(path): name for path, name in files.items()})
        build_data.update(pure_python=False, infer_tag=True)
