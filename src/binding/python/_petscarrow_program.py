"""The `petscarrow` command of a pip installation. It stays outside the package, as importing that starts MPI."""

import os
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).resolve().parent / "petscarrow/bin/petscarrow"
    os.execv(program, ["petscarrow", *sys.argv[1:]])
