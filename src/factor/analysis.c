/* The steps of an analysis, and the matrix in the order of its factor. */
#include "factor/cholesky.h"
#include "sys/log.h"
#include "sys/numbering.h"

/* Deals the rows of the lower triangle out to their columns, which sorts them, several times faster than MatPermute() */
static PetscErrorCode Permute(const PetscInt order[], const ArrowRows *given, ArrowRows *upper)
{
  const PetscInt n = given->n;
  PetscInt      *position, *start;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &position, n + 1, &start));
  for (PetscInt i = 0; i < n; i++) position[order[i]] = i;
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = given->start[i]; e < given->start[i + 1]; e++)
      start[position[given->column[e]] + 1] += position[given->column[e]] <= position[i];
  }
  ArrowCountsToStarts(n, start);
  PetscCall(ArrowRowsCreate(n, start[n], (PetscBool)(given->mass != NULL), upper));
  upper->dense  = given->dense;
  upper->border = given->border;
  PetscCall(PetscArraycpy(upper->start, start, n + 1));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = given->start[order[i]]; e < given->start[order[i] + 1]; e++) {
      const PetscInt j = position[given->column[e]];

      if (j > i) continue;
      if (given->mass) upper->mass[start[j]] = PetscConj(given->mass[e]);
      upper->column[start[j]]  = i;
      upper->value[start[j]++] = PetscConj(given->value[e]);
    }
  }
  PetscCall(PetscFree2(position, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAnalyse(const ArrowRows *A, int threads, ArrowFill most, ArrowFill *fill, ArrowAnalysis *analysis)
{
  ArrowRows sparse = *A;
  ArrowTree tree;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Analyse, 0, 0, 0, 0));
  *analysis = (ArrowAnalysis){0};
  PetscCall(PetscMalloc1(A->n, &analysis->order));
  sparse.n -= A->dense;
  if (sparse.n) PetscCall(ArrowOrderRows(&sparse, threads, analysis->order));
  for (PetscInt i = sparse.n; i < A->n; i++) analysis->order[i] = i;
  PetscCall(PetscMalloc2(A->n, &tree.parent, A->n, &tree.count));
  PetscCall(ArrowCountFill(A, analysis->order, most, fill, tree));
  if (ArrowIsWithin(*fill, most) && fill->entries < (double)PETSC_MAX_INT) {
    PetscCall(ArrowShareTree(A, threads, tree, analysis->order, &analysis->workers, &analysis->firstNode));
    PetscCall(Permute(analysis->order, A, &analysis->matrix));
    PetscCall(ArrowFindSupernodes(A, tree, analysis));
  } else PetscCall(ArrowAnalysisDestroy(analysis));
  PetscCall(PetscFree2(tree.parent, tree.count));
  PetscCall(PetscLogEventEnd(ARROW_Analyse, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAnalysisTakeValues(ArrowAnalysis *analysis, const ArrowRows *A)
{
  PetscFunctionBegin;
  PetscCall(ArrowRowsDestroy(&analysis->matrix));
  PetscCall(Permute(analysis->order, A, &analysis->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowAnalysisDestroy(ArrowAnalysis *analysis)
{
  PetscFunctionBegin;
  PetscCall(ArrowRowsDestroy(&analysis->matrix));
  PetscCall(PetscFree(analysis->order));
  PetscCall(PetscFree(analysis->nodeOf));
  PetscCall(PetscFree(analysis->node));
  PetscCall(PetscFree(analysis->row));
  PetscCall(PetscFree(analysis->firstNode));
  *analysis = (ArrowAnalysis){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
