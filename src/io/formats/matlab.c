/* MATLAB's .mat, through matio. It reads a variable whole, so every rank holds all of it for a moment, and keeps its share. */
#include "io/formats/formats.h"

#if ARROW_HAVE_MATIO
  #include <matio.h>

/* Its faults are reported as ours */
static void IgnoreLog(PETSC_UNUSED int level, PETSC_UNUSED const char *message)
{
}

static PetscBool IsMatrix(const matvar_t *variable)
{
  return (PetscBool)(variable && variable->rank == 2 && variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64);
}

/* SuiteSparse's matrix is Problem.A. Elsewhere a graph is square or sparse, X is anything but both, and single numbers are neither. */
static int Likeness(const matvar_t *variable, const char member[], PetscBool isDense)
{
  if (!variable->name) return 0;
  if (member[0]) return !strcmp(variable->name, member);
  if (variable->class_type == MAT_C_STRUCT) return strcmp(variable->name, "Problem") ? 0 : isDense ? 2 : 6;
  if (!IsMatrix(variable)) return 0;
  if (!strcmp(variable->name, isDense ? "X" : "A")) return 5;
  if (variable->dims[0] == 1 && variable->dims[1] == 1) return 1;
  const int signsOfGraph = (variable->class_type == MAT_C_SPARSE) + (variable->dims[0] == variable->dims[1]);

  return isDense ? 2 + (signsOfGraph < 2) : 2 + signsOfGraph;
}

static matvar_t *ReadLikeliest(ArrowSource *source, mat_t *file, const ArrowReadOptions *options)
{
  /* In an archive, the option has named the file */
  const char *const member    = source->isUnpacked ? "" : options->member;
  char              name[128] = "", rival[128] = "";
  int               best = 0;
  matvar_t         *variable;

  while ((variable = Mat_VarReadNextInfo(file))) {
    const int likeness = Likeness(variable, member, options->isDense);

    if (likeness && likeness >= best) (void)snprintf(rival, sizeof(rival), "%s", likeness > best ? "" : variable->name);
    if (likeness > best) (void)snprintf(name, sizeof(name), "%s", variable->name);
    best = PetscMax(best, likeness);
    Mat_VarFree(variable);
  }
  if (!best) ArrowSourceFail(source, 0, "it is corrupt, or has no matrix%s%s", member[0] ? " named " : "", member);
  else if (rival[0])
    ArrowSourceFail(source, 0, "it has both '%s' and '%s'; %sname one with -read_member (for X, -read_x_member)", name, rival,
                    source->isUnpacked ? "unpack it, and " : "");
  else ArrowSourceDescribe(source, "MATLAB, variable %s", name);
  return source->failed ? NULL : Mat_VarRead(file, name);
}

static double NumberAt(const void *data, enum matio_types type, size_t t)
{
  const size_t     size = Mat_SizeOf(type);
  const ArrowFloat bits = {.word = ArrowDecode((const unsigned char *)data + t * size, (int)size, PetscBinaryBigEndian())};

  if (type == MAT_T_DOUBLE || type == MAT_T_SINGLE) return size == 8 ? bits.wide : (ArrowFloat){.halfWord = (uint32_t)bits.word}.single;
  if (type != MAT_T_INT8 && type != MAT_T_INT16 && type != MAT_T_INT32 && type != MAT_T_INT64) return (double)bits.word;
  return (double)ArrowExtendSign(bits.word, (int)size);
}

static PetscScalar ScalarAt(const matvar_t *matrix, const void *data, size_t t)
{
  const mat_complex_split_t *const parts = (const mat_complex_split_t *)data;

  return matrix->isComplex ? ArrowScalar(NumberAt(parts->Re, matrix->data_type, t), NumberAt(parts->Im, matrix->data_type, t))
                           : NumberAt(data, matrix->data_type, t);
}

