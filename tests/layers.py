"""Checks that each folder of src/ uses only folders below its own, and that no files call each other in a cycle."""

import graphlib
import re
import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
# From the top down; share/doc/contributing.md says what each is for
LAYERS = [
    ["tools", "binding"],
    ["jobs"],
    ["package.c"],
    ["svd"],
    ["eps", "pc"],
    ["spectral"],
    ["operator"],
    ["factor"],
    ["basis"],
    ["switch"],
    ["mat"],
    ["state", "io"],
    ["layout", "backend/cpu", "backend/cuda"],
    ["decompose", "baseline", "multiply"],
    ["arrange", "plan"],
    ["place", "partition", "graph"],
    ["sys"],
]
DEPTH = {folder: depth for depth, folders in enumerate(LAYERS) for folder in folders}
WITHOUT_SLEPC = {"spectral", "operator", "factor", "basis"}
# As in PETSc, a public function registers its package on first use
CALLED_FROM_ANYWHERE = {"PetscArrowInitializePackage"}


def folder_of(name):
    return next(folder for folder in DEPTH if name == folder or name.startswith(f"{folder}/"))


def faults(files):
    code = {name: re.sub(r"/\*.*?\*/", "", text, flags=re.S) for name, text in files.items()}
    definition = re.compile(r"^(?!static|typedef|PETSC_)\w[\w *]*?\b(\w+)\([^;{]*\)\n\{", re.M)
    home = {function: name for name, text in code.items() for function in definition.findall(text) if name.endswith(".c")}
    calls = {}
    for name, text in code.items():
        words = set(re.findall(r"\w+", re.sub(r'"(\\.|[^"\\\n])*"', "", text))) - CALLED_FROM_ANYWHERE if name.endswith(".c") else set()
        calls[name] = {home[word] for word in words & home.keys()} - {name}
        for used in sorted(calls[name] | set(re.findall(r'#\s*include "(.*?)"', text))):
            if folder_of(used) != folder_of(name) and DEPTH[folder_of(used)] <= DEPTH[folder_of(name)]:
                yield f"{name} uses {used}, which is not below it"
            # The linker keeps these from calling anything but public functions
            if DEPTH[folder_of(name)] == 0 and used.endswith(".h") and folder_of(used) not in (folder_of(name), "sys"):
                yield f"{name} includes {used}, which is not public"
        if re.search(r"#\s*include <(slepc|petscarroweps|petscarrowsvd)", text) and folder_of(name) in WITHOUT_SLEPC:
            yield f"{name} includes SLEPc, which only its adapters may"
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        yield f"these call each other: {', '.join(error.args[1])}"


if __name__ == "__main__":
    found = list(faults({str(path.relative_to(SOURCE)): path.read_text() for path in SOURCE.rglob("*.[ch]")}))
    sys.exit("\n".join(found) or None)
