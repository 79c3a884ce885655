/* PETSc's binary format and NumPy's .npy. MatLoad() trusts a file, and on a short one fails on rank 0 alone, so we read it here. */
#include "io/formats.h"
#include "sys/route.h"

/* A run of numbers in the file, read a block at a time */
typedef struct {
  ArrowSource  *source;
  PetscInt64    offset, left; /* bytes */
  char          kind;         /* NumPy's letters: i, u, f, c */
  int           size;
  PetscBool     bigEndian;
  size_t        next, filled;
  unsigned char block[1 << 14];
} Numbers;

static void NumbersStart(Numbers *numbers, PetscInt64 base, PetscInt64 first, PetscInt64 end)
{
  numbers->offset = base + first * numbers->size;
  numbers->left   = (end - first) * numbers->size;
  numbers->next = numbers->filled = 0;
}

/* Zero after a fault */
static uint64_t NextWord(Numbers *numbers, int size)
{
  if (numbers->next == numbers->filled) {
    numbers->next   = 0;
    numbers->filled = (size_t)PetscMin(numbers->left, (PetscInt64)sizeof(numbers->block));
    if (!numbers->filled || !ArrowSourceRead(numbers->source, numbers->offset, numbers->filled, numbers->block)) return numbers->filled = 0;
    numbers->offset += (PetscInt64)numbers->filled;
    numbers->left -= (PetscInt64)numbers->filled;
  }
  numbers->next += size;
  return ArrowDecode(numbers->block + numbers->next - size, size, numbers->bigEndian);
}

static PetscInt64 NextInteger(Numbers *numbers)
{
  const uint64_t word = NextWord(numbers, numbers->size), sign = (uint64_t)1 << (8 * numbers->size - 1);

  return (PetscInt64)((word ^ sign) - sign);
}

static double NextFloat(Numbers *numbers, int size)
{
  const uint64_t word   = NextWord(numbers, size);
  const uint32_t narrow = (uint32_t)word;
  double         wide;
  float          single;

  memcpy(&wide, &word, sizeof(wide));
  memcpy(&single, &narrow, sizeof(single));
  return size == 8 ? wide : single;
}

static PetscScalar NextScalar(Numbers *numbers)
{
  if (numbers->kind == 'i') return (double)NextInteger(numbers);
  if (numbers->kind == 'u') return (double)NextWord(numbers, numbers->size);
  if (numbers->kind == 'f') return NextFloat(numbers, numbers->size);
  const double real = NextFloat(numbers, numbers->size / 2);

  return ArrowScalar(real, NextFloat(numbers, numbers->size / 2));
}

