"""For Spack 1.0 and later."""

from pathlib import Path

from spack.package import depends_on, extends, license, variant, version
from spack_repo.builtin.build_systems.makefile import MakefilePackage


class Petscarrow(MakefilePackage):  # type: ignore[misc]
    """A PETSc plugin for fast products of sparse and tall dense matrices, and the eigensolver and singular value solver on them."""

    # The clone that this file lies in, until there is a public one
    git = Path(__file__).resolve().parents[6].as_uri()

    license("BSD-2-Clause")
    version("main", branch="main")

    variant("slepc", default=True, description="The eigensolver and the singular value solver")
    variant("formats", default=True, description="Read archives and MATLAB files")
    variant("openmp", default=True, description="Threads")
    variant("python", default=True, description="The Python module")
    variant("zoltan", default=False, description="The hypergraph partitioner")
    variant("cuda", default=False, description="The CUDA back end")

    depends_on("c", type="build")
    depends_on("cxx", type="build", when="+cuda")
    depends_on("pkgconfig", type="build")
    depends_on("zlib-api")
    depends_on("petsc@3.18:")
    depends_on("slepc", when="+slepc")
    # For AMD, the order of the inverse filter's factor
    depends_on("petsc+suite-sparse", when="+slepc")
    depends_on("libarchive", when="+formats")
    depends_on("matio", when="+formats")
    depends_on("zoltan", when="+zoltan")
    depends_on("cuda", when="+cuda")
    extends("python", when="+python")
    depends_on("python@3.10:", when="+python")
    depends_on("py-numpy@1.23:", type="run", when="+python")
    depends_on("py-scipy@1.10:", type="run", when="+python")

    @property
    def build_targets(self) -> list[str]:
        spec, prefix = self.spec, self.prefix
        switches = {"SLEPC": "slepc", "LIBARCHIVE": "formats", "MATIO": "formats", "OPENMP": "openmp", "ZOLTAN": "zoltan", "CUDA": "cuda"}
        settings = [f"WITH_{name}={int(spec.satisfies(f'+{option}'))}" for name, option in switches.items()]
        settings += [f"{name.upper()}_DIR={spec[name].prefix}" for name in ("petsc", "slepc", "zoltan") if name in spec]
        if spec.satisfies("^petsc+mpi"):
            settings.append(f"CC={spec['mpi'].mpicc}")
        if spec.satisfies("+python"):
            settings.append(f"PYTHON_DIR={prefix.join(spec['python'].package.platlib)}")
        return [*settings, f"PREFIX={prefix}", "CFLAGS=-O3"]

    @property
    def install_targets(self) -> list[str]:
        return ["install", *self.build_targets]
