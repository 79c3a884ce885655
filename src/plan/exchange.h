/* The dense rows that travel for one side of a product.

   Rows sit contiguously on both ends, so PetscSF sends them from and to our buffers, without copies or arithmetic of its own.
   To expand, each `outbox` row goes to one `ghost` row of another rank. To fold, the same links run backwards, and the owner adds
   what arrives in a fixed order. Round 0 carries the owners' rows; later rounds relay ghosts down their trees. */
#pragma once

#include "place/placement.h"
#include <petsc/private/hashmapi.h>

typedef struct {
  PetscInt  rounds;
  PetscSF  *sf;                       /* for each round; NULL where no rank has a row to move */
  PetscInt *outboxStart, *ghostStart; /* of each round, and the totals last */
  PetscInt *source;                   /* of each outbox row: a local row in round 0, later a ghost */
  PetscInt *ghost;                    /* global numbers */
} ArrowExchange;

PETSC_INTERN PetscErrorCode ArrowExchangeCreate(PetscLayout layout, const ArrowTraffic *traffic, int side, ArrowExchange *exchange);
PETSC_INTERN PetscErrorCode ArrowExchangeDestroy(ArrowExchange *exchange);
/* From the ghosts' global numbers to their places, counted from `first` */
PETSC_INTERN PetscErrorCode ArrowExchangeMapGhosts(const ArrowExchange *exchange, PetscInt first, PetscHMapI *ghosts);

static inline PetscInt ArrowExchangeGhosts(const ArrowExchange *exchange)
{
  return exchange->ghostStart[exchange->rounds];
}

static inline PetscInt ArrowExchangeOutbox(const ArrowExchange *exchange)
{
  return exchange->outboxStart[exchange->rounds];
}

/* The leading outbox rows, whose sources are local rows */
static inline PetscInt ArrowExchangeOwned(const ArrowExchange *exchange)
{
  return exchange->outboxStart[1];
}
