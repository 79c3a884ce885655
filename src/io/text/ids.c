/* Lists of vertex ids, and moving them between ranks. */
#include "io/text/ids.h"

enum { NAME_SEGMENT = 1 << 16 };

PetscErrorCode ArrowIdsDestroy(ArrowIds *ids)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(ids->id));
  PetscCall(PetscSegBufferDestroy(&ids->names));
  *ids = (ArrowIds){.isText = ids->isText};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsAddName(ArrowIds *ids, size_t length, char *name[])
{
  PetscFunctionBeginHot;
  if (!ids->names) PetscCall(PetscSegBufferCreate(1, NAME_SEGMENT, &ids->names));
  PetscCall(ArrowIdsAddNumber(ids, 0));
  PetscCall(PetscSegBufferGet(ids->names, length + 1, name));
  (*name)[length]              = 0;
  ids->id[ids->count - 1].name = *name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddText(ArrowIds *ids, const char text[])
{
  const size_t length = strlen(text);
  char        *name;

  PetscFunctionBeginHot;
  PetscCall(ArrowIdsAddName(ids, length, &name));
  PetscCall(PetscArraycpy(name, text, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsAddCopy(ArrowIds *ids, const ArrowIds *from, size_t index)
{
  char decimal[24];

  PetscFunctionBeginHot;
  if (!ids->isText) PetscCall(ArrowIdsAddNumber(ids, from->id[index].number));
  else {
    if (!from->isText) (void)snprintf(decimal, sizeof(decimal), "%" PetscInt64_FMT, from->id[index].number);
    PetscCall(AddText(ids, from->isText ? from->id[index].name : decimal));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The characters take a route of their own, which keeps their order */
static PetscErrorCode SendNames(MPI_Comm comm, const ArrowIds *ids, const PetscMPIInt destination[], ArrowIds *received)
{
  ArrowRoute   route;
  PetscInt64   length = 0;
  PetscInt     n;
  PetscMPIInt *to;
  char        *sent, *got;

  PetscFunctionBegin;
  for (size_t t = 0; t < ids->count; t++) length += (PetscInt64)strlen(ids->id[t].name) + 1;
  PetscCall(PetscIntCast(length, &n));
  PetscCall(PetscMalloc2(n, &to, n, &sent));
  for (size_t t = 0, at = 0; t < ids->count; t++) {
    const char *c = ids->id[t].name;

    do {
      to[at]     = destination[t];
      sent[at++] = *c;
    } while (*c++);
  }
  PetscCall(ArrowRouteCreate(comm, n, to, &route));
  PetscCall(ArrowRouteForward(&route, 1, sent, &got));
  for (size_t at = 0; at < (size_t)route.nrecv; at += strlen(got + at) + 1) PetscCall(AddText(received, got + at));
  PetscCall(PetscFree(got));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree2(to, sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsSend(MPI_Comm comm, const ArrowIds *ids, const PetscMPIInt destination[], ArrowRoute *route, ArrowIds *received)
{
  PetscFunctionBegin;
  *received = (ArrowIds){.isText = ids->isText};
  PetscCall(ArrowRouteCreate(comm, (PetscInt)ids->count, destination, route));
  if (ids->isText) PetscCall(SendNames(comm, ids, destination, received));
  else {
    PetscCall(ArrowRouteForward(route, sizeof(ArrowId), ids->id, &received->id));
    received->count = received->capacity = (size_t)route->nrecv;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsMove(PetscLayout rows, const PetscInt row[], ArrowIds *ids)
{
  PetscMPIInt *to;
  ArrowRoute   route;
  ArrowIds     moved;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ids->count, &to));
  for (size_t t = 0; t < ids->count; t++) to[t] = row[t] < 0 ? -1 : ArrowOwner(rows->size, rows->range, row[t]);
  PetscCall(ArrowIdsSend(rows->comm, ids, to, &route, &moved));
  PetscCall(ArrowRouteDestroy(&route));
  PetscCall(PetscFree(to));
  PetscCall(ArrowIdsDestroy(ids));
  *ids = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowIdsFetch(PetscLayout rows, const ArrowIds *owned, PetscInt n, const PetscInt row[], ArrowIds *fetched)
{
  ArrowIds     answers = {.isText = owned->isText};
  ArrowRoute   asking, answering;
  PetscInt    *asked;
  PetscMPIInt *asker;
  ArrowId     *inOrder;

  PetscFunctionBegin;
  PetscCall(ArrowRouteCreateToOwners(rows, n, 1, row, &asking));
  PetscCall(ArrowRouteForward(&asking, sizeof(PetscInt), row, &asked));
  PetscCall(PetscMalloc2(asking.nrecv, &asker, n, &inOrder));
  for (PetscMPIInt r = 0; r < rows->size; r++) {
    for (PetscMPIInt t = asking.recvStart[r]; t < asking.recvStart[r] + asking.recvCount[r]; t++) {
      asker[t] = r;
      PetscCall(ArrowIdsAddCopy(&answers, owned, (size_t)(asked[t] - rows->rstart)));
    }
  }
  PetscCall(ArrowIdsSend(rows->comm, &answers, asker, &answering, fetched));
  for (PetscInt t = 0; t < n; t++) inOrder[asking.order[t]] = fetched->id[t];
  PetscCall(PetscArraycpy(fetched->id, inOrder, n));
  PetscCall(PetscFree2(asker, inOrder));
  PetscCall(PetscFree(asked));
  PetscCall(ArrowIdsDestroy(&answers));
  PetscCall(ArrowRouteDestroy(&answering));
  PetscCall(ArrowRouteDestroy(&asking));
  PetscFunctionReturn(PETSC_SUCCESS);
}
