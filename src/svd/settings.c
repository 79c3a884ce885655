/* The solver's options, with a Set and a Get function for each. As elsewhere in SLEPc, Set does nothing to another type. */
#include "svd/svdarrow.h"

PetscErrorCode SVDSetFromOptions_Arrow(SVD svd, ArrowOptionItems PetscOptionsObject)
{
  ArrowSingularSettings s = ((SVD_Arrow *)svd->data)->settings;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "SVD arrow options");
  PetscCall(PetscOptionsBool("-svd_arrow_center", "Subtract each column's mean", "SVDArrowSetCenter", s.centers, &s.centers, NULL));
  PetscCall(
    PetscOptionsBool("-svd_arrow_scale", "Divide each column by its standard deviation", "SVDArrowSetScale", s.scales, &s.scales, NULL));
  PetscCall(PetscOptionsEnum("-svd_arrow_precision", "Whether Lanczos may run in single precision", "SVDArrowSetPrecision",
                             EPSArrowPrecisions, (PetscEnum)s.precision, (PetscEnum *)&s.precision, NULL));
  PetscCall(PetscOptionsInt("-svd_arrow_seed", "The seed of the random vectors", "SVDArrowSetSeed", s.seed, &s.seed, NULL));
  PetscOptionsHeadEnd();
  PetscCall(SVDArrowSetCenter(svd, s.centers));
  PetscCall(SVDArrowSetScale(svd, s.scales));
  PetscCall(SVDArrowSetPrecision(svd, s.precision));
  PetscCall(SVDArrowSetSeed(svd, s.seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFindSVD(SVD svd, PetscBool needs, SVD_Arrow **arrow)
{
  PetscBool isArrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)svd, SVDARROW, &isArrow));
  PetscCheck(isArrow || !needs, PetscObjectComm((PetscObject)svd), PETSC_ERR_ARG_WRONG, "SVD type %s is not " SVDARROW,
             ((PetscObject)svd)->type_name ? ((PetscObject)svd)->type_name : "(unset)");
  *arrow = isArrow ? (SVD_Arrow *)svd->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowSetCenter - Sets whether each column's mean is subtracted, as for principal components

  Logically Collective

  Input Parameters:
+ svd     - the solver
- centers - `PETSC_FALSE` by default

  Options Database Key:
. -svd_arrow_center <bool> - the same

  Note:
  The matrix stays as it is. So `SVDComputeError()`, which multiplies by it, does not give these triplets' errors; the monitors do. Set the
  type first.

  Level: beginner

.seealso: `SVDARROW`, `SVDArrowGetCenter()`
@*/
PetscErrorCode SVDArrowSetCenter(SVD svd, PetscBool centers)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscValidLogicalCollectiveBool(svd, centers, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_FALSE, &arrow));
  if (!arrow || arrow->settings.centers == centers) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->settings.centers = centers;
  svd->state              = SVD_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowGetCenter - Gets whether each column's mean is subtracted, as for principal components

  Not Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`

  Output Parameter:
. centers - as it was set

  Level: beginner

.seealso: `SVDArrowSetCenter()`
@*/
PetscErrorCode SVDArrowGetCenter(SVD svd, PetscBool *centers)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscAssertPointer(centers, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_TRUE, &arrow));
  *centers = arrow->settings.centers;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowSetScale - Sets whether each column is divided by its standard deviation

  Logically Collective

  Input Parameters:
+ svd    - the solver
- scales - `PETSC_FALSE` by default

  Options Database Key:
. -svd_arrow_scale <bool> - the same

  Note:
  The deviation is about the mean, centred or not, and divides by one less than the rows. A constant column is not scaled. It needs the
  matrix's entries, and what `SVDArrowSetCenter()` says of errors holds here too.

  Level: beginner

.seealso: `SVDARROW`, `SVDArrowGetScale()`
@*/
PetscErrorCode SVDArrowSetScale(SVD svd, PetscBool scales)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscValidLogicalCollectiveBool(svd, scales, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_FALSE, &arrow));
  if (!arrow || arrow->settings.scales == scales) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->settings.scales = scales;
  svd->state             = SVD_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowGetScale - Gets whether each column is divided by its standard deviation

  Not Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`

  Output Parameter:
