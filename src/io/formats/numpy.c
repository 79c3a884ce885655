/* NumPy's .npy, as a dense matrix or as a list of edges, and SciPy's .npz, which is a zip archive of such arrays. */
#include "io/bytes/archive.h"
#include "io/formats/run.h"

/* What follows a key of the header, which is a Python dictionary */
static const char *FindValue(const char header[], const char key[])
{
  const char *at = strstr(header, key);

  return at ? at + strlen(key) + strspn(at + strlen(key), "'\": (") : "";
}

typedef struct {
  ArrowRun   values;
  PetscInt64 base, shape[2]; /* where the values start; a vector has one column */
  PetscBool  byColumns;
} Array;

static void ParseHeader(const char header[], Array *array)
{
  ArrowRun *const values = &array->values;
  const char     *type = FindValue(header, "descr"), *at = FindValue(header, "shape");
  int             dimensions = 0;

  if (type[0] && type[1]) {
    values->bigEndian = (PetscBool)(type[0] == '>');
    values->kind      = (char)(type[1] == 'b' ? 'u' : type[1]);
    values->size      = (int)PetscMax(PetscMin(strtol(type + 2, NULL, 10), 99), 0);
  }
  const int part = values->kind == 'c' ? values->size / 2 : values->size, isWhole = values->kind == 'i' || values->kind == 'u';

  if (!(isWhole || values->kind == 'f' || values->kind == 'c') || (values->size & (values->size - 1)) || part > 8 ||
      part < (isWhole               ? 1
              : values->kind == 'f' ? 2
                                    : 4))
    ArrowSourceFail(values->source, 0, "the array's type '%.4s' is not an integer, float16, float32, float64, complex64 or complex128",
                    type);
  for (size_t digits = strspn(at, "0123456789"); digits; digits = strspn(at, "0123456789"), dimensions++) {
    if (dimensions < 2 && !ArrowParseCount((ArrowSpan){at, at + digits}, &array->shape[dimensions])) array->shape[dimensions] = -1;
    at += digits + strspn(at + digits, "L, ");
  }
  if (dimensions < 1 || dimensions > 2 || *at != ')') ArrowSourceFail(values->source, 0, "the array must have one or two dimensions");
  array->byColumns = (PetscBool)(*FindValue(header, "fortran_order") == 'T');
}

/* Reads the header and checks it against the file. Not collective. */
static void OpenArray(ArrowSource *source, Array *array)
{
  unsigned char start[12] = {0};
  char          header[4096];

  *array = (Array){.values = {.source = source}, .shape = {0, 1}};
  if (ArrowSourceRead(source, 0, sizeof(start), start) && memcmp(start, ARROW_NUMPY_MAGIC, 6) != 0)
    ArrowSourceFail(source, 0, "not a NumPy .npy file");
  const int      prefix = start[6] == 1 ? 10 : 12;
  const uint64_t length = ArrowDecode(start + 8, prefix - 8, PETSC_FALSE);

  if (length >= sizeof(header)) ArrowSourceFail(source, 0, "corrupt: the header is too long for a plain array");
  else if (ArrowSourceRead(source, prefix, length, header)) {
    header[length] = 0;
    ParseHeader(header, array);
  }
  array->base        = prefix + (PetscInt64)length;
  const double bytes = (double)array->base + (double)array->shape[0] * (double)array->shape[1] * array->values.size;

  if (array->shape[0] < 0 || array->shape[1] < 0) ArrowSourceFail(source, 0, "corrupt: the header has a negative size");
  else if (bytes > (double)source->size)
    ArrowSourceFail(source, 0, "truncated: the header promises %.0f bytes, and there are %" PetscInt64_FMT, bytes, source->size);
}

static PetscBool IsWhole(const Array *array)
{
  return (PetscBool)(array->values.kind == 'i' || array->values.kind == 'u');
}

