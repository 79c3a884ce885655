/* The matrix that is factorised: its rows, and their way to the rank that holds the factor. */
#include "factor/factor.h"
#include "sys/aij.h"
#include "sys/route.h"

/* A stored zero need not have a mirror image */
static void Append(ArrowRows *rows, PetscInt *at, PetscInt column, PetscScalar value)
{
  if (value == 0) return;
  rows->column[*at]    = column;
  rows->value[(*at)++] = value;
}

PetscErrorCode ArrowFactorCreate(Mat A, PetscReal scale, const ArrowKernels *kernels, PetscObject owner, ArrowFactor *factor)
{
  ArrowRows *const rows    = &factor->own;
  PetscReal        most[5] = {PETSC_MIN_REAL, PETSC_MIN_REAL, -1, PETSC_MIN_REAL, PETSC_MIN_REAL};
  ArrowAIJ         aij;

  PetscFunctionBegin;
  *factor = (ArrowFactor){.owner = owner, .rows = A->rmap, .cholesky.kernels = &kernels->cholesky};
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(ArrowRowsCreate(A->rmap->n, aij.entries + A->rmap->n, rows));
  for (PetscInt i = 0, at = 0; i < A->rmap->n; rows->start[++i] = at) {
    const PetscInt     row = A->rmap->rstart + i;
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           length, e = 0;
    PetscReal          sum = 0;

    PetscCall(MatGetRow(A, row, &length, &column, &value));
    for (; e < length && column[e] < row; e++) Append(rows, &at, column[e], value[e]);
    const PetscReal diagonal = e < length && column[e] == row ? PetscRealPart(value[e++]) : 0;

    rows->column[at]  = row;
    rows->value[at++] = diagonal;
    for (; e < length; e++) Append(rows, &at, column[e], value[e]);
    PetscCall(MatRestoreRow(A, row, &length, &column, &value));
    for (e = rows->start[i]; e < at; e++) {
      rows->value[e] /= scale;
      sum += rows->column[e] == row ? 0 : PetscAbsScalar(rows->value[e]);
    }
    most[0] = PetscMax(most[0], sum - diagonal / scale);
    most[1] = PetscMax(most[1], sum + diagonal / scale);
    sum += PetscAbsReal(diagonal / scale);
    if (sum > 0) most[2] = PetscMax(most[2], -sum);
    most[3] = PetscMax(most[3], -diagonal / scale);
    most[4] = PetscMax(most[4], diagonal / scale);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 5, MPIU_REAL, MPIU_MAX, A->rmap->comm));
  factor->least            = -most[0];
  factor->greatest         = most[1];
  factor->lightestRow      = -most[2];
  factor->leastDiagonal    = -most[3];
  factor->greatestDiagonal = most[4];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the first rank all rows */
