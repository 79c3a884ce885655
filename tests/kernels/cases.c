/* Each instruction set's kernels against plain loops. Inputs are small integers, so every order of summation is exact. */
#include "../suite/suite.h"
#include "backend/cpu/tiles.h"

extern const ArrowKernels WideKernels;

enum { ROWS = 2 * ARROW_TILE + 61, WIDEST = 150, LD = ROWS + 9, SIZE = (LD + 2 * ARROW_STRIP) * WIDEST + 16 };
static _Alignas(ARROW_LINE) PetscScalar in[SIZE], out[SIZE], expected[SIZE];

static PetscScalar Whole(void)
{
#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX((PetscReal)Below(19) - 9, (PetscReal)Below(19) - 9);
#else
  return (PetscReal)Below(19) - 9;
#endif
}

static void Refill(void)
{
  enum { PERIOD = 1009 };

  for (size_t t = 0; t < SIZE; t++) {
    in[t]  = t < PERIOD ? Whole() : in[t - PERIOD];
    out[t] = expected[t] = t < PERIOD ? Whole() : out[t - PERIOD];
  }
}

static PetscErrorCode Compare(const ArrowKernels *kernels)
{
  kernels->fence();
  for (size_t t = 0; t < SIZE; t++) CHECK(out[t] == expected[t]);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckLoad(const ArrowKernels *kernels, PetscInt k)
{
  const PetscInt rows = Below(2) ? ARROW_TILE : 1 + Below(ARROW_TILE), offset = Below(8);
  uint32_t       strips = 0;

  Refill();
  for (PetscInt s = 0; s * ARROW_STRIP < rows; s++) strips |= (uint32_t)(rows == ARROW_TILE && k % 2 ? 1 : Below(3) > 0) << s;
  for (PetscInt i = 0; i < rows; i++) {
    for (PetscInt c = 0; c < k && strips >> i / ARROW_STRIP & 1; c++) expected[i * k + c] = in[offset + c * LD + i];
  }
  kernels->load(in + offset, LD, rows, k, strips, out);
  return Compare(kernels);
}

/* A run of tiles, whose columns start anywhere in a cache line */
static PetscErrorCode CheckStore(const ArrowKernels *kernels, PetscInt k, int stream)
{
  const PetscInt rows = 1 + Below(ROWS), offset = Below(8);

  Refill();
  for (PetscInt i = 0; i < rows; i++) {
    for (PetscInt c = 0; c < k; c++) expected[offset + c * LD + i] = in[i * k + c];
  }
  for (PetscInt first = 0; first < rows; first += ARROW_TILE) {
    const int flags = stream | (first ? 0 : ARROW_RUN_FIRST) | (first + ARROW_TILE < rows ? 0 : ARROW_RUN_LAST);

    kernels->store(in + (size_t)first * k, PetscMin(ARROW_TILE, rows - first), k, flags, out + offset + first, LD);
  }
  return Compare(kernels);
}

/* What a rule makes of one entry */
static PetscScalar Ruled(const ArrowRule *rule, PetscScalar sum, size_t at)
{
  const int flags = rule->flags;

  if (flags & ARROW_TERM_A) sum *= rule->a;
  if (flags & ARROW_TERM_B) sum += rule->b * in[at];
  if (flags & (ARROW_TERM_C | ARROW_ADD)) sum += (flags & ARROW_ADD ? 1 : rule->c) * expected[at];
  if (flags & ARROW_TERM_D) sum += rule->d * in[at + 1];
  return flags & ARROW_RELU && PetscRealPart(sum) < 0 ? 0 : sum;
}

static void RunInSingle(const ArrowKernels *kernels, const ArrowTile *tile, ArrowRule rule, PetscInt k)
{
  static _Alignas(ARROW_LINE) float singleIn[SIZE * ARROW_REALS], singleOut[SIZE * ARROW_REALS];

  kernels->toSingle(in, SIZE, singleIn);
  kernels->toSingle(out, SIZE, singleOut);
  rule.current = singleIn;
  rule.first   = singleIn + ARROW_REALS;
  kernels->multiply[MAT_ARROW_PRECISION_SINGLE](tile, &rule, k, singleIn, singleOut);
  kernels->fence();
  kernels->fromSingle(singleOut, SIZE, out);
}

static PetscErrorCode CheckMultiply(const ArrowKernels *kernels, PetscInt k, MatArrowPrecision precision, int flags)
{
  enum { COUNT = 40, LONGEST = 30 };
  const ArrowRule rule = {
    k * ArrowScalarBytes(precision) % ARROW_LINE ? flags & ~ARROW_PAST_CACHE : flags, Whole(), Whole(), Whole(), Whole(), in, in + 1};
  PetscScalar     values[COUNT * LONGEST];
  PetscInt        length[COUNT], cursor[COUNT], entries = 0;
  int32_t         target[COUNT];
  PetscReal       scale[3 * COUNT];
  ArrowTiles      tiles;
  const PetscBool hasRowValues = (PetscBool)Below(2);

  Refill();
  for (PetscInt r = 0; r < COUNT; r++) {
    target[r]        = (int32_t)(r * 7 % COUNT * 3);
    scale[target[r]] = (PetscReal)Below(4);
    cursor[r] = length[r] = Below(Below(2) ? 5 : LONGEST);
  }
  PetscCall(ArrowTilesCreate(1, (PetscInt[]){0, COUNT}, 1 + Below(COUNT), target, cursor, &tiles));
  for (PetscInt r = 0; r < COUNT; r++) {
    PetscScalar sum[WIDEST] = {0};

    for (PetscInt e = 0; e < length[r]; e++, entries++) {
      const PetscInt slot = Below(ROWS);

      values[entries] = hasRowValues ? PetscSqr(scale[target[r]]) : Whole();
      ArrowTilesPut(&tiles, &cursor[r], slot, entries);
      for (PetscInt c = 0; c < k; c++) sum[c] += values[entries] * in[slot * k + c];
    }
    for (PetscInt c = 0; c < k; c++) expected[target[r] * k + c] = Ruled(&rule, sum[c], (size_t)target[r] * k + c);
  }
  if (hasRowValues) PetscCall(ArrowTilesSetRowValues(&tiles, scale, 0));
  else PetscCall(ArrowTilesSetValues(&tiles, &(ArrowValues){.own = values, .firstOther = entries}, 1));
  PetscCall(ArrowTilesMakeSingle(&tiles, 1));
  const PetscBool isNarrow = (PetscBool)(precision == MAT_ARROW_PRECISION_NATIVE && k <= ARROW_NARROW && !hasRowValues &&
                                         (flags == ARROW_ADD || (!flags && k == 1)));

  if (!isNarrow && Below(4)) ArrowTilesCountQuarters(&tiles);
  const ArrowTile tile = ArrowTilesGetRunIn(&tiles, 0, 1, precision);

  if (precision == MAT_ARROW_PRECISION_SINGLE) RunInSingle(kernels, &tile, rule, k);
  else if (isNarrow) kernels->narrow(&tile, (PetscBool)(flags == ARROW_ADD), k, in, 0, out, 0);
  else kernels->multiply[precision](&tile, &rule, k, in, out);
  PetscCall(ArrowTilesDestroy(&tiles));
  return Compare(kernels);
}

static PetscErrorCode CheckCopies(const ArrowKernels *kernels, PetscInt k, PetscBool stream)
{
  const int32_t  from[] = {5, 0, 77, 5}, to[] = {2, 90, 0, 3};
  const PetscInt n = Below(100), offset = 100 * WIDEST + Below(8);

  Refill();
  for (size_t t = 0; t < 4; t++) PetscCall(PetscArraycpy(expected + (size_t)to[t] * k, in + (size_t)from[t] * k, k));
  PetscCall(PetscArraycpy(expected + offset, in + 1, n));
  kernels->copy(4, from, to, k * sizeof(PetscScalar), stream, in, out);
  kernels->stream(in + 1, n * sizeof(PetscScalar), out + offset);
  return Compare(kernels);
}

/* The dense kernels on whole numbers, whose sums are exact in either precision */
static PetscErrorCode CheckBundles(const ArrowKernels *kernels, MatArrowPrecision precision, PetscInt count)
{
  enum {
    MOST    = 6,
    ROW     = ARROW_BUNDLE_REALS,
    FIRST   = ARROW_MOST_LANES,
    N       = 3 * ARROW_MOST_LANES,
    W       = MOST,
    WEIGHTS = MOST + 1,
    REALS   = MOST * ROW * ARROW_MOST_LANES
  };
  static PetscReal  native[MOST + 2][REALS];
  static float      single[MOST + 2][REALS];
  const PetscBool   isSingle   = (PetscBool)(precision == MAT_ARROW_PRECISION_SINGLE);
  ArrowBundleSquare sums[MOST] = {{{0}}};
  PetscReal         result[N];
  char             *bundles[MOST + 2];

  for (int p = 0; p < MOST + 2; p++) {
    bundles[p] = isSingle ? (char *)single[p] : (char *)native[p];
    for (int t = 0; t < REALS; t++)
      single[p][t] = (float)(native[p][t] = p == WEIGHTS && t % ARROW_MOST_LANES >= ROW ? native[p][t - ROW] : (PetscReal)Below(9) - 4);
  }
  kernels->dotBundles[precision](FIRST, N, count, bundles, bundles[W], sums);
  for (int t = 0; t < N; t++) result[t] = native[W][t];
  for (int p = 0; p < count; p++) {
    for (int t = 0; t < N * ROW; t++) {
      const int at = t / ROW, s = t % ROW;

      sums[p][s][at % ROW] -= native[p][FIRST + at] * native[W][at ^ s];
      result[at ^ s] += native[p][FIRST + at] * native[WEIGHTS][(p * ROW + s) * ARROW_MOST_LANES + at % ROW];
    }
    for (int t = 0; t < ROW * ROW; t++) CHECK(sums[p][t / ROW][t % ROW] == 0);
  }
  kernels->addBundles[precision](FIRST, N, count, bundles, bundles[WEIGHTS], bundles[W], bundles[W]);
  for (int t = 0; t < N; t++) CHECK((isSingle ? single[W][t] : native[W][t]) == result[t]);
  return PETSC_SUCCESS;
}

/* A pass with two blocks, between packing and collecting. The bits of `kind` say whether it gathers and whether it scatters. */
static PetscErrorCode CheckPass(const ArrowKernels *kernels, MatArrowPrecision precision, int kind)
{
  enum { N = 9, HALF = 30, MOST = ARROW_PASS_BYTES / ARROW_BUNDLE_REALS / sizeof(float), EACH = 2 * HALF * ARROW_BUNDLE };
  static PetscScalar               room[3][MOST][EACH], values[2][N * HALF]; /* X, what lies between, and Y */
  static PetscInt                  start[2][N + 1], index[2][N * HALF];
  static _Alignas(ARROW_LINE) char panels[3][2 * HALF * ARROW_PASS_BYTES];
  const PetscInt                   count = 1 + Below((PetscInt)(ARROW_PASS_BYTES / ARROW_BUNDLE / ArrowScalarBytes(precision)));
  char                            *bundles[3][MOST];
  ArrowPass   pass = {2, {{0}}, (MatArrowPrecision)Below(2), (PetscBool)Below(2), 2, kind & 1 ? panels[0] : NULL, count, bundles[1]};
  PetscScalar S[N][2 * HALF] = {{0}};

  for (int b = 0; b < 2; b++) {
    for (int i = 0; i < N; i++) {
      start[b][i + 1] = start[b][i] + Below(Below(2) ? 3 : HALF);
      for (PetscInt e = start[b][i]; e < start[b][i + 1]; e++) {
        const PetscScalar value = Whole();

        index[b][e] = Below(HALF);
        ArrowWriteScalar(pass.valuePrecision, values[b], e, value);
        S[i][b * HALF + index[b][e]] += 2 * (pass.conjugates ? PetscConj(value) : value);
      }
    }
    pass.block[b] = (ArrowPassBlock){start[b], index[b], values[b], start[b][N], b * HALF, 24};
  }
  for (int t = 0; t < 3 * MOST; t++) {
    bundles[t / MOST][t % MOST] = (char *)room[t / MOST][t % MOST];
    for (int e = 0; e < EACH; e++) ArrowWriteScalar(precision, room[t / MOST][t % MOST], e, Whole());
  }
  memset(panels, 0, sizeof(panels));
  kernels->pack[precision](0, 2 * (size_t)HALF, count, bundles[0], panels[0]);
  kernels->pass[precision](&pass, 0, 4, kind & 2 ? panels[1] : NULL);
  kernels->pass[precision](&pass, 4, N, kind & 2 ? panels[2] : NULL);
  kernels->collect[precision](0, 2 * (size_t)HALF, 2, sizeof(panels[0]), panels[1], count, bundles[2]);
  for (int c = 0; c < count * ARROW_BUNDLE; c++) {
    PetscScalar column[3][2 * HALF];

    for (int t = 0; t < 3 * 2 * HALF; t++)
      column[t % 3][t / 3] = ArrowReadScalar(precision, bundles[t % 3][c / ARROW_BUNDLE], t / 3 * ARROW_BUNDLE + c % ARROW_BUNDLE);
    for (int t = 0; t < N * 2 * HALF; t++) column[2][t / N] -= PetscConj(S[t % N][t / N]) * column[1][t % N];
    for (int t = 0; t < N * 2 * HALF; t++) column[1][t % N] -= S[t % N][t / N] * column[0][t / N];
    for (int j = 0; j < 2 * HALF; j++) CHECK((!(kind & 2) || column[2][j] == 0) && (!(kind & 1) || j >= N || column[1][j] == 0));
  }
  /* A step of a recurrence, with the first panel as both terms */
  enum { NUMBERS = 2 * HALF * ARROW_PASS_BYTES / sizeof(float) };
  const size_t numbers = sizeof(panels[0]) / ArrowScalarBytes(precision);
  PetscScalar  next[NUMBERS];

  for (size_t t = 0; t < numbers; t++)
    next[t] = 2 * (ArrowReadScalar(precision, panels[1], t) + ArrowReadScalar(precision, panels[2], t)) +
              (PetscReal)(3 - kind % 2) * ArrowReadScalar(precision, panels[0], t);
  kernels->recur[precision](0, 2 * (size_t)HALF, 2, sizeof(panels[0]), panels[1], (const PetscReal[]){2, 3, -(PetscReal)(kind % 2)},
                            panels[0], panels[0]);
  for (size_t t = 0; t < numbers; t++)
    CHECK(ArrowReadScalar(precision, panels[0], t) == next[t] && ArrowReadScalar(precision, panels[1 + t % 2], t) == 0);
  return PETSC_SUCCESS;
}

CASE(kernels)
{
  const ArrowKernels *all[4] = {ArrowGetKernels(MAT_ARROW_KERNEL_PORTABLE), ArrowGetKernels(MAT_ARROW_KERNEL_AVX2),
                                ArrowGetKernels(MAT_ARROW_KERNEL_AVX512), &WideKernels};

  CHECK(ArrowGetKernels(MAT_ARROW_KERNEL_AUTO) == (all[2] ? all[2] : all[1] ? all[1] : all[0]));
  for (int t = 0; t < 4; t++) {
    if (!all[t]) continue;
    for (PetscInt k = 1; k <= WIDEST; k += k < 36 ? 1 : k < 64 ? 7 : k < 68 ? 1 : 31) {
      PetscCall(CheckLoad(all[t], k));
      for (int stream = 0; stream < 2; stream++) {
        PetscCall(CheckStore(all[t], k, stream ? ARROW_STREAM : 0));
        PetscCall(CheckCopies(all[t], k, (PetscBool)stream));
      }
      for (int trial = 0; trial < 12; trial++) {
        const int rule = (int)Below(ARROW_COLD_OUT) * 2 & ~ARROW_COLD_IN, flags[] = {0, ARROW_ADD, rule};

        PetscCall(CheckMultiply(all[t], k, (MatArrowPrecision)(trial / 6), flags[trial % 3] | (trial % 2 ? ARROW_COLD_IN : 0)));
      }
    }
    for (int trial = 0; trial < 12; trial++) PetscCall(CheckBundles(all[t], (MatArrowPrecision)(trial / 6), 1 + trial % 6));
    for (int trial = 0; trial < 60; trial++) PetscCall(CheckPass(all[t], (MatArrowPrecision)(trial % 2), 1 + trial % 3));
    /* The rules that rows of one vector have kernels of their own for */
    for (int trial = 0; trial < 128; trial++)
      PetscCall(CheckMultiply(all[t], 2 << trial % 4, (MatArrowPrecision)(trial / 64),
                              trial / 4 % 8 * ARROW_TERM_A + trial / 32 % 2 * ARROW_COLD_IN));
    PetscCall(PetscPrintf(WORLD, "checked %s\n", all[t]->name));
  }
  return PETSC_SUCCESS;
}
