/* Keeping a file's ids and summary with its matrix. */
#include "io/origin.h"

#define ORIGIN "PetscArrowOrigin"

typedef struct {
  PetscBool hasIds, isTwoSided, wasMirrored;
  ArrowIds  ids, columnIds;
  char      summary[sizeof(((ArrowSource *)NULL)->summary)];
} Origin;

static PetscErrorCode OriginDestroy(ArrowContained contained)
{
  Origin *origin = (Origin *)ArrowContainedPointer(contained);

  PetscFunctionBegin;
  PetscCall(ArrowIdsDestroy(&origin->ids));
  PetscCall(ArrowIdsDestroy(&origin->columnIds));
  PetscCall(PetscFree(origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OriginGet(Mat A, Origin **origin)
{
  PetscContainer container;

  PetscFunctionBegin;
  *origin = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, ORIGIN, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOriginSet(Mat A, const ArrowSource *source, PetscBool wasMirrored, ArrowEntries *entries)
{
  Origin        *origin;
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscNew(&origin));
  *origin      = (Origin){.hasIds      = entries->hasIds,
                          .isTwoSided  = entries->isTwoSided,
                          .wasMirrored = wasMirrored,
                          .ids         = entries->ids,
                          .columnIds   = entries->columnIds};
  entries->ids = entries->columnIds = (ArrowIds){0};
  PetscCall(PetscStrncpy(origin->summary, source->summary, sizeof(origin->summary)));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, origin));
  PetscCall(PetscContainerSetCtxDestroy(container, OriginDestroy));
  PetscCall(PetscObjectCompose((PetscObject)A, ORIGIN, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOriginGetIds(Mat A, const ArrowIds **ids)
{
  Origin *origin;

  PetscFunctionBegin;
  PetscCall(OriginGet(A, &origin));
  *ids = origin && origin->hasIds ? &origin->ids : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOriginGetColumnIds(Mat A, const ArrowIds **ids)
{
  Origin *origin;

  PetscFunctionBegin;
  PetscCall(OriginGet(A, &origin));
  *ids = origin && origin->isTwoSided ? &origin->columnIds : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowGetReadInfo - Says how the file of a matrix was read

  Not Collective

  Input Parameter:
. A - a matrix

  Output Parameters:
+ summary     - one line with the format and, for an edge list, its columns, direction and kind of ids; `NULL` if A is not from a file
- wasMirrored - whether -read_undirected changed the matrix

  Note:
  Pass `NULL` for either. The summary lives as long as A.

  Level: beginner

.seealso: `PetscArrowReadMatrix()`
@*/
PetscErrorCode PetscArrowGetReadInfo(Mat A, const char *summary[], PetscBool *wasMirrored)
{
  Origin *origin;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(OriginGet(A, &origin));
  if (summary) *summary = origin ? origin->summary : NULL;
  if (wasMirrored) *wasMirrored = origin ? origin->wasMirrored : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
