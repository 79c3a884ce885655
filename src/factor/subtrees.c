#include "factor/subtrees.h"
#include "sys/numbering.h"
#include "sys/threads.h"

/* More subtrees make the workers more even, and the top larger */
enum { SUBTREES_A_WORKER = 16 };

typedef struct {
  PetscInt        n;
  const PetscInt *start, *column;
} Triangle;

/* -1 for a root */
static PetscInt ParentOf(Triangle u, PetscInt i)
{
  return u.start[i + 1] - u.start[i] > 1 ? u.column[u.start[i]] : -1;
}

/* `weight` must be zero at first. The top's owner is `workers`. */
static void ChooseOwners(Triangle u, int workers, PetscInt weight[], PetscInt owner[])
{
  const PetscInt heaviest = u.start[u.n] / workers / SUBTREES_A_WORKER;
  PetscInt64     belowTop = 0, given = 0;

  for (PetscInt i = 0; i < u.n; i++) {
    weight[i] += u.start[i + 1] - u.start[i];
    if (ParentOf(u, i) >= 0) weight[ParentOf(u, i)] += weight[i];
    if (weight[i] <= heaviest) belowTop += u.start[i + 1] - u.start[i];
  }
  for (PetscInt i = u.n - 1; i >= 0; i--) {
    const PetscInt parent = ParentOf(u, i);

    if (weight[i] > heaviest) owner[i] = workers;
    else if (parent >= 0 && owner[parent] < workers) owner[i] = owner[parent];
    else {
      owner[i] = workers - 1 - (PetscInt)((given + weight[i] / 2) * workers / PetscMax(belowTop, 1));
      given += weight[i];
    }
  }
}

static void ListRows(Triangle u, const PetscInt owner[], ArrowSubtrees *trees)
{
  for (PetscInt i = 0; i < u.n; i++) trees->first[owner[i] + 1]++;
  ArrowCountsToStarts(trees->workers + 1, trees->first);
  for (PetscInt i = 0, inTop = 0; i < u.n; i++) {
    const PetscInt at = trees->first[owner[i]]++;
    PetscInt       e  = u.start[i + 1] - 1;

    while (e > u.start[i] && owner[u.column[e - 1]] != owner[i]) e--;
    trees->row[at]        = i;
    trees->firstToTop[at] = e;
    if (owner[i] == trees->workers) trees->placeInTop[i] = inTop++;
  }
  ArrowRewindStarts(trees->workers + 1, trees->first);
}

/* The threads would race if an entry led to another worker */
static PetscBool KeepsWorkersApart(Triangle u, const PetscInt owner[], const ArrowSubtrees *trees)
{
  PetscInt strays = 0;

  for (PetscInt at = 0; at < u.n; at++) {
    const PetscInt i = trees->row[at];

    for (PetscInt e = u.start[i]; e < u.start[i + 1] - 1; e++)
      strays += owner[u.column[e]] != (e < trees->firstToTop[at] ? owner[i] : trees->workers);
  }
  return (PetscBool)!strays;
}

PetscErrorCode ArrowSubtreesCreate(PetscInt n, const PetscInt start[], const PetscInt column[], int threads, ArrowSubtrees *trees)
{
  const Triangle u = {n, start, column};
  PetscInt      *weight, *owner;

  PetscFunctionBegin;
  *trees = (ArrowSubtrees){.workers = ArrowWorkersFor(threads, (double)start[n])};
  if (trees->workers == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(n, &weight, n, &owner));
  PetscCall(PetscCalloc4(trees->workers + 2, &trees->first, n, &trees->row, n, &trees->firstToTop, n, &trees->placeInTop));
  ChooseOwners(u, trees->workers, weight, owner);
  ListRows(u, owner, trees);
  if (!KeepsWorkersApart(u, owner, trees)) PetscCall(ArrowSubtreesDestroy(trees));
  else
    PetscCall(PetscInfo(NULL, "%d threads share the solves, but for %" PetscInt_FMT " of %" PetscInt_FMT " rows\n", trees->workers,
                        ArrowTopRows(trees), n));
  PetscCall(PetscFree2(weight, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSubtreesDestroy(ArrowSubtrees *trees)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(trees->first, trees->row, trees->firstToTop, trees->placeInTop));
  trees->workers = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
