/* Sets a rectangle up: its matrix, its centring and its scaling. */
#include "operator/rectangle.h"
#include "operator/convert.h"
#include "sys/route.h"

static PetscErrorCode FindLargeMeans(const ArrowRectangle *r, const ArrowColumn columns[], PetscBool mustBeFull, PetscBool *areAny)
{
  PetscBool isHere = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < r->A->cmap->n; j++) {
    if (ArrowHasLargeMean(columns[j]) && (columns[j].isFull || !mustBeFull)) isHere = PETSC_TRUE;
  }
  PetscCall(ArrowAnyRank(r->A->cmap->comm, isHere, areAny));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One bundle in each precision, with this first column, which it frees */
static PetscErrorCode CreateColumn(ArrowBundles like, PetscScalar *column[], ArrowBundles X[ARROW_PRECISIONS])
{
  PetscFunctionBegin;
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++)
    PetscCall(ArrowBundlesCreate(like, (MatArrowPrecision)precision, 1, &X[precision]));
  PetscCall(ArrowBundlesZero(X[MAT_ARROW_PRECISION_NATIVE]));
  PetscCall(ArrowBundlesSetColumn(X[MAT_ARROW_PRECISION_NATIVE], 0, *column));
  PetscCall(ArrowBundlesCopy(X[MAT_ARROW_PRECISION_NATIVE], X[MAT_ARROW_PRECISION_SINGLE]));
  PetscCall(PetscFree(*column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpMeans(ArrowRectangle *r, const ArrowColumn columns[])
{
  const PetscLayout layout = r->A->cmap;
  const PetscReal   root   = PetscSqrtReal((PetscReal)r->A->rmap->N);
  PetscScalar      *means;

  PetscFunctionBegin;
  PetscCall(FindLargeMeans(r, columns, PETSC_FALSE, &r->hasLargeMeans));
  r->meansUnit = 16 / PETSC_MAX_REAL;
  for (PetscInt j = 0; j < layout->n; j++) r->meansUnit = PetscMax(r->meansUnit, root * PetscAbsScalar(columns[j].mean));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &r->meansUnit, 1, MPIU_REAL, MPIU_MAX, layout->comm));
  PetscCall(PetscMalloc1(layout->n, &means));
  for (PetscInt j = 0; j < layout->n; j++) means[j] = root * PetscConj(columns[j].mean) / r->meansUnit;
  PetscCall(CreateColumn(r->like[ARROW_COLUMNS], &means, r->means));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A column with a large mean has hardly any zeros, and mostly none */
static PetscErrorCode SetUpCentering(ArrowRectangle *r)
{
  const PetscLayout rows          = r->A->rmap;
  PetscBool         hasLargeMeans = PETSC_FALSE;
  ArrowColumn      *centered      = NULL;
  PetscScalar      *ones;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->n, &ones));
  for (PetscInt i = 0; i < rows->n; i++) ones[i] = 1 / PetscSqrtReal((PetscReal)rows->N);
  PetscCall(CreateColumn(r->like[ARROW_ROWS], &ones, r->ones));
  if (!ArrowRectangleHasEntries(r)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindLargeMeans(r, r->columns, PETSC_TRUE, &hasLargeMeans));
  if (hasLargeMeans) {
    PetscCall(ArrowShiftFullColumns(&r->compressed, r->columns));
    PetscCall(ArrowMeasureColumns(&r->compressed, &centered));
  }
  PetscCall(SetUpMeans(r, centered ? centered : r->columns));
  PetscCall(PetscFree(centered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpScaling(ArrowRectangle *r)
{
  PetscBool isExtreme = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(r->A->cmap->n + 1, &r->weights));
  for (PetscInt j = 0; j < r->A->cmap->n; j++) {
    r->weights[j] = r->columns[j].deviation > 0 ? 1 / r->columns[j].deviation : 1;
    if (!ArrowSuitsSingle(r->weights[j])) isExtreme = PETSC_TRUE;
  }
  PetscCall(ArrowAnyRank(r->A->cmap->comm, isExtreme, &r->hasExtremeWeights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A itself, or a copy as AIJ if its entries can be had */
static PetscErrorCode TakeMatrix(Mat A, ArrowRectangle *r)
{
  PetscBool isFromDevice;

  PetscFunctionBegin;
  /* PETSc's conversion to a parallel SELL matrix leaves this undone */
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  PetscCall(ArrowCopyAsAIJ(A, PETSC_TRUE, &r->A, &isFromDevice));
  if (!r->A) PetscCall(PetscObjectReference((PetscObject)(r->A = A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRectangleCreate(Mat A, PetscBool centers, PetscBool scales, ArrowRectangle *r)
{
  PetscFunctionBegin;
  PetscCall(TakeMatrix(A, r));
  PetscCall(ArrowCompressedCreate(r->A, &r->compressed));
  r->unit      = 1;
  r->shortSide = A->rmap->N < A->cmap->N ? ARROW_ROWS : ARROW_COLUMNS;
  r->longSide  = A->rmap->N < A->cmap->N ? ARROW_COLUMNS : ARROW_ROWS;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++)
    r->like[side] = (ArrowBundles){side == ARROW_ROWS ? A->rmap : A->cmap, &ArrowBackendResident, r->compressed.kernels,
                                   .threads= r->compressed.threads};
  if (!ArrowRectangleHasEntries(r)) {
    PetscCheck(!scales, A->rmap->comm, PETSC_ERR_SUP, "Scaling the columns needs their entries, which a matrix of type %s does not give",
               ((PetscObject)A)->type_name);
    PetscCall(MatCreateVecs(A, &r->vectors[ARROW_COLUMNS], &r->vectors[ARROW_ROWS]));
  } else if (centers || scales) PetscCall(ArrowMeasureColumns(&r->compressed, &r->columns));
  if (centers) PetscCall(SetUpCentering(r));
  if (scales) PetscCall(SetUpScaling(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRectangleDestroy(ArrowRectangle *r)
{
  PetscFunctionBegin;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++) {
    PetscCall(VecDestroy(&r->vectors[side]));
    PetscCall(ArrowBundlesDestroy(&r->work[side]));
  }
  for (int precision = 0; precision < ARROW_PRECISIONS; precision++) {
    PetscCall(ArrowBundlesDestroy(&r->ones[precision]));
    PetscCall(ArrowBundlesDestroy(&r->means[precision]));
  }
  PetscCall(PetscFree(r->weights));
  PetscCall(PetscFree(r->columns));
  PetscCall(ArrowCompressedDestroy(&r->compressed));
  PetscCall(MatDestroy(&r->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
