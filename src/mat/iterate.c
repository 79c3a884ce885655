/* X <- sigma(A X), many times over. */
#include "mat/products.h"
#include "sys/log.h"

/*@C
  MatArrowSigmaReLU - A sigma for `MatArrowIterate()` that sets entries with a negative real part to zero

  Not Collective

  Input Parameters:
+ panel   - the rows to change in place
- context - not used

  Note:
  The CUDA back end has its own form of it, so X stays on the device.

  Level: intermediate

.seealso: `MatArrowIterate()`
@*/
PetscErrorCode MatArrowSigmaReLU(const MatArrowPanel *panel, PETSC_UNUSED void *context)
{
  PetscScalar *const values = panel->values;
  const size_t       n      = (size_t)panel->rows * panel->k;

  PetscFunctionBeginHot;
  for (size_t t = 0; t < n; t++) values[t] = PetscRealPart(values[t]) < 0 ? 0 : values[t];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowSetDeviceSigma - Gives a sigma a twin that works on device memory, so that `MatArrowIterate()` can keep X there

  Logically Collective

  Input Parameters:
+ A      - an arrow matrix
. host   - the sigma as it is passed to `MatArrowIterate()`
- device - called in its place on the CUDA back end, with the same context; it queues its work on the panel's stream

  Level: advanced

.seealso: `MatArrowIterate()`
@*/
PetscErrorCode MatArrowSetDeviceSigma(Mat A, MatArrowSigmaFn *host, MatArrowSigmaFn *device)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ArrowStateGet(A, &state));
  state->hostSigma   = host;
  state->deviceSigma = device;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowIterate - Repeats X <- sigma(A X), keeping X in the kernels' own form between the steps

  Collective

  Input Parameters:
+ A       - a square arrow matrix, in either layout
. steps   - how many, from 0
. sigma   - changes rows of A X in place, or `NULL`
. context - passed to sigma
- X       - a dense matrix with A's row layout, which gets the result

  Notes:
  Sigma sees each local row once a step, in panels of any size and order, so it must not communicate. If it fails on any rank,
  all ranks return an error and X is unchanged. The work space is two copies of X, and stays with A for the next call.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSigmaReLU()`, `MatArrowSetDeviceSigma()`, `MatArrowCreateOrdered()`
@*/
PetscErrorCode MatArrowIterate(Mat A, PetscInt steps, MatArrowSigmaFn *sigma, void *context, Mat X)
{
  MatArrowState state;
  ArrowEngine   engine;
  ArrowOperands operands;
  PetscBool     onDevice;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, steps, 2);
  PetscValidHeaderSpecific(X, MAT_CLASSID, 5);
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);

  PetscCall(ArrowStateGet(A, &state));
  PetscCheck(A->assembled && !A->factortype, comm, PETSC_ERR_ARG_WRONGSTATE, "Not for an unassembled or factored matrix");
  PetscCheck(steps >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "Number of steps %" PetscInt_FMT " must not be negative", steps);
  PetscCall(ArrowCheckDense(X, "X"));
  PetscCall(ArrowCheckOwnership(A->cmap, "columns of A", A->rmap, "rows of A"));
  PetscCall(ArrowCheckOwnership(X->rmap, "rows of X", A->rmap, "rows of A"));
  if (!steps || !X->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);

  ArrowSigma each = {sigma,
                     sigma && sigma == state->hostSigma ? state->deviceSigma : NULL,
                     (PetscBool)(sigma == MatArrowSigmaReLU),
                     context,
                     0,
                     A->rmap->rstart,
                     PETSC_SUCCESS};

  PetscCall(ArrowIsOnDevice((PetscObject)X, &onDevice));
  /* A sigma that runs only on the host brings X back at every step */
  PetscCall(ArrowGetEngine(A, &(ArrowDemand){ARROW_USE_ITERATE, X->cmap->N, sigma && !each.device && !each.isReLU ? 1 : steps, onDevice},
                           &state, &engine));
  PetscCall(PetscLogEventBegin(ARROW_Iterate, A, X, 0, 0));
  PetscCall(ArrowGetDenseOperands(engine, X, X, &operands));
  PetscCall(ArrowEngineIterate(engine, &operands, steps, &each));
  PetscCall(ArrowRestoreDenseOperands(engine, X, X, &operands));
  PetscCall(PetscLogEventEnd(ARROW_Iterate, A, X, 0, 0));
  PetscCheck(!each.error, comm, each.error, "Sigma failed with error %d on at least one rank; X is unchanged", (int)each.error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
