/* The Laplacian eigenmap (Belkin and Niyogi, Neural Computation 15, 2003).

   The largest eigenvector of N = D^(-1/2) A D^(-1/2) is D^(1/2) 1, which says nothing. The coordinates are the k that follow it, each of
   unit length and then multiplied by D^(-1/2). */
#include "graph/graph.h"
#include "sys/route.h"
#include <petscarroweps.h>

static PetscErrorCode CheckWeights(Mat A)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  ArrowAIJ       aij;
  PetscInt64     bad = 0, edges = 0;
  Mat            H;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt t = 0; t < aij.block[b].entries; t++) {
      const PetscScalar weight = aij.block[b].value[t];

      bad += !(PetscRealPart(weight) >= 0 && PetscRealPart(weight) <= PETSC_MAX_REAL && PetscImaginaryPart(weight) == 0);
      edges += weight != 0;
    }
  }
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &bad));
  PetscCall(ArrowReduce(comm, MPI_SUM, 1, &edges));
  PetscCheck(!bad, comm, PETSC_ERR_ARG_OUTOFRANGE, "an embedding needs weights that are finite and not negative");
  PetscCheck(edges, comm, PETSC_ERR_ARG_WRONG, "the graph has no edges");
  PetscCall(PetscArrowGetHermitianPart(A, &H));
  const PetscBool isSymmetric = (PetscBool)(H == A);

  PetscCall(MatDestroy(&H));
  PetscCheck(isSymmetric, comm, PETSC_ERR_ARG_WRONG, "an embedding needs an undirected graph; see PetscArrowMakeUndirected()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns A into N, and gives D^(1/2) 1 and its inverse, which stays 0 for a vertex without edges */
static PetscErrorCode Normalize(Mat A, Vec *roots, Vec *inverseRoots)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, inverseRoots, roots));
  PetscCall(MatGetRowSum(A, *roots));
  PetscCall(VecSqrtAbs(*roots));
  PetscCall(VecCopy(*roots, *inverseRoots));
  PetscCall(VecReciprocal(*inverseRoots));
  PetscCall(MatDiagonalScale(A, *inverseRoots, *inverseRoots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the entry of largest size positive. Of several that are as large but for the solver's error, the first counts. */
static PetscErrorCode FixSign(Vec v)
{
  const PetscScalar *x;
  PetscReal          largest;
  PetscInt           first, end, i = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayRead(v, &x));
  while (first + i < end && PetscAbsScalar(x[i]) < (1 - 1e-5) * largest) i++;
  PetscInt64 row = first + i < end ? first + i : INT64_MAX;

  PetscCall(ArrowReduce(PetscObjectComm((PetscObject)v), MPI_MIN, 1, &row));
  PetscScalar entry = row >= first && row < end ? x[i] : 0;

  PetscCall(VecRestoreArrayRead(v, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entry, 1, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)v)));
  if (largest > 0) PetscCall(VecScale(v, PetscAbsScalar(entry) / entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCoordinates(EPS eps, Vec inverseRoots, PetscLayout rows, PetscInt k, Mat *V)
{
  PetscFunctionBegin;
  PetscCall(MatCreateDense(rows->comm, rows->n, PETSC_DECIDE, rows->N, k, NULL, V));
  PetscCall(MatAssemblyBegin(*V, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*V, MAT_FINAL_ASSEMBLY));
  for (PetscInt t = 0; t < k; t++) {
    Vec column;

    PetscCall(MatDenseGetColumnVec(*V, t, &column));
    PetscCall(EPSGetEigenvector(eps, t, column, NULL));
    PetscCall(VecPointwiseMult(column, column, inverseRoots));
    PetscCall(FixSign(column));
    PetscCall(MatDenseRestoreColumnVec(*V, t, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps, Mat N, Vec trivial, PetscInt k)
{
  PetscInt    count;
  const char *shortfall;

  PetscFunctionBegin;
  PetscCall(EPSSetOperators(eps, N, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetDimensions(eps, k, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDeflationSpace(eps, 1, &trivial));
  PetscCall(EPSArrowSolveAndCheck(eps, &count, &shortfall));
  PetscCheck(count >= k, PetscObjectComm((PetscObject)N), PETSC_ERR_NOT_CONVERGED,
             "only %" PetscInt_FMT " of %" PetscInt_FMT " coordinates converged; %s", count, k,
             shortfall ? shortfall : "leave out -eps_nev");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PetscArrowEmbed - Computes the Laplacian eigenmap of a graph

  Collective

  Input Parameters:
+ A   - an assembled symmetric `MATAIJ` or `MATARROW` matrix of weights, none of them negative
. k   - how many coordinates; fewer than the vertices
- eps - a new solver, perhaps with a prefix, a tolerance or a monitor. It reads its options here, and afterwards holds the k eigenvalues.

  Output Parameter:
. V - a new `MATDENSE` matrix with a row for each vertex; share/doc/jobs.md defines its scale and signs

  Level: beginner

.seealso: `PetscArrowMakeUndirected()`, `PetscArrowCountComponents()`, `EPSARROW`
@*/
PetscErrorCode PetscArrowEmbed(Mat A, PetscInt k, EPS eps, Mat *V)
{
  Vec roots, inverseRoots;
  Mat N;

  PetscFunctionBegin;
  PetscCall(ArrowCheckGraph(A));
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 3);
  PetscAssertPointer(V, 4);
  PetscCheck(k >= 1 && k < A->rmap->N, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " vertices have at most %" PetscInt_FMT " coordinates, not %" PetscInt_FMT, A->rmap->N, A->rmap->N - 1, k);
  PetscCall(PetscArrowInitializePackage());
  PetscCall(CheckWeights(A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &N));
  PetscCall(Normalize(N, &roots, &inverseRoots));
  const PetscErrorCode error = Solve(eps, N, roots, k);

  if (!error) PetscCall(GetCoordinates(eps, inverseRoots, A->rmap, k, V));
  PetscCall(MatDestroy(&N));
  PetscCall(VecDestroy(&roots));
  PetscCall(VecDestroy(&inverseRoots));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
