#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include "io/source.h"
#include <errno.h>
#include <strings.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* An estimate of the peak of reading and assembling */
static const double BYTES_PER_ROW = 64, BYTES_PER_ENTRY = 48;
enum { BLOCK = 1 << 17 };

PetscBool ArrowSourceFail(ArrowSource *source, PetscInt64 line, const char format[], ...)
{
  va_list arguments;

  if (source->failed) return PETSC_FALSE;
  source->failed    = PETSC_TRUE;
  source->faultLine = line;
  va_start(arguments, format);
  (void)vsnprintf(source->fault, sizeof(source->fault), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  /* It may quote the file, which must not get to steer the terminal */
  for (char *c = source->fault; *c; c++) {
    if ((unsigned char)*c < ' ' || (unsigned char)*c > '~') *c = '?';
  }
  return PETSC_FALSE;
}

PetscErrorCode ArrowSourceAgree(ArrowSource *source)
{
  PetscMPIInt rank, size, first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(source->comm, &rank));
  PetscCallMPI(MPI_Comm_size(source->comm, &size));
  first = source->failed ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, source->comm));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  source->failed = PETSC_TRUE;
  PetscCallMPI(MPI_Bcast(&source->faultLine, 1, MPIU_INT64, first, source->comm));
  PetscCallMPI(MPI_Bcast(source->fault, sizeof(source->fault), MPI_CHAR, first, source->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only inflating it all tells the size of a gzip file, and whether it is whole */
static PetscErrorCode MeasureCompressed(ArrowSource *source)
{
  char *block;
  int   got, status;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(BLOCK, &block));
  source->size = 0;
  while ((got = gzread(source->file, block, BLOCK)) > 0) source->size += got;
  (void)gzerror(source->file, &status);
  if (status != Z_OK) ArrowSourceFail(source, 0, "the gzip data is %s", status == Z_BUF_ERROR ? "truncated" : "corrupt");
  PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSourceOpen(MPI_Comm comm, const char path[], ArrowSource *source)
{
  struct stat status;
  PetscInt64  extremes[2];

  PetscFunctionBegin;
  *source = (ArrowSource){.comm = comm, .path = path};
  if (stat(path, &status)) ArrowSourceFail(source, 0, "cannot open: %s", strerror(errno));
  else if (!S_ISREG(status.st_mode))
    ArrowSourceFail(source, 0, "not a regular file; ranks read their own parts, so a folder or a pipe will not do");
  else {
    source->size = status.st_size;
    source->file = gzopen(path, "rb");
    if (!source->file || gzbuffer(source->file, BLOCK)) ArrowSourceFail(source, 0, "cannot open: %s", strerror(errno));
    else if (!gzdirect(source->file)) PetscCall(MeasureCompressed(source));
  }
  if (!source->size) ArrowSourceFail(source, 0, "the file is empty");
  PetscCall(ArrowSourceAgree(source));
  extremes[0] = source->size;
  extremes[1] = -source->size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPIU_INT64, MPI_MAX, comm));
  if (extremes[0] != -extremes[1]) ArrowSourceFail(source, 0, "the ranks see different files under this name");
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

static PetscErrorCode MemoryOfRank(MPI_Comm comm, double *bytes)
{
  MPI_Comm      node;
  PetscMPIInt   sharing;
  struct rlimit limit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &sharing));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / sharing;
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) *bytes = PetscMin(*bytes, (double)limit.rlim_cur);
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
  *bytes = 4e6; /* or the fuzzer spends its time on large empty matrices */
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSourceCheckSizes(ArrowSource *source, PetscInt64 line, PetscInt64 rows, PetscInt64 columns, double entries)
{
  const PetscInt64 largest = PetscMax(rows, columns);
  PetscMPIInt      size;
  double           have = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(source->comm, &size));
  PetscCall(MemoryOfRank(source->comm, &have));
  const double need = (BYTES_PER_ROW * (double)largest + BYTES_PER_ENTRY * entries) / size;

  if (largest >= PETSC_MAX_INT || entries / size >= (double)PETSC_MAX_INT) {
    ArrowSourceFail(source, line,
                    "%" PetscInt64_FMT " x %" PetscInt64_FMT " with %.0f entries is more than this PETSc's %d-bit indices can hold", rows,
                    columns, entries, 8 * (int)sizeof(PetscInt));
  } else if (need > have)
    ArrowSourceFail(source, line,
                    "%" PetscInt64_FMT " x %" PetscInt64_FMT
                    " with %.0f entries needs about %.1f GB of memory a rank, and there is %.1f GB",
                    rows, columns, entries, need / 1e9, have / 1e9);
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSourceShare(const ArrowSource *source, PetscInt64 n, PetscInt64 *first, PetscInt64 *end)
{
  PetscMPIInt rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(source->comm, &rank));
  PetscCallMPI(MPI_Comm_size(source->comm, &size));
  *first = n / size * rank + PetscMin(rank, n % size);
  *end   = *first + n / size + (rank < n % size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowHasExtension(const char path[], const char extension[])
{
  const size_t wanted = strlen(extension);
  size_t       length = strlen(path);

  if (length >= 3 && !strcasecmp(path + length - 3, ".gz")) length -= 3;
  return (PetscBool)(length >= wanted && !strncasecmp(path + length - wanted, extension, wanted));
}
