/* The Laplacian eigenmap (Belkin and Niyogi, Neural Computation 15, 2003).

   The largest eigenvector of N = D^(-1/2) A D^(-1/2) is D^(1/2) 1, which says nothing. The coordinates are the k that follow it, each of
   unit length and then multiplied by D^(-1/2). */
#include "graph/graph.h"
#include "jobs/light.h"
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

/* The inverse of a root stays 0 for a vertex without edges. The degrees are those of A times the factor. */
static PetscErrorCode Normalize(Mat A, ArrowNormalized *graph, PetscReal *factor)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &graph->N));
  PetscCall(ArrowKeepDegreesFinite(graph->N, factor));
  PetscCall(MatCreateVecs(A, &graph->inverseRoots, &graph->roots));
  PetscCall(MatGetRowSum(graph->N, graph->roots));
  PetscCall(VecSqrtAbs(graph->roots));
  PetscCall(VecCopy(graph->roots, graph->inverseRoots));
  PetscCall(VecReciprocal(graph->inverseRoots));
  PetscCall(MatDiagonalScale(graph->N, graph->inverseRoots, graph->inverseRoots));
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

static PetscErrorCode GetCoordinates(EPS eps, const ArrowNormalized *graph, PetscReal factor, Mat V)
{
  PetscErrorCode error = PETSC_SUCCESS;
  PetscScalar    value;
  PetscReal      tolerance;
  Vec            v, column;

  PetscFunctionBegin;
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(VecDuplicate(graph->roots, &v));
  for (PetscInt t = 0; t < V->cmap->N; t++) {
    PetscCall(EPSGetEigenpair(eps, t, &value, NULL, v, NULL));
    error = ArrowScaleToCoordinates(graph, PetscRealPart(value), tolerance, v);
    if (error) break;
    PetscCall(FixSign(v));
    PetscCall(MatDenseGetColumnVecWrite(V, t, &column));
    PetscCall(VecAXPBY(column, PetscSqrtReal(factor), 0, v));
    PetscCall(MatDenseRestoreColumnVecWrite(V, t, &column));
  }
  PetscCall(VecDestroy(&v));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCoordinates(EPS eps, const ArrowNormalized *graph, PetscReal factor, PetscInt k, Mat *V)
{
  const PetscLayout rows = graph->N->rmap;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(rows->comm, rows->n, PETSC_DECIDE, rows->N, k, NULL, V));
  PetscCall(MatAssemblyBegin(*V, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*V, MAT_FINAL_ASSEMBLY));
  const PetscErrorCode error = GetCoordinates(eps, graph, factor, *V);

  if (error) PetscCall(MatDestroy(V));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps, Mat N, Vec roots, PetscInt k)
{
  PetscInt    count;
  PetscReal   largest;
  const char *shortfall;
  Vec         trivial;

  PetscFunctionBegin;
  PetscCall(EPSSetOperators(eps, N, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, EPSARROW));
  PetscCall(EPSSetDimensions(eps, k, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  /* So that its length neither overflows nor underflows */
  PetscCall(VecNorm(roots, NORM_INFINITY, &largest));
  PetscCall(VecDuplicate(roots, &trivial));
  PetscCall(VecAXPBY(trivial, 1 / largest, 0, roots));
  PetscCall(EPSSetDeflationSpace(eps, 1, &trivial));
  PetscCall(VecDestroy(&trivial));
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
  ArrowNormalized graph;
  PetscReal       factor;

  PetscFunctionBegin;
  PetscCall(ArrowCheckGraph(A));
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 3);
  PetscAssertPointer(V, 4);
  PetscCheck(k >= 1 && k < A->rmap->N, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_OUTOFRANGE,
             "%" PetscInt_FMT " vertices have at most %" PetscInt_FMT " coordinates, not %" PetscInt_FMT, A->rmap->N, A->rmap->N - 1, k);
  PetscCall(PetscArrowInitializePackage());
  PetscCall(CheckWeights(A));
  PetscCall(Normalize(A, &graph, &factor));
  PetscErrorCode error = Solve(eps, graph.N, graph.roots, k);

  if (!error) error = CreateCoordinates(eps, &graph, factor, k, V);
  PetscCall(MatDestroy(&graph.N));
  PetscCall(VecDestroy(&graph.roots));
  PetscCall(VecDestroy(&graph.inverseRoots));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
