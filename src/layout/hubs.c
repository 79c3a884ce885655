/* The hubs of a layout, which no arrangement could keep with all their neighbours, and their stars.

   A *leaf* has only hubs for neighbours, and belongs to the lightest of them. A hub that is mostly adjacent to its own leaves makes a
   *star* with them. A star that is kept together touches as few parts as its size allows. */
#include "layout/hubs.h"

/* A vertex with more entries than this share of a part's vertices is a hub */
static const double HUB_SHARE = 0.25;
enum { HUB_DEGREE = 64 };
/* A leaf accounts for up to two of its hub's entries, so this asks for half of the neighbours */
enum { ENTRIES_A_LEAF = 4 };

PetscErrorCode ArrowHubsCreate(ArrowPattern p, const PetscInt degree[], PetscMPIInt parts, PetscBool prune, ArrowHubs *hubs)
{
  const double least = PetscMax(HUB_DEGREE, HUB_SHARE * (double)p->rows->N / parts);
  PetscInt64   count = 0;

  PetscFunctionBegin;
  *hubs = (ArrowHubs){0};
  PetscCall(PetscMalloc2(p->m, &hubs->degree, p->m, &hubs->number));
  for (PetscInt i = 0; i < p->m; i++) {
    hubs->degree[i] = prune && (double)degree[i] > least ? degree[i] : 0;
    hubs->number[i] = -hubs->degree[i];
    count += hubs->degree[i] > 0;
  }
  PetscCall(ArrowOffsetsByKey(p->comm, p->m, hubs->number, NULL, hubs->number));
  for (PetscInt i = 0; i < p->m; i++) hubs->number[i] = hubs->degree[i] ? hubs->number[i] + 1 : 0;
  PetscCall(ArrowReduce(p->comm, MPI_SUM, 1, &count));
  hubs->count = (PetscInt)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each vertex, the highest number among its neighbours. One that is no hub counts as higher than all. */
static PetscErrorCode FindLightestNeighbours(ArrowPattern p, const ArrowHubs *hubs, PetscInt lightest[])
{
  PetscInt *number;

  PetscFunctionBegin;
  PetscCall(ArrowPatternSpread(p, hubs->number, &number));
  for (PetscInt s = 0; s < p->n + p->nghost; s++) number[s] = number[s] ? number[s] : hubs->count + 1;
  for (PetscInt i = 0; i < p->m; i++) {
    for (PetscInt e = p->start[i]; e < p->start[i + 1]; e++) {
      const PetscInt s = p->slot[e];

      if (s == i) continue;
      lightest[i] = PetscMax(lightest[i], number[s]);
      lightest[s] = PetscMax(lightest[s], number[i]);
    }
  }
  PetscCall(ArrowPatternCollect(p, MPI_MAX, lightest));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowHubsFindStars(ArrowPattern p, ArrowHubs *hubs, PetscInt *stars)
{
  PetscInt64 *surplus; /* by hub: what its leaves account for, less its entries */

  PetscFunctionBegin;
  *stars = 0;
  if (!hubs->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(p->n + p->nghost + 1, &hubs->star));
  PetscCall(FindLightestNeighbours(p, hubs, hubs->star));
  PetscCall(PetscCalloc1(hubs->count + 2, &surplus));
  for (PetscInt i = 0; i < p->m; i++) {
    if (hubs->number[i]) hubs->star[i] = hubs->number[i];
    surplus[hubs->star[i]] += hubs->number[i] ? -hubs->degree[i] : ENTRIES_A_LEAF;
  }
  PetscCall(ArrowReduce(p->comm, MPI_SUM, (PetscMPIInt)hubs->count, surplus + 1));
  for (PetscInt i = 0; i < p->m; i++) {
    if (hubs->star[i] > hubs->count || surplus[hubs->star[i]] < 0) hubs->star[i] = 0;
  }
  for (PetscInt hub = 1; hub <= hubs->count; hub++) *stars += surplus[hub] >= 0;
  PetscCall(PetscFree(surplus));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowHubsDestroy(ArrowHubs *hubs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(hubs->degree, hubs->number));
  PetscCall(PetscFree(hubs->star));
  PetscFunctionReturn(PETSC_SUCCESS);
}
