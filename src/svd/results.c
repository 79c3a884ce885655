/* What a solve has left, on its way to SLEPc or to the caller's arrays. */
#include "eps/bv.h"
#include "svd/svdarrow.h"

PetscErrorCode SVDReset_Arrow(SVD svd)
{
  SVD_Arrow *const arrow = (SVD_Arrow *)svd->data;

  PetscFunctionBegin;
  PetscCall(ArrowTripletsDestroy(&arrow->triplets));
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) PetscCall(PetscLayoutDestroy(&arrow->layouts[side]));
  PetscCall(PetscFree(arrow->columns));
  arrow->summary = (ArrowSingularSummary){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc keeps the short side in V */
static BV BasisOf(SVD svd, int side)
{
  return (side == ARROW_ROWS) == (svd->OP->rmap->N < svd->OP->cmap->N) ? svd->V : svd->U;
}

PetscErrorCode SVDComputeVectors_Arrow(SVD svd)
{
  ArrowTriplets *const triplets = &((SVD_Arrow *)svd->data)->triplets;

  PetscFunctionBegin;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) {
    PetscCall(BVResize(BasisOf(svd, side), PetscMax(svd->nconv, svd->nsv), PETSC_FALSE));
    PetscCall(ArrowWriteColumns(triplets->vectors[side], svd->nconv, BasisOf(svd, side)));
    PetscCall(ArrowBundlesDestroy(&triplets->vectors[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSolved(SVD svd, SVD_Arrow **arrow)
{
  PetscFunctionBegin;
  PetscCall(ArrowFindSVD(svd, PETSC_TRUE, arrow));
  PetscCheck(svd->state >= SVD_STATE_SOLVED, PetscObjectComm((PetscObject)svd), PETSC_ERR_ARG_WRONGSTATE, "Call SVDSolve() first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  SVDArrowGetShortfall - Gets why a solve has ended with `SVD_DIVERGED_BREAKDOWN`

  Not Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`, after `SVDSolve()`

  Output Parameter:
. why - a phrase, or `NULL` if nothing but the stopping test has ended it

  Level: intermediate

.seealso: `SVDARROW`, `SVDGetConvergedReason()`
@*/
PetscErrorCode SVDArrowGetShortfall(SVD svd, const char *why[])
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscAssertPointer(why, 2);
  PetscCall(FindSolved(svd, &arrow));
  *why = arrow->summary.shortfall;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureColumns(Mat A, ArrowRectangle *r, ArrowColumn *columns[])
{
  PetscFunctionBegin;
  PetscCall(ArrowRectangleCreate(A, PETSC_FALSE, PETSC_FALSE, r));
  PetscCheck(ArrowRectangleHasEntries(r), A->rmap->comm, PETSC_ERR_SUP, "A matrix of type %s does not give its columns' entries",
             ((PetscObject)A)->type_name);
  PetscCall(ArrowMeasureColumns(&r->compressed, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  SVDArrowGetColumnStatistics - Gets the means and the standard deviations by which the columns are centred and scaled, or would be

  Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`, after `SVDSolve()`

  Output Parameters:
+ means      - an array with room for this rank's columns, or `NULL`
- deviations - likewise; they divide by one less than the rows, and are 0 for a constant column

  Level: intermediate

.seealso: `SVDArrowSetCenter()`, `SVDArrowSetScale()`
@*/
PetscErrorCode SVDArrowGetColumnStatistics(SVD svd, PetscScalar means[], PetscReal deviations[])
{
  SVD_Arrow     *arrow     = NULL;
  ArrowRectangle rectangle = {0};

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscCall(FindSolved(svd, &arrow));
  const PetscErrorCode error = arrow->columns ? PETSC_SUCCESS : MeasureColumns(svd->OP, &rectangle, &arrow->columns);

  PetscCall(ArrowRectangleDestroy(&rectangle));
  PetscCall(error);
  for (PetscInt j = 0; j < svd->OP->cmap->n; j++) {
    if (means) means[j] = arrow->columns[j].mean;
    if (deviations) deviations[j] = arrow->columns[j].deviation;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some columns of bundles on their way to a column-major array, for the threads */
typedef struct {
  ArrowBundles      X;
  PetscInt          count;
  const PetscInt   *order;
  MatArrowPrecision precision;
  void             *array;
} Copy;

/* Threads take whole columns, so that each has new pages of its own to clear. A run of rows stays in cache for all of a bundle's. */
static void CopyShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  enum { RUN = 2048 };
  const Copy   job = *(const Copy *)context;
  const size_t n   = job.X.rows->n;

  for (size_t start = 0; start < n; start += RUN) {
    for (size_t t = first; t < end; t++) {
      const PetscScalar *const from = ArrowNativeColumn(job.X, job.order[t]);

      for (size_t i = start; i < PetscMin(start + RUN, n); i++)
        ArrowWriteScalar(job.precision, job.array, t * n + i, from[i * ARROW_BUNDLE]);
    }
  }
}

static PetscErrorCode CopyVectors(SVD svd, int side, Copy job)
{
  ArrowBundles fromBasis = {0};

  PetscFunctionBegin;
  if (svd->state == SVD_STATE_VECTORS) {
    PetscCall(ArrowBundlesCreate(job.X, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(svd->nconv), &fromBasis));
    PetscCall(ArrowReadColumns(BasisOf(svd, side), 0, svd->nconv, fromBasis));
    job.X = fromBasis;
  }
  ArrowRunShares(ArrowWorkersOfBundles(job.X), job.count, CopyShare, &job);
  PetscCall(ArrowBundlesDestroy(&fromBasis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  SVDArrowGetVectors - Copies the first singular vectors to arrays, which saves the copy that `SVDGetSingularTriplet()` makes on its way

  Not Collective

  Input Parameters:
+ svd       - a solver of type `SVDARROW`, after `SVDSolve()`
. count     - how many, at most as many as have converged
- precision - `MAT_ARROW_PRECISION_SINGLE` if the arrays are of `float`, and not `PetscScalar`

  Output Parameters:
+ left  - this rank's part of each left vector, one after another; or `NULL`
- right - the same of the right ones

  Level: advanced

.seealso: `SVDARROW`, `SVDGetSingularTriplet()`
@*/
PetscErrorCode SVDArrowGetVectors(SVD svd, PetscInt count, MatArrowPrecision precision, void *left, void *right)
{
  void *const arrays[] = {[ARROW_ROWS] = left, [ARROW_COLUMNS] = right};
  SVD_Arrow  *arrow    = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscCall(FindSolved(svd, &arrow));
  PetscCheck(count >= 0 && count <= svd->nconv, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The count %" PetscInt_FMT " must be from 0 to %" PetscInt_FMT, count, svd->nconv);
  PetscCheck((unsigned)precision <= MAT_ARROW_PRECISION_SINGLE, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a MatArrowPrecision",
             (int)precision);
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) {
    if (arrays[side]) PetscCall(CopyVectors(svd, side, (Copy){arrow->triplets.vectors[side], count, svd->perm, precision, arrays[side]}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
