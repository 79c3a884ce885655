#include "operator/device.h"
#include "mat/steps.h"

/* A solve is judged as an iteration of so many steps. A product takes up to so many bundles. */
enum { TYPICAL_STEPS = 256, BUNDLES_AT_ONCE = 4 };

PetscErrorCode ArrowPlaceBundles(Mat A, MatArrowState state, PetscInt bundles, PetscBool prefersDevice, ArrowBundles *like)
{
  static const PetscScalar previous[TYPICAL_STEPS] = {0, -1};
  ArrowDemand              demand                  = {
                                  .k = ARROW_BUNDLE, .operandsOnDevice = prefersDevice, .steps = &(ArrowSteps){.count = TYPICAL_STEPS, .c = previous}};
  PetscBool   fits = PETSC_TRUE;
  ArrowEngine engine;

  PetscFunctionBegin;
  PetscCall(ArrowChooseDeviceEngine(A, state, &demand, &engine));
  /* All its room now, as there is no way back later */
  demand.k *= BUNDLES_AT_ONCE;
  if (engine) PetscCall(ArrowChooseDeviceEngine(A, state, &demand, &engine));
  if (!engine) PetscFunctionReturn(PETSC_SUCCESS);
  like->backend = engine->backend;
  if (state->settings.backend == MAT_ARROW_BACKEND_AUTO) PetscCall(ArrowBundlesWouldFit(*like, bundles, &fits));
  if (!fits) *like = ArrowLikeOnHost(*like);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRunOnDevice(Mat A, MatArrowState state, ArrowSteps *steps, ArrowBundles X, ArrowBundles Y)
{
  ArrowOperands operands = {.ldx     = ArrowDeviceStride(X),
                            .ldy     = ArrowDeviceStride(Y),
                            .xMemory = PETSC_MEMTYPE_CUDA,
                            .yMemory = PETSC_MEMTYPE_CUDA,
                            .areOurs = PETSC_TRUE};

  PetscFunctionBegin;
  for (PetscInt p = 0; p < X.count; p += operands.k / ARROW_BUNDLE) {
    operands.k = ARROW_BUNDLE * PetscMin(PetscMin(ArrowDeviceRun(X, p), ArrowDeviceRun(Y, p)), BUNDLES_AT_ONCE);
    operands.x = (const PetscScalar *)X.bundle[p];
    operands.y = (PetscScalar *)Y.bundle[p];
    PetscCall(ArrowRunSteps(A, state, steps, &operands));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
