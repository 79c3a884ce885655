/* The plan: which nonzeros this rank hands to others, and which dense rows travel. It serves A and A^T, on any back end. */
#pragma once

#include "plan/exchange.h"

typedef struct _n_ArrowPlan *ArrowPlan;
struct _n_ArrowPlan {
  ArrowExchange exchange[ARROW_SIDES]; /* of the columns' rows of X, and of the rows of Y; a transposed product swaps them */
  ArrowRoute    moves;                 /* of the local entries that other ranks multiply */
  PetscBool     anyMoves;              /* on any rank; without them, ranks can refresh their blocks on their own */
  PetscBool     staged;                /* partial rows depend on ghosts somewhere, so the fold must wait for the expand */
  MatArrowCost  cost;
};

/* The nonzeros that this rank multiplies, as a product with A or A^T sees them */
typedef struct {
  PetscInt             m, n;          /* owned rows of Y and of X */
  const ArrowExchange *expand, *fold; /* rows from m on are the fold's ghosts, and columns from n on the expand's */
  PetscInt             count;
  PetscInt            *row, *column;
  PetscInt            *source; /* place in the array from ArrowPlanGetValues() */
} ArrowShare;

PETSC_INTERN PetscErrorCode ArrowPlanCreate(const ArrowPlacement *placement, PetscBool allowTrees, ArrowPlan *plan);
PETSC_INTERN PetscErrorCode ArrowPlanDestroy(ArrowPlan *plan);
PETSC_INTERN size_t         ArrowPlanMemory(ArrowPlan plan);

/* These two are collective only if plan->anyMoves */
PETSC_INTERN PetscErrorCode ArrowShareCreate(ArrowPlan plan, Mat A, PetscBool transpose, ArrowShare *share);
PETSC_INTERN PetscErrorCode ArrowPlanGetValues(ArrowPlan plan, Mat A, PetscScalar *values[]);
PETSC_INTERN PetscErrorCode ArrowShareDestroy(ArrowShare *share);

/* Dense rows sent and received */
static inline PetscInt64 ArrowShareMessageRows(const ArrowShare *share)
{
  return (PetscInt64)ArrowExchangeOutbox(share->expand) + ArrowExchangeGhosts(share->expand) + ArrowExchangeOutbox(share->fold) +
         ArrowExchangeGhosts(share->fold);
}
