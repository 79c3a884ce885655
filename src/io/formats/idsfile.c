/* NAME.ids has one id a line, for the rows of the file NAME. NAME.column_ids has those of columns that have their own. */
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

PetscErrorCode ArrowReadIdsFile(ArrowSource *source, const char suffix[], ArrowIds *ids, PetscBool *found)
{
  char        path[PETSC_MAX_PATH_LEN + 16];
  ArrowSource file;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof(path), "%s%s", source->path, suffix));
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

PetscErrorCode ArrowCloseWithIds(const ArrowSink *sink, const ArrowIds *ids, const ArrowIds *columnIds)
{
  const ArrowIds *const lists[] = {ids, columnIds};
  char                  paths[2][PETSC_MAX_PATH_LEN + 16];
  ArrowSink             sinks[3] = {*sink};
  int                   count    = 1;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    PetscCall(PetscSNPrintf(paths[side], sizeof(paths[side]), "%s%s", sink->path, side ? ARROW_COLUMN_IDS : ARROW_ROW_IDS));
    if (!lists[side]) continue;
    ArrowSinkOpen(sink->comm, paths[side], &sinks[count]);
    for (PetscInt i = 0; i < (PetscInt)lists[side]->count; i++) ArrowPrintId(&sinks[count], lists[side], i, 0, '\n');
    count++;
  }
  PetscCall(ArrowSinkClose(count, sinks));
  for (int side = 0; side < 2; side++) {
    if (!lists[side]) PetscCall(Remove(sink->comm, paths[side]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
