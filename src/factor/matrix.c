/* The matrix that is factorised: its rows and its bounds. */
#include "factor/factor.h"
#include "sys/aij.h"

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
  *factor = (ArrowFactor){.owner = owner, .rows = A->rmap, .hasMass = (PetscBool)(M != NULL)};
  for (int kind = 0; kind < ARROW_FRONTS; kind++) factor->elimination.cholesky[kind].kernels = &kernels->cholesky;
  PetscCall(CopyRows(A, M, scale, &factor->own));
  PetscCall(FindBounds(factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorSetKind(ArrowFactor *factor, ArrowFactorKind kind, ArrowFactor *twin)
{
  ArrowRows own = factor->own;

  PetscFunctionBegin;
  factor->own    = (ArrowRows){0};
  factor->kind   = kind;
  factor->solver = (ArrowKSP){.owner = factor->owner, .package = kind == ARROW_FACTOR_PARALLEL ? MATSOLVERMUMPS : NULL};
  if (kind != ARROW_FACTOR_OWN) PetscCall(ArrowDissectionDestroy(&factor->dissection));
  if (twin) {
    *twin        = *factor;
    twin->isTwin = PETSC_TRUE;
  }
  if (kind == ARROW_FACTOR_OWN) PetscCall(ArrowFrontsCreateOrder(&factor->dissection, factor->rows, &factor->order));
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
  PetscCall(ArrowEliminationDestroy(&factor->elimination));
  PetscCall(PetscSFDestroy(&factor->order));
  if (!factor->isTwin) PetscCall(ArrowDissectionDestroy(&factor->dissection));
  PetscCall(ArrowRowsDestroy(&factor->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}
