#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for O_TMPFILE */
#include "io/bytes/sink.h"
#include "sys/precision.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIECE = 1 << 22 };

static void Note(ArrowSink *sink, int failed)
{
  if (failed && !sink->error) sink->error = errno ? errno : EIO;
}

/* A file without a name is gone if the process dies. Not every system has them. */
static FILE *OpenUnnamedBeside(PETSC_UNUSED const char path[])
{
#if defined(O_TMPFILE)
  char folder[PETSC_MAX_PATH_LEN + 2];

  (void)snprintf(folder, sizeof(folder), "%.*s.", strrchr(path, '/') ? (int)(strrchr(path, '/') - path) + 1 : 0, path);
  const int descriptor = access("/proc/self/fd", X_OK) ? -1 : open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);

  if (descriptor >= 0) return fdopen(descriptor, "wb");
#endif
  return NULL;
}

void ArrowSinkOpen(MPI_Comm comm, const char path[], ArrowSink *sink)
{
  struct stat status;

  *sink = (ArrowSink){.comm = comm, .path = path};
  if (ArrowRank(comm)) return;
  /* Renaming would replace a device or a pipe, so those are written directly */
  if (!stat(path, &status) && !S_ISREG(status.st_mode)) sink->file = fopen(path, "wb");
  else {
    (void)snprintf(sink->temporary, sizeof(sink->temporary), "%s.%ld.part", path, (long)getpid());
    sink->file      = OpenUnnamedBeside(path);
    sink->isUnnamed = (PetscBool)(sink->file != NULL);
    if (!sink->file) sink->file = fopen(sink->temporary, "wbx");
  }
  Note(sink, !sink->file);
}

void ArrowSinkWriteOnce(ArrowSink *sink, size_t n, const void *bytes)
{
  if (sink->file && !sink->error && n) Note(sink, fwrite(bytes, 1, n, sink->file) != n);
}

void ArrowSinkPrintOnce(ArrowSink *sink, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  if (sink->file && !sink->error) Note(sink, vfprintf(sink->file, format, arguments) < 0); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
}

void ArrowSinkPut(ArrowSink *sink, size_t n, const void *bytes)
{
  if (sink->count + n > sink->capacity && !sink->error) {
    char *const larger = (char *)realloc(sink->held, sink->capacity = (sink->count + n) / 4 * 5 + 256);

    Note(sink, !larger);
    if (larger) sink->held = larger;
  }
  if (sink->error) return;
  memcpy(sink->held + sink->count, bytes, n);
  sink->count += n;
}

void ArrowSinkPutInteger(ArrowSink *sink, uint64_t word, int size, PetscBool bigEndian)
{
  unsigned char bytes[sizeof(word)];

  ArrowEncode(word, size, bigEndian, bytes);
  ArrowSinkPut(sink, size, bytes);
}

void ArrowSinkPutScalar(ArrowSink *sink, PetscScalar value, int floatSize, PetscBool bigEndian)
{
  for (int part = 0; part < ARROW_REALS; part++) {
    const double     wide = (double)(part ? PetscImaginaryPart(value) : PetscRealPart(value));
    const ArrowFloat bits = floatSize == 8 ? (ArrowFloat){.wide = wide} : (ArrowFloat){.single = (float)wide};

    ArrowSinkPutInteger(sink, floatSize == 8 ? bits.word : bits.halfWord, floatSize, bigEndian);
  }
}

PetscErrorCode ArrowSinkGather(ArrowSink *sink)
{
  const PetscMPIInt rank = ArrowRank(sink->comm), size = ArrowRanks(sink->comm);
  MPI_Comm          comm;
  PetscMPIInt       tag, count = PIECE;
  char             *piece;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(sink->comm, &comm, &tag));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sink->error, 1, MPI_INT, MPI_MAX, comm));
  ArrowSinkWriteOnce(sink, sink->count, sink->held);
  /* A short piece, perhaps empty, ends a rank's turn */
  for (size_t sent = 0; rank && count == PIECE; sent += count) {
    count = (PetscMPIInt)PetscMin(sink->count - sent, PIECE);
    PetscCallMPI(MPI_Ssend(count ? sink->held + sent : NULL, count, MPI_CHAR, 0, tag, comm));
  }
  PetscCall(PetscMalloc1(!rank && size > 1 ? PIECE : 0, &piece));
  for (PetscMPIInt from = 1; !rank && from < size; from += count < PIECE) {
    MPI_Status status;

    PetscCallMPI(MPI_Recv(piece, PIECE, MPI_CHAR, from, tag, comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_CHAR, &count));
    ArrowSinkWriteOnce(sink, count, piece);
  }
  sink->count = 0;
  PetscCall(PetscFree(piece));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under its temporary name, which takes room in the folder and so may fail */
static void Link(ArrowSink *sink)
{
  char self[32];

  if (!sink->file) return;
  (void)snprintf(self, sizeof(self), "/proc/self/fd/%d", fileno(sink->file));
  if (sink->isUnnamed && !sink->error) Note(sink, linkat(AT_FDCWD, self, AT_FDCWD, sink->temporary, AT_SYMLINK_FOLLOW));
  Note(sink, fclose(sink->file));
}

PetscErrorCode ArrowSinkClose(int count, ArrowSink sinks[])
{
  int failure[] = {0, 0}; /* errno, and whose */

  PetscFunctionBegin;
  for (ArrowSink *sink = sinks; sink < sinks + count; sink++) {
    PetscCall(ArrowSinkGather(sink));
    free(sink->held);
    if (sink->file) Note(sink, fflush(sink->file) || (sink->temporary[0] && fsync(fileno(sink->file))));
  }
  for (int t = 0; t < count; t++) Link(&sinks[t]);
  for (int t = 0; t < count && !failure[0]; t++) failure[0] = sinks[failure[1] = t].error;
  for (int t = 0; t < count; t++) {
    if (!sinks[t].file || !sinks[t].temporary[0]) continue;
    if (!failure[0] && rename(sinks[t].temporary, sinks[failure[1] = t].path)) failure[0] = errno;
    if (failure[0]) (void)remove(sinks[t].temporary);
  }
  PetscCallMPI(MPI_Bcast(failure, 2, MPI_INT, 0, sinks->comm));
  PetscCheck(!failure[0], sinks->comm, PETSC_ERR_FILE_WRITE, "%s: cannot write: %s", sinks[failure[1]].path, strerror(failure[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
