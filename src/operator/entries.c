#include "operator/entries.h"
#include "mat/attach.h"
#include "mat/products.h"
#include "sys/aij.h"
#include "sys/cache.h"
#include "sys/log.h"
#include "sys/route.h"

/* A product that the caller has set need not follow the entries */
PetscErrorCode ArrowHasEntries(Mat A, PetscBool *hasEntries)
{
  const ArrowParent *parent = NULL;
  PetscBool          isAIJ, isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  PetscCall(ArrowIsArrow(A, &isArrow));
  if (isAIJ || isArrow) PetscCall(ArrowGetParent(A, &parent));
  *hasEntries = (PetscBool)(parent && A->ops->mult == (isAIJ ? parent->ops.mult : MatMult_Arrow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowThreadsOfMatrix(Mat A, int *threads)
{
  PetscBool     hasEntries = PETSC_FALSE;
  MatArrowState state;

  PetscFunctionBegin;
  *threads = 1;
  PetscCall(ArrowHasEntries(A, &hasEntries));
  if (!hasEntries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowStateBorrowSettings(A, &state));
  *threads = ArrowThreadsOfSetting(state->settings.threads);
  PetscCall(ArrowStateReturn(A, &state));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, threads, 1, MPI_INT, MPI_MIN, A->rmap->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks at one row in so many, and counts its entries that probably miss the cache in each block, and then all */
static void SampleMisses(const ArrowAIJ *aij, PetscInt m, PetscInt64 counts[3])
{
  enum { SAMPLED = 61 };
  const PetscInt cachedRows = (PetscInt)(ArrowCacheBytes() / (ARROW_BUNDLE * sizeof(double)));

  for (PetscInt64 i = 0; i < m; i += SAMPLED) {
    for (int b = 0; b < aij->nblocks; b++) {
      for (PetscInt e = aij->block[b].start[i]; e < aij->block[b].start[i + 1]; e++, counts[2]++)
        counts[b] += b ? aij->nghost > cachedRows : m > cachedRows && PetscAbs(aij->block[b].column[e] - i) > cachedRows / 4;
    }
  }
}

static PetscErrorCode MeasureDiagonal(Mat A, double *spread)
{
  PetscReal least, greatest, sum;
  Vec       diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecMax(diagonal, NULL, &greatest));
  PetscCall(VecNorm(diagonal, NORM_1, &sum));
  PetscCall(VecDestroy(&diagonal));
  if (least >= 0 && greatest > 0) *spread = (double)(greatest / sum) * (double)A->rmap->N;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMeasureEntries(Mat A, ArrowTraits *traits)
{
  enum { HUB_LENGTH = 30 }; /* in mean rows */
  const PetscLayout rows = A->rmap;
  ArrowAIJ          aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  PetscInt64 sums[4] = {[3] = aij.entries}, longest = 0;

  SampleMisses(&aij, rows->n, sums);
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt i = 0; i < rows->n; i++) longest = PetscMax(longest, aij.block[b].start[i + 1] - aij.block[b].start[i]);
  }
  PetscInt64 most[2] = {longest, (PetscInt64)aij.entries + aij.nghost};

  PetscCall(ArrowReduce(rows->comm, MPI_SUM, 4, sums));
  PetscCall(ArrowReduce(rows->comm, MPI_MAX, 2, most));
  const double entries = (double)sums[3];

  traits->entries = sums[3] + rows->N;
  traits->hasHubs = (PetscBool)((double)most[0] * (double)rows->N > HUB_LENGTH * entries);
  if (traits->hasHubs) PetscCall(MeasureDiagonal(A, &traits->diagonalSpread));
  traits->excess = ((double)most[1] * rows->size - entries) / PetscMax(entries, 1);
  for (int b = 0; b < 2; b++) traits->misses[b] = (double)sums[b] / (double)PetscMax(sums[2], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One loop over the rows, for the threads */
typedef struct {
  ArrowAIJ     aij;
  PetscReal    scale, *sizes;
  ArrowBundles X, Y;
  char       **ghosts; /* of each bundle */
} Rows;

static void MeasureRows(const void *context, PetscInt first, PetscInt end)
{
  const Rows *job = (const Rows *)context;

  for (PetscInt i = first; i < end; i++) {
    long double sum = 0; /* for its range */

    for (const ArrowAIJBlock *block = job->aij.block; block < job->aij.block + job->aij.nblocks; block++) {
      for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) sum += PetscSqr((long double)PetscAbsScalar(block->value[e]));
    }
    sum           = sqrtl(sum) / job->scale;
    job->sizes[i] = sum <= PETSC_MAX_REAL ? (PetscReal)sum : PETSC_MAX_REAL;
  }
}

PetscErrorCode ArrowMeasureRows(ArrowOperator *op, PetscReal sizes[])
{
  Rows job = {.scale = op->scale};

  PetscFunctionBegin;
  job.sizes = sizes;
  PetscCall(ArrowAIJGet(op->A, &job.aij));
  ArrowAIJRunRows(&job.aij, op->like.threads, MeasureRows, &job);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A few rows at a time, whose entries stay in cache for all the bundles */
static void MultiplyRows(const void *context, PetscInt first, PetscInt end)
{
  enum { RUN = 512 };
  const Rows *job = (const Rows *)context;

  for (; first < end; first += PetscMin(RUN, end - first)) {
    for (int b = 0; b < job->aij.nblocks; b++) {
      const ArrowAIJBlock *block = &job->aij.block[b];
      const ArrowPlainRows rows  = {block->start,   block->column, block->value, first, first + PetscMin(RUN, end - first),
                                    1 / job->scale, (PetscBool)b};

      job->X.kernels->plain(&rows, job->X.count, b ? job->ghosts : job->X.bundle, job->Y.bundle);
    }
  }
}

static PetscErrorCode Multiply_Entries(ArrowOperator *op, ArrowBundles X, ArrowBundles Y)
{
  const PetscSF halo = (PetscSF)op->data;
  Rows          job  = {.scale = op->scale, .X = X, .Y = Y};
  PetscScalar  *ghosts;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(op->A, &job.aij));
  const size_t each = (size_t)job.aij.nghost * ARROW_BUNDLE;

  PetscCall(PetscMalloc2(each * X.count + 1, &ghosts, X.count, &job.ghosts));
  for (PetscInt p = 0; p < X.count; p++) {
    job.ghosts[p] = (char *)(ghosts + p * each);
    PetscCall(ArrowMoveRows(halo, ARROW_BUNDLE, MPI_REPLACE, SCATTER_FORWARD, (const PetscScalar *)X.bundle[p], ghosts + p * each));
  }
  ArrowAIJRunRows(&job.aij, X.threads, MultiplyRows, &job);
  ArrowBundlesClearPadding(Y);
  PetscCall(PetscFree2(ghosts, job.ghosts));
  PetscCall(ArrowLogFlops(PETSC_FALSE, 2.0 * (double)job.aij.entries * (double)ArrowColumns(X)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Entries(ArrowOperator *op)
{
  PetscSF halo = (PetscSF)op->data;

  return PetscSFDestroy(&halo);
}

PetscErrorCode ArrowOperatorSetUp_Entries(ArrowOperator *op)
{
  static const ArrowOperatorOps ops = {.multiply = Multiply_Entries, .rowsizes = ArrowMeasureRows, .destroy = Destroy_Entries};
  PetscSF                       halo;

  PetscFunctionBegin;
  PetscCall(ArrowAIJCreateHalo(op->A, &halo));
  op->ops  = &ops;
  op->data = halo;
  PetscFunctionReturn(PETSC_SUCCESS);
}
