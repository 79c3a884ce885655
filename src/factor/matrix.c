/* The matrix that is factorised: its rows, and their way to the rank that holds the factor. */
#include "factor/factor.h"
#include "sys/aij.h"
#include "sys/route.h"

/* One row as MatGetRow() gives it, with the entries that have not been taken yet */
typedef struct {
  PetscInt           length;
  const PetscInt    *column;
  const PetscScalar *value;
} Row;

static PetscInt NextColumn(const Row *row)
{
  return row->length ? *row->column : PETSC_MAX_INT;
}

static PetscScalar Take(Row *row, PetscInt column)
{
  if (NextColumn(row) != column) return 0;
  row->length--;
  row->column++;
  return *row->value++;
}

/* Fills in row i, whose number among all is `number` */
static void Merge(Row a, Row m, PetscReal scale, PetscInt i, PetscInt number, ArrowRows *rows)
{
  PetscInt at = rows->start[i];

  for (PetscInt diagonal = number; a.length || m.length || diagonal == number;) {
    const PetscInt    column = PetscMin(PetscMin(NextColumn(&a), NextColumn(&m)), diagonal);
    const PetscScalar value = Take(&a, column) / scale, mass = Take(&m, column);

    /* A stored zero need not have a mirror image */
    if (column == number) diagonal = PETSC_MAX_INT;
    else if (value == 0 && mass == 0) continue;
    if (rows->mass) rows->mass[at] = column == number ? PetscRealPart(mass) : mass;
    rows->column[at]  = column;
    rows->value[at++] = column == number ? PetscRealPart(value) : value;
  }
  rows->start[i + 1] = at;
}

static PetscErrorCode CopyRows(Mat A, Mat M, PetscReal scale, ArrowRows *rows)
{
  ArrowAIJ ofA, ofM = {0};
  Row      a, m     = {0};

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &ofA));
  if (M) PetscCall(ArrowAIJGet(M, &ofM));
  PetscCall(ArrowRowsCreate(A->rmap->n, ofA.entries + ofM.entries + A->rmap->n, (PetscBool)(M != NULL), rows));
  for (PetscInt row = A->rmap->rstart; row < A->rmap->rend; row++) {
    PetscCall(MatGetRow(A, row, &a.length, &a.column, &a.value));
    if (M) PetscCall(MatGetRow(M, row, &m.length, &m.column, &m.value));
    Merge(a, m, scale, row - A->rmap->rstart, row, rows);
    if (M) PetscCall(MatRestoreRow(M, row, &m.length, &m.column, &m.value));
    PetscCall(MatRestoreRow(A, row, &a.length, &a.column, &a.value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBounds(ArrowFactor *factor)
{
  const ArrowRows *rows    = &factor->own;
  PetscReal        most[5] = {PETSC_MIN_REAL, PETSC_MIN_REAL, -1, PETSC_MIN_REAL, PETSC_MIN_REAL};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->n; i++) {
    PetscReal sum = 0, diagonal = 0, mass = 1;

    for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
      if (rows->column[e] != factor->rows->rstart + i) sum += PetscAbsScalar(rows->value[e]);
      else {
        diagonal = PetscRealPart(rows->value[e]);
        if (rows->mass) mass = PetscRealPart(rows->mass[e]);
      }
    }
    if (mass == 0) continue;
    most[0] = PetscMax(most[0], (sum - diagonal) / mass);
    most[1] = PetscMax(most[1], (sum + diagonal) / mass);
    sum += PetscAbsReal(diagonal);
    if (sum > 0) most[2] = PetscMax(most[2], -sum / mass);
    most[3] = PetscMax(most[3], -diagonal / mass);
    most[4] = PetscMax(most[4], diagonal / mass);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 5, MPIU_REAL, MPIU_MAX, factor->rows->comm));
  factor->least            = -most[0];
  factor->greatest         = most[1];
  factor->lightestRow      = -most[2];
  factor->leastDiagonal    = -most[3];
  factor->greatestDiagonal = most[4];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorCreate(Mat A, Mat M, PetscReal scale, const ArrowKernels *kernels, PetscObject owner, ArrowFactor *factor)
{
  PetscFunctionBegin;
  *factor = (ArrowFactor){.owner = owner, .rows = A->rmap, .hasMass = (PetscBool)(M != NULL), .cholesky.kernels = &kernels->cholesky};
  PetscCall(CopyRows(A, M, scale, &factor->own));
  PetscCall(FindBounds(factor));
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
  if (holds) PetscCall(ArrowRowsCreate(layout->N, firstEntry[size], factor->hasMass, whole));
  PetscCallMPI(MPI_Gatherv(own->start + 1, (PetscMPIInt)layout->n, MPIU_INT, whole->start, rows, firstRow, MPIU_INT, 0, layout->comm));
  PetscCallMPI(MPI_Gatherv(own->column, mine, MPIU_INT, whole->column, entries, firstEntry, MPIU_INT, 0, layout->comm));
  PetscCallMPI(MPI_Gatherv(own->value, mine, MPIU_SCALAR, whole->value, entries, firstEntry, MPIU_SCALAR, 0, layout->comm));
  if (factor->hasMass)
    PetscCallMPI(MPI_Gatherv(own->mass, mine, MPIU_SCALAR, whole->mass, entries, firstEntry, MPIU_SCALAR, 0, layout->comm));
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
    PetscCall(ArrowKSPCreate(factor->rows, &own, factor->hasMass, &factor->solver));
    if (twin) PetscCall(ArrowKSPCreate(factor->rows, &own, factor->hasMass, &twin->solver));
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