. scales - as it was set

  Level: beginner

.seealso: `SVDArrowSetScale()`
@*/
PetscErrorCode SVDArrowGetScale(SVD svd, PetscBool *scales)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscAssertPointer(scales, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_TRUE, &arrow));
  *scales = arrow->settings.scales;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowSetPrecision - Sets whether Lanczos may run in single precision

  Logically Collective

  Input Parameters:
+ svd       - the solver
- precision - `EPS_ARROW_PRECISION_AUTO` or `EPS_ARROW_PRECISION_NATIVE`

  Options Database Key:
. -svd_arrow_precision <auto,native> - the same

  Note:
  The residuals are checked in PETSc's precision in any case. From a tolerance of 1e-5 on, the vectors may be orthonormal only to single
  precision.

  Level: advanced

.seealso: `SVDARROW`, `SVDArrowGetPrecision()`
@*/
PetscErrorCode SVDArrowSetPrecision(SVD svd, EPSArrowPrecision precision)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(svd, precision, 2);
  PetscCheck((unsigned)precision <= EPS_ARROW_PRECISION_NATIVE, PetscObjectComm((PetscObject)svd), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not an EPSArrowPrecision", (int)precision);
  PetscCall(ArrowFindSVD(svd, PETSC_FALSE, &arrow));
  if (!arrow || arrow->settings.precision == precision) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->settings.precision = precision;
  svd->state                = SVD_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowGetPrecision - Gets whether Lanczos may run in single precision

  Not Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`

  Output Parameter:
. precision - as it was set

  Level: advanced

.seealso: `SVDArrowSetPrecision()`
@*/
PetscErrorCode SVDArrowGetPrecision(SVD svd, EPSArrowPrecision *precision)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscAssertPointer(precision, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_TRUE, &arrow));
  *precision = arrow->settings.precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowSetSeed - Sets the seed of the random vectors

  Logically Collective

  Input Parameters:
+ svd  - the solver
- seed - 0 by default

  Options Database Key:
. -svd_arrow_seed <n> - the same

  Note:
  With the same seed, ranks and threads, a solve repeats exactly.

  Level: advanced

.seealso: `SVDARROW`, `SVDArrowGetSeed()`
@*/
PetscErrorCode SVDArrowSetSeed(SVD svd, PetscInt seed)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscValidLogicalCollectiveInt(svd, seed, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_FALSE, &arrow));
  if (!arrow || arrow->settings.seed == seed) PetscFunctionReturn(PETSC_SUCCESS);
  arrow->settings.seed = seed;
  svd->state           = SVD_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  SVDArrowGetSeed - Gets the seed of the random vectors

  Not Collective

  Input Parameter:
. svd - a solver of type `SVDARROW`

  Output Parameter:
. seed - as it was set

  Level: advanced

.seealso: `SVDArrowSetSeed()`
@*/
PetscErrorCode SVDArrowGetSeed(SVD svd, PetscInt *seed)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscAssertPointer(seed, 2);
  PetscCall(ArrowFindSVD(svd, PETSC_TRUE, &arrow));
  *seed = arrow->settings.seed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  SVDArrowSetStopFlag - Lets another thread, or a signal handler, stop a solve on one rank sooner than a stopping test could

  Not Collective

  Input Parameters:
+ svd  - the solver
- flag - is read before each product. If it is not zero, the solve ends with `PETSC_ERR_SIG`. `NULL` removes it.

  Note:
  A solver on several ranks ignores it, as they would have to agree at every product.

  Level: advanced

.seealso: `SVDARROW`, `MatArrowSetStopFlag()`
@*/
PetscErrorCode SVDArrowSetStopFlag(SVD svd, const volatile int *flag)
{
  SVD_Arrow *arrow = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(svd, SVD_CLASSID, 1);
  PetscCall(ArrowFindSVD(svd, PETSC_FALSE, &arrow));
  if (arrow) arrow->stop = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}
