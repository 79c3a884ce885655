/* Products with Python's arrays. */
#include "binding/python/glue/glue.h"
#include "sys/precision.h"

static MatArrowPrecision Precision(int isSingle)
{
  return isSingle ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE;
}

PetscErrorCode GlueMultiply(Mat A, int transpose, int64_t k, int isSingle, const void *x, void *y)
{
  return MatArrowMultRows(A, (PetscBool)transpose, (PetscInt)k, Precision(isSingle), x, y);
}

typedef struct {
  const GlueSteps  *steps;
  PetscInt          firstRow;
  MatArrowPrecision precision;
  const void       *first;
} Limits;

static PetscErrorCode KeepWithinLimits(const MatArrowPanel *panel, void *context)
{
  const Limits   *limits = (const Limits *)context;
  const PetscReal least = (PetscReal)limits->steps->least, most = (PetscReal)limits->steps->most;
  const size_t    k = panel->k, first = panel->first - limits->firstRow;

  if (limits->steps->relu) PetscCall(MatArrowSigmaReLU(panel, NULL));
  for (size_t t = 0; t < panel->rows * k && limits->steps->clamps; t++) {
    const PetscReal value = PetscRealPart(panel->values[t]);

    panel->values[t] = value < least ? least : value > most ? most : value;
  }
  for (size_t i = 0; i < (size_t)panel->rows && limits->steps->isFixed; i++) {
    if (!limits->steps->isFixed[first + i]) continue;
    for (size_t c = 0; c < k; c++) panel->values[i * k + c] = ArrowReadScalar(limits->precision, limits->first, (first + i) * k + c);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GluePropagate(Mat A, int transpose, const GlueSteps *steps, int64_t k, int isSingle, const void *x, void *y)
{
  MatArrowSigmaFn *const sigma  = steps->clamps || steps->isFixed ? KeepWithinLimits : steps->relu ? MatArrowSigmaReLU : NULL;
  Limits                 limits = {steps, A->rmap->rstart, Precision(isSingle), x};

  PetscFunctionBegin;
  PetscCall(MatArrowSetStopFlag(A, &GlueStopFlag));
  const PetscErrorCode error = (transpose ? MatArrowRecurrenceTransposeRows : MatArrowRecurrenceRows)(
    A, (PetscInt)steps->count, steps->a, NULL, NULL, steps->d, sigma, &limits, (PetscBool)steps->hops, (PetscInt)k, limits.precision, x, y);

  PetscCall(MatArrowSetStopFlag(A, NULL));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GlueSetEntries(Mat A, const PetscInt order[], int isSingle, const void *values)
{
  return MatArrowSetEntries(A, order, Precision(isSingle), values);
}

PetscErrorCode GlueSample(Mat A, const PetscInt order[], int64_t k, int isSingle, const void *g, const void *x, void *values)
{
  return MatArrowSampleRows(A, order, (PetscInt)k, Precision(isSingle), g, x, values);
}

PetscErrorCode GlueSetThreads(Mat A, int threads)
{
  return MatArrowSetThreads(A, threads);
}

PetscErrorCode GlueBorrowThreads(PetscArrowTeamFn *team)
{
  return PetscArrowBorrowThreads(team);
}
