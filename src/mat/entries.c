/* A number for each entry of the pattern: new values, and the sampled product, which is their gradient. */
#include "backend/cpu/kernels.h"
#include "mat/steps.h"
#include "sys/log.h"
#include "sys/route.h"
#include <stdatomic.h>

/* Where the caller has each entry of each block. A sequential matrix's are in the caller's own list, which may be NULL. */
typedef struct {
  ArrowAIJ        aij;
  const PetscInt *place[2];
  PetscInt       *merged;
} Places;

static PetscErrorCode FindPlaces(Mat A, const PetscInt order[], Places *p)
{
  const ArrowAIJBlock *own = &p->aij.block[0], *other = &p->aij.block[1];

  PetscFunctionBegin;
  *p = (Places){.place = {order}};
  PetscCall(ArrowAIJGet(A, &p->aij));
  if (!other->entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(p->aij.entries, &p->merged));
  PetscInt *const ofOther = p->merged + own->entries;

  for (PetscInt i = 0, at = 0; i < A->rmap->n; i++) {
    PetscInt e = other->start[i];

    while (e < other->start[i + 1] && p->aij.ghost[other->column[e]] < A->cmap->rstart) ofOther[e++] = at++;
    for (PetscInt t = own->start[i]; t < own->start[i + 1]; t++) p->merged[t] = at++;
    while (e < other->start[i + 1]) ofOther[e++] = at++;
  }
  for (PetscInt t = 0; t < p->aij.entries && order; t++) p->merged[t] = order[p->merged[t]];
  p->place[0] = p->merged;
  p->place[1] = ofOther;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowAIJBlock *block;
  const PetscInt      *place;
  MatArrowPrecision    precision;
  const void          *values;
  atomic_bool         *differs;
} Writing;

static void WriteShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Writing      w       = *(const Writing *)context;
  PetscScalar *const entry   = w.block->value;
  PetscBool          differs = PETSC_FALSE;

  for (size_t e = first; e < end; e++) {
    const PetscScalar value = ArrowReadScalar(w.precision, w.values, w.place ? (size_t)w.place[e] : e);

    /* Once one differs, nothing is saved by looking */
    if (!differs && value == entry[e]) continue;
    entry[e] = value;
    differs  = PETSC_TRUE;
  }
  if (differs) *w.differs = 1;
}

