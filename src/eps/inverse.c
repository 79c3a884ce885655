#include "eps/inverse.h"
#include "backend/cpu/panels.h"
#include "sys/log.h"
#include "sys/route.h"

/* Lanczos is only as accurate as its solves */
static const PetscReal ITERATIVE_TOLERANCE = 1e4 * PETSC_MACHINE_EPSILON;

static PetscReal SignOfEnd(const ArrowInverse *inverse, int end)
{
  return inverse->which == ARROW_SMALLEST || end ? -1 : 1;
}

static PetscBool UsesCHOLMOD(const ArrowInverse *inverse)
{
  return (PetscBool)(inverse->package && !strcmp(inverse->package, MATSOLVERCHOLMOD));
}

static PetscErrorCode CreateKSP(const ArrowInverse *inverse, KSP *ksp)
{
  /* Of PETSc's Cholesky factorisations, only CHOLMOD takes a complex Hermitian matrix */
  const PetscBool needsLU = (PetscBool)(PetscDefined(USE_COMPLEX) && !UsesCHOLMOD(inverse));
  Mat             shifted;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)inverse->matrix), ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, inverse->owner->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, inverse->owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, inverse->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, "eps_arrow_"));
  PetscCall(MatDuplicate(inverse->matrix, MAT_DO_NOT_COPY_VALUES, &shifted));
  PetscCall(KSPSetOperators(*ksp, shifted, shifted));
  PetscCall(MatDestroy(&shifted));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetTolerances(*ksp, ITERATIVE_TOLERANCE, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(PCSetType(pc, needsLU ? PCLU : PCCHOLESKY));
  if (inverse->package) PetscCall(PCFactorSetMatSolverType(pc, inverse->package));
  if (inverse->holders) PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
  /* The matrix is meant to be all but singular */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only options reach CHOLMOD's settings. The first keeps it from ordering the matrix again to compare. The others turn the finished factor
   into plain columns, which halves the time of a solve where most blocks are tiny. */
static PetscErrorCode SetUpCHOLMOD(KSP ksp, PetscBool solvesByColumns)
{
  static const char *const settings[][2] = {
    {"nmethods", "1"}, {"final_asis", "0"}, {"final_super", "0"}, {"final_ll", "1"}, {"final_resymbol", "1"}};
  enum { SETTINGS = PETSC_STATIC_ARRAY_LENGTH(settings) };
  const int   count = solvesByColumns ? SETTINGS : 1;
  char        option[SETTINGS][256];
  const char *prefix;
  PetscBool   isUsers[SETTINGS] = {PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  for (int t = 0; t < count; t++) {
    PetscCall(PetscSNPrintf(option[t], sizeof(option[t]), "-%smat_cholmod_%s", prefix, settings[t][0]));
    PetscCall(PetscOptionsHasName(NULL, NULL, option[t], &isUsers[t]));
    if (!isUsers[t]) PetscCall(PetscOptionsSetValue(NULL, option[t], settings[t][1]));
  }
  /* It would start four threads for each small loop, however few cores the rank has */
  const int            levels = ArrowLimitNesting(0);
  const PetscErrorCode error  = KSPSetUp(ksp);

  (void)ArrowLimitNesting(levels);
  for (int t = 0; t < count; t++) {
    if (!isUsers[t]) PetscCall(PetscOptionsClearValue(NULL, option[t]));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `negative` is -1 where the solver cannot tell */
static PetscErrorCode Factorize(const ArrowInverse *inverse, KSP ksp, PetscInt *negative)
{
  const PetscBool isCHOLMODInBlocks = UsesCHOLMOD(inverse);
  PCFailedReason  failure;
  PetscBool       isCholesky;
  Mat             factor = NULL;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isCholesky));
  if (isCholesky) {
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &factor));
    /* MUMPS counts all negative pivots only without ScaLAPACK */
    PetscTryMethod(factor, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (factor, 13, 1));
  }
  PetscCall(isCHOLMODInBlocks ? SetUpCHOLMOD(ksp, inverse->solvesByColumns) : KSPSetUp(ksp));
  PetscCall(PCGetFailedReason(pc, &failure));
  /* CHOLMOD's factorisation by blocks fails at a negative pivot */
  *negative = failure != PC_NOERROR ? 1 : isCHOLMODInBlocks ? 0 : -1;
  if (failure == PC_NOERROR && factor && factor->ops->getinertia) PetscCall(MatGetInertia(factor, negative, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char function[],
                                PETSC_UNUSED const char file[], PetscErrorCode error, PetscErrorType type, const char message[],
                                void *owner)
{
  if (type == PETSC_ERROR_INITIAL) (void)PetscInfo((PetscObject)owner, "The factorisation failed: %s\n", message);
  return error;
}

static PetscErrorCode SetShiftOfEnd(ArrowInverse *inverse, int end, PetscReal *leastDiagonal, PetscInt *negative)
{
  PetscReal least;
  Mat       shifted;
  Vec       diagonal;

  PetscFunctionBegin;
  /* Plain columns would not be factorised by blocks again */
  if (inverse->solvesByColumns) PetscCall(KSPDestroy(&inverse->ksp[end]));
  if (!inverse->ksp[end]) PetscCall(CreateKSP(inverse, &inverse->ksp[end]));
  PetscCall(KSPGetOperators(inverse->ksp[end], &shifted, NULL));
  PetscCall(MatCopy(inverse->matrix, shifted, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(shifted, -SignOfEnd(inverse, end)));
  PetscCall(MatShift(shifted, inverse->shift));
  PetscCall(MatSetOption(shifted, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatCreateVecs(shifted, NULL, &diagonal));
  PetscCall(MatGetDiagonal(shifted, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *leastDiagonal = PetscMin(*leastDiagonal, least);
  *negative      = 1;
  if (!(least > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPushErrorHandler(NoteError, inverse->owner));
  const PetscErrorCode error = Factorize(inverse, inverse->ksp[end], negative);

  PetscCall(PetscPopErrorHandler());
  if (error) *negative = 1;
  /* A failure sticks to a factor */
  if (*negative > 0) PetscCall(KSPDestroy(&inverse->ksp[end]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseSetShift(ArrowInverse *inverse, PetscReal shift, PetscBool *works)
{
  const MPI_Comm comm      = inverse->op->A->rmap->comm;
  PetscInt64     doubts[2] = {0};
  PetscInt       negative  = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  inverse->shift     = shift;
  inverse->unit      = PETSC_MAX_REAL;
  inverse->hasFailed = PETSC_FALSE;
  for (int end = 0; end < (inverse->matrix ? ArrowInverseEnds(inverse) : 0); end++) {
    PetscCall(SetShiftOfEnd(inverse, end, &inverse->unit, &negative));
    doubts[0] += negative > 0;
    doubts[1] += negative < 0;
  }
  PetscCall(ArrowReduce(comm, MPI_MAX, 2, doubts));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inverse->unit, 1, MPIU_REAL, MPIU_MIN, comm));
  *works               = (PetscBool)!doubts[0];
  inverse->isCertified = (PetscBool)(!doubts[1] || shift > inverse->gershgorin);
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(PetscInfo(inverse->owner, "The shift %.12g %s\n", (double)(shift * inverse->op->scale), *works ? "works" : "fails"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A direct solver reads its factor once for all columns. Only column by column does an iterative one tell of each failure. */
static PetscErrorCode SolveColumns(ArrowInverse *inverse, KSP ksp, PetscBool *fails)
{
  KSPConvergedReason reason;
  Vec                b, x;

  PetscFunctionBegin;
  *fails = PETSC_FALSE;
  if (inverse->holders) PetscCall(KSPMatSolve(ksp, inverse->B, inverse->X));
  for (PetscInt c = 0; c < (inverse->holders ? 0 : ARROW_PANEL) && !*fails; c++) {
    PetscCall(MatDenseGetColumnVecRead(inverse->B, c, &b));
    PetscCall(MatDenseGetColumnVecWrite(inverse->X, c, &x));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(inverse->X, c, &x));
    PetscCall(MatDenseRestoreColumnVecRead(inverse->B, c, &b));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    *fails = (PetscBool)(reason < 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor's order scatters the rows, which is worth prefetching for */
static inline PetscScalar *RowInOrder(const PetscInt order[], size_t n, size_t k, PetscScalar rows[], size_t i)
{
  enum { AHEAD = 32 };

  if (order && i + AHEAD < n) __builtin_prefetch(rows + order[i + AHEAD] * k);
  return rows + (order ? (size_t)order[i] : i) * k;
}

/* In place, on row-major columns with the rows that the KSPs have on this rank. A solve that fails gives zeros. */
static PetscErrorCode Solve(ArrowInverse *inverse, size_t k, PetscScalar rows[])
{
  const Mat          A     = inverse->matrix;
  const size_t       n     = A->rmap->n;
  const PetscInt    *order = NULL;
  const PetscScalar *x;
  PetscScalar       *b;
  PetscBool          fails = PETSC_FALSE;

  PetscFunctionBegin;
  if (!inverse->B) {
    PetscCall(MatCreateDense(A->rmap->comm, A->rmap->n, PETSC_DECIDE, A->rmap->N, (PetscInt)k, NULL, &inverse->B));
    PetscCall(MatDuplicate(inverse->B, MAT_DO_NOT_COPY_VALUES, &inverse->X));
  }
  if (inverse->order) PetscCall(ISGetIndices(inverse->order, &order));
  PetscCall(MatDenseGetArrayWrite(inverse->B, &b));
  for (size_t i = 0; i < n; i++) {
    const PetscScalar *const row = RowInOrder(order, n, k, rows, i);

    for (size_t c = 0; c < k; c++) b[c * n + i] = row[c];
  }
  PetscCall(MatDenseRestoreArrayWrite(inverse->B, &b));
  for (int end = 0; end < ArrowInverseEnds(inverse) && !fails; end++) {
    const PetscReal factor = SignOfEnd(inverse, end) * inverse->unit;

    PetscCall(SolveColumns(inverse, inverse->ksp[end], &fails));
    PetscCall(MatDenseGetArrayRead(inverse->X, &x));
    for (size_t i = 0; i < n; i++) {
      PetscScalar *const row = RowInOrder(order, n, k, rows, i);

      for (size_t c = 0; c < k; c++) row[c] = fails ? 0 : (end ? row[c] : 0) + factor * x[c * n + i];
    }
    PetscCall(MatDenseRestoreArrayRead(inverse->X, &x));
  }
  if (inverse->order) PetscCall(ISRestoreIndices(inverse->order, &order));
  if (fails) inverse->hasFailed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between a panel and its holders' shares of k columns. A constant k lets the compiler move each share of a row at once. */
static inline void DealColumns(size_t k, size_t m, PetscScalar *const shares[], PetscScalar panel[], PetscBool isBack)
{
  for (size_t i = 0; i < m; i++) {
    for (size_t h = 0; h < ARROW_PANEL / k; h++) {
      PetscScalar *const inPanel = panel + i * ARROW_PANEL + h * k, *const inShare = shares[h] + i * k;

      memcpy(isBack ? inPanel : inShare, isBack ? inShare : inPanel, k * sizeof(PetscScalar));
    }
  }
}

/* Each holder gets all rows of its share of a panel's columns, solves, and sends them back. Its own rows need no message. */
static PetscErrorCode SolveOnHolders(ArrowInverse *inverse, PetscScalar x[], PetscScalar y[])
{
  const PetscLayout rows = inverse->op->A->rmap;
  const PetscMPIInt rank = ArrowRank(rows->comm);
  const size_t      m = rows->n, k = ARROW_PANEL / inverse->holders;
  PetscMPIInt      *partCount, *partStart, *wholeCount, *wholeStart;
  PetscScalar      *shares[ARROW_PANEL] = {NULL};
  MPI_Datatype      row;

  PetscFunctionBegin;
  if (!inverse->allocation) {
    size_t allocated;
    char  *start;

    PetscCall(ArrowAllocatePanels((m * ARROW_PANEL + (inverse->matrix ? rows->N * k : 0)) * sizeof(PetscScalar), &inverse->allocation,
                                  &allocated, &start));
    inverse->parts = (PetscScalar *)start;
    inverse->whole = inverse->parts + m * ARROW_PANEL;
  }
  PetscCall(PetscCalloc4(rows->size, &partCount, rows->size, &partStart, rows->size, &wholeCount, rows->size, &wholeStart));
  for (PetscMPIInt h = 0; h < inverse->holders; h++) {
    const PetscMPIInt holder = ArrowHolderRank(inverse, h);

    partCount[holder] = holder == rank ? 0 : (PetscMPIInt)m;
    partStart[holder] = h * (PetscMPIInt)m;
    shares[h]         = holder == rank ? inverse->whole + rows->rstart * k : inverse->parts + h * m * k;
  }
  for (PetscMPIInt r = 0; r < (inverse->matrix ? rows->size : 0); r++) {
    wholeCount[r] = r == rank ? 0 : (PetscMPIInt)(rows->range[r + 1] - rows->range[r]);
    wholeStart[r] = (PetscMPIInt)rows->range[r];
  }
  if (k == 1) DealColumns(1, m, shares, x, PETSC_FALSE);
  else DealColumns(2, m, shares, x, PETSC_FALSE);
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)k, MPIU_SCALAR, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCallMPI(MPI_Alltoallv(inverse->parts, partCount, partStart, row, inverse->whole, wholeCount, wholeStart, row, rows->comm));
  if (inverse->matrix) PetscCall(Solve(inverse, k, inverse->whole));
  PetscCallMPI(MPI_Alltoallv(inverse->whole, wholeCount, wholeStart, row, inverse->parts, partCount, partStart, row, rows->comm));
  PetscCallMPI(MPI_Type_free(&row));
  if (k == 1) DealColumns(1, m, shares, y, PETSC_TRUE);
  else DealColumns(2, m, shares, y, PETSC_TRUE);
  PetscCall(PetscFree4(partCount, partStart, wholeCount, wholeStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOnHost(ArrowInverse *inverse, ArrowPanels X, ArrowPanels Y)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Invert, 0, 0, 0, 0));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscScalar *const y = (PetscScalar *)Y.panel[p];

    if (inverse->holders > 1) PetscCall(SolveOnHolders(inverse, (PetscScalar *)X.panel[p], y));
    else {
      PetscCall(PetscArraymove(y, (PetscScalar *)X.panel[p], (size_t)X.rows->n * ARROW_PANEL));
      PetscCall(Solve(inverse, ARROW_PANEL, y));
    }
  }
  ArrowPanelsClearPadding(Y);
  *inverse->solves += (PetscInt64)ArrowColumns(X) * ArrowInverseEnds(inverse);
  PetscCall(PetscLogEventEnd(ARROW_Invert, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseApply(ArrowInverse *inverse, ArrowPanels X, ArrowPanels Y)
{
  ArrowPanels onHost;

  PetscFunctionBegin;
  if (!X.backend->isDevice) {
    PetscCall(ApplyOnHost(inverse, X, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArrowPanelsCreate(ArrowLikeOnHost(X), X.precision, X.count, &onHost));
  PetscCall(ArrowPanelsTransfer(X, ArrowColumns(X), onHost));
  PetscCall(ApplyOnHost(inverse, onHost, onHost));
  PetscCall(ArrowPanelsTransfer(onHost, ArrowColumns(X), Y));
  PetscCall(ArrowPanelsDestroy(&onHost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowInverseInvert(const ArrowInverse *inverse, PetscReal value, PetscReal *eigenvalue)
{
  const PetscReal s = inverse->shift, sign = SignOfEnd(inverse, 0), ratio = s / inverse->unit * value;

  /* Both ends together take lambda to 2 unit lambda / (s^2 - lambda^2) */
  if (ArrowInverseEnds(inverse) == 2) *eigenvalue = s * ratio / (1 + PetscSqrtReal(1 + ratio * ratio));
  else if (sign * value > 0) *eigenvalue = sign * s - inverse->unit / value;
  else return PETSC_FALSE;
  return (PetscBool)(value != 0);
}

PetscErrorCode ArrowInverseDestroy(ArrowInverse *inverse)
{
  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) PetscCall(KSPDestroy(&inverse->ksp[end]));
  PetscCall(MatDestroy(&inverse->B));
  PetscCall(MatDestroy(&inverse->X));
  PetscCall(PetscFree(inverse->allocation));
  PetscCall(ISDestroy(&inverse->order));
  PetscCall(MatDestroy(&inverse->matrix));
  PetscCall(ArrowRowsDestroy(&inverse->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