static PetscErrorCode GatherRows(const ArrowFactor *factor, ArrowRows *whole)
{
  const ArrowRows  *own    = &factor->own;
  const PetscLayout layout = factor->rows;
  const PetscBool   holds  = (PetscBool)!ArrowRank(layout->comm);
  const PetscMPIInt size = layout->size, mine = (PetscMPIInt)own->start[layout->n];
  PetscMPIInt      *rows, *firstRow, *entries, *firstEntry;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(size, &rows, size, &firstRow, size, &entries, size + 1, &firstEntry));
  PetscCallMPI(MPI_Gather(&mine, 1, MPI_INT, entries, 1, MPI_INT, 0, layout->comm));
  for (PetscMPIInt r = 0; r < size; r++) {
    firstRow[r]       = (PetscMPIInt)layout->range[r] + 1;
    rows[r]           = (PetscMPIInt)(layout->range[r + 1] - layout->range[r]);
    firstEntry[r + 1] = firstEntry[r] + entries[r];
  }
  if (holds) PetscCall(ArrowRowsCreate(layout->N, firstEntry[size], whole));
  PetscCallMPI(MPI_Gatherv(own->start + 1, (PetscMPIInt)layout->n, MPIU_INT, whole->start, rows, firstRow, MPIU_INT, 0, layout->comm));
  PetscCallMPI(MPI_Gatherv(own->column, mine, MPIU_INT, whole->column, entries, firstEntry, MPIU_INT, 0, layout->comm));
  PetscCallMPI(MPI_Gatherv(own->value, mine, MPIU_SCALAR, whole->value, entries, firstEntry, MPIU_SCALAR, 0, layout->comm));
  for (PetscMPIInt r = 0; r < size && holds; r++) {
    for (PetscInt i = layout->range[r]; i < layout->range[r + 1]; i++) whole->start[i + 1] += firstEntry[r];
  }
  PetscCall(PetscFree4(rows, firstRow, entries, firstEntry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorEstimate(ArrowFactor *factor, ArrowFactor *earlier, int threads, PetscBool guessesFirst, ArrowFill most,
                                   ArrowFill *fill)
{
  const PetscBool  isAlone = (PetscBool)(factor->rows->size == 1);
  ArrowRows        whole   = {0};
  const ArrowRows *rows    = isAlone ? &factor->own : &whole;
  PetscBool        isSame  = PETSC_FALSE;

  PetscFunctionBegin;
  if (!isAlone) PetscCall(GatherRows(factor, &whole));
  if (rows->start && earlier->analysis.threads == threads) PetscCall(ArrowAnalysisTakeValues(&earlier->analysis, rows, &isSame));
  if (isSame) {
    ArrowSwap(ArrowAnalysis, factor->analysis, earlier->analysis);
    factor->fill = earlier->fill;
  }
  PetscCall(ArrowFactorDestroy(earlier));
  if (rows->start && !isSame) {
    if (guessesFirst) PetscCall(ArrowGuessFill(rows, &factor->fill));
    if (ArrowIsWithin(factor->fill, most)) PetscCall(ArrowAnalyse(rows, threads, most, &factor->fill, &factor->analysis));
  }
  *fill = factor->fill;
  PetscCall(ArrowRowsDestroy(&whole));
  PetscCallMPI(MPI_Bcast(fill, sizeof(*fill), MPI_BYTE, 0, factor->rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorMoveRows(const ArrowFactor *factor, MPI_Datatype row, ScatterMode mode, void *own, void *whole)
{
  const PetscLayout rows = factor->rows;
  PetscMPIInt      *count, *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows->size, &count, rows->size, &start));
  for (PetscMPIInt r = 0; r < rows->size; r++) {
    start[r] = (PetscMPIInt)rows->range[r];
    count[r] = (PetscMPIInt)rows->range[r + 1] - start[r];
  }
  if (mode == SCATTER_FORWARD) PetscCallMPI(MPI_Gatherv(own, (PetscMPIInt)rows->n, row, whole, count, start, row, 0, rows->comm));
  else PetscCallMPI(MPI_Scatterv(whole, count, start, row, own, (PetscMPIInt)rows->n, row, 0, rows->comm));
  PetscCall(PetscFree2(count, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareOrder(ArrowFactor *factor)
{
  const PetscLayout rows = factor->rows;
  PetscInt         *mine;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows->n, &mine));
  PetscCall(ArrowFactorMoveRows(factor, MPIU_INT, SCATTER_REVERSE, mine, factor->analysis.order));
  PetscCall(PetscSFCreate(rows->comm, &factor->order));
  PetscCall(PetscSFSetGraphLayout(factor->order, rows, rows->n, NULL, PETSC_COPY_VALUES, mine));
  PetscCall(PetscFree(mine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorSetKind(ArrowFactor *factor, ArrowFactorKind kind, ArrowFactor *twin)
{
  ArrowRows own = factor->own;

  PetscFunctionBegin;
  factor->own    = (ArrowRows){0};
  factor->kind   = kind;
  factor->solver = (ArrowKSP){.owner = factor->owner, .package = kind == ARROW_FACTOR_PARALLEL ? MATSOLVERMUMPS : NULL};
  if (kind != ARROW_FACTOR_OWN) PetscCall(ArrowAnalysisDestroy(&factor->analysis));
  if (twin) {
    *twin        = *factor;
    twin->isTwin = PETSC_TRUE;
  }
  if (kind == ARROW_FACTOR_OWN) PetscCall(ShareOrder(factor));
  else {
    PetscCall(ArrowKSPCreate(factor->rows, &own, &factor->solver));
    if (twin) PetscCall(ArrowKSPCreate(factor->rows, &own, &twin->solver));
  }
  PetscCall(ArrowRowsDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorDestroy(ArrowFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(ArrowKSPDestroy(&factor->solver));
  PetscCall(PetscFree(factor->gathered));
  PetscCall(ArrowCholeskyDestroy(&factor->cholesky));
  PetscCall(PetscSFDestroy(&factor->order));
  if (!factor->isTwin) PetscCall(ArrowAnalysisDestroy(&factor->analysis));
  PetscCall(ArrowRowsDestroy(&factor->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}
