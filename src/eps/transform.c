/* The program's spectral transformation. It only says which eigenvalues are wanted, and how monitors see them. */
#include "eps/epsarrow.h"

/* EPSSetUp() calls STSetUp(), which would factorise M or the shifted matrix. SLEPc offers a solver no way to prevent that. */
PetscErrorCode ArrowParkST(EPS eps)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  const ST         st    = eps->st;
  PetscBool        isShift;

  PetscFunctionBegin;
  PetscCall(ArrowUnparkST(eps));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &isShift));
  if (isShift && !eps->isgeneralized) PetscFunctionReturn(PETSC_SUCCESS);
  /* EPSSolve() would undo a shift in place that was never made */
  if (st->matmode == ST_MATMODE_INPLACE) {
    if (st->state == ST_STATE_SETUP) PetscCall(STPostSolve(st));
    PetscCall(STSetMatMode(st, ST_MATMODE_COPY));
  }
  if (!isShift && !st->sigma_set) st->sigma = st->defsigma;
  PetscCall(PetscObjectReference((PetscObject)(arrow->parked.st = st)));
  arrow->parked.ops       = *st->ops;
  st->ops->setshift       = NULL;
  st->ops->checknullspace = NULL;
  st->state               = ST_STATE_SETUP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowUnparkST(EPS eps)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;
  const ST         st    = arrow->parked.st;

  PetscFunctionBegin;
  if (!st) PetscFunctionReturn(PETSC_SUCCESS);
  /* A new type has brought functions of its own */
  if (!st->ops->setshift) *st->ops = arrow->parked.ops;
  st->state   = ST_STATE_INITIAL;
  st->opready = PETSC_FALSE;
  PetscCall(STDestroy(&arrow->parked.st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowTransformValues(ST st, PetscInt count, PetscScalar values[])
{
  PetscBool   isShift, isCayley;
  PetscScalar shift, antishift = 0;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSHIFT, &isShift));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STCAYLEY, &isCayley));
  PetscCall(STGetShift(st, &shift));
  if (isCayley) PetscCall(STCayleyGetAntishift(st, &antishift));
  for (PetscInt t = 0; t < count; t++) {
    const PetscScalar distance = values[t] - shift;

    if (isShift) values[t] = distance;
    else values[t] = distance == 0 ? PetscSqrtReal(PETSC_MAX_REAL) : (isCayley ? values[t] + antishift : 1) / distance;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
