#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for O_TMPFILE */
#include "io/bytes/sink.h"
#include "sys/log.h"
#include "sys/precision.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* Hosts that share a file keep it in pages, and two that write into one page can lose each other's bytes */
enum { PIECE = 1 << 22, LARGEST_PAGE = 1 << 16, WORTH_WRITING_ALONE = 1 << 20 };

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
  (void)PetscLogEventBegin(ARROW_Write, 0, 0, 0, 0);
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

/* Room for n more bytes, or NULL after an error */
static unsigned char *Extend(ArrowSink *sink, size_t n)
{
  if (sink->count + n >= sink->capacity && !sink->error) {
    char *const larger = (char *)realloc(sink->held, sink->capacity = (sink->count + n) / 4 * 5 + 256);

    Note(sink, !larger);
    if (larger) sink->held = larger;
  }
  if (sink->error) return NULL;
  sink->count += n;
  return (unsigned char *)sink->held + sink->count - n;
}

void ArrowSinkPut(ArrowSink *sink, size_t n, const void *bytes)
{
  unsigned char *const room = Extend(sink, n);

  if (room) memcpy(room, bytes, n);
}

void ArrowSinkPutInteger(ArrowSink *sink, uint64_t word, int size, PetscBool bigEndian)
{
  unsigned char bytes[sizeof(word)];

  ArrowEncode(word, size, bigEndian, bytes);
  ArrowSinkPut(sink, size, bytes);
}

static inline void EncodeReal(PetscReal value, int floatSize, PetscBool bigEndian, unsigned char bytes[])
{
  const ArrowFloat wide = {.wide = (double)value}, single = {.single = (float)value};

  /* With constant arguments, each is one store */
  if (floatSize == 8 && bigEndian) ArrowEncode(wide.word, 8, PETSC_TRUE, bytes);
  else if (floatSize == 8) ArrowEncode(wide.word, 8, PETSC_FALSE, bytes);
  else ArrowEncode(single.halfWord, 4, bigEndian, bytes);
}

void ArrowSinkPutRows(ArrowSink *sink, PetscInt rows, PetscInt columns, PetscInt lda, const PetscScalar values[], int floatSize,
                      PetscBool bigEndian)
{
  enum { BAND = 64 };
  const size_t         size = (size_t)ARROW_REALS * floatSize;
  unsigned char *const room = Extend(sink, size * rows * columns);

  for (size_t first = 0; room && first < (size_t)rows; first += BAND) {
    for (size_t c = 0; c < (size_t)columns; c++) {
      for (size_t i = first; i < PetscMin(first + BAND, (size_t)rows); i++) {
        unsigned char *const bytes = room + size * (i * columns + c);

        EncodeReal(PetscRealPart(values[c * lda + i]), floatSize, bigEndian, bytes);
        if (ARROW_REALS == 2) EncodeReal(PetscImaginaryPart(values[c * lda + i]), floatSize, bigEndian, bytes + floatSize);
      }
    }
  }
}

/* Gives the file its temporary name, which takes room in the folder and so may fail */
static void Link(ArrowSink *sink)
{
  char self[32];

  if (!sink->isUnnamed || sink->error) return;
  (void)snprintf(self, sizeof(self), "/proc/self/fd/%d", fileno(sink->file));
  Note(sink, linkat(AT_FDCWD, self, AT_FDCWD, sink->temporary, AT_SYMLINK_FOLLOW));
  sink->isUnnamed = PETSC_FALSE;
}

/* What another rank needs in order to write into rank 0's file */
typedef struct {
  char     name[sizeof(((ArrowSink *)NULL)->temporary)];
  uint64_t inode, length;
} Invitation;

static Invitation Invite(ArrowSink *sink)
{
  Invitation  invitation = {0};
  struct stat status;

  if (!sink->file || !sink->temporary[0]) return invitation;
  Link(sink);
  if (sink->error || fflush(sink->file) || fstat(fileno(sink->file), &status)) Note(sink, 1);
  else {
    memcpy(invitation.name, sink->temporary, sizeof(invitation.name));
    invitation.inode  = (uint64_t)status.st_ino;
    invitation.length = (uint64_t)ftello(sink->file);
  }
  return invitation;
}

/* Of this rank's bytes, which start at `offset`, those that fill whole pages: `count` from `first` on. None if it cannot see the file. */
static void WriteOwnPages(ArrowSink *sink, const Invitation *invitation, uint64_t offset, size_t *first, PetscInt64 *count)
{
  const int   descriptor = sink->count < WORTH_WRITING_ALONE ? -1 : open(invitation->name, O_WRONLY | O_CLOEXEC);
  struct stat status;

  if (descriptor < 0) return;
  if (!fstat(descriptor, &status) && (uint64_t)status.st_ino == invitation->inode) {
    const size_t end = sink->count - (offset + sink->count) % LARGEST_PAGE;

    *first = LARGEST_PAGE - offset % LARGEST_PAGE;
    *count = (PetscInt64)(end - *first);
    for (size_t at = *first; at < end && !sink->error;) {
      const ssize_t written = pwrite(descriptor, sink->held + at, end - at, (off_t)(offset + at));

      Note(sink, written <= 0 && errno != EINTR);
      at += (size_t)PetscMax(written, 0);
    }
    Note(sink, fsync(descriptor));
  }
  Note(sink, close(descriptor));
}

