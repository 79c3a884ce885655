/* The corrected two-pass algorithm of Chan, Golub and LeVeque, which a large mean does not spoil. A *slot* is a local column or a ghost. */
#include "operator/columns.h"
#include "sys/route.h"

/* Each entry a stands for (a - origin) weight. All are scalars, so that they can travel. */
typedef struct {
  PetscScalar origin, weight;
} Frame;

typedef struct {
  PetscScalar count, plain, magnitudes, squares;
} Sums;

typedef struct {
  const ArrowCompressed *c;
  const Frame           *frames; /* NULL leaves the entries as they are, and their squares out */
  Sums                  *sums;   /* of each worker in turn */
} Job;

static PetscInt LocalColumns(const ArrowCompressed *c)
{
  return (c->isByColumns ? c->major : c->minor)->n;
}

static size_t Slots(const ArrowCompressed *c)
{
  return (size_t)LocalColumns(c) + c->ghosts;
}

static void SumByWorker(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Job *const      job  = (const Job *)context;
  const ArrowCompressed c    = *job->c;
  Sums *const           sums = job->sums + (c.isByColumns ? 0 : worker * Slots(&c));

  for (const ArrowPassBlock *block = c.pass.block; block < c.pass.block + c.pass.nblocks; block++) {
    for (PetscInt i = c.firstRow[worker]; i < c.firstRow[worker + 1]; i++) {
      for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) {
        const PetscInt slot  = c.isByColumns ? i : block->offset + block->index[e];
        PetscScalar    value = ArrowReadScalar(c.pass.valuePrecision, block->value, e);

        if (job->frames) {
          value = (value - job->frames[slot].origin) * job->frames[slot].weight;
          sums[slot].squares += ArrowSquare(value);
        } else sums[slot].magnitudes += PetscAbsScalar(value);
        sums[slot].count += 1;
        sums[slot].plain += value;
      }
    }
  }
}

