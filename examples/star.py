"""A block product and the largest eigenvalue of a star, from petsc4py and slepc4py.

usage: mpiexec -n 2 python3 star.py -dll_append PREFIX/lib/libpetscarrow.so -mat_type arrow
"""

import sys

import slepc4py

slepc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

LEAVES = 10_000


def create_star() -> PETSc.Mat:
    star = PETSc.Mat().create()
    star.setSizes(LEAVES + 1)
    star.setFromOptions()
    star.setPreallocationNNZ((1, 1))
    star.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    for row in range(*star.getOwnershipRange()):
        neighbours = [0] if row else list(range(1, LEAVES + 1))
        star.setValues([row], neighbours, [1.0] * len(neighbours))
    star.assemble()
    return star


def main() -> None:
    star = create_star()
    ones = PETSc.Mat().createDense([star.getSizes()[1], (None, 16)])
    ones.setUp()
    ones.getDenseArray()[:] = 1
    ones.assemble()
    PETSc.Sys.Print(f"type {star.getType()}, largest degree {star.matMult(ones).norm(PETSc.NormType.INFINITY) / 16:.0f}")

    eps = SLEPc.EPS().create()
    eps.setOperators(star)
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    eps.setFromOptions()
    eps.solve()
    PETSc.Sys.Print(f"largest eigenvalue {eps.getEigenvalue(0).real:.6f}")


if __name__ == "__main__":
    main()
