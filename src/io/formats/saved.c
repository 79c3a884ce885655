/* Saved decompositions. share/doc/formats.md defines the file; any change to it needs a new version, and a reader for the old. */
#include "io/formats/saved.h"
#include "io/bytes/sink.h"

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

static void PutWord(Output *out, PetscInt64 at, PetscInt64 word)
{
  out->checksum += Checksum(at, 1, &word);
  ArrowSinkPutInteger(&out->sink, (uint64_t)word, WORD, PETSC_FALSE);
}

/* Words that are the same on all ranks */
static void PutShared(Output *out, int n, const PetscInt64 words[])
{
  for (int t = 0; t < n && !ArrowRank(out->sink.comm); t++) PutWord(out, out->at + t, words[t]);
  out->at += n;
}

static PetscErrorCode PutPermutation(Output *out, PetscLayout rows, const PetscInt position[])
{
  for (PetscInt i = 0; i < rows->n; i++) PutWord(out, out->at + rows->rstart + i, position[i]);
  out->at += rows->N;
  return ArrowSinkGather(&out->sink);
}

PetscErrorCode ArrowSavedWrite(const char path[], ArrowPattern pattern, const ArrowSaved *saved)
{
  Output     out                  = {0};
  PetscInt64 header[HEADER_WORDS] = {[H_ALGORITHM] = saved->algorithm, [H_ARRANGEMENT] = saved->arrangement, [H_WIDTH] = saved->width,
                                     [H_BAND] = saved->band,           [H_LEVELS] = saved->nlevels,          [H_PARTS] = saved->parts};

  PetscFunctionBegin;
  PetscCall(DescribePattern(pattern, header));
  ArrowSinkOpen(pattern->comm, path, &out.sink);
  PutShared(&out, HEADER_WORDS, header);
  if (saved->parts) {
    for (PetscMPIInt q = 0; q <= saved->parts; q++) PutShared(&out, 1, (PetscInt64[]){saved->range[q]});
    PetscCall(PutPermutation(&out, pattern->rows, saved->position));
  }
  for (PetscInt l = 0; l < saved->nlevels; l++) {
    const MatArrowLevelInfo *info = &saved->levels[l].info;

    PutShared(&out, LEVEL_WORDS, (PetscInt64[]){info->shape, info->head, info->width, info->rows});
    PetscCall(PutPermutation(&out, pattern->rows, saved->levels[l].position));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &out.checksum, 1, MPI_UINT64_T, MPI_SUM, out.sink.comm));
  PutShared(&out, 1, (PetscInt64[]){(PetscInt64)out.checksum});
  PetscCall(ArrowSinkClose(1, &out.sink));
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
  ArrowSourceShare(source, source->size / WORD - 1, &first, &end);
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

static PetscErrorCode GetLayout(ArrowSource *source, PetscLayout rows, ArrowSaved *saved)
{
  PetscFunctionBegin;
  PetscCall(GetIntegers(source, HEADER_WORDS, saved->parts + 1, (PetscInt64)rows->N + 1, &saved->range));
  for (PetscMPIInt q = 0; q < saved->parts; q++) {
    if (saved->range[0] || saved->range[q] > saved->range[q + 1] || saved->range[saved->parts] != rows->N)
      ArrowSourceFail(source, 0, "corrupt: the ranges do not cover the rows");
  }
  PetscCall(GetPermutation(source, HEADER_WORDS + saved->parts + 1, rows, &saved->position));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLevels(ArrowSource *source, const PetscInt64 header[], PetscLayout rows, ArrowSaved *saved)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(header[H_LEVELS], &saved->levels));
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
    saved->levels[saved->nlevels++] = level;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSavedRead(const char path[], ArrowPattern pattern, ArrowSaved *saved)
{
  ArrowSource source;
  PetscInt64  wanted[HEADER_WORDS], header[HEADER_WORDS];

  PetscFunctionBegin;
  PetscCall(DescribePattern(pattern, wanted));
  PetscCall(ArrowSourceOpen(pattern->comm, path, &source));
  PetscCall(GetHeader(&source, wanted, header));
  *saved = (ArrowSaved){.algorithm   = (MatArrowAlgorithm)header[H_ALGORITHM],
                        .arrangement = (MatArrowArrangement)header[H_ARRANGEMENT],
                        .width       = (PetscInt)header[H_WIDTH],
                        .band        = (PetscBool)(header[H_BAND] != 0),
                        .parts       = (PetscMPIInt)header[H_PARTS]};
  if (!source.failed) PetscCall(saved->parts ? GetLayout(&source, pattern->rows, saved) : GetLevels(&source, header, pattern->rows, saved));
  if (source.failed) {
    for (PetscInt l = 0; l < saved->nlevels; l++) PetscCall(PetscFree(saved->levels[l].position));
    PetscCall(PetscFree(saved->levels));
    PetscCall(PetscFree(saved->range));
    PetscCall(PetscFree(saved->position));
  }
  PetscCall(ArrowSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
