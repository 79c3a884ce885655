/* The matrix that is factorised: its rows, their way to the ranks that hold a factor, and their order there. */
#include "factor/factor.h"
#include "sys/aij.h"
#include "sys/numbering.h"
#include "sys/route.h"

static PetscErrorCode RowsDestroy(ArrowRows *rows)
{
  return PetscFree3(rows->start, rows->column, rows->value);
}

static PetscErrorCode RowsCreate(PetscInt m, PetscInt entries, ArrowRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc3(m + 1, &rows->start, entries, &rows->column, entries, &rows->value));
  rows->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored zero need not have a mirror image */
static void Append(ArrowRows *rows, PetscInt *at, PetscInt column, PetscScalar value)
{
  if (value == 0) return;
  rows->column[*at]    = column;
  rows->value[(*at)++] = value;
}

PetscErrorCode ArrowFactorCreate(Mat A, PetscReal scale, PetscObject owner, ArrowFactor *factor)
{
  ArrowRows *const rows    = &factor->own;
  PetscReal        most[3] = {PETSC_MIN_REAL, PETSC_MIN_REAL, -1};
  ArrowAIJ         aij;

  PetscFunctionBegin;
  *factor = (ArrowFactor){.owner = owner, .rows = A->rmap, .holders = ArrowHoldersFor(A->rmap->size), .sign = 1};
  PetscCall(ArrowAIJGet(A, &aij));
  PetscCall(RowsCreate(A->rmap->n, aij.entries + A->rmap->n, rows));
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
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 3, MPIU_REAL, MPIU_MAX, A->rmap->comm));
  factor->least       = -most[0];
  factor->greatest    = most[1];
  factor->lightestRow = -most[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each holder all rows */
static PetscErrorCode GatherRows(const ArrowFactor *factor, ArrowRows *whole)
{
  const ArrowRows  *own    = &factor->own;
  PetscBool         holds  = PETSC_FALSE;
  const PetscLayout layout = factor->rows;
  const PetscMPIInt size = layout->size, mine = (PetscMPIInt)own->start[layout->n];
  PetscMPIInt      *rows, *firstRow, *entries, *firstEntry;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(size, &rows, size, &firstRow, size, &entries, size + 1, &firstEntry));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, entries, 1, MPI_INT, layout->comm));
  for (PetscMPIInt r = 0; r < size; r++) {
    firstRow[r]       = (PetscMPIInt)layout->range[r] + 1;
    rows[r]           = (PetscMPIInt)(layout->range[r + 1] - layout->range[r]);
    firstEntry[r + 1] = firstEntry[r] + entries[r];
  }
  for (PetscMPIInt h = 0; h < factor->holders; h++) holds = (PetscBool)(holds || h * ArrowHolderStride(factor) == ArrowRank(layout->comm));
  if (holds) PetscCall(RowsCreate(layout->N, firstEntry[size], whole));
  for (PetscMPIInt h = 0; h < factor->holders; h++) {
    const PetscMPIInt root = h * ArrowHolderStride(factor);

    PetscCallMPI(MPI_Gatherv(own->start + 1, (PetscMPIInt)layout->n, MPIU_INT, whole->start, rows, firstRow, MPIU_INT, root, layout->comm));
    PetscCallMPI(MPI_Gatherv(own->column, mine, MPIU_INT, whole->column, entries, firstEntry, MPIU_INT, root, layout->comm));
    PetscCallMPI(MPI_Gatherv(own->value, mine, MPIU_SCALAR, whole->value, entries, firstEntry, MPIU_SCALAR, root, layout->comm));
  }
  if (holds) {
    for (PetscMPIInt r = 0; r < size; r++) {
      for (PetscInt i = layout->range[r]; i < layout->range[r + 1]; i++) whole->start[i + 1] += firstEntry[r];
    }
  }
  PetscCall(PetscFree4(rows, firstRow, entries, firstEntry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpanAllRanks(ArrowFactor *factor)
{
  const ArrowRows  *own    = &factor->own;
  const PetscLayout layout = factor->rows;

  PetscFunctionBegin;
  factor->holders = 0;
  PetscCall(PetscSFDestroy(&factor->order));
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(RowsDestroy(&factor->ordered));
  PetscCall(MatCreate(layout->comm, &factor->matrix));
  PetscCall(MatSetSizes(factor->matrix, layout->n, layout->n, layout->N, layout->N));
  PetscCall(MatSetType(factor->matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(factor->matrix, own->start, own->column, own->value));
  PetscCall(MatMPIAIJSetPreallocationCSR(factor->matrix, own->start, own->column, own->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is Hermitian, so dealing its rows out to the columns in the new order sorts them, several times faster than MatPermute() */
static PetscErrorCode Permute(IS permutation, PetscInt n, const ArrowRows *given, ArrowRows *ordered)
{
  const PetscInt *order;
  PetscInt       *position;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(permutation, &order));
  PetscCall(RowsCreate(n, given->start[n], ordered));
  PetscCall(PetscMalloc1(n, &position));
  for (PetscInt i = 0; i < n; i++) position[order[i]] = i;
  PetscCall(PetscArrayzero(ordered->start, n + 1));
  for (PetscInt e = 0; e < given->start[n]; e++) ordered->start[position[given->column[e]] + 1]++;
  ArrowCountsToStarts(n, ordered->start);
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = given->start[order[i]]; e < given->start[order[i] + 1]; e++) {
      const PetscInt at = ordered->start[position[given->column[e]]]++;

      ordered->column[at] = i;
      ordered->value[at]  = PetscConj(given->value[e]);
    }
  }
  ArrowRewindStarts(n, ordered->start);
  PetscCall(PetscFree(position));
  PetscCall(ISRestoreIndices(permutation, &order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a holder. If the pattern is the same, it gives the earlier matrix the new values, so that its KSP need only factorise those. */
static PetscErrorCode TakeOver(ArrowFactor *factor, const ArrowRows *whole, ArrowFactor *earlier)
{
  const PetscInt n = factor->rows->N, entries = whole->start[n];
  PetscBool      isSame = PETSC_FALSE;
  PetscScalar   *values;
  ArrowRows      ordered;

  PetscFunctionBegin;
  if (!earlier->holders || !earlier->permutation || earlier->matrix->rmap->N != n || earlier->ordered.start[n] != entries)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Permute(earlier->permutation, n, whole, &ordered));
  PetscCall(PetscArraycmp(ordered.start, earlier->ordered.start, n, &isSame));
  if (isSame) PetscCall(PetscArraycmp(ordered.column, earlier->ordered.column, entries, &isSame));
  if (isSame) {
    PetscCall(ArrowFactorViewRestore(&earlier->view));
    ArrowSwap(IS, factor->permutation, earlier->permutation);
    ArrowSwap(ArrowRows, factor->ordered, earlier->ordered);
    ArrowSwap(Mat, factor->matrix, earlier->matrix);
    ArrowSwap(KSP, factor->ksp, earlier->ksp);
    factor->kind = earlier->kind;
    factor->fill = earlier->fill;
    PetscCall(MatSeqAIJGetArrayWrite(factor->matrix, &values));
    PetscCall(PetscArraycpy(values, ordered.value, entries));
    PetscCall(MatSeqAIJRestoreArrayWrite(factor->matrix, &values));
  }
  PetscCall(RowsDestroy(&ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a holder. It gets no permutation if the guess is too large. */
static PetscErrorCode Analyse(ArrowFactor *factor, const ArrowRows *whole, PetscBool guessesFirst, ArrowFill most)
{
  const PetscInt   n       = factor->rows->N;
  ArrowRows *const ordered = &factor->ordered;
  ArrowFill *const fill    = &factor->fill;
  Mat              given;
  IS               same;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, whole->start, whole->column, whole->value, &given));
  PetscCall(MatSetOption(given, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  if (guessesFirst) PetscCall(ArrowGuessFill(given, fill));
  if (ArrowIsWithin(*fill, most)) {
    PetscCall(MatGetOrdering(given, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND, &factor->permutation, &same));
    PetscCall(ISDestroy(&same));
    PetscCall(Permute(factor->permutation, n, whole, ordered));
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, ordered->start, ordered->column, ordered->value, &factor->matrix));
    PetscCall(ArrowCountFill(factor->matrix, most, fill));
  }
  PetscCall(MatDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All holders have the same order, and the first tells the other ranks */
static PetscErrorCode ShareOrder(ArrowFactor *factor, IS order)
{
  const PetscLayout rows = factor->rows;
  const PetscInt   *all  = NULL;
  PetscInt         *mine;
  PetscMPIInt      *count, *start;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(rows->n, &mine, rows->size, &count, rows->size, &start));
  for (PetscMPIInt r = 0; r < rows->size; r++) {
    start[r] = (PetscMPIInt)rows->range[r];
    count[r] = (PetscMPIInt)rows->range[r + 1] - start[r];
  }
  if (order) PetscCall(ISGetIndices(order, &all));
  PetscCallMPI(MPI_Scatterv(all, count, start, MPIU_INT, mine, (PetscMPIInt)rows->n, MPIU_INT, 0, rows->comm));
  if (order) PetscCall(ISRestoreIndices(order, &all));
  PetscCall(PetscSFCreate(rows->comm, &factor->order));
  PetscCall(PetscSFSetGraphLayout(factor->order, rows, rows->n, NULL, PETSC_COPY_VALUES, mine));
  PetscCall(PetscFree3(mine, count, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorEstimate(ArrowFactor *factor, ArrowFactor *earlier, PetscBool guessesFirst, ArrowFill most, ArrowFill *fill)
{
  const PetscBool  isAlone = (PetscBool)(factor->rows->size == 1);
  ArrowRows        whole   = {0};
  const ArrowRows *rows    = isAlone ? &factor->own : &whole;

  PetscFunctionBegin;
  if (!isAlone) PetscCall(GatherRows(factor, &whole));
  if (rows->start) PetscCall(TakeOver(factor, rows, earlier));
  PetscCall(ArrowFactorDestroy(earlier));
  if (rows->start && !factor->matrix) PetscCall(Analyse(factor, rows, guessesFirst, most));
  *fill = factor->fill;
  PetscCall(RowsDestroy(&whole));
  PetscCallMPI(MPI_Bcast(fill, sizeof(*fill), MPI_BYTE, 0, factor->rows->comm));
  if (ArrowIsWithin(*fill, most)) PetscCall(ShareOrder(factor, factor->permutation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorSetKind(ArrowFactor *factor, ArrowFactorKind kind)
{
  PetscFunctionBegin;
  if (kind != factor->kind) PetscCall(KSPDestroy(&factor->ksp));
  factor->kind = kind;
  if (kind == ARROW_FACTOR_PARALLEL || kind == ARROW_FACTOR_NAMED) PetscCall(SpanAllRanks(factor));
  PetscCall(RowsDestroy(&factor->own));
  if (!factor->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(factor->matrix, NULL, &factor->diagonal));
  PetscCall(MatGetDiagonal(factor->matrix, factor->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorDuplicate(const ArrowFactor *factor, ArrowFactor *twin)
{
  PetscFunctionBegin;
  *twin             = *factor;
  twin->ordered     = (ArrowRows){0};
  twin->permutation = NULL;
  twin->ksp         = NULL;
  PetscCall(PetscObjectReference((PetscObject)twin->order));
  PetscCall(PetscObjectReference((PetscObject)twin->diagonal));
  if (factor->matrix) PetscCall(MatDuplicate(factor->matrix, MAT_COPY_VALUES, &twin->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorDestroy(ArrowFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(ArrowFactorViewRestore(&factor->view));
  PetscCall(KSPDestroy(&factor->ksp));
  PetscCall(MatDestroy(&factor->B));
  PetscCall(MatDestroy(&factor->X));
  PetscCall(PetscSFDestroy(&factor->deal));
  PetscCall(PetscFree(factor->dealt));
  PetscCall(PetscSFDestroy(&factor->order));
  PetscCall(ISDestroy(&factor->permutation));
  PetscCall(VecDestroy(&factor->diagonal));
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(RowsDestroy(&factor->ordered));
  PetscCall(RowsDestroy(&factor->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}