/* What an assembly would tell PETSc */
static PetscErrorCode AnnounceValues(Mat A, const ArrowAIJ *aij)
{
  PetscScalar *values;

  PetscFunctionBegin;
  for (int b = 0; b < aij->nblocks; b++) {
    PetscCall(MatSeqAIJGetArray(aij->block[b].mat, &values));
    PetscCall(MatSeqAIJRestoreArray(aij->block[b].mat, &values));
  }
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  if (!A->symmetry_eternal) A->symmetric = A->hermitian = PETSC_BOOL3_UNKNOWN;
  if (!A->spd_eternal) A->spd = PETSC_BOOL3_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowSetEntries - Replaces all values of a matrix, and keeps its plan and its blocks

  Collective

  Input Parameters:
+ A         - an assembled arrow matrix
. order     - for each of this rank's entries, row by row as `MatGetRow()` lists them, its place in `values`; `NULL` for that very order
. precision - of the values, as for `MatArrowMultRows()`
- values    - of this rank's entries

  Note:
  Any change of values keeps the plan. This one runs on the matrix's threads, and costs the next product nothing if the values are the same.

  Level: advanced

.seealso: `MATARROW`, `MatArrowSampleRows()`, `MatArrowMultRows()`
@*/
PetscErrorCode MatArrowSetEntries(Mat A, const PetscInt order[], MatArrowPrecision precision, const void *values)
{
  MatArrowState state;
  atomic_bool   differs    = 0;
  PetscBool     anyDiffers = PETSC_FALSE;
  Places        p;

  PetscFunctionBegin;
  PetscCall(ArrowGetReadyState(A, &state));
  PetscCall(ArrowAIJGet(A, &p.aij));
  PetscCall(ArrowCheckArrays(A, 0, precision, (PetscBool)(p.aij.entries && !values)));
  PetscCall(ArrowWatch(A, state, PETSC_TRUE));
  PetscCall(FindPlaces(A, order, &p));
  for (int b = 0; b < p.aij.nblocks; b++) {
    const ArrowAIJBlock *block   = &p.aij.block[b];
    const int            workers = ArrowWorkersFor(ArrowThreadsOfSetting(state->settings.threads), (double)block->entries);

    ArrowRunShares(workers, block->entries, WriteShare, &(Writing){block, p.place[b], precision, values, &differs});
  }
  PetscCall(PetscFree(p.merged));
  PetscCall(ArrowAnyRank(A->rmap->comm, (PetscBool)differs, &anyDiffers));
  if (anyDiffers) PetscCall(AnnounceValues(A, &p.aij));
  if (anyDiffers) PetscCall(ArrowNoteNewValues(A, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of X that this rank's entries need from others, in a new array */
static PetscErrorCode FetchGhosts(Mat A, PetscInt ghosts, PetscInt k, MatArrowPrecision precision, const void *x, char *rows[])
{
  MPI_Datatype row;
  PetscMPIInt  floats;
  PetscSF      halo;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast((PetscInt)(k * ArrowScalarBytes(precision) / sizeof(float)), &floats));
  PetscCall(PetscMalloc1((size_t)ghosts * floats * sizeof(float), rows));
  PetscCall(ArrowAIJCreateHalo(A, &halo));
  PetscCallMPI(MPI_Type_contiguous(floats, MPI_FLOAT, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCall(PetscSFBcastBegin(halo, row, x, *rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, row, x, *rows, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&halo));
  PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  ArrowSampleFn *kernel;
  int            nblocks;
  ArrowSample    block[2];
} Sampling;

static void SampleRows(const void *context, PetscInt first, PetscInt end)
{
  const Sampling *s = (const Sampling *)context;

  for (int b = 0; b < s->nblocks && first < end; b++) s->kernel(&s->block[b], first, end);
}

/*@C
  MatArrowSampleRows - Computes the entries of G X^T on the pattern of A, for row-major arrays

  Collective

  Input Parameters:
+ A         - an assembled arrow matrix, whose values do not matter
. order     - as for `MatArrowSetEntries()`; no place may occur twice
. k         - columns of G and X
. precision - of the three arrays, as for `MatArrowMultRows()`
. g         - this rank's rows of G, which has A's rows
- x         - this rank's rows of X, which has a row for each column of A

  Output Parameter:
. values - one for each of this rank's entries

  Notes:
  If G is the gradient of a function of Y = A X, then this is its gradient by A's values. Nothing is conjugated.

  It runs on the CPU, and on several ranks moves the rows of X that `MATMPIAIJ` would.

  Level: advanced

.seealso: `MATARROW`, `MatArrowSetEntries()`, `MatArrowMultRows()`
@*/
PetscErrorCode MatArrowSampleRows(Mat A, const PetscInt order[], PetscInt k, MatArrowPrecision precision, const void *g, const void *x,
                                  void *values)
{
  MatArrowState state;
  char         *ghosts = NULL;
  Places        p;

  PetscFunctionBegin;
  PetscCall(ArrowGetReadyState(A, &state));
  PetscCall(ArrowAIJGet(A, &p.aij));
  PetscCall(
    ArrowCheckArrays(A, k, precision, (PetscBool)((p.aij.entries && !values) || (k && ((A->rmap->n && !g) || (A->cmap->n && !x))))));
  PetscCall(PetscLogEventBegin(ARROW_Sample, A, 0, 0, 0));
  PetscCall(FindPlaces(A, order, &p));
  if (A->rmap->size > 1 && k) PetscCall(FetchGhosts(A, p.aij.nghost, k, precision, x, &ghosts));
  Sampling sampling = {.kernel = ArrowGetKernels(state->settings.kernel)->sample[precision], .nblocks = p.aij.nblocks};

  for (int b = 0; b < p.aij.nblocks; b++)
    sampling.block[b] = (ArrowSample){p.aij.block[b].start, p.aij.block[b].column, p.place[b], k, g, b ? ghosts : x, values};
  ArrowAIJRunRows(&p.aij, ArrowThreadsOfSetting(state->settings.threads), SampleRows, &sampling);
  PetscCall(PetscFree(ghosts));
  PetscCall(PetscFree(p.merged));
  PetscCall(PetscLogFlops(2.0 * (PetscLogDouble)p.aij.entries * (PetscLogDouble)k));
  PetscCall(PetscLogEventEnd(ARROW_Sample, A, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