static PetscErrorCode ShareFrames(const ArrowCompressed *c, Frame frames[])
{
  PetscFunctionBegin;
  if (c->halo)
    PetscCall(ArrowMoveRows(c->halo, sizeof(Frame) / sizeof(PetscScalar), MPI_REPLACE, SCATTER_FORWARD, (PetscScalar *)frames,
                            (PetscScalar *)(frames + LocalColumns(c))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over the stored entries of all ranks, into a new array */
static PetscErrorCode SumColumns(const ArrowCompressed *c, const Frame frames[], Sums *sums[])
{
  const PetscInt each   = sizeof(Sums) / sizeof(PetscScalar);
  const size_t   copies = c->isByColumns ? 1 : c->workers, n = Slots(c) * each;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(copies * Slots(c) + 1, sums));
  PetscScalar *const all = (PetscScalar *)*sums;

  ArrowRunWorkers(c->workers, SumByWorker, &(Job){c, frames, *sums});
  for (size_t copy = 1; copy < copies; copy++) {
    for (size_t t = 0; t < n; t++) all[t] += all[copy * n + t];
  }
  if (c->halo) PetscCall(ArrowMoveRows(c->halo, each, MPIU_SUM, SCATTER_REVERSE, (PetscScalar *)(*sums + LocalColumns(c)), all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowColumn Describe(PetscReal rows, Frame frame, Sums sums)
{
  const PetscReal   absent = rows - PetscRealPart(sums.count), weight = PetscRealPart(frame.weight);
  const PetscScalar zero = -frame.origin * weight, plain = sums.plain + absent * zero;
  const PetscReal   squares = PetscRealPart(sums.squares) + absent * ArrowSquare(zero), spread = squares - ArrowSquare(plain) / rows;
  /* The correction then cancels all but rounding */
  const PetscBool isConstant = (PetscBool)(spread <= PetscMin(4 * rows * PETSC_MACHINE_EPSILON, 0.01) * squares || rows < 2);

  return (ArrowColumn){frame.origin + plain / rows / weight, isConstant ? 0 : PetscSqrtReal(spread / (rows - 1)) / weight,
                       (PetscBool)(absent == 0)};
}

PetscErrorCode ArrowMeasureColumns(const ArrowCompressed *c, ArrowColumn *columns[])
{
  const PetscReal rows = (PetscReal)(c->isByColumns ? c->minor : c->major)->N;
  Frame          *frames;
  Sums           *sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(Slots(c) + 1, &frames));
  PetscCall(SumColumns(c, NULL, &sums));
  /* The weight keeps the squares within range */
  for (PetscInt j = 0; j < LocalColumns(c); j++)
    frames[j] = (Frame){sums[j].plain / rows, 1 / PetscMax(PetscRealPart(sums[j].magnitudes), 16 / PETSC_MAX_REAL)};
  PetscCall(PetscFree(sums));
  PetscCall(ShareFrames(c, frames));
  PetscCall(SumColumns(c, frames, &sums));
  PetscCall(PetscMalloc1(LocalColumns(c) + 1, columns));
  for (PetscInt j = 0; j < LocalColumns(c); j++) (*columns)[j] = Describe(rows, frames[j], sums[j]);
  PetscCall(PetscFree(sums));
  PetscCall(PetscFree(frames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar RoundTo(MatArrowPrecision precision, PetscScalar value)
{
  union {
    PetscScalar native;
    float       single[ARROW_REALS];
  } stored;

  ArrowWriteScalar(precision, &stored, 0, value);
  return ArrowReadScalar(precision, &stored, 0);
}

/* Replaces the matrix's own values, and gives whether this precision holds them exactly */
static PetscErrorCode WriteValues(ArrowCompressed *c, const Frame frames[], MatArrowPrecision precision, PetscBool *areExact)
{
  PetscFunctionBegin;
  *areExact = PETSC_TRUE;
  for (int b = 0; b < c->pass.nblocks; b++) {
    const ArrowPassBlock *const block = &c->pass.block[b];

    PetscCall(PetscFree(c->ownValues[b]));
    PetscCall(PetscMalloc(((size_t)block->entries + 1) * ArrowScalarBytes(precision), &c->ownValues[b]));
    for (PetscInt i = 0; i < c->major->n; i++) {
      for (PetscInt e = block->start[i]; e < block->start[i + 1]; e++) {
        const Frame       frame = frames[c->isByColumns ? i : block->offset + block->index[e]];
        const PetscScalar value = (ArrowReadScalar(c->pass.valuePrecision, block->value, e) - frame.origin) * frame.weight;

        ArrowWriteScalar(precision, c->ownValues[b], e, value);
        if (RoundTo(precision, value) != value) *areExact = PETSC_FALSE;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The difference of two close numbers is exact, so values in single precision can mostly stay so */
PetscErrorCode ArrowShiftFullColumns(ArrowCompressed *c, const ArrowColumn columns[])
{
  PetscBool areExact = PETSC_TRUE;
  Frame    *frames;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(Slots(c) + 1, &frames));
  for (PetscInt j = 0; j < LocalColumns(c); j++) {
    frames[j] = (Frame){0, 1};
    if (columns[j].isFull && ArrowHasLargeMean(columns[j]))
      frames[j] = (Frame){RoundTo(c->pass.valuePrecision, columns[j].mean), columns[j].deviation > 0};
  }
  PetscCall(ShareFrames(c, frames));
  PetscCall(WriteValues(c, frames, c->pass.valuePrecision, &areExact));
  if (!areExact) {
    PetscCall(WriteValues(c, frames, MAT_ARROW_PRECISION_NATIVE, &areExact));
    c->pass.valuePrecision = MAT_ARROW_PRECISION_NATIVE;
  }
  for (int b = 0; b < c->pass.nblocks; b++) c->pass.block[b].value = c->ownValues[b];
  PetscCall(PetscFree(frames));
  PetscFunctionReturn(PETSC_SUCCESS);
}