/* A short piece, perhaps empty, is the last */
static PetscErrorCode SendBytes(const ArrowSink *sink, size_t first, size_t end, MPI_Comm comm, PetscMPIInt tag)
{
  PetscFunctionBegin;
  for (PetscMPIInt count = PIECE; count == PIECE; first += count) {
    count = (PetscMPIInt)PetscMin(end - first, PIECE);
    PetscCallMPI(MPI_Ssend(count ? sink->held + first : NULL, count, MPI_CHAR, 0, tag, comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteReceivedBytes(ArrowSink *sink, PetscMPIInt from, MPI_Comm comm, PetscMPIInt tag, char piece[PIECE])
{
  MPI_Status status;

  PetscFunctionBegin;
  for (PetscMPIInt count = PIECE; count == PIECE;) {
    PetscCallMPI(MPI_Recv(piece, PIECE, MPI_CHAR, from, tag, comm, &status));
    PetscCallMPI(MPI_Get_count(&status, MPI_CHAR, &count));
    ArrowSinkWriteOnce(sink, count, piece);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSinkGather(ArrowSink *sink)
{
  const PetscMPIInt rank = ArrowRank(sink->comm), size = ArrowRanks(sink->comm);
  Invitation        invitation = {0};
  MPI_Comm          comm;
  PetscMPIInt       tag;
  PetscBool         isLarge = PETSC_FALSE;
  PetscInt64        before, total, written = 0, *gaps;
  size_t            first = 0;
  char             *piece;

  PetscFunctionBegin;
  PetscCall(PetscCommDuplicate(sink->comm, &comm, &tag));
  PetscCall(ArrowAnyRank(comm, (PetscBool)(rank && sink->count >= WORTH_WRITING_ALONE), &isLarge));
  if (isLarge) {
    invitation = Invite(sink);
    PetscCallMPI(MPI_Bcast(&invitation, sizeof(invitation), MPI_BYTE, 0, comm));
    PetscCall(ArrowPrefixSum(comm, (PetscInt64)sink->count, &before, &total));
    if (rank) WriteOwnPages(sink, &invitation, invitation.length + (uint64_t)before, &first, &written);
  }
  ArrowSinkWriteOnce(sink, sink->count, sink->held);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sink->error, 1, MPI_INT, MPI_MAX, comm));
  PetscCall(PetscMalloc2(size, &gaps, !rank && size > 1 ? PIECE : 0, &piece));
  PetscCallMPI(MPI_Gather(&written, 1, MPIU_INT64, gaps, 1, MPIU_INT64, 0, comm));
  if (written) PetscCall(SendBytes(sink, 0, first, comm, tag));
  if (rank) PetscCall(SendBytes(sink, first + (size_t)written, sink->count, comm, tag));
  for (PetscMPIInt from = 1; !rank && from < size; from++) {
    if (gaps[from]) {
      PetscCall(WriteReceivedBytes(sink, from, comm, tag, piece));
      Note(sink, fseeko(sink->file, (off_t)gaps[from], SEEK_CUR));
    }
    PetscCall(WriteReceivedBytes(sink, from, comm, tag, piece));
  }
  sink->count = 0;
  PetscCall(PetscFree2(gaps, piece));
  PetscCall(PetscCommDestroy(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  for (ArrowSink *sink = sinks; sink < sinks + count; sink++) {
    Link(sink);
    if (sink->file) Note(sink, fclose(sink->file));
  }
  for (int t = 0; t < count && !failure[0]; t++) failure[0] = sinks[failure[1] = t].error;
  for (int t = 0; t < count; t++) {
    if (!sinks[t].file || !sinks[t].temporary[0]) continue;
    if (!failure[0] && rename(sinks[t].temporary, sinks[failure[1] = t].path)) failure[0] = errno;
    if (failure[0]) (void)remove(sinks[t].temporary);
  }
  for (int t = 0; t < count; t++) PetscCall(PetscLogEventEnd(ARROW_Write, 0, 0, 0, 0));
  PetscCallMPI(MPI_Bcast(failure, 2, MPI_INT, 0, sinks->comm));
  PetscCheck(!failure[0], sinks->comm, PETSC_ERR_FILE_WRITE, "%s: cannot write: %s", sinks[failure[1]].path, strerror(failure[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
