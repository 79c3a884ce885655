#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include "io/bytes/sink.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIECE = 1 << 22 };

static void Note(ArrowSink *sink, int failed)
{
  if (failed && !sink->error) sink->error = errno ? errno : EIO;
}

PetscErrorCode ArrowSinkOpen(MPI_Comm comm, const char path[], ArrowSink *sink)
{
  PetscMPIInt rank;
  struct stat status;

  PetscFunctionBegin;
  *sink = (ArrowSink){.comm = comm, .path = path};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank) PetscFunctionReturn(PETSC_SUCCESS);
  /* Renaming would replace a device or a pipe, so those are written directly */
  if (!stat(path, &status) && !S_ISREG(status.st_mode)) sink->file = fopen(path, "wb");
  else {
    PetscCall(PetscSNPrintf(sink->temporary, sizeof(sink->temporary), "%s.%ld.part", path, (long)getpid()));
    sink->file = fopen(sink->temporary, "wbx");
  }
  Note(sink, !sink->file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowSinkWriteOnce(ArrowSink *sink, size_t n, const void *bytes)
{
  if (sink->file && !sink->error && n) Note(sink, fwrite(bytes, 1, n, sink->file) != n);
}

PetscErrorCode ArrowSinkWriteAll(ArrowSink *sink, size_t n, const void *bytes)
{
  MPI_Comm    comm;
  PetscMPIInt rank, size, tag, count = PIECE;
  char       *piece;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(sink->comm, &comm, &tag));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  ArrowSinkWriteOnce(sink, n, bytes);
  /* A short piece, perhaps empty, ends a rank's turn */
  for (size_t sent = 0; rank && count == PIECE; sent += count) {
    count = (PetscMPIInt)PetscMin(n - sent, PIECE);
    PetscCallMPI(MPI_Ssend((const char *)bytes + sent, count, MPI_CHAR, 0, tag, comm));
  }
  PetscCall(PetscMalloc1(!rank && size > 1 ? PIECE : 0, &piece));
  for (PetscMPIInt from = 1; !rank && from < size; from += count < PIECE) {
    MPI_Status status;

    PetscCallMPI(MPI_Recv(piece, PIECE, MPI_CHAR, from, tag, comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_CHAR, &count));
    ArrowSinkWriteOnce(sink, count, piece);
  }
  PetscCall(PetscFree(piece));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSinkClose(ArrowSink *sink)
{
  PetscFunctionBegin;
  if (sink->file) {
    Note(sink, fflush(sink->file));
    if (sink->temporary[0]) Note(sink, fsync(fileno(sink->file)));
    Note(sink, fclose(sink->file));
    if (sink->temporary[0] && !sink->error) Note(sink, rename(sink->temporary, sink->path));
    if (sink->temporary[0] && sink->error) Note(sink, remove(sink->temporary));
  }
  PetscCallMPI(MPI_Bcast(&sink->error, 1, MPI_INT, 0, sink->comm));
  PetscCheck(!sink->error, sink->comm, PETSC_ERR_FILE_WRITE, "%s: cannot write: %s", sink->path, strerror(sink->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
