/* The eigensolver's options, with a Set and a Get function for each. As elsewhere in SLEPc, Set does nothing to another type. */
#include "eps/epsarrow.h"

const char *const EPSArrowFilters[]    = {"auto", "polynomial", "inverse", "EPSArrowFilter", "EPS_ARROW_FILTER_", NULL};
const char *const EPSArrowPrecisions[] = {"auto", "native", "EPSArrowPrecision", "EPS_ARROW_PRECISION_", NULL};
const char *const EPSArrowMethods[]    = {"auto", "lanczos", "lobpcg", "EPSArrowMethod", "EPS_ARROW_METHOD_", NULL};
const char *const EPSArrowSides[]      = {"both", "above", "below", "EPSArrowSide", "EPS_ARROW_SIDE_", NULL};

PetscErrorCode EPSSetFromOptions_Arrow(EPS eps, ArrowOptionItems PetscOptionsObject)
{
  ArrowSolverSettings *const settings = &((EPS_Arrow *)eps->data)->settings;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "EPS arrow options");
  PetscCall(PetscOptionsEnum("-eps_arrow_method", "The iteration", "EPSArrowSetMethod", EPSArrowMethods, (PetscEnum)settings->method,
                             (PetscEnum *)&settings->method, NULL));
  PetscCall(PetscOptionsEnum("-eps_arrow_side", "The side of the target on which eigenvalues are wanted", "EPSArrowSetSide", EPSArrowSides,
                             (PetscEnum)settings->side, (PetscEnum *)&settings->side, NULL));
  PetscCall(PetscOptionsEnum("-eps_arrow_filter", "The function of the matrix on which Lanczos runs", "EPSArrowSetFilter", EPSArrowFilters,
                             (PetscEnum)settings->filter, (PetscEnum *)&settings->filter, NULL));
  PetscCall(PetscOptionsEnum("-eps_arrow_precision", "Whether Lanczos may run in single precision", "EPSArrowSetPrecision",
                             EPSArrowPrecisions, (PetscEnum)settings->precision, (PetscEnum *)&settings->precision, NULL));
  PetscCall(PetscOptionsBool("-eps_arrow_merge_twins", "Merge vertices with the same neighbours", "EPSArrowSetMergeTwins",
                             settings->mergesTwins, &settings->mergesTwins, NULL));
  PetscCall(PetscOptionsBool("-eps_arrow_keep_sector", "Stay in the symmetry sector of the initial vectors", "EPSArrowSetKeepSector",
                             settings->keepsSector, &settings->keepsSector, NULL));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL for another type, unless the caller `needs` them */
static PetscErrorCode FindSettings(EPS eps, PetscBool needs, ArrowSolverSettings **settings)
{
  PetscBool isArrow;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSARROW, &isArrow));
  PetscCheck(isArrow || !needs, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_WRONG, "EPS type %s is not " EPSARROW,
             ((PetscObject)eps)->type_name ? ((PetscObject)eps)->type_name : "(unset)");
  *settings = isArrow ? &((EPS_Arrow *)eps->data)->settings : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetFilter - Sets the function of the matrix on which Lanczos runs

  Logically Collective

  Input Parameters:
+ eps    - the eigensolver
- filter - `EPS_ARROW_FILTER_AUTO`, `EPS_ARROW_FILTER_POLYNOMIAL` or `EPS_ARROW_FILTER_INVERSE`

  Options Database Key:
. -eps_arrow_filter <auto,polynomial,inverse> - the same

  Note:
  The default takes the inverse where a polynomial would be long and the factor is cheap. An inverse that cannot be had gives way to
  the polynomial, and `EPSView()` says why. Its `KSP` has the prefix `-eps_arrow_`.

  Level: advanced

