/* Shares AIJ's rows out among threads. */
#include "sys/aij.h"

typedef struct {
  const ArrowAIJ *aij;
  ArrowRowsFn    *run;
  const void     *context;
} RowLoop;

/* The first row with at least so many entries and rows before it */
static PetscInt RowAtWork(const ArrowAIJ *aij, size_t work)
{
  PetscInt first = 0, end = aij->block[0].mat->rmap->n;

  while (first < end) {
    const PetscInt middle = first + (end - first) / 2;
    size_t         before = middle;

    for (int b = 0; b < aij->nblocks; b++) before += aij->block[b].start[middle];
    if (before < work) first = middle + 1;
    else end = middle;
  }
  return first;
}

static void RunRowsOfShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const RowLoop *loop = (const RowLoop *)context;

  loop->run(loop->context, RowAtWork(loop->aij, first), RowAtWork(loop->aij, end));
}

void ArrowAIJRunRows(const ArrowAIJ *aij, int threads, ArrowRowsFn *run, const void *context)
{
  const size_t work = (size_t)aij->entries + aij->block[0].mat->rmap->n;

  ArrowRunShares(ArrowWorkersFor(threads, (double)work), work, RunRowsOfShare, &(RowLoop){aij, run, context});
}
