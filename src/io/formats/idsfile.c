/* NAME.ids has one id a line, for the rows of the file NAME. */
#include "io/origin.h"
#include "io/text/print.h"
#include "io/text/table.h"
#include <unistd.h>

static PetscErrorCode ReadLines(ArrowSource *source, ArrowIds *ids)
{
  ArrowText text;
  ArrowSpan line;

  PetscFunctionBegin;
  ArrowTextOpen(source, &text);
  ArrowTextSplit(&text);
  while (ArrowTextNext(&text, &line)) {
    if (!ArrowIsEmpty(line)) PetscCall(ArrowCellAddName(&text, line, ids));
  }
  PetscCall(ArrowTextFinish(&text));
  ArrowTextClose(&text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowReadIdsFile(ArrowSource *source, ArrowIds *ids, PetscBool *found)
{
  char        path[PETSC_MAX_PATH_LEN + 8];
  ArrowSource file;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s.ids", source->path));
  PetscCall(ArrowAnyRank(source->comm, (PetscBool)!access(path, F_OK), found));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  ids->isText = PETSC_TRUE;
  PetscCall(ArrowSourceOpen(source->comm, path, &file));
  if (!file.failed) PetscCall(ReadLines(&file, ids));
  if (file.failed) ArrowSourceFail(source, 0, "%s: %s", path, file.fault);
  file.failed = PETSC_FALSE;
  PetscCall(ArrowSourceClose(&file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Remove(MPI_Comm comm, const char path[])
{
  PetscMPIInt error = 0;

  PetscFunctionBegin;
  if (!ArrowRank(comm) && !access(path, F_OK) && unlink(path)) error = errno;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, comm));
  PetscCheck(!error, comm, PETSC_ERR_FILE_WRITE, "%s: cannot remove these outdated ids: %s", path, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowCloseWithIds(const ArrowSink *sink, const ArrowIds *ids)
{
  char      path[PETSC_MAX_PATH_LEN + 8];
  ArrowSink sinks[2] = {*sink};

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s.ids", sink->path));
  if (ids) {
    ArrowSinkOpen(sink->comm, path, &sinks[1]);
    for (PetscInt i = 0; i < (PetscInt)ids->count; i++) ArrowPrintId(&sinks[1], ids, i, 0, '\n');
  }
  PetscCall(ArrowSinkClose(ids ? 2 : 1, sinks));
  if (!ids) PetscCall(Remove(sink->comm, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