PetscErrorCode ArrowParseNumPy(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries)
{
  Array array;

  PetscFunctionBegin;
  OpenArray(source, &array);
  if (!options->isDense && options->format == ARROW_FORMAT_AUTO && IsWhole(&array) && PetscMin(array.shape[0], array.shape[1]) == 2)
    ArrowSourceNote(source,
                    "the %" PetscInt64_FMT " x %" PetscInt64_FMT
                    " integers were read as a dense matrix; if they are the ends of edges, give -read_format edge_index",
                    array.shape[0], array.shape[1]);
  PetscCall(ArrowRunParseDense(&array.values, array.base, array.shape[0], array.shape[1], array.byColumns, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2 x E as PyTorch Geometric has it, or E x 2 */
PetscErrorCode ArrowParseEdgeIndex(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries)
{
  ArrowIds   ends = {0};
  Array      array;
  PetscInt64 first, end;

  PetscFunctionBegin;
  OpenArray(source, &array);
  if (!IsWhole(&array) || (array.shape[0] != 2 && array.shape[1] != 2) || !array.shape[0] || !array.shape[1])
    ArrowSourceFail(source, 0, "an edge index must be 2 x E or E x 2 integers, with at least one edge");
  PetscCall(ArrowSourceAgree(source));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt64 edges        = array.shape[array.shape[0] == 2];
  const PetscBool  isEdgeByEdge = (PetscBool)((array.shape[0] == 2) == (array.byColumns == PETSC_TRUE));

  ArrowSourceShare(source, edges, &first, &end);
  for (PetscInt64 t = first; t < end; t++) {
    PetscCall(ArrowEntriesAdd(entries, 0, 0, 1));
    for (int e = 0; e < 2; e++) PetscCall(ArrowIdsAddNumber(&ends, 0));
  }
  for (int e = 0, passes = isEdgeByEdge ? 1 : 2; e < passes; e++) {
    if (isEdgeByEdge) ArrowRunStart(&array.values, array.base, 2 * first, 2 * end);
    else ArrowRunStart(&array.values, array.base, e * edges + first, e * edges + end);
    for (size_t t = e; t < ends.count; t += passes) ends.id[t].number = ArrowRunNextInteger(&array.values);
  }
  entries->repeats = ARROW_REPEATS_LARGEST;
  PetscCall(ArrowNumberVertices(source, options, &ends, entries));
  PetscCall(ArrowIdsDestroy(&ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the source to one array of the archive, which must have `length` entries if that is not negative. Collective, and agrees. */
static PetscErrorCode OpenPart(ArrowSource *source, const char name[], PetscInt64 length, Array *array)
{
  PetscFunctionBegin;
  if (!source->failed) ArrowArchiveUnpack(source, name);
  PetscCall(ArrowSourceCheckIsShared(source));
  OpenArray(source, array);
  if (array->shape[1] != 1 || (length >= 0 && array->shape[0] != length) || (!IsWhole(array) && strcmp(name, "data.npy") != 0))
    ArrowSourceFail(source, 0, "corrupt: %s has the wrong shape or type", name);
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The format's three letters end its file, each in one byte or in four */
static PetscErrorCode ReadSciPyFormat(ArrowSource *source, char format[4])
{
  char tail[12] = {0};

  PetscFunctionBegin;
  ArrowArchiveUnpack(source, "format.npy");
  PetscCall(ArrowSourceCheckIsShared(source));
  (void)ArrowSourceRead(source, PetscMax(source->size - (PetscInt64)sizeof(tail), 0), sizeof(tail), tail);
  for (size_t t = 0; t < 3; t++) format[t] = tail[tail[11] ? 9 + t : 4 * t];
  if (strcmp(format, "csr") != 0 && strcmp(format, "csc") != 0 && strcmp(format, "coo") != 0)
    ArrowSourceFail(source, 0, "SciPy's format '%s' is not read; save A.tocsr()", format);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt *IndexOf(ArrowTriple *triple, PetscBool isColumn)
{
  return isColumn ? &triple->column : &triple->row;
}

/* This rank's entries are those from `first` on, of `total` */
static PetscErrorCode ReadIndices(ArrowSource *source, const char name[], PetscBool areColumns, PetscInt64 first, PetscInt64 total,
                                  ArrowEntries *entries)
{
  Array array;

  PetscFunctionBegin;
  PetscCall(OpenPart(source, name, total, &array));
  ArrowRunStart(&array.values, array.base, first, first + (PetscInt64)entries->count);
  for (size_t t = 0; t < entries->count && !source->failed; t++) {
    const PetscInt64 index = ArrowRunNextInteger(&array.values);

    if (index < 0 || index >= (areColumns ? entries->columns : entries->rows))
      ArrowSourceFail(source, 0, "corrupt: %s has the index %" PetscInt64_FMT, name, index);
    *IndexOf(&entries->triples[t], areColumns) = (PetscInt)index;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every rank passes over all the starts, and notes those of its own entries */
static PetscErrorCode ReadStarts(ArrowSource *source, PetscBool areColumns, PetscInt64 first, PetscInt64 total, ArrowEntries *entries)
{
  const PetscInt lines = areColumns ? entries->columns : entries->rows;
  PetscInt64     start = 0;
  size_t         t     = 0;
  Array          array;

  PetscFunctionBegin;
  PetscCall(OpenPart(source, "indptr.npy", (PetscInt64)lines + 1, &array));
  ArrowRunStart(&array.values, array.base, 0, (PetscInt64)lines + 1);
  for (PetscInt line = -1; line < lines && !source->failed; line++) {
    const PetscInt64 end = ArrowRunNextInteger(&array.values);

    if (end < start || (line < 0 && end) || (line == lines - 1 && end != total))
      ArrowSourceFail(source, 0, "corrupt: indptr.npy does not rise from 0 to the number of entries");
    for (; t < entries->count && first + (PetscInt64)t < end; t++) *IndexOf(&entries->triples[t], areColumns) = line;
    start = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseSciPy(ArrowSource *source, ArrowEntries *entries)
{
  char       format[4] = "";
  PetscInt64 shape[2]  = {0, 0}, first, end;
  Array      array;

  PetscFunctionBegin;
  PetscCall(ReadSciPyFormat(source, format));
  PetscCall(OpenPart(source, "shape.npy", 2, &array));
  ArrowRunStart(&array.values, array.base, 0, 2);
  for (int d = 0; d < 2 && !source->failed; d++) shape[d] = ArrowRunNextInteger(&array.values);
  PetscCall(OpenPart(source, "data.npy", -1, &array));
  const PetscInt64 total = array.shape[0];

  PetscCall(ArrowRunAcceptSizes(source, shape[0], shape[1], (double)total, 0, &array.values, entries));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowSourceShare(source, total, &first, &end);
  ArrowRunStart(&array.values, array.base, first, end);
  for (PetscInt64 t = first; t < end; t++) PetscCall(ArrowEntriesAdd(entries, 0, 0, ArrowRunNextScalar(&array.values)));
  const PetscBool isCoordinate = (PetscBool)!strcmp(format, "coo"), byColumns = (PetscBool)!strcmp(format, "csc");

  PetscCall(isCoordinate ? ReadIndices(source, "row.npy", PETSC_FALSE, first, total, entries)
                         : ReadStarts(source, byColumns, first, total, entries));
  PetscCall(ReadIndices(source, isCoordinate ? "col.npy" : "indices.npy", (PetscBool)!byColumns, first, total, entries));
  source->isMember = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
