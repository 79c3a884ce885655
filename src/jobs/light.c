/* An eigenvector's error is about the same at all vertices, and dividing by the root of a tiny degree makes it huge. But the coordinates u
   satisfy P u = lambda u for the random walk P = D^-1 A, whose rows all add up to 1. So those of the light vertices are solved for, from
   the others. */
#include "jobs/light.h"
#include "graph/graph.h"
#include <petscksp.h>

/* Of the mean degree. Heavier vertices enlarge the error less than 300 times. */
static const PetscReal LIGHT = 1e-5;
/* An entry of the eigenvector beyond this, or beyond the root of the tolerance, is accurate as it is. It must stay, too: the equations
   cannot tell the size of a vector that lives on light vertices. */
static const PetscReal LARGEST_UNSURE = 1e-3;

static PetscErrorCode FindUnsureRows(const ArrowNormalized *graph, PetscReal tolerance, Vec v, IS *rows)
{
  const PetscScalar *root, *entry;
  PetscInt           first, end, size, count = 0, *unsure;
  PetscReal          largest, norm;
  Vec                scaled;

  PetscFunctionBegin;
  /* The sum of the degrees may overflow */
  PetscCall(VecNorm(graph->roots, NORM_INFINITY, &largest));
  PetscCall(VecDuplicate(v, &scaled));
  PetscCall(VecAXPBY(scaled, 1 / largest, 0, graph->roots));
  PetscCall(VecNorm(scaled, NORM_2, &norm));
  PetscCall(VecDestroy(&scaled));
  PetscCall(VecGetSize(v, &size));
  const PetscReal lightRoot = largest * norm * PetscSqrtReal(LIGHT / (PetscReal)size),
                  small     = PetscMin(PetscSqrtReal(tolerance), LARGEST_UNSURE);

  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(PetscMalloc1(end - first, &unsure));
  PetscCall(VecGetArrayRead(graph->roots, &root));
  PetscCall(VecGetArrayRead(v, &entry));
  for (PetscInt i = 0; i < end - first; i++) {
    if (root[i] != 0 && PetscRealPart(root[i]) < lightRoot && PetscAbsScalar(entry[i]) < small) unsure[count++] = first + i;
  }
  PetscCall(VecRestoreArrayRead(v, &entry));
  PetscCall(VecRestoreArrayRead(graph->roots, &root));
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)v), count, unsure, PETSC_OWN_POINTER, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* lambda I - P, within these rows */
static PetscErrorCode CreateSystem(const ArrowNormalized *graph, PetscReal eigenvalue, IS rows, Mat *M)
{
  const PetscScalar *values;
  Vec                roots, inverseRoots, diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateSubMatrix(graph->N, rows, rows, MAT_INITIAL_MATRIX, M));
  PetscCall(VecGetSubVector(graph->roots, rows, &roots));
  PetscCall(VecGetSubVector(graph->inverseRoots, rows, &inverseRoots));
  PetscCall(MatDiagonalScale(*M, inverseRoots, roots));
  PetscCall(VecRestoreSubVector(graph->inverseRoots, rows, &inverseRoots));
  PetscCall(VecRestoreSubVector(graph->roots, rows, &roots));
  PetscCall(MatCreateVecs(*M, NULL, &diagonal));
  PetscCall(VecSet(diagonal, eigenvalue));
  PetscCall(VecGetArrayRead(diagonal, &values));
  Mat walk = *M;

  PetscCall(ArrowRebuild(walk, -1, ARROW_MIRROR_NONE, values, M));
  PetscCall(MatDestroy(&walk));
  PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a preconditioner, GMRES weighs all rows alike, however light. A deep chain of them needs a long basis. */
static PetscErrorCode Solve(Mat M, PetscReal tolerance, Vec b, Vec u, PetscBool *hasConverged)
{
  enum { SHORT_BASIS = 30, LONG_BASIS = 300, FEW_ROWS = 100000 };
  KSPConvergedReason reason;
  PetscInt           size;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(VecGetSize(b, &size));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)M), &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, size <= FEW_ROWS ? LONG_BASIS : SHORT_BASIS));
  PetscCall(KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(ksp, PetscMax(tolerance, 1e4 * PETSC_MACHINE_EPSILON), 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *hasConverged = (PetscBool)(reason > 0);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `pull` is P times the other coordinates */
static PetscErrorCode SolveForRows(const ArrowNormalized *graph, PetscReal eigenvalue, PetscReal tolerance, IS rows, Vec pull, Vec v,
                                   PetscBool *hasConverged)
{
  Vec b, u;
  Mat M;

  PetscFunctionBegin;
  PetscCall(CreateSystem(graph, eigenvalue, rows, &M));
  PetscCall(MatCreateVecs(M, &u, &b));
  PetscCall(VecISCopy(pull, rows, SCATTER_REVERSE, b));
  PetscCall(Solve(M, tolerance, b, u, hasConverged));
  PetscCall(VecISCopy(v, rows, SCATTER_FORWARD, u));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowScaleToCoordinates(const ArrowNormalized *graph, PetscReal eigenvalue, PetscReal tolerance, Vec v)
{
  PetscBool hasConverged = PETSC_TRUE;
  PetscInt  count;
  Vec       pull = NULL;
  IS        rows;

  PetscFunctionBegin;
  PetscCall(FindUnsureRows(graph, tolerance, v, &rows));
  PetscCall(ISGetSize(rows, &count));
  if (count) {
    PetscCall(VecISSet(v, rows, 0));
    PetscCall(VecDuplicate(v, &pull));
    PetscCall(MatMult(graph->N, v, pull));
    PetscCall(VecPointwiseMult(pull, pull, graph->inverseRoots));
  }
  PetscCall(VecPointwiseMult(v, v, graph->inverseRoots));
  if (count) PetscCall(SolveForRows(graph, eigenvalue, tolerance, rows, pull, v, &hasConverged));
  PetscCall(VecDestroy(&pull));
  PetscCall(ISDestroy(&rows));
  PetscCheck(hasConverged, PetscObjectComm((PetscObject)v), PETSC_ERR_ARG_OUTOFRANGE,
             "the weights of %" PetscInt_FMT
             " vertices are too light beside the rest for their coordinates to be found; widen the kernel, or leave them out",
             count);
  PetscFunctionReturn(PETSC_SUCCESS);
}
