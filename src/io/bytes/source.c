#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include "io/bytes/source.h"
#include "sys/memory.h"
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* An estimate of the peak of reading and assembling */
static const double BYTES_PER_ROW = 64, BYTES_PER_ENTRY = 48;
enum { BLOCK = 1 << 17 };
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
static const double ALWAYS_ALLOWED = 1e5;
#else
static const double ALWAYS_ALLOWED = 1e8; /* bytes, however small the file */
#endif

static void Append(char text[], size_t capacity, const char format[], va_list arguments)
{
  char *const end = text + strlen(text);

  (void)vsnprintf(end, capacity - (size_t)(end - text), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  /* It may quote the file, which must not get to steer the terminal */
  for (char *c = end; *c; c++) {
    if ((unsigned char)*c < ' ' || (unsigned char)*c > '~') *c = *c == '\t' ? ' ' : '?';
  }
}

PetscBool ArrowSourceFail(ArrowSource *source, PetscInt64 line, const char format[], ...)
{
  va_list arguments;

  if (source->failed) return PETSC_FALSE;
  source->failed    = PETSC_TRUE;
  source->faultLine = line;
  source->fault[0]  = 0;
  va_start(arguments, format);
  Append(source->fault, sizeof(source->fault), format, arguments);
  va_end(arguments);
  return PETSC_FALSE;
}

void ArrowSourceNote(ArrowSource *source, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  Append(source->notes, sizeof(source->notes) - 1, format, arguments);
  va_end(arguments);
  const size_t length = PetscMin(strlen(source->notes), sizeof(source->notes) - 3);

  memcpy(source->notes + length, "\n", 2);
}

void ArrowSourceDescribe(ArrowSource *source, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  Append(source->summary, sizeof(source->summary), format, arguments);
  va_end(arguments);
}

PetscErrorCode ArrowSourceAgree(ArrowSource *source)
{
  const PetscMPIInt rank = ArrowRank(source->comm), size = ArrowRanks(source->comm);
  PetscMPIInt       first = source->failed ? rank : size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, source->comm));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  source->failed     = PETSC_TRUE;
  source->isFaultOwn = (PetscBool)(rank == first);
  PetscCallMPI(MPI_Bcast(&source->faultLine, 1, MPIU_INT64, first, source->comm));
  PetscCallMPI(MPI_Bcast(source->fault, sizeof(source->fault), MPI_CHAR, first, source->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowSourceAllows(ArrowSource *source, double bytes)
{
  return (
    PetscBool)(bytes <= source->limit ||
               ArrowSourceFail(source, 0, "it unpacks to more than %.0f MB; if that is right, raise -read_expansion", source->limit / 1e6));
}

/* Only inflating it all tells the size of a gzip file, and whether it is whole. libarchive does not check that. */
static void MeasureCompressed(ArrowSource *source)
{
  char block[1 << 15];
  int  got, status;

  source->size = 0;
  /* After each read, as zlib 1.3.2 forgets at the next one that the file ended too soon */
  do {
    got = gzread(source->file, block, sizeof(block));
    source->size += PetscMax(got, 0);
    (void)gzerror(source->file, &status);
  } while (got > 0 && status == Z_OK && ArrowSourceAllows(source, (double)source->size));
  if (status != Z_OK) ArrowSourceFail(source, 0, "the gzip data is %s", status == Z_BUF_ERROR ? "truncated" : "corrupt");
  (void)gzrewind(source->file);
}

void ArrowSourceAdopt(ArrowSource *source, int descriptor)
{
  if (source->file) (void)gzclose(source->file);
  source->size       = lseek(descriptor, 0, SEEK_END);
  source->descriptor = descriptor;
  source->file       = lseek(descriptor, 0, SEEK_SET) ? NULL : gzdopen(descriptor, "rb");
  if (!source->file || gzbuffer(source->file, BLOCK)) ArrowSourceFail(source, 0, "cannot open: %s", strerror(errno));
  if (!source->failed && !gzdirect(source->file)) MeasureCompressed(source);
}

void ArrowSourceCreate(MPI_Comm comm, const char path[], PetscReal expansion, ArrowSource *source)
{
  const size_t length     = strlen(path);
  struct stat  status     = {0};
  int          descriptor = -1;

  *source = (ArrowSource){.comm = comm, .path = path};
  (void)snprintf(source->name, sizeof(source->name), "%s", path + length - PetscMin(length, sizeof(source->name) - 1));
  if (!stat(path, &status) && !S_ISREG(status.st_mode))
    ArrowSourceFail(source, 0, "not a regular file; ranks read their own parts, so a folder or a pipe will not do");
  else descriptor = open(path, O_RDONLY | O_CLOEXEC);
  source->limit = ALWAYS_ALLOWED + (double)expansion * (double)status.st_size;
  if (descriptor < 0) ArrowSourceFail(source, 0, "cannot open: %s", strerror(errno));
  else ArrowSourceAdopt(source, descriptor);
}

PetscErrorCode ArrowSourceCheckIsShared(ArrowSource *source)
{
  PetscInt64 extremes[2];

  PetscFunctionBegin;
  if (!source->size) ArrowSourceFail(source, 0, "the file is empty");
  PetscCall(ArrowSourceAgree(source));
  extremes[0] = source->size;
  extremes[1] = -source->size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPIU_INT64, MPI_MAX, source->comm));
  if (extremes[0] != -extremes[1]) ArrowSourceFail(source, 0, "the ranks see different files under this name");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSourceOpen(MPI_Comm comm, const char path[], ArrowSource *source)
{
  PetscFunctionBegin;
  ArrowSourceCreate(comm, path, ARROW_USUAL_EXPANSION, source);
  PetscCall(ArrowSourceCheckIsShared(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSourceClose(ArrowSource *source)
{
  PetscFunctionBegin;
  PetscCall(ArrowSourceAgree(source));
  if (source->file) (void)gzclose(source->file);
  source->file = NULL;
  PetscCheck(!source->failed || source->faultLine, source->comm, PETSC_ERR_FILE_READ, "%s: %s", source->path, source->fault);
  PetscCheck(!source->failed, source->comm, PETSC_ERR_FILE_UNEXPECTED, "%s:%" PetscInt64_FMT ": %s", source->path, source->faultLine,
             source->fault);
  for (const char *note = source->notes; *note; note = strchr(note, '\n') + 1)
    PetscCall(PetscFPrintf(source->comm, PETSC_STDERR, "petscarrow: note: %s: %.*s\n", source->path, (int)strcspn(note, "\n"), note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowSourceRead(ArrowSource *source, PetscInt64 offset, size_t n, void *bytes)
{
  if (source->failed) return PETSC_FALSE;
  if (offset > source->size || (PetscInt64)n > source->size - offset)
    return ArrowSourceFail(source, 0, "truncated: it ends after %" PetscInt64_FMT " bytes", source->size);
  if (gztell(source->file) != offset && gzseek(source->file, (z_off_t)offset, SEEK_SET) != offset)
    return ArrowSourceFail(source, 0, "cannot seek to byte %" PetscInt64_FMT, offset);
  if (n && gzfread(bytes, 1, n, source->file) != n) return ArrowSourceFail(source, 0, "cannot read at byte %" PetscInt64_FMT, offset);
  return PETSC_TRUE;
}

PetscErrorCode ArrowSourceCheckSizes(ArrowSource *source, PetscInt64 line, PetscInt64 rows, PetscInt64 columns, double entries)
{
  const PetscInt64 largest = PetscMax(rows, columns);
  const double     size    = ArrowRanks(source->comm);
  double           have    = 0;

  PetscFunctionBegin;
  PetscCall(ArrowMemoryOfRank(source->comm, &have));
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
  have = 4e6; /* or the fuzzer spends its time on large empty matrices */
#endif
  const double need = (BYTES_PER_ROW * (double)largest + BYTES_PER_ENTRY * entries) / size;

  if (largest >= PETSC_MAX_INT || entries / size >= (double)PETSC_MAX_INT) {
    ArrowSourceFail(source, line,
                    "%" PetscInt64_FMT " x %" PetscInt64_FMT " with %.0f entries is more than this PETSc's %d-bit indices can hold", rows,
                    columns, entries, 8 * (int)sizeof(PetscInt));
  } else if (need > have)
    ArrowSourceFail(source, line,
                    "%" PetscInt64_FMT " x %" PetscInt64_FMT
                    " with %.0f entries needs about %.1f GB of memory a rank, and there is %.1f GB; start it on more nodes",
                    rows, columns, entries, need / 1e9, have / 1e9);
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArrowSourceShare(const ArrowSource *source, PetscInt64 n, PetscInt64 *first, PetscInt64 *end)
{
  const PetscMPIInt rank = ArrowRank(source->comm), size = ArrowRanks(source->comm);

  *first = n / size * rank + PetscMin(rank, n % size);
  *end   = *first + n / size + (rank < n % size);
}

PetscBool ArrowHasExtension(const char path[], const char extensions[])
{
  size_t length = strlen(path);

  if (length >= 3 && !strcasecmp(path + length - 3, ".gz")) length -= 3;
  for (size_t n; (n = strcspn(extensions, " ")); extensions += n + (extensions[n] == ' ')) {
    if (length >= n && !strncasecmp(path + length - n, extensions, n)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
