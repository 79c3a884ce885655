/* SLEPc eigensolver "arrow": block Lanczos on a Chebyshev filter. lanczos.c has the method; this file adapts it to EPS. */
#include "eps/lanczos.h"
#include "eps/package.h"

/* A block takes a column for each three that the basis has beyond nev. By default it has room for this many blocks. */
enum { COLUMNS_A_BLOCK_COLUMN = 3, USUAL_BLOCKS = 6, LEAST_ROOM = 4 };
/* Residuals below this many units of rounding count as converged at first */
enum { FIRST_FLOOR = 100 };

/* Of the last solve, for the view */
typedef struct {
  PetscInt   block, degree;
  PetscInt64 products;
  PetscBool  isOrdered;
} EPS_Arrow;

/* Columns beyond the wanted pairs only cost products */
static PetscInt WidestBlock(PetscInt nev)
{
  return nev > ARROW_WIDEST_BLOCK / 2 ? ARROW_WIDEST_BLOCK : ARROW_WIDEST_BLOCK / 2;
}

static PetscErrorCode CheckSupported(EPS eps)
{
  PetscBool isShift;

  PetscFunctionBegin;
  EPSCheckHermitianDefinite(eps);
  EPSCheckStandard(eps);
  EPSCheckUnsupported(eps, EPS_FEATURE_ARBITRARY | EPS_FEATURE_REGION | EPS_FEATURE_EXTRACTION | EPS_FEATURE_TWOSIDED);
  EPSCheckIgnored(eps, EPS_FEATURE_BALANCE);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &isShift));
  PetscCheck(isShift, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' does not support spectral transformations");
  if (!eps->which) eps->which = EPS_LARGEST_MAGNITUDE;
  PetscCheck(eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL || eps->which == EPS_SMALLEST_REAL,
             PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "The solver '" EPSARROW "' supports only the largest, the smallest and the largest-magnitude eigenvalues");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov basis is our own, so eps->V holds only the results and the initial vectors */
static PetscErrorCode AllocateSolution(EPS eps)
{
  const PetscInt ncv = eps->ncv;

  PetscFunctionBegin;
  eps->ncv = PetscMin(PetscMax(eps->nev, PetscAbsInt(eps->nini)), ncv);
  PetscCall(EPSAllocateSolution(eps, 0));
  eps->ncv = ncv;
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(PetscCalloc4(ncv, &eps->eigr, ncv, &eps->eigi, ncv, &eps->errest, ncv, &eps->perm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUp_Arrow(EPS eps)
{
  EPS_Arrow *const arrow = (EPS_Arrow *)eps->data;

  PetscFunctionBegin;
  PetscCall(CheckSupported(eps));
  eps->nev = PetscMax(eps->nev, 1);
  /* What is not set is negative, by one name or another */
  if (eps->ncv < 0)
    eps->ncv =
      PetscMin(eps->n, eps->nev + (eps->mpd > 0 ? eps->mpd : PetscMax(PetscMin(eps->nev, 500), USUAL_BLOCKS * WidestBlock(eps->nev))));
  PetscCheck(eps->ncv >= eps->nev, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, "The value of ncv must be at least nev");
  if (eps->mpd < 0) eps->mpd = eps->ncv;
  if (eps->max_it < 0) eps->max_it = PetscMax(1000, 2 * eps->n / eps->ncv);
  *arrow = (EPS_Arrow){.block = PetscClipInterval((eps->ncv - eps->nev) / COLUMNS_A_BLOCK_COLUMN, 1, WidestBlock(eps->nev))};
  PetscCall(AllocateSolution(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's own function for this is not exported */
static PetscErrorCode EPSSetUpSort_Arrow(EPS eps)
{
  PetscFunctionBegin;
  eps->sc->comparison    = eps->which == EPS_LARGEST_REAL    ? SlepcCompareLargestReal
                           : eps->which == EPS_SMALLEST_REAL ? SlepcCompareSmallestReal
                                                             : SlepcCompareLargestMagnitude;
  eps->sc->comparisonctx = NULL;
  eps->sc->map           = NULL;
  eps->sc->mapobj        = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyColumns(BV V, PetscInt first, PetscInt count, PetscBool toBasis, const ArrowBasis *basis, PetscInt firstOfBasis)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < count; c++) {
    PetscScalar *const column = ArrowBasisColumn(basis, firstOfBasis + c), *x;
    Vec                v;

    PetscCall(BVGetColumn(V, first + c, &v));
    PetscCall(VecGetArray(v, &x));
    PetscCall(PetscArraycpy(toBasis ? column : x, toBasis ? x : column, basis->rows->n));
    PetscCall(VecRestoreArray(v, &x));
    PetscCall(BVRestoreColumn(V, first + c, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LanczosCreate(EPS eps, Mat A, ArrowLanczos *s)
{
  const ArrowWhich which = eps->which == EPS_LARGEST_REAL    ? ARROW_LARGEST
                           : eps->which == EPS_SMALLEST_REAL ? ARROW_SMALLEST
                                                             : ARROW_LARGEST_MAGNITUDE;
  const PetscInt   size = eps->n - eps->nds, widest = ((EPS_Arrow *)eps->data)->block;

  PetscFunctionBegin;
  *s = (ArrowLanczos){.eps         = eps,
                      .filter      = {which, 1, 0, 1},
                      .spectrum    = {.least = PETSC_MAX_REAL, .greatest = PETSC_MIN_REAL, .edge = PETSC_MIN_REAL},
                      .block       = PetscMin(widest, ARROW_WIDEST_BLOCK / 2),
                      .widestBlock = widest,
                      .limit       = PetscMax(eps->ncv, eps->nev + LEAST_ROOM),
                      .wanted      = PetscMin(eps->nev, size),
                      .deflated    = eps->nds,
                      .mostGain    = PetscClipInterval(eps->tol / (100 * PETSC_MACHINE_EPSILON), 30, 1e6),
                      .caution     = 1,
                      .floor       = FIRST_FLOOR};
  /* A basis needs new directions to go on in; where there might be none, it takes the whole space */
  if (size <= s->limit + 2 * widest) s->limit = PetscMax(s->limit, size);
  const size_t capacity = s->deflated + s->limit + 2 * widest;

  PetscCall(ArrowOperatorCreate(A, &s->op));
  PetscCall(ArrowBasisCreate(A->rmap, (PetscInt)capacity, eps->tol, &s->basis));
  PetscCall(PetscCalloc6((size_t)s->limit * s->limit, &s->H, (size_t)s->limit * s->limit, &s->Y, capacity * PetscMax(s->limit, widest),
                         &s->C, s->limit, &s->values, s->limit, &s->pairs, s->limit, &s->ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LanczosDestroy(ArrowLanczos *s)
{
  PetscFunctionBegin;
  PetscCall(PetscFree6(s->H, s->Y, s->C, s->values, s->pairs, s->ritz));
  PetscCall(ArrowOperatorDestroy(&s->op));
  PetscCall(ArrowBasisDestroy(&s->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndDeliver(ArrowLanczos *s)
{
  const EPS        eps     = s->eps;
  EPS_Arrow *const arrow   = (EPS_Arrow *)eps->data;
  const PetscInt   initial = PetscMin(eps->nini, s->limit);
  PetscBool        converged;

  PetscFunctionBegin;
  PetscCall(CopyColumns(eps->V, -eps->nds, eps->nds + initial, PETSC_TRUE, &s->basis, 0));
  PetscCall(ArrowLanczosSolve(s, initial));
  PetscCall(ArrowOperatorRestoreLayout(&s->op, &s->basis, s->deflated + eps->nconv));
  PetscCall(CopyColumns(eps->V, 0, eps->nconv, PETSC_FALSE, &s->basis, s->deflated));
  for (PetscInt t = 0; t < eps->nconv; t++) {
    eps->eigr[t] = s->pairs[t].eigenvalue;
    PetscCall(ArrowHasConverged(s, s->pairs[t].eigenvalue, s->pairs[t].residual, &eps->errest[t], &converged));
  }
  *arrow = (EPS_Arrow){s->widestBlock, s->highestDegree, s->op.products, (PetscBool)(s->op.ordered != NULL)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSolve_Arrow(EPS eps)
{
  ArrowLanczos solver;
  STMatMode    mode;
  Mat          A;

  PetscFunctionBegin;
  /* A shift changes no Krylov space, so the solver passes it over. One that was made in place has to be undone first. */
  PetscCall(STGetMatMode(eps->st, &mode));
  if (mode == ST_MATMODE_INPLACE) PetscCall(STPostSolve(eps->st));
  PetscCall(STGetMatrix(eps->st, 0, &A));
  PetscCall(LanczosCreate(eps, A, &solver));
  const PetscErrorCode error = SolveAndDeliver(&solver);

  PetscCall(LanczosDestroy(&solver));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues are A's own already */
static PetscErrorCode EPSBackTransform_Arrow(PETSC_UNUSED EPS eps)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode EPSView_Arrow(EPS eps, PetscViewer viewer)
{
  const EPS_Arrow *arrow = (const EPS_Arrow *)eps->data;
  PetscBool        isASCII;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  if (isASCII && arrow->block)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  block Lanczos with up to %" PetscInt_FMT " columns a block\n", arrow->block));
  if (isASCII && arrow->products)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  filter of degree up to %" PetscInt_FMT ", %" PetscInt64_FMT " vector products, in %s layout\n",
                                     PetscMax(arrow->degree, 1), arrow->products, arrow->isOrdered ? "the arrow" : "the caller's"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSDestroy_Arrow(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  EPSARROW - Block Lanczos on a Chebyshev filter, for the largest, smallest or largest-magnitude eigenvalues of a standard Hermitian problem

  Options Database Key:
. -eps_type arrow - selects it; it has no options of its own

  Notes:
  It finds every copy of a repeated eigenvalue, and judges the true residuals. An AIJ matrix stays as it is and is multiplied by the
  kernels of `MATARROW`; any other is used through `MatMult()`. An iteration is a restart. A residual as small as rounding allows
  counts as converged, so that eigenvalues near 0 converge under the relative test too.

  Level: beginner

.seealso: `EPSSetType()`, `MATARROW`, `MatArrowRecurrence()`
M*/
static PetscErrorCode EPSCreate_Arrow(EPS eps)
{
  EPS_Arrow *arrow;

  PetscFunctionBegin;
  PetscCall(PetscNew(&arrow));
  eps->data               = arrow;
  eps->useds              = PETSC_FALSE;
  eps->categ              = EPS_CATEGORY_OTHER;
  eps->ops->setup         = EPSSetUp_Arrow;
  eps->ops->setupsort     = EPSSetUpSort_Arrow;
  eps->ops->solve         = EPSSolve_Arrow;
  eps->ops->backtransform = EPSBackTransform_Arrow;
  eps->ops->view          = EPSView_Arrow;
  eps->ops->destroy       = EPSDestroy_Arrow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRegisterEPS(void)
{
  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSARROW, EPSCreate_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}
