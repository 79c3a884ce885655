/* PETSc's binary format. MatLoad() trusts a file, and on a short one fails on rank 0 alone, so we read it here. */
#include "io/formats/run.h"

int ArrowPetscIntegerSize(const unsigned char start[8])
{
  for (int size = 4; size <= 8; size *= 2) {
    const uint64_t id = ArrowDecode(start, size, PETSC_TRUE);

    if (id == MAT_FILE_CLASSID || id == VEC_FILE_CLASSID) return size;
  }
  return 0;
}

/* The file does not say whether its scalars are complex. Its length does, unless more objects follow; then they are taken for ours. */
static void ChooseScalar(ArrowRun *values, double before, double count)
{
  const double rest = (double)values->source->size - before;
  const int    size = count > 0 && rest == 8 * count ? 8 : count > 0 && rest == 16 * count ? 16 : (int)sizeof(PetscScalar);

  values->size = PetscMin(size, 16);
  values->kind = size == 16 || (size == (int)sizeof(PetscScalar) && PetscDefined(USE_COMPLEX) && rest != 8 * count) ? 'c' : 'f';
}

/* Makes an entry for each nonzero of this rank's share of the rows, and finds how many come before them */
static PetscErrorCode ParseRowLengths(ArrowRun *integers, PetscInt64 base, PetscInt64 count, ArrowEntries *entries, PetscInt64 *before)
{
  ArrowSource *source = integers->source;
  PetscInt64   first, end, total;

  PetscFunctionBegin;
  ArrowSourceShare(source, entries->rows, &first, &end);
  ArrowRunStart(integers, base, first, end);
  for (PetscInt64 i = first; i < end && !source->failed; i++) {
    const PetscInt64 length = ArrowRunNextInteger(integers);

    if (length < 0 || length > count - (PetscInt64)entries->count)
      ArrowSourceFail(source, 0, "corrupt: row %" PetscInt64_FMT " has length %" PetscInt64_FMT, i, length);
    for (PetscInt64 t = 0; t < length && !source->failed; t++) PetscCall(ArrowEntriesAdd(entries, i, 0, 0));
  }
  PetscCall(ArrowPrefixSum(source->comm, (PetscInt64)entries->count, before, &total));
  PetscCall(ArrowSourceAgree(source));
  if (total != count)
    ArrowSourceFail(source, 0, "corrupt: the rows hold %" PetscInt64_FMT " nonzeros, and the header promises %" PetscInt64_FMT, total,
                    count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseSparse(ArrowRun *integers, ArrowRun *values, const PetscInt64 header[4], ArrowEntries *entries)
{
  ArrowSource     *source = integers->source;
  const PetscInt64 rows = header[1], count = header[3], size = integers->size;
  const double     valuesAt = (double)size * (4 + (double)rows + (double)count);
  PetscInt64       before;

  PetscFunctionBegin;
  ChooseScalar(values, valuesAt, (double)count);
  PetscCall(ArrowRunAcceptSizes(source, rows, header[2], (double)count, valuesAt + (double)count * values->size, values, entries));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ParseRowLengths(integers, 4 * size, count, entries, &before));
  ArrowRunStart(integers, (4 + rows) * size, before, before + (PetscInt64)entries->count);
  for (size_t t = 0; t < entries->count && !source->failed; t++) {
    const PetscInt64 column = ArrowRunNextInteger(integers);

    if (column < 0 || column >= entries->columns)
      ArrowSourceFail(source, 0, "corrupt: row %" PetscInt_FMT " has column %" PetscInt64_FMT " of %" PetscInt_FMT, entries->triples[t].row,
                      column, entries->columns);
    entries->triples[t].column = (PetscInt)column;
  }
  ArrowRunStart(values, (PetscInt64)valuesAt, before, before + (PetscInt64)entries->count);
  for (size_t t = 0; t < entries->count && !source->failed; t++) entries->triples[t].value = ArrowRunNextScalar(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParsePetsc(ArrowSource *source, ArrowEntries *entries)
{
  ArrowRun      integers = {.source = source, .kind = 'i', .bigEndian = PETSC_TRUE}, values = integers;
  unsigned char start[8]  = {0};
  PetscInt64    header[4] = {0, 0, 1, MATRIX_BINARY_FORMAT_DENSE};

  PetscFunctionBegin;
  (void)ArrowSourceRead(source, 0, sizeof(start), start);
  integers.size = ArrowPetscIntegerSize(start);
  if (!integers.size) ArrowSourceFail(source, 0, "not a matrix or vector in PETSc's binary format");
  PetscCall(ArrowSourceAgree(source));
  if (source->failed || !integers.size) PetscFunctionReturn(PETSC_SUCCESS);
  const int words = ArrowDecode(start, integers.size, PETSC_TRUE) == VEC_FILE_CLASSID ? 2 : 4;

  ArrowRunStart(&integers, 0, 0, words);
  for (int t = 0; t < words; t++) header[t] = ArrowRunNextInteger(&integers);
  PetscCall(ArrowSourceAgree(source));
  if (header[3] != MATRIX_BINARY_FORMAT_DENSE) PetscCall(ParseSparse(&integers, &values, header, entries));
  else {
    ChooseScalar(&values, words * integers.size, (double)header[1] * (double)header[2]);
    PetscCall(ArrowRunParseDense(&values, (PetscInt64)words * integers.size, header[1], header[2], PETSC_FALSE, entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