/* Checks the sizes, against the file too. Collective, and agrees. */
static PetscErrorCode AcceptSizes(ArrowSource *source, PetscInt64 rows, PetscInt64 columns, double count, double bytes,
                                  const Numbers *values, ArrowEntries *entries)
{
  PetscFunctionBegin;
  if (rows < 0 || columns < 0 || count < 0) ArrowSourceFail(source, 0, "corrupt: the header has a negative size");
  else if (bytes > (double)source->size)
    ArrowSourceFail(source, 0, "truncated: the header promises %.0f bytes, and there are %" PetscInt64_FMT, bytes, source->size);
  else if (values->kind == 'c' && !PetscDefined(USE_COMPLEX)) ArrowSourceFail(source, 0, ARROW_NEEDS_COMPLEX);
  PetscCall(ArrowSourceCheckSizes(source, 0, rows, columns, count));
  entries->rows    = (PetscInt)rows;
  entries->columns = (PetscInt)columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseDense(Numbers *values, PetscInt64 base, PetscInt64 rows, PetscInt64 columns, PetscBool byColumns,
                                 ArrowEntries *entries)
{
  const double count = (double)rows * (double)columns;
  PetscInt64   first, end;

  PetscFunctionBegin;
  PetscCall(AcceptSizes(values->source, rows, columns, count, (double)base + count * values->size, values, entries));
  if (values->source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowSourceShare(values->source, rows * columns, &first, &end));
  NumbersStart(values, base, first, end);
  for (PetscInt64 t = first; t < end && rows && columns; t++) {
    const PetscScalar value = NextScalar(values);

    if (value != 0) PetscCall(ArrowEntriesAdd(entries, byColumns ? t % rows : t / columns, byColumns ? t / rows : t % columns, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int ArrowPetscIntegerSize(const unsigned char start[8])
{
  for (int size = 4; size <= 8; size *= 2) {
    const uint64_t id = ArrowDecode(start, size, PETSC_TRUE);

    if (id == MAT_FILE_CLASSID || id == VEC_FILE_CLASSID) return size;
  }
  return 0;
}

/* The file does not say whether its scalars are complex. Its length does, unless more objects follow; then they are taken for ours. */
static void ChooseScalar(Numbers *values, double before, double count)
{
  const double rest = (double)values->source->size - before;
  const int    size = count > 0 && rest == 8 * count ? 8 : count > 0 && rest == 16 * count ? 16 : (int)sizeof(PetscScalar);

  values->size = PetscMin(size, 16);
  values->kind = size == 16 || (size == (int)sizeof(PetscScalar) && PetscDefined(USE_COMPLEX) && rest != 8 * count) ? 'c' : 'f';
}

/* Makes an entry for each nonzero of this rank's share of the rows, and finds how many come before them */
static PetscErrorCode ParseRowLengths(Numbers *integers, PetscInt64 base, PetscInt64 count, ArrowEntries *entries, PetscInt64 *before)
{
  ArrowSource *source = integers->source;
  PetscInt64   first, end, mine, total;

  PetscFunctionBegin;
  PetscCall(ArrowSourceShare(source, entries->rows, &first, &end));
  NumbersStart(integers, base, first, end);
  for (PetscInt64 i = first; i < end && !source->failed; i++) {
    const PetscInt64 length = NextInteger(integers);

    if (length < 0 || length > count - (PetscInt64)entries->count)
      ArrowSourceFail(source, 0, "corrupt: row %" PetscInt64_FMT " has length %" PetscInt64_FMT, i, length);
    for (PetscInt64 t = 0; t < length && !source->failed; t++) PetscCall(ArrowEntriesAdd(entries, i, 0, 0));
  }
  total = mine = (PetscInt64)entries->count;
  PetscCallMPI(MPI_Scan(&mine, before, 1, MPIU_INT64, MPI_SUM, source->comm));
  *before -= mine;
  PetscCall(ArrowReduce(source->comm, MPI_SUM, 1, &total));
  PetscCall(ArrowSourceAgree(source));
  if (total != count)
    ArrowSourceFail(source, 0, "corrupt: the rows hold %" PetscInt64_FMT " nonzeros, and the header promises %" PetscInt64_FMT, total,
                    count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseSparse(Numbers *integers, Numbers *values, const PetscInt64 header[4], ArrowEntries *entries)
{
  ArrowSource     *source = integers->source;
  const PetscInt64 rows = header[1], count = header[3], size = integers->size;
  const double     valuesAt = (double)size * (4 + (double)rows + (double)count);
  PetscInt64       before;

  PetscFunctionBegin;
  ChooseScalar(values, valuesAt, (double)count);
  PetscCall(AcceptSizes(source, rows, header[2], (double)count, valuesAt + (double)count * values->size, values, entries));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ParseRowLengths(integers, 4 * size, count, entries, &before));
  NumbersStart(integers, (4 + rows) * size, before, before + (PetscInt64)entries->count);
  for (size_t t = 0; t < entries->count && !source->failed; t++) {
    const PetscInt64 column = NextInteger(integers);

    if (column < 0 || column >= entries->columns)
      ArrowSourceFail(source, 0, "corrupt: row %" PetscInt_FMT " has column %" PetscInt64_FMT " of %" PetscInt_FMT, entries->triples[t].row,
                      column, entries->columns);
    entries->triples[t].column = (PetscInt)column;
  }
  NumbersStart(values, (PetscInt64)valuesAt, before, before + (PetscInt64)entries->count);
  for (size_t t = 0; t < entries->count && !source->failed; t++) entries->triples[t].value = NextScalar(values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParsePetsc(ArrowSource *source, ArrowEntries *entries)
{
  Numbers       integers = {.source = source, .kind = 'i', .bigEndian = PETSC_TRUE}, values = integers;
  unsigned char start[8]  = {0};
  PetscInt64    header[4] = {0, 0, 1, MATRIX_BINARY_FORMAT_DENSE};

  PetscFunctionBegin;
  (void)ArrowSourceRead(source, 0, sizeof(start), start);
  integers.size = ArrowPetscIntegerSize(start);
  if (!integers.size) ArrowSourceFail(source, 0, "not a matrix or vector in PETSc's binary format");
  PetscCall(ArrowSourceAgree(source));
  if (source->failed || !integers.size) PetscFunctionReturn(PETSC_SUCCESS);
  const int words = ArrowDecode(start, integers.size, PETSC_TRUE) == VEC_FILE_CLASSID ? 2 : 4;

  NumbersStart(&integers, 0, 0, words);
  for (int t = 0; t < words; t++) header[t] = NextInteger(&integers);
  PetscCall(ArrowSourceAgree(source));
  if (header[3] != MATRIX_BINARY_FORMAT_DENSE) PetscCall(ParseSparse(&integers, &values, header, entries));
  else {
    ChooseScalar(&values, words * integers.size, (double)header[1] * (double)header[2]);
    PetscCall(ParseDense(&values, (PetscInt64)words * integers.size, header[1], header[2], PETSC_FALSE, entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What follows a key of the header, which is a Python dictionary */
static const char *FindValue(const char header[], const char key[])
{
  const char *at = strstr(header, key);

  return at ? at + strlen(key) + strspn(at + strlen(key), "'\": (") : "";
}

static void ParseNumPyHeader(const char header[], Numbers *values, PetscInt64 shape[2], PetscBool *byColumns)
{
  const char *type = FindValue(header, "descr"), *at = FindValue(header, "shape");
  int         dimensions = 0;

  if (type[0] && type[1]) {
    values->bigEndian = (PetscBool)(type[0] == '>');
    values->kind      = (char)(type[1] == 'b' ? 'u' : type[1]);
    values->size      = (int)PetscMax(PetscMin(strtol(type + 2, NULL, 10), 99), 0);
  }
  const int part = values->kind == 'c' ? values->size / 2 : values->size, isWhole = values->kind == 'i' || values->kind == 'u';

  if (!(isWhole || values->kind == 'f' || values->kind == 'c') || (values->size & (values->size - 1)) || part > 8 ||
      part < (isWhole ? 1 : 4))
    ArrowSourceFail(values->source, 0, "the array's type '%.4s' is not an integer, float32, float64, complex64 or complex128", type);
  for (size_t digits = strspn(at, "0123456789"); digits; digits = strspn(at, "0123456789"), dimensions++) {
    if (dimensions < 2 && !ArrowParseCount((ArrowSpan){at, at + digits}, &shape[dimensions])) shape[dimensions] = -1;
    at += digits + strspn(at + digits, "L, ");
  }
  if (dimensions < 1 || dimensions > 2 || *at != ')') ArrowSourceFail(values->source, 0, "the array must have one or two dimensions");
  *byColumns = (PetscBool)(*FindValue(header, "fortran_order") == 'T');
}

PetscErrorCode ArrowParseNumPy(ArrowSource *source, ArrowEntries *entries)
{
  Numbers       values    = {.source = source};
  unsigned char start[12] = {0};
  char          header[4096];
  PetscInt64    shape[2]  = {0, 1};
  PetscBool     byColumns = PETSC_FALSE;

  PetscFunctionBegin;
  if (ArrowSourceRead(source, 0, sizeof(start), start) && memcmp(start, ARROW_NUMPY_MAGIC, 6) != 0)
    ArrowSourceFail(source, 0, "not a NumPy .npy file");
  const int      prefix = start[6] == 1 ? 10 : 12;
  const uint64_t length = ArrowDecode(start + 8, prefix - 8, PETSC_FALSE);

  if (length >= sizeof(header)) ArrowSourceFail(source, 0, "corrupt: the header is too long for a plain array");
  else if (ArrowSourceRead(source, prefix, length, header)) {
    header[length] = 0;
    ParseNumPyHeader(header, &values, shape, &byColumns);
  }
  PetscCall(ParseDense(&values, prefix + (PetscInt64)length, shape[0], shape[1], byColumns, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
