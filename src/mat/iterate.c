/* Many steps in a row, with X kept in the kernels' own form. */
#include "mat/products.h"
#include "mat/relaid.h"
#include "mat/steps.h"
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
  MatArrowSetStopFlag - Lets another thread, or a signal handler, stop the iterated products of a matrix on one rank

  Not Collective

  Input Parameters:
+ A    - an arrow matrix
- flag - is read before each step. If it is not zero, the call ends with `PETSC_ERR_SIG`. `NULL` removes it.

  Note:
  A matrix on several ranks ignores it, as they would have to agree at every step.

  Level: advanced

.seealso: `MatArrowIterate()`, `MatArrowRecurrence()`
@*/
PetscErrorCode MatArrowSetStopFlag(Mat A, const volatile int *flag)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ArrowStateGet(A, &state));
  state->stop = flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a single-precision PETSc the two are the same */
static MatArrowPrecision Effective(MatArrowPrecision precision)
{
  return sizeof(PetscReal) == sizeof(float) ? MAT_ARROW_PRECISION_NATIVE : precision;
}

static PetscErrorCode RunEngine(Mat A, ArrowEngine engine, const ArrowOperands *operands, ArrowSteps *steps)
{
  PetscFunctionBegin;
  steps->first = A->rmap->rstart;
  PetscCall(PetscLogEventBegin(ARROW_Iterate, A, 0, 0, 0));
  PetscCall(ArrowEngineIterate(engine, operands, steps));
  PetscCall(PetscLogEventEnd(ARROW_Iterate, A, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSigmaSucceeded(Mat A, const ArrowSteps *steps)
{
  PetscFunctionBegin;
  PetscCheck(steps->error != PETSC_ERR_SIG, PetscObjectComm((PetscObject)A), steps->error, "The steps were stopped; X is unchanged");
  PetscCheck(!steps->error, PetscObjectComm((PetscObject)A), steps->error,
             "Sigma failed with error %d on at least one rank; X is unchanged", (int)steps->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRunSteps(Mat A, MatArrowState state, ArrowSteps *steps, const ArrowOperands *operands)
{
  const PetscBool   onDevice = (PetscBool)PetscMemTypeDevice(operands->xMemory);
  const ArrowDemand demand   = {
      .k = operands->k, .operandsOnDevice = onDevice, .steps = steps, .precision = operands->precision, .staysOnCPU = (PetscBool)!onDevice};
  ArrowEngine engine;

  PetscFunctionBegin;
  PetscCall(state == A->spptr ? ArrowGetEngine(A, &demand, &state, &engine) : ArrowChooseEngine(A, state, &demand, &engine));
  PetscCheck(engine->backend->isDevice == onDevice, PetscObjectComm((PetscObject)A), PETSC_ERR_MEM,
             "The matrix has left the device, where its operands are");
  PetscCall(RunEngine(A, engine, operands, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunOnDense(Mat A, MatArrowState state, ArrowSteps *steps, Mat X);

/* NOLINTNEXTLINE(misc-no-recursion): the copy has a fixed arrangement, so it gets no copy itself */
static PetscErrorCode RunOnDenseRelaid(Mat B, MatArrowPrecision precision, ArrowSteps *steps, Mat X)
{
  MatArrowState state;
  Mat           carried;

  PetscFunctionBegin;
  PetscCall(ArrowStateGet(B, &state));
  state->settings.precision = precision;
  PetscCall(MatCreateDense(B->rmap->comm, B->rmap->n, X->cmap->n, B->rmap->N, X->cmap->N, NULL, &carried));
  PetscCall(MatArrowPermuteDense(B, SCATTER_FORWARD, X, carried));
  PetscCall(RunOnDense(B, state, steps, carried));
  PetscCall(MatArrowPermuteDense(B, SCATTER_REVERSE, carried, X));
  PetscCall(MatDestroy(&carried));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static PetscErrorCode RunOnDense(Mat A, MatArrowState state, ArrowSteps *steps, Mat X)
{
  ArrowDemand   demand = {.k = X->cmap->N, .steps = steps, .precision = Effective(state->settings.precision)};
  ArrowEngine   engine;
  ArrowOperands operands;
  Mat           relaid = NULL;

  PetscFunctionBegin;
  PetscCall(ArrowIsOnDevice((PetscObject)X, &demand.operandsOnDevice));
  PetscCall(ArrowGetEngine(A, &demand, &state, &engine));
  if (!engine->backend->isDevice) PetscCall(ArrowChooseRelaid(A, state, steps, demand.k, &relaid));
  if (relaid) {
    PetscCall(RunOnDenseRelaid(relaid, demand.precision, steps, X));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowGetDenseOperands(engine, X, X, &operands));
  if (!engine->backend->isDevice) operands.precision = demand.precision;
  PetscCall(RunEngine(A, engine, &operands, steps));
  PetscCall(ArrowRestoreDenseOperands(engine, X, X, &operands));
  PetscCall(CheckSigmaSucceeded(A, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGetReadyState(Mat A, MatArrowState *state)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ArrowStateGet(A, state));
  PetscCheck(A->assembled && !A->factortype, A->rmap->comm, PETSC_ERR_ARG_WRONGSTATE, "Not for an unassembled or factored matrix");
  PetscCall(ArrowEnsureOptions(A, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the matrix, and completes the steps with what it knows of their sigma */
static PetscErrorCode PrepareSteps(Mat A, PetscBool mustBeSquare, ArrowSteps *steps, MatArrowState *state)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, steps->count, 2);
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);

  PetscCall(ArrowGetReadyState(A, state));
  PetscCheck(steps->count >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "Number of steps %" PetscInt_FMT " must not be negative", steps->count);
  if (mustBeSquare) PetscCall(ArrowCheckOwnership(A->cmap, "columns of A", A->rmap, "rows of A"));
  steps->stop   = A->rmap->size == 1 ? (*state)->stop : NULL;
  steps->isReLU = (PetscBool)(steps->host == MatArrowSigmaReLU);
  steps->device = steps->host && steps->host == (*state)->hostSigma ? (*state)->deviceSigma : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowRecurrence - Runs X(t+1) = sigma(a[t] A X(t) + b[t] X(t) + c[t] X(t-1) + d[t] X(0)), from t = 0 and with X(-1) = 0

  Collective

  Input Parameters:
+ A       - a square arrow matrix, in either layout
. steps   - how many, from 0
. a       - one coefficient for each step, or `NULL` for ones
. b       - likewise, or `NULL` for zeros
. c       - likewise, or `NULL` for zeros
. d       - likewise, or `NULL` for zeros
. sigma   - changes rows of the sum in place, or `NULL`
. context - passed to sigma
- X       - a dense matrix with A's row layout, which holds X(0) and gets the last X

  Notes:
  The coefficients must be the same on all ranks. A Chebyshev polynomial has a = 1, 2, 2, ... and c = -1; personalised PageRank has
  a = 1 - alpha and d = alpha; Horner's rule gives any polynomial through d.

  The terms are added as each row is stored, and one whose coefficient is zero costs nothing. Only d needs a further copy of X.
  The notes of `MatArrowIterate()` hold here too.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowIterate()`, `MatArrowRecurrenceRows()`, `MatArrowSetPrecision()`
@*/
PetscErrorCode MatArrowRecurrence(Mat A, PetscInt steps, const PetscScalar a[], const PetscScalar b[], const PetscScalar c[],
                                  const PetscScalar d[], MatArrowSigmaFn *sigma, void *context, Mat X)
{
  ArrowSteps    all = {.count = steps, .a = a, .b = b, .c = c, .d = d, .host = sigma, .context = context};
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(PrepareSteps(A, PETSC_TRUE, &all, &state));
  PetscValidHeaderSpecific(X, MAT_CLASSID, 9);
  PetscCall(ArrowCheckDense(X, "X"));
  PetscCall(ArrowCheckOwnership(X->rmap, "rows of X", A->rmap, "rows of A"));
  if (steps && X->cmap->N) PetscCall(RunOnDense(A, state, &all, X));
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
  all ranks return an error and X is unchanged. It sees one step finish on its rank before the next begins.
  The work space is two copies of X, and stays with A for the next call.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowRecurrence()`, `MatArrowSigmaReLU()`, `MatArrowSetDeviceSigma()`, `MatArrowCreateOrdered()`
@*/
PetscErrorCode MatArrowIterate(Mat A, PetscInt steps, MatArrowSigmaFn *sigma, void *context, Mat X)
{
  PetscFunctionBegin;
  PetscCall(MatArrowRecurrence(A, steps, NULL, NULL, NULL, NULL, sigma, context, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCheckArrays(Mat A, PetscInt k, MatArrowPrecision precision, PetscBool lacksOne)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)A);
  PetscInt64     most[] = {k, -k, precision, -(PetscInt64)precision, lacksOne};

  PetscFunctionBegin;
  PetscCall(ArrowReduce(comm, MPI_MAX, 5, most));
  PetscCheck(most[0] == -most[1] && most[2] == -most[3], comm, PETSC_ERR_ARG_INCOMP,
             "The columns and the precision must be the same on all ranks");
  PetscCheck(k >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "Number of columns %" PetscInt_FMT " must not be negative", k);
  PetscCheck(precision == MAT_ARROW_PRECISION_NATIVE || precision == MAT_ARROW_PRECISION_SINGLE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a MatArrowPrecision", (int)precision);
  PetscCheck(!most[4], comm, PETSC_ERR_ARG_NULL, "A rank that has rows gave no array");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunOnRows(Mat A, PetscBool transpose, ArrowSteps *steps, PetscInt k, MatArrowPrecision precision, const void *x,
                                void *y);

/* NOLINTNEXTLINE(misc-no-recursion): the copy has a fixed arrangement, so it gets no copy itself */
static PetscErrorCode RunOnRowsRelaid(Mat B, PetscBool transpose, ArrowSteps *steps, PetscInt k, MatArrowPrecision precision, const void *x,
                                      void *y)
{
  char *carried;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)B->rmap->n * k * ArrowScalarBytes(precision) + 1, &carried));
  PetscCall(ArrowCarryRows(B, SCATTER_FORWARD, k, precision, x, carried));
  PetscCall(RunOnRows(B, transpose, steps, k, precision, carried, carried));
  PetscCall(ArrowCarryRows(B, SCATTER_REVERSE, k, precision, carried, y));
  PetscCall(PetscFree(carried));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static PetscErrorCode RunOnRows(Mat A, PetscBool transpose, ArrowSteps *steps, PetscInt k, MatArrowPrecision precision, const void *x,
                                void *y)
{
  const PetscBool isOneProduct = (PetscBool)(steps->count == 1 && !steps->a && !steps->b && !steps->d && !steps->host && !steps->keepsEach);
  const ArrowDemand demand     = {
        .transpose = transpose, .isOneProduct = isOneProduct, .k = k, .steps = steps, .precision = Effective(precision)};
  ArrowOperands  operands = {.k = k, .rowsPrecision = demand.precision, .byRows = PETSC_TRUE, .xRows = x, .yRows = y};
  const PetscInt xRows = transpose ? A->rmap->n : A->cmap->n, yRows = transpose ? A->cmap->n : A->rmap->n;
  MatArrowState  state;
  ArrowEngine    engine;
  Mat            relaid = NULL;

  PetscFunctionBegin;
  PetscCall(ArrowCheckArrays(A, k, precision, (PetscBool)(k && ((xRows && !x) || (yRows && !y && (steps->count || !steps->keepsEach))))));
  if (!steps->count && !steps->keepsEach && x && y) memmove(y, x, (size_t)xRows * k * ArrowScalarBytes(precision));
  if (!steps->count || !k) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowGetEngine(A, &demand, &state, &engine));
  if (!engine->backend->isDevice) {
    operands.precision = demand.precision;
    PetscCall(ArrowChooseRelaid(A, state, steps, k, &relaid));
  }
  PetscCall(relaid ? RunOnRowsRelaid(relaid, transpose, steps, k, demand.precision, x, y) : RunEngine(A, engine, &operands, steps));
  PetscCall(CheckSigmaSucceeded(A, steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowMultRows - Computes Y = A X or Y = A^T X for row-major arrays, such as NumPy's, without transposing them

  Collective

  Input Parameters:
+ A         - an arrow matrix of any shape
. transpose - whether to multiply by A^T
. k         - columns of X and Y
. precision - `MAT_ARROW_PRECISION_NATIVE` for arrays of `PetscScalar`; `MAT_ARROW_PRECISION_SINGLE` for float, or float complex
- x         - this rank's rows of X, with entry (i, j) at i * k + j

  Output Parameter:
. y - this rank's rows of Y, likewise; it may be x

  Note:
  The CPU computes in the precision of the arrays, and a GPU in PETSc's.

  Level: advanced

.seealso: `MATARROW`, `MatArrowRecurrenceRows()`
@*/
PetscErrorCode MatArrowMultRows(Mat A, PetscBool transpose, PetscInt k, MatArrowPrecision precision, const void *x, void *y)
{
  ArrowSteps    one = {.count = 1};
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(PrepareSteps(A, PETSC_FALSE, &one, &state));
  PetscCall(RunOnRows(A, (PetscBool)(transpose != PETSC_FALSE), &one, k, precision, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowRecurrenceRows - `MatArrowRecurrence()` for row-major arrays, which can also keep every step's result

  Collective

  Input Parameters:
+ A         - a square arrow matrix, in either layout
. steps     - how many, from 0
. a         - as for `MatArrowRecurrence()`
. b         - likewise
. c         - likewise
. d         - likewise
. sigma     - likewise; it sees `PetscScalar` in either precision
. context   - passed to sigma
. hops      - whether to keep every step's result
. k         - columns of X
. precision - of the arrays and the steps, as for `MatArrowMultRows()`
- x         - this rank's rows of X(0), with entry (i, j) at i * k + j

  Output Parameter:
. y - this rank's rows of the last X; with `hops`, those of X(1), X(2) and so on, one array after the other. It may be x.

  Level: advanced

.seealso: `MatArrowRecurrence()`, `MatArrowMultRows()`
@*/
PetscErrorCode MatArrowRecurrenceRows(Mat A, PetscInt steps, const PetscScalar a[], const PetscScalar b[], const PetscScalar c[],
                                      const PetscScalar d[], MatArrowSigmaFn *sigma, void *context, PetscBool hops, PetscInt k,
                                      MatArrowPrecision precision, const void *x, void *y)
{
  ArrowSteps    all = {.count = steps, .a = a, .b = b, .c = c, .d = d, .host = sigma, .context = context, .keepsEach = hops};
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(PrepareSteps(A, PETSC_TRUE, &all, &state));
  PetscCall(RunOnRows(A, PETSC_FALSE, &all, k, precision, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowRecurrenceTransposeRows - `MatArrowRecurrenceRows()` with A^T in place of A, on the same plan and without a copy of A

  Collective

  Input Parameters:
+ A         - a square arrow matrix, in either layout
. steps     - as for `MatArrowRecurrenceRows()`
. a         - likewise
. b         - likewise
. c         - likewise
. d         - likewise
. sigma     - likewise
. context   - likewise
. hops      - likewise
. k         - likewise
. precision - likewise
- x         - likewise

  Output Parameter:
. y - likewise

  Note:
  Without a sigma the last X is a polynomial in A times the first, so the same coefficients here give the gradient by the first.

  Level: advanced

.seealso: `MatArrowRecurrenceRows()`
@*/
PetscErrorCode MatArrowRecurrenceTransposeRows(Mat A, PetscInt steps, const PetscScalar a[], const PetscScalar b[], const PetscScalar c[],
                                               const PetscScalar d[], MatArrowSigmaFn *sigma, void *context, PetscBool hops, PetscInt k,
                                               MatArrowPrecision precision, const void *x, void *y)
{
  ArrowSteps    all = {.count = steps, .a = a, .b = b, .c = c, .d = d, .host = sigma, .context = context, .keepsEach = hops};
  MatArrowState state;

  PetscFunctionBegin;
  PetscCall(PrepareSteps(A, PETSC_TRUE, &all, &state));
  PetscCall(RunOnRows(A, PETSC_TRUE, &all, k, precision, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
