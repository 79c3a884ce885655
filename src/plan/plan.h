/* The plan: which nonzeros this rank hands to others, and which dense rows travel. It serves A and A^T, on any back end. */
#pragma once

#include "plan/exchange.h"
#include "sys/aij.h"

typedef struct _n_ArrowPlan *ArrowPlan;
struct _n_ArrowPlan {
  ArrowExchange exchange[ARROW_SIDES]; /* of the columns' rows of X, and of the rows of Y; a transposed product swaps them */
  ArrowRoute    moves;                 /* of the local entries that other ranks multiply */
  PetscBool     anyMoves;              /* on any rank; without them, ranks can refresh their blocks on their own */
  PetscBool     staged;                /* partial rows depend on ghosts somewhere, so the fold must wait for the expand */
  PetscBool     keepsOwnBlock;         /* no entry of the diagonal block moves */
  MatArrowCost  cost;
  PetscInt64    cacheBytes; /* the least of any rank */
  PetscInt      batch[2];   /* columns of a wide product's messages, for A and A^T; 0 until the ranks have agreed */
};

/* The nonzeros that this rank multiplies, as a product with A or A^T sees them */
typedef struct {
  PetscInt             m, n;          /* owned rows of Y and of X */
  const ArrowExchange *expand, *fold; /* rows from m on are the fold's ghosts, and columns from n on the expand's */
  PetscInt             count;
  PetscInt            *row, *column;
  PetscInt            *source;  /* for ArrowValueOf() */
  ArrowAIJBlock        home;    /* the diagonal block, if it is not among the listed entries; its sources count from 0 */
  PetscInt             sorted;  /* leading entries, whose rows ascend */
  int                  workers; /* for threads */
} ArrowShare;

/* The values of a share, where they lie: in AIJ's two blocks, and those that have arrived from other ranks */
typedef struct {
  const PetscScalar *own, *other;
  PetscScalar       *arrived;
  PetscInt           firstOther, firstArrived;
  /* In place of those: entry (i, j) of the whole matrix is the product of the scales of its ends, or 1 without scales */
  PetscBool  isUnweighted;
  PetscReal *scale; /* of the own rows */
} ArrowValues;

/* A source of -1 stands for a one */
static inline PetscScalar ArrowValueOf(const ArrowValues *values, PetscInt source)
{
  if (source < values->firstOther) return source < 0 ? 1 : values->own[source];
  return source < values->firstArrived ? values->other[source - values->firstOther] : values->arrived[source - values->firstArrived];
}

PETSC_INTERN PetscErrorCode ArrowPlanCreate(const ArrowPlacement *placement, PetscBool allowTrees, ArrowPlan *plan);
PETSC_INTERN PetscErrorCode ArrowPlanDestroy(ArrowPlan *plan);
PETSC_INTERN size_t         ArrowPlanMemory(ArrowPlan plan);

/* These two are collective only if plan->anyMoves. With `takesHome`, a diagonal block that stays whole is not listed. */
PETSC_INTERN PetscErrorCode ArrowShareCreate(ArrowPlan plan, Mat A, PetscBool transpose, PetscBool takesHome, int threads,
                                             ArrowShare *share);
/* A loop over the entries. Threads share the sorted ones, cut between runs of `rows` rows, so that no two meet the same run. The others
   follow as one more worker, with the number share->workers. */
PETSC_INTERN void ArrowShareRunEntries(const ArrowShare *share, PetscInt rows, ArrowShareFn *run, const void *context);
/* unweighted.c: fills in the values if A is the adjacency matrix of a graph without weights, or its normalized operator. Collective. */
PETSC_INTERN PetscErrorCode ArrowFindUnweighted(Mat A, int threads, ArrowValues *values);
/* The caller frees values->arrived and values->scale */
PETSC_INTERN PetscErrorCode ArrowPlanGetValues(ArrowPlan plan, Mat A, ArrowValues *values);
PETSC_INTERN PetscErrorCode ArrowShareDestroy(ArrowShare *share);

/* Dense rows sent and received */
static inline PetscInt64 ArrowShareMessageRows(const ArrowShare *share)
{
  return (PetscInt64)ArrowExchangeOutbox(share->expand) + ArrowExchangeGhosts(share->expand) + ArrowExchangeOutbox(share->fold) +
         ArrowExchangeGhosts(share->fold);
}
