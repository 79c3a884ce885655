/* Saved decompositions. share/doc/formats.md defines the file; any change to it needs a new version, and a reader for the old. */
#include "mat/matarrow.h"
#include "io/sink.h"
#include "io/source.h"

#define MAGIC "PETSCARW"
enum { VERSION = 1, WORD = 8 };
enum {
  H_MAGIC,
  H_VERSION,
  H_ROWS,
  H_NONZEROS,
  H_FINGERPRINT,
  H_ALGORITHM,
  H_ARRANGEMENT,
  H_WIDTH,
  H_BAND,
  H_LEVELS,
  H_PARTS,
  HEADER_WORDS
};
enum { L_SHAPE, L_HEAD, L_WIDTH, L_ROWS, LEVEL_WORDS };

/* The checksum is a sum over words, so ranks can add up any shares of it */
static uint64_t Checksum(PetscInt64 first, PetscInt64 n, const PetscInt64 words[])
{
  uint64_t sum = 0;

  for (PetscInt64 t = 0; t < n; t++) sum += ArrowHashPair((uint64_t)(first + t), (uint64_t)words[t]);
  return sum;
}

static PetscErrorCode DescribePattern(ArrowPattern pattern, PetscInt64 header[])
{
  uint64_t fingerprint;

  PetscFunctionBegin;
  PetscCall(ArrowPatternFingerprint(pattern, &fingerprint));
  header[H_MAGIC]       = (PetscInt64)ArrowDecode((const unsigned char *)MAGIC, WORD, PETSC_FALSE);
  header[H_VERSION]     = VERSION;
  header[H_ROWS]        = pattern->rows->N;
  header[H_NONZEROS]    = ArrowPatternEntries(pattern);
  header[H_FINGERPRINT] = (PetscInt64)fingerprint;
  PetscCall(ArrowReduce(pattern->comm, MPI_SUM, 1, &header[H_NONZEROS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  ArrowSink  sink;
  PetscInt64 at;
  uint64_t   checksum;
} Output;

/* Appends every rank's words in turn; `shared` words are the same everywhere and go in once */
static PetscErrorCode PutWords(Output *out, PetscBool shared, PetscInt64 n, const PetscInt64 words[])
{
  PetscMPIInt    rank;
  PetscInt64     through;
  unsigned char *bytes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(out->sink.comm, &rank));
  if (shared && rank) n = 0;
  PetscCallMPI(MPI_Scan(&n, &through, 1, MPIU_INT64, MPI_SUM, out->sink.comm));
  out->checksum += Checksum(out->at + through - n, n, words);
  PetscCall(PetscMalloc1(n * WORD + 1, &bytes));
  for (PetscInt64 t = 0; t < n; t++) ArrowEncode((uint64_t)words[t], WORD, PETSC_FALSE, bytes + t * WORD);
  PetscCall(ArrowSinkWriteAll(&out->sink, (size_t)n * WORD, bytes));
  PetscCall(PetscFree(bytes));
  PetscCall(ArrowReduce(out->sink.comm, MPI_SUM, 1, &n));
  out->at += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutIntegers(Output *out, PetscBool shared, PetscInt n, const PetscInt integers[])
{
  PetscInt64 *words;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n + 1, &words));
  for (PetscInt t = 0; t < n; t++) words[t] = integers[t];
  PetscCall(PutWords(out, shared, n, words));
  PetscCall(PetscFree(words));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowSaveDecomposition - Saves the costly part of a set-up: the arrow layout's order or, with an explicit width, the levels

  Collective

  Input Parameters:
+ A    - a square AIJ or arrow matrix, as it would be passed to `MatArrowCreateOrdered()`; what it lacks is computed now
- path - the file, which appears whole or not at all

  Level: intermediate

.seealso: `MatArrowLoadDecomposition()`, `MatArrowCreateOrdered()`
@*/
PetscErrorCode MatArrowSaveDecomposition(Mat A, const char path[])
{
  MatArrowState state;
  ArrowPattern  pattern;
  Output        out = {0};
  PetscInt64    header[HEADER_WORDS];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  PetscCall(ArrowStateBorrow(A, &state));
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(ArrowEnsureLayout(A, state, pattern, A->rmap->size));
  PetscCall(DescribePattern(pattern, header));
  PetscCall(ArrowPatternDestroy(&pattern));
  const PetscBool hasLevels = ArrowHasExplicitLevels(&state->settings.method);

  header[H_ALGORITHM]   = state->settings.method.algorithm;
  header[H_ARRANGEMENT] = state->layout.arrangement;
  header[H_WIDTH]       = hasLevels ? state->settings.method.width : 0;
  header[H_BAND]        = hasLevels && state->settings.method.band;
  header[H_LEVELS]      = hasLevels ? state->decomposition.nlevels : 0;
  header[H_PARTS]       = hasLevels ? 0 : state->layout.parts;
  PetscCall(ArrowSinkOpen(PetscObjectComm((PetscObject)A), path, &out.sink));
  PetscCall(PutWords(&out, PETSC_TRUE, HEADER_WORDS, header));
  if (!hasLevels) {
    PetscCall(PutIntegers(&out, PETSC_TRUE, state->layout.parts + 1, state->layout.range));
    PetscCall(PutIntegers(&out, PETSC_FALSE, A->rmap->n, state->layout.position));
  }
  for (PetscInt l = 0; l < header[H_LEVELS]; l++) {
    const ArrowLevel *level = &state->decomposition.levels[l];

    PetscCall(
      PutWords(&out, PETSC_TRUE, LEVEL_WORDS, (PetscInt64[]){level->info.shape, level->info.head, level->info.width, level->info.rows}));
    PetscCall(PutIntegers(&out, PETSC_FALSE, A->rmap->n, level->position));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &out.checksum, 1, MPI_UINT64_T, MPI_SUM, out.sink.comm));
  PetscCall(PutWords(&out, PETSC_TRUE, 1, (PetscInt64[]){(PetscInt64)out.checksum}));
  PetscCall(ArrowStateReturn(A, &state));
  PetscCall(ArrowSinkClose(&out.sink));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeros after a fault */
static void GetWords(ArrowSource *source, PetscInt64 first, PetscInt64 n, PetscInt64 words[])
{
  const PetscBool got = ArrowSourceRead(source, first * WORD, (size_t)n * WORD, words);

  for (PetscInt64 t = 0; t < n; t++) words[t] = got ? (PetscInt64)ArrowDecode((const unsigned char *)&words[t], WORD, PETSC_FALSE) : 0;
}

/* Each must lie in [0, limit) */
static PetscErrorCode GetIntegers(ArrowSource *source, PetscInt64 first, PetscInt n, PetscInt64 limit, PetscInt *integers[])
{
  PetscInt64 *words;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n + 1, &words));
  PetscCall(PetscMalloc1(n + 1, integers));
  GetWords(source, first, n, words);
  for (PetscInt t = 0; t < n; t++) {
    if (words[t] < 0 || words[t] >= limit) ArrowSourceFail(source, 0, "corrupt: %" PetscInt64_FMT " is not a row", words[t]);
    (*integers)[t] = (PetscInt)words[t];
  }
  PetscCall(PetscFree(words));
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPermutation(ArrowSource *source, PetscInt64 first, PetscLayout rows, PetscInt *position[])
{
  PetscInt *ones, *hit;

  PetscFunctionBegin;
  PetscCall(GetIntegers(source, first + rows->rstart, rows->n, rows->N, position));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(rows->n, &ones));
  for (PetscInt i = 0; i < rows->n; i++) ones[i] = 1;
  PetscCall(ArrowCarry(rows->n, *position, ones, rows, &hit));
  for (PetscInt i = 0; i < rows->n; i++) {
    if (!hit[i]) ArrowSourceFail(source, 0, "corrupt: an order is not a permutation");
  }
  PetscCall(PetscFree(ones));
  PetscCall(PetscFree(hit));
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VerifyChecksum(ArrowSource *source)
{
  enum { BLOCK = 4096 };
  PetscInt64 words[BLOCK], first, end;
  uint64_t   sum = 0;

  PetscFunctionBegin;
  PetscCall(ArrowSourceShare(source, source->size / WORD - 1, &first, &end));
  for (; first < end; first += BLOCK) {
    GetWords(source, first, PetscMin(BLOCK, end - first), words);
    sum += Checksum(first, PetscMin(BLOCK, end - first), words);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, source->comm));
  GetWords(source, source->size / WORD - 1, 1, words);
  if ((uint64_t)words[0] != sum) ArrowSourceFail(source, 0, "corrupt: the checksum does not match");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetHeader(ArrowSource *source, const PetscInt64 wanted[], PetscInt64 h[])
{
  PetscFunctionBegin;
  GetWords(source, 0, 1, h);
  if (h[H_MAGIC] != wanted[H_MAGIC]) ArrowSourceFail(source, 0, "not a saved arrow decomposition");
  GetWords(source, 0, HEADER_WORDS, h);
  if (h[H_VERSION] != VERSION)
    ArrowSourceFail(source, 0, "it has format version %" PetscInt64_FMT ", and this release reads version %d", h[H_VERSION], VERSION);
  const double rows = (double)h[H_ROWS], size = WORD * (HEADER_WORDS + 1 + (h[H_PARTS] ? (double)h[H_PARTS] + 1 + rows : 0) +
                                                        (double)h[H_LEVELS] * (LEVEL_WORDS + rows));

  if (size != (double)source->size)
    ArrowSourceFail(source, 0, "%s: it has %" PetscInt64_FMT " bytes, and its header promises %.0f",
                    size > (double)source->size ? "truncated" : "corrupt", source->size, size);
  PetscCall(ArrowSourceAgree(source));
  if (!source->failed) PetscCall(VerifyChecksum(source));
  if (h[H_ROWS] != wanted[H_ROWS] || h[H_NONZEROS] != wanted[H_NONZEROS] || h[H_FINGERPRINT] != wanted[H_FINGERPRINT]) {
    ArrowSourceFail(source, 0,
                    "made for another pattern, with %" PetscInt64_FMT " rows and %" PetscInt64_FMT
                    " nonzeros; this matrix has %" PetscInt64_FMT " and %" PetscInt64_FMT,
                    h[H_ROWS], h[H_NONZEROS], wanted[H_ROWS], wanted[H_NONZEROS]);
  }
  const PetscBool isOrder  = (PetscBool)(h[H_PARTS] >= 1 && h[H_PARTS] < INT_MAX && !h[H_LEVELS] && !h[H_WIDTH] &&
                                        (uint64_t)h[H_ALGORITHM] <= MAT_ARROW_ALGORITHM_15D);
  const PetscBool isLevels = (PetscBool)(!h[H_PARTS] && h[H_LEVELS] >= 1 && h[H_WIDTH] >= 1 && h[H_WIDTH] <= PETSC_MAX_INT &&
                                         h[H_ALGORITHM] == MAT_ARROW_ALGORITHM_ARROW);

  if (!(isOrder || isLevels) || (uint64_t)h[H_ARRANGEMENT] > MAT_ARROW_ARRANGEMENT_HYPERGRAPH)
    ArrowSourceFail(source, 0, "corrupt: the header contradicts itself");
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLayout(ArrowSource *source, const PetscInt64 header[], PetscLayout rows, ArrowLayout *layout)
{
  PetscFunctionBegin;
  *layout = (ArrowLayout){.parts = (PetscMPIInt)header[H_PARTS], .arrangement = (MatArrowArrangement)header[H_ARRANGEMENT]};
  PetscCall(GetIntegers(source, HEADER_WORDS, layout->parts + 1, (PetscInt64)rows->N + 1, &layout->range));
  for (PetscMPIInt q = 0; q < layout->parts; q++) {
    if (layout->range[0] || layout->range[q] > layout->range[q + 1] || layout->range[layout->parts] != rows->N)
      ArrowSourceFail(source, 0, "corrupt: the ranges do not cover the rows");
  }
  PetscCall(GetPermutation(source, HEADER_WORDS + layout->parts + 1, rows, &layout->position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLevels(ArrowSource *source, const PetscInt64 header[], PetscLayout rows, ArrowDecomposition *decomposition)
{
  PetscFunctionBegin;
  decomposition->arrangement = (MatArrowArrangement)header[H_ARRANGEMENT];
  for (PetscInt64 l = 0; l < header[H_LEVELS] && !source->failed; l++) {
    const PetscInt64 at = HEADER_WORDS + l * (LEVEL_WORDS + rows->N);
    PetscInt64       w[LEVEL_WORDS];

    GetWords(source, at, LEVEL_WORDS, w);
    const PetscInt64 width = w[L_SHAPE] == MAT_ARROW_LEVEL_COVER ? 0 : header[H_WIDTH];
    ArrowLevel       level = {.info = {(MatArrowLevelShape)(w[L_SHAPE] & 3), (PetscInt)width, (PetscInt)width, (PetscInt)w[L_ROWS], 0}};

    if (w[L_SHAPE] < MAT_ARROW_LEVEL_BLOCKS || w[L_SHAPE] > MAT_ARROW_LEVEL_COVER || w[L_HEAD] != width || w[L_WIDTH] != width ||
        w[L_ROWS] < 0 || w[L_ROWS] > rows->N)
      ArrowSourceFail(source, 0, "corrupt: level %" PetscInt64_FMT " contradicts the header", l);
    PetscCall(GetPermutation(source, at + LEVEL_WORDS, rows, &level.position));
    PetscCall(ArrowDecompositionAppend(decomposition, &level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatArrowLoadDecomposition - Gives a matrix what `MatArrowSaveDecomposition()` saved, on any number of ranks

  Collective

  Input Parameters:
+ A    - an arrow matrix with the pattern of the saved one; its values may differ
- path - the file

  Note:
  It sets A's algorithm, width and band to the saved ones. Products and `MatArrowCreateOrdered()` then use the saved orders, until
  the pattern or a setting of the decomposition changes. A file that is truncated, corrupt or for another pattern leaves A as it was.

  Level: intermediate

.seealso: `MatArrowSaveDecomposition()`
@*/
PetscErrorCode MatArrowLoadDecomposition(Mat A, const char path[])
{
  MatArrowState      state;
  ArrowSource        source;
  ArrowPattern       pattern;
  ArrowLayout        layout        = {0};
  ArrowDecomposition decomposition = {0};
  PetscInt64         wanted[HEADER_WORDS], header[HEADER_WORDS];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  PetscCall(ArrowStateGet(A, &state));
  PetscCall(ArrowStateBorrow(A, &state));
  PetscCall(ArrowCheckOwnership(A->cmap, "columns", A->rmap, "rows"));
  PetscCall(ArrowPatternCreate(A, &pattern));
  PetscCall(DescribePattern(pattern, wanted));
  PetscCall(ArrowPatternDestroy(&pattern));
  PetscCall(ArrowSourceOpen(PetscObjectComm((PetscObject)A), path, &source));
  PetscCall(GetHeader(&source, wanted, header));
  if (!source.failed)
    PetscCall(header[H_PARTS] ? GetLayout(&source, header, A->rmap, &layout) : GetLevels(&source, header, A->rmap, &decomposition));
  if (source.failed) {
    PetscCall(ArrowLayoutDestroy(&layout));
    PetscCall(ArrowDecompositionDestroy(&decomposition));
  }
  PetscCall(ArrowSourceClose(&source));

  PetscCall(ArrowStateDropPlan(state));
  PetscCall(ArrowWatch(A, state, PETSC_TRUE));
  state->settings.method.algorithm = (MatArrowAlgorithm)header[H_ALGORITHM];
  state->settings.method.width     = header[H_WIDTH] ? (PetscInt)header[H_WIDTH] : PETSC_DECIDE;
  state->settings.method.band      = (PetscBool)(header[H_BAND] != 0);
  state->layout                    = layout;
  state->decomposition             = decomposition;
  PetscFunctionReturn(PETSC_SUCCESS);
}