static PetscErrorCode AddColumn(ArrowSource *source, const matvar_t *matrix, PetscInt64 column, ArrowEntries *entries)
{
  const mat_sparse_t *const sparse = (const mat_sparse_t *)matrix->data;

  PetscFunctionBegin;
  if (matrix->class_type != MAT_C_SPARSE) {
    for (PetscInt i = 0; i < entries->rows; i++) {
      const PetscScalar value = ScalarAt(matrix, matrix->data, (size_t)column * entries->rows + i);

      if (value != 0) PetscCall(ArrowEntriesAdd(entries, i, column, value));
    }
  } else if (!sparse->jc || (PetscInt64)sparse->njc != (PetscInt64)entries->columns + 1 || sparse->jc[column] > sparse->jc[column + 1] ||
             sparse->jc[column + 1] > PetscMin(sparse->nir, sparse->ndata) || (sparse->jc[column + 1] && !(sparse->ir && sparse->data)))
    ArrowSourceFail(source, 0, "truncated or corrupt: the columns' starts do not fit the entries");
  else {
    /* matio takes logical data for bytes, also where it is stored in a wider type */
    const PetscBool isMistyped = (PetscBool)(matrix->isLogical && sparse->ndata > sparse->jc[entries->columns]);

    for (size_t t = sparse->jc[column]; t < sparse->jc[column + 1]; t++) {
      if ((PetscInt64)sparse->ir[t] >= entries->rows) ArrowSourceFail(source, 0, "corrupt: a row index is beyond the matrix");
      else PetscCall(ArrowEntriesAdd(entries, sparse->ir[t], column, isMistyped ? 1 : ScalarAt(matrix, sparse->data, t)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckInflates(ArrowSource *source, PetscInt64 at, PetscInt64 end)
{
  unsigned char in[1 << 14], out[1 << 15];
  z_stream      stream = {0};
  int           status = inflateInit(&stream);

  while (status == Z_OK && ArrowSourceAllows(source, (double)stream.total_out)) {
    if (!stream.avail_in) {
      stream.next_in  = in;
      stream.avail_in = (uInt)PetscMin(end - at, (PetscInt64)sizeof(in));
      if (!ArrowSourceRead(source, at, stream.avail_in, in)) break;
      at += stream.avail_in;
    }
    stream.next_out  = out;
    stream.avail_out = sizeof(out);
    status           = inflate(&stream, Z_NO_FLUSH);
  }
  (void)inflateEnd(&stream);
  if (status != Z_STREAM_END) ArrowSourceFail(source, 0, "its compressed data is corrupt");
}

/* matio fills in zeros for what a short file lacks, and ignores checksums. In versions 4 and 5, each element states its length. */
static void CheckIsWhole(ArrowSource *source)
{
  enum { HEADER = 128, TAG = 8, COMPRESSED = 15, OLD_TAG = 20 };
  unsigned char bytes[HEADER] = {0};

  if (!ArrowSourceRead(source, 0, (size_t)PetscMin(HEADER, source->size), bytes)) return;
  const PetscBool isOld     = (PetscBool)(memchr(bytes, 0, 4) != NULL),
                  bigEndian = (PetscBool)(isOld ? bytes[2] != 0 : bytes[HEADER - 2] == 'M');

  if (!isOld && ArrowDecode(bytes + HEADER - 4, 2, bigEndian) != 0x100) {
    if (source->isUnpacked) ArrowSourceFail(source, 0, "HDF5 opens a MATLAB file of version 7.3 only by its name; unpack it first");
    return;
  }
  for (PetscInt64 at = isOld ? 0 : HEADER; at != source->size && ArrowSourceRead(source, at, isOld ? OLD_TAG : TAG, bytes);) {
    double word[5];

    for (size_t t = 0; t < 5; t++) word[t] = (double)ArrowDecode(bytes + 4 * t, 4, bigEndian);
    /* An old tag has the type, whose tens tell the bytes of a number, the sizes, whether it is complex, and the length of the name */
    const double length =
      isOld ? OLD_TAG + word[4] + word[1] * word[2] * (word[3] ? 2 : 1) * ("8442210000"[(int)fmod(word[0] / 10, 10)] - '0') : TAG + word[1];

    if (!isOld && word[0] == COMPRESSED) CheckInflates(source, at + TAG, at + (PetscInt64)length);
    at += (PetscInt64)PetscMin(length, (double)source->size + 1);
  }
}

PetscErrorCode ArrowParseMatlab(ArrowSource *source, const ArrowReadOptions *options, ArrowEntries *entries)
{
  char       path[32];
  PetscInt64 first, end;

  PetscFunctionBegin;
  /* By the descriptor, as it may have come out of an archive */
  PetscCall(PetscSNPrintf(path, sizeof(path), "/dev/fd/%d", source->descriptor));
  /* Older releases of matio lack the const */
  (void)Mat_LogInitFunc("petscarrow", (void *)IgnoreLog);
  if (!gzdirect(source->file)) ArrowSourceFail(source, 0, "a MATLAB file cannot be read through gzip; unpack it");
  CheckIsWhole(source);
  mat_t *const    file     = source->failed ? NULL : Mat_Open(source->isUnpacked ? path : source->path, MAT_ACC_RDONLY);
  matvar_t *const variable = file ? ReadLikeliest(source, file, options) : NULL;
  const matvar_t *matrix   = variable && variable->class_type == MAT_C_STRUCT ? Mat_VarGetStructFieldByName(variable, "A", 0) : variable;

  if (matrix && (!IsMatrix(matrix) || !matrix->data)) matrix = NULL;
  if (matrix && !options->isDense && matrix->class_type != MAT_C_SPARSE && (matrix->dims[0] == 2) != (matrix->dims[1] == 2) &&
      strstr(source->summary, "edge"))
    ArrowSourceFail(source, 0,
                    "%s is dense, and looks like a list of edges; in Python: np.save('e.npy', scipy.io.loadmat(FILE)[NAME]), and give "
                    "-read_format edge_index",
                    source->summary);
  if (!matrix) ArrowSourceFail(source, 0, "it is corrupt, or its variable is no matrix of numbers");
  else if (matrix->isComplex && !PetscDefined(USE_COMPLEX)) ArrowSourceFail(source, 0, ARROW_NEEDS_COMPLEX);
  PetscCall(ArrowSourceCheckSizes(source, 0, matrix ? (PetscInt64)matrix->dims[0] : 0, matrix ? (PetscInt64)matrix->dims[1] : 0, 0));
  if (matrix && !source->failed) {
    entries->rows    = (PetscInt)matrix->dims[0];
    entries->columns = (PetscInt)matrix->dims[1];
    ArrowSourceShare(source, entries->columns, &first, &end);
    for (PetscInt64 column = first; column < end && !source->failed; column++) PetscCall(AddColumn(source, matrix, column, entries));
  }
  Mat_VarFree(variable);
  if (file) (void)Mat_Close(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ArrowParseMatlab(ArrowSource *source, PETSC_UNUSED const ArrowReadOptions *options, PETSC_UNUSED ArrowEntries *entries)
{
  ArrowSourceFail(source, 0,
                  "this is a MATLAB file, and petscarrow was built without matio; install it and build again, or save the matrix as .mtx");
  return PETSC_SUCCESS;
}
#endif