.seealso: `EPSARROW`, `EPSArrowGetFilter()`
@*/
PetscErrorCode EPSArrowSetFilter(EPS eps, EPSArrowFilter filter)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(eps, filter, 2);
  PetscCheck((unsigned)filter <= EPS_ARROW_FILTER_INVERSE, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not an EPSArrowFilter", (int)filter);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->filter = filter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetFilter - Gets the function of the matrix on which Lanczos runs

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. filter - as it was set

  Level: advanced

.seealso: `EPSArrowSetFilter()`
@*/
PetscErrorCode EPSArrowGetFilter(EPS eps, EPSArrowFilter *filter)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(filter, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *filter = settings->filter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetPrecision - Sets whether Lanczos may run in single precision

  Logically Collective

  Input Parameters:
+ eps       - the eigensolver
- precision - `EPS_ARROW_PRECISION_AUTO` or `EPS_ARROW_PRECISION_NATIVE`

  Options Database Key:
. -eps_arrow_precision <auto,native> - the same

  Note:
  The results meet the tolerance in PETSc's precision either way.

  Level: advanced

.seealso: `EPSARROW`, `EPSArrowGetPrecision()`
@*/
PetscErrorCode EPSArrowSetPrecision(EPS eps, EPSArrowPrecision precision)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(eps, precision, 2);
  PetscCheck((unsigned)precision <= EPS_ARROW_PRECISION_NATIVE, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not an EPSArrowPrecision", (int)precision);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetPrecision - Gets whether Lanczos may run in single precision

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. precision - as it was set

  Level: advanced

.seealso: `EPSArrowSetPrecision()`
@*/
PetscErrorCode EPSArrowGetPrecision(EPS eps, EPSArrowPrecision *precision)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(precision, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *precision = settings->precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetMergeTwins - Sets whether vertices with the same neighbours are merged, where enough of them are

  Logically Collective

  Input Parameters:
+ eps    - the eigensolver
- merges - `PETSC_TRUE`, the default, or `PETSC_FALSE`

  Options Database Key:
. -eps_arrow_merge_twins <bool> - the same

  Note:
  Twins have proportional weights and the same diagonal entry, as a hub's leaves do. Merging them loses no eigenvalue.

  Level: advanced

.seealso: `EPSARROW`, `EPSArrowGetMergeTwins()`
@*/
PetscErrorCode EPSArrowSetMergeTwins(EPS eps, PetscBool merges)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveBool(eps, merges, 2);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->mergesTwins = merges;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetMergeTwins - Gets whether vertices with the same neighbours are merged, where enough of them are

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. merges - as it was set

  Level: advanced

.seealso: `EPSArrowSetMergeTwins()`
@*/
PetscErrorCode EPSArrowGetMergeTwins(EPS eps, PetscBool *merges)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(merges, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *merges = settings->mergesTwins;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetKeepSector - Sets whether a solve stays in the symmetry sector of its initial vectors

  Logically Collective

  Input Parameters:
+ eps   - the eigensolver
- keeps - `PETSC_TRUE`, or `PETSC_FALSE`, the default

  Options Database Key:
. -eps_arrow_keep_sector <bool> - the same

  Note:
  By default the solver looks for the wanted eigenvalues everywhere, whatever `EPSSetInitialSpace()` has given it. With this it runs plain
  Lanczos from the sum of those vectors, as `EPSKRYLOVSCHUR` does, and looks neither for other sectors nor for copies. Without initial
  vectors it has no effect.

  Level: intermediate

.seealso: `EPSARROW`, `EPSArrowGetKeepSector()`, `EPSSetInitialSpace()`
@*/
PetscErrorCode EPSArrowSetKeepSector(EPS eps, PetscBool keeps)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveBool(eps, keeps, 2);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->keepsSector = keeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetKeepSector - Gets whether a solve stays in the symmetry sector of its initial vectors

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. keeps - as it was set

  Level: intermediate

.seealso: `EPSArrowSetKeepSector()`
@*/
PetscErrorCode EPSArrowGetKeepSector(EPS eps, PetscBool *keeps)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(keeps, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *keeps = settings->keepsSector;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetMethod - Sets the iteration

  Logically Collective

  Input Parameters:
+ eps    - the eigensolver
- method - `EPS_ARROW_METHOD_AUTO`, `EPS_ARROW_METHOD_LANCZOS` or `EPS_ARROW_METHOD_LOBPCG`

  Options Database Key:
. -eps_arrow_method <auto,lanczos,lobpcg> - the same

  Note:
  LOBPCG finds the smallest or the largest eigenvalues without a factor. Its preconditioner is a polynomial, or the `PC` with the prefix
  `-eps_arrow_`. Where it cannot serve, or stalls, Lanczos takes over, and `EPSView()` says which ran.

  Level: advanced

.seealso: `EPSARROW`, `EPSArrowGetMethod()`
@*/
PetscErrorCode EPSArrowSetMethod(EPS eps, EPSArrowMethod method)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(eps, method, 2);
  PetscCheck((unsigned)method <= EPS_ARROW_METHOD_LOBPCG, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not an EPSArrowMethod", (int)method);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->method = method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetMethod - Gets the iteration

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. method - as it was set

  Level: advanced

.seealso: `EPSArrowSetMethod()`
@*/
PetscErrorCode EPSArrowGetMethod(EPS eps, EPSArrowMethod *method)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(method, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *method = settings->method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowSetSide - Sets the side of the target on which eigenvalues are wanted

  Logically Collective

  Input Parameters:
+ eps  - the eigensolver
- side - `EPS_ARROW_SIDE_BOTH`, `EPS_ARROW_SIDE_ABOVE` or `EPS_ARROW_SIDE_BELOW`

  Options Database Key:
. -eps_arrow_side <both,above,below> - the same

  Note:
  An eigenvalue at the target counts as above it. Where a side has fewer eigenvalues than are asked for, the solve converges with those.

  Level: advanced

.seealso: `EPSARROW`, `EPSArrowGetSide()`
@*/
PetscErrorCode EPSArrowSetSide(EPS eps, EPSArrowSide side)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(eps, side, 2);
  PetscCheck((unsigned)side <= EPS_ARROW_SIDE_BELOW, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not an EPSArrowSide", (int)side);
  PetscCall(FindSettings(eps, PETSC_FALSE, &settings));
  if (settings) settings->side = side;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  EPSArrowGetSide - Gets the side of the target on which eigenvalues are wanted

  Not Collective

  Input Parameter:
. eps - an eigensolver of type `EPSARROW`

  Output Parameter:
. side - as it was set

  Level: advanced

.seealso: `EPSArrowSetSide()`
@*/
PetscErrorCode EPSArrowGetSide(EPS eps, EPSArrowSide *side)
{
  ArrowSolverSettings *settings = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscAssertPointer(side, 2);
  PetscCall(FindSettings(eps, PETSC_TRUE, &settings));
  *side = settings->side;
  PetscFunctionReturn(PETSC_SUCCESS);
}
