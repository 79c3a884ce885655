/* Notices changes to the matrix. PETSc's states alone are not enough: the state of the whole misses edits of its blocks, and nonzero
   states can fall or repeat. So any change of any state makes the values old, and a hash tells whether the pattern is too. */
#include "state/state.h"
#include "sys/aij.h"

/* Values that are hashed at every product. They catch a caller who rewrites an array of their own and does not tell PETSc. */
enum { SAMPLES = 8 };

static uint64_t HashIntegers(uint64_t salt, PetscInt first, PetscInt end, const PetscInt integers[])
{
  uint64_t sum = 0;

  for (PetscInt t = first; t < end; t++) sum += ArrowHash(salt + (uint64_t)integers[t] + (uint64_t)t * 0x100000001b3ULL);
  return sum;
}

typedef struct {
  const ArrowAIJ   *aij;
  _Atomic uint64_t *sum;
} Hashing;

/* A sum, so that it does not depend on the number of threads */
static void HashRows(const void *context, PetscInt first, PetscInt end)
{
  const Hashing *job = (const Hashing *)context;

  for (int b = 0; b < job->aij->nblocks && first < end; b++) {
    const ArrowAIJBlock *block = &job->aij->block[b];

    *job->sum += HashIntegers(ArrowHashPair(1, b), first + 1, end + 1, block->start) +
                 HashIntegers(ArrowHashPair(2, b), block->start[first], block->start[end], block->column);
  }
}

static uint64_t HashPattern(const ArrowAIJ *aij, int threads)
{
  _Atomic uint64_t sum = HashIntegers(0, 0, aij->nghost, aij->ghost);

  ArrowAIJRunRows(aij, threads, HashRows, &(Hashing){aij, &sum});
  return sum;
}

static void TakeStamp(Mat A, const ArrowAIJ *aij, ArrowStamp *stamp)
{
  stamp->isTaken  = PETSC_TRUE;
  stamp->whole[0] = A->nonzerostate;
  stamp->whole[1] = A->num_ass;
  stamp->own      = ((PetscObject)A)->state;
  stamp->values   = 0;
  for (int b = 0; b < aij->nblocks; b++) {
    const ArrowAIJBlock *block   = &aij->block[b];
    const PetscInt64     entries = block->entries;

    stamp->blocks[b][0] = ((PetscObject)block->mat)->id;
    stamp->blocks[b][1] = ((PetscObject)block->mat)->state;
    stamp->blocks[b][2] = block->mat->nonzerostate;
    for (PetscInt64 t = 0; t < SAMPLES && entries && block->value; t++) {
      const PetscScalar value  = block->value[t * (entries - 1) / (SAMPLES - 1)];
      const double      folded = (double)(PetscRealPart(value) + 3 * PetscImaginaryPart(value));
      uint64_t          bits;

      memcpy(&bits, &folded, sizeof(bits));
      stamp->values += ArrowHash(bits + (uint64_t)t);
    }
  }
}

/* Whether a rank cannot refresh its engines alone */
static PetscBool RefreshIsCollective(MatArrowState state)
{
  for (int transpose = 0; transpose < 2; transpose++) {
    if (state->slots[ARROW_KIND_DEVICE][transpose].engine || state->slots[ARROW_KIND_DEVICE_STEPS][transpose].engine) return PETSC_TRUE;
  }
  return (PetscBool)(state->plan && state->plan->anyMoves);
}

static PetscBool WholeDiffers(const ArrowStamp *a, const ArrowStamp *b)
{
  return (PetscBool)(memcmp(a->whole, b->whole, sizeof(a->whole)) != 0);
}

static PetscBool BlocksDiffer(const ArrowStamp *a, const ArrowStamp *b)
{
  return (PetscBool)(memcmp(a->blocks, b->blocks, sizeof(a->blocks)) != 0 || a->own != b->own || a->values != b->values);
}

static void OutdateValues(MatArrowState state)
{
  for (int t = 0; t < ARROW_KINDS * 2; t++) state->slots[t / 2][t % 2].hasOldValues = PETSC_TRUE;
  state->relaid.isStale = PETSC_TRUE;
}

PetscErrorCode ArrowWatch(Mat A, MatArrowState state, PetscBool agree)
{
  const ArrowStamp *old = &state->stamp;
  ArrowStamp        now = *old;
  ArrowAIJ          aij;
  enum { NOTHING, VALUES, PATTERN };
  PetscMPIInt changed = NOTHING;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  TakeStamp(A, &aij, &now);
  const PetscBool wholeChanged = WholeDiffers(&now, old);

  if (!old->isTaken || wholeChanged || BlocksDiffer(&now, old)) {
    now.pattern = HashPattern(&aij, ArrowThreadsOfSetting(state->settings.threads));
    if (old->isTaken) changed = now.pattern == old->pattern ? VALUES : PATTERN;
  }
  if (old->isTaken && (agree || wholeChanged || RefreshIsCollective(state))) {
    if (now.isPlanBehind) changed = PATTERN;
    if (A->rmap->size > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)A)));
    if (changed == PATTERN) PetscCall(ArrowStateDropPlan(state));
    now.isPlanBehind = PETSC_FALSE;
  } else if (changed == PATTERN) {
    /* One rank edited its own block. No entry of that plan moves, so its messages still serve. */
    PetscCall(ArrowStateDropEngines(state));
    now.isPlanBehind = PETSC_TRUE;
  }
  if (changed) OutdateValues(state);
  state->stamp = now;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNoteNewValues(Mat A, MatArrowState state)
{
  ArrowAIJ aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  TakeStamp(A, &aij, &state->stamp);
  OutdateValues(state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A blocking reduction would be a barrier in every product, for the sake of an edit that hardly ever happens */
PetscErrorCode ArrowOpenVote(Mat A, MatArrowState state)
{
  ArrowVote *const vote = &state->vote;
  ArrowStamp       now  = state->stamp;
  ArrowAIJ         aij;

  PetscFunctionBegin;
  if (A->rmap->size == 1 || !now.isTaken || !RefreshIsCollective(state)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowAIJGet(A, &aij));
  TakeStamp(A, &aij, &now);
  if (WholeDiffers(&now, &state->stamp)) PetscFunctionReturn(PETSC_SUCCESS);
  vote->isOpen              = PETSC_TRUE;
  vote->edited              = now.isPlanBehind || BlocksDiffer(&now, &state->stamp);
  const PetscBool hasEdited = (PetscBool)vote->edited;

  PetscCallMPI(MPI_Iallreduce(MPI_IN_PLACE, &vote->edited, 1, MPI_INT, MPI_SUM, PetscObjectComm((PetscObject)A), &vote->request));
  if (!hasEdited) PetscFunctionReturn(PETSC_SUCCESS);
  /* After MatScale() and its like every rank waits here, and none runs a product in vain */
  PetscCallMPI(MPI_Wait(&vote->request, MPI_STATUS_IGNORE));
  vote->isOpen = (PetscBool)(vote->edited < A->rmap->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCloseVote(Mat A, MatArrowState state, PetscBool *wasStale)
{
  PetscFunctionBegin;
  *wasStale = PETSC_FALSE;
  if (!state->vote.isOpen) PetscFunctionReturn(PETSC_SUCCESS);
  state->vote.isOpen = PETSC_FALSE;
  PetscCallMPI(MPI_Wait(&state->vote.request, MPI_STATUS_IGNORE));
  *wasStale = (PetscBool)(state->vote.edited != 0);
  if (*wasStale) PetscCall(ArrowWatch(A, state, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
