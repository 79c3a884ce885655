/* Passes over compressed rows, in one precision, which Real gives. A *line* is a row of a panel. */

#if !defined(PASS)
  #define PASS(name) JOIN(name, Real)
  #define PARTS      (ARROW_PASS_BYTES / VECTOR_BYTES)
  #define PIECE      (ARROW_BUNDLE_REALS * sizeof(Real)) /* a bundle's bytes in a line */

/* In entries: how far ahead to prefetch the matrix */
enum { MATRIX_AHEAD = 256 };

/* The indices some entries ahead. The caller's arrays end where the entries do, so the last rows look no further than their own. */
INLINE const PetscInt *IndicesAhead(const ArrowPassBlock *block, PetscInt row)
{
  return block->index + (block->entries - block->start[row + 1] >= block->ahead ? block->ahead : 0);
}

typedef struct {
  size_t first, second;
} Pair;

/* A pass is bound by its loads, so one fetches two indices where it can */
INLINE Pair ReadPair(const PetscInt index[])
{
  uint64_t both;

  if (2 * sizeof(PetscInt) != sizeof(both) || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__) return (Pair){(size_t)index[0], (size_t)index[1]};
  memcpy(&both, index, sizeof(both));
  return (Pair){both & UINT32_MAX, both >> 32};
}

/* So many loads of lines are in flight that the processor's own prefetcher falls behind */
INLINE void PrefetchMatrix(const int isSingle, const ArrowPassBlock *block, size_t e)
{
  const size_t ahead = e + MATRIX_AHEAD, bytes = ARROW_REALS * (isSingle ? sizeof(float) : sizeof(PetscReal));

  __builtin_prefetch((const void *)((uintptr_t)block->index + ahead * sizeof(PetscInt)));
  __builtin_prefetch((const void *)((uintptr_t)block->value + ahead * bytes));
}
#endif

typedef Real PASS(Part) __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Real)), may_alias));
typedef struct __attribute__((may_alias)) {
  PASS(Part) part[PARTS];
} PASS(Line);
#define Line PASS(Line)

INLINE void PASS(AddTimes)(Line *sum, Real weight, const Line *x)
{
#pragma GCC unroll 8
  for (int p = 0; p < PARTS; p++) sum->part[p] += weight * x->part[p];
}

INLINE void PASS(Scale)(Line *x, Real factor)
{
#pragma GCC unroll 8
  for (int p = 0; p < PARTS; p++) x->part[p] *= factor;
}

/* Of complex numbers: sign i x */
INLINE Line PASS(Turn)(Line x, Real sign)
{
  Real from[sizeof(Line) / sizeof(Real)], to[sizeof(Line) / sizeof(Real)];

  memcpy(from, &x, sizeof(x));
  for (size_t t = 0; t < sizeof(Line) / sizeof(Real); t += 2) {
    to[t]     = -sign * from[t + 1];
    to[t + 1] = sign * from[t];
  }
  memcpy(&x, to, sizeof(x));
  return x;
}

INLINE Line PASS(ReadRow)(PetscInt count, char *const bundles[], size_t row)
{
  Line line = {{{0}}};

#pragma GCC unroll 4
  for (size_t q = 0; q < sizeof(Line) / PIECE; q++) {
    if (q < (size_t)count) memcpy((char *)&line + q * PIECE, bundles[q] + row * PIECE, PIECE);
  }
  return line;
}

INLINE void PASS(WriteRow)(Line line, PetscInt count, char *const bundles[], size_t row)
{
#pragma GCC unroll 4
  for (size_t q = 0; q < sizeof(Line) / PIECE; q++) {
    if (q < (size_t)count) memcpy(bundles[q] + row * PIECE, (char *)&line + q * PIECE, PIECE);
  }
}

/* The real part of an entry, or with `part` 1 its imaginary one */
INLINE Real PASS(Value)(const int isSingle, const ArrowPassBlock *block, size_t e, int part)
{
  return isSingle ? (Real)((const float *)block->value)[e * ARROW_REALS + part]
                  : (Real)((const PetscReal *)block->value)[e * ARROW_REALS + part];
}

/* Adds a row's products with `in` to the sums, of which there is one for each part of its values */
INLINE void PASS(GatherRow)(const int isSingle, const ArrowPassBlock *block, PetscInt row, const Line *in, Line sum[ARROW_REALS])
{
  const PetscInt *const index = block->index, *const ahead = IndicesAhead(block, row);
  const size_t end                = (size_t)block->start[row + 1];
  Line         other[ARROW_REALS] = {{{{0}}}};
  size_t       e                  = (size_t)block->start[row];

  for (in += block->offset; e + 3 < end; e += 4) {
    PrefetchMatrix(isSingle, block, e);
#pragma GCC unroll 2
    for (size_t t = e; t < e + 4; t += 2) {
      const Pair now = ReadPair(index + t), later = ReadPair(ahead + t);

      __builtin_prefetch(in + later.first);
      __builtin_prefetch(in + later.second);
      for (int part = 0; part < ARROW_REALS; part++) {
        PASS(AddTimes)(&sum[part], PASS(Value)(isSingle, block, t, part), in + now.first);
        PASS(AddTimes)(&other[part], PASS(Value)(isSingle, block, t + 1, part), in + now.second);
      }
    }
  }
  for (; e < end; e++) {
    __builtin_prefetch(in + ahead[e]);
    for (int part = 0; part < ARROW_REALS; part++) PASS(AddTimes)(&other[part], PASS(Value)(isSingle, block, e, part), in + index[e]);
  }
  for (int part = 0; part < ARROW_REALS; part++) PASS(AddTimes)(&sum[part], 1, &other[part]);
}

INLINE void PASS(ScatterEntry)(const int isSingle, const ArrowPassBlock *block, size_t e, const Line terms[ARROW_REALS], Line *to)
{
  Line sum = *to;

  for (int part = 0; part < ARROW_REALS; part++) PASS(AddTimes)(&sum, PASS(Value)(isSingle, block, e, part), &terms[part]);
  *to = sum;
}

INLINE void PASS(ScatterRow)(const int isSingle, const int isFused, const ArrowPassBlock *block, PetscInt row,
                             const Line terms[ARROW_REALS], Line *sums)
{
  const PetscInt *const index = block->index, *const ahead = IndicesAhead(block, row);
  const size_t end = (size_t)block->start[row + 1];
  size_t       e   = (size_t)block->start[row];

  for (sums += block->offset; e + 3 < end; e += 4) {
    if (!isFused) PrefetchMatrix(isSingle, block, e);
#pragma GCC unroll 2
    for (size_t t = e; t < e + 4; t += 2) {
      const Pair now = ReadPair(index + t), later = ReadPair(ahead + t);

      __builtin_prefetch(sums + later.first, 1);
      __builtin_prefetch(sums + later.second, 1);
      PASS(ScatterEntry)(isSingle, block, t, terms, sums + now.first);
      PASS(ScatterEntry)(isSingle, block, t + 1, terms, sums + now.second);
    }
  }
  for (; e < end; e++) {
    __builtin_prefetch(sums + ahead[e], 1);
    PASS(ScatterEntry)(isSingle, block, e, terms, sums + index[e]);
  }
}

INLINE void PASS(PassRows)(const int isSingle, const int gathers, const int scatters, const ArrowPass pass, PetscInt first, PetscInt end,
                           char *sums)
{
  for (PetscInt row = first; row < end; row++) {
    Line line[ARROW_REALS] = {{{{0}}}};

    if (gathers) {
      PASS(GatherRow)(isSingle, &pass.block[0], row, (const Line *)pass.in, line);
      if (pass.nblocks > 1) PASS(GatherRow)(isSingle, &pass.block[1], row, (const Line *)pass.in, line);
      if (ARROW_REALS > 1) {
        const Line imaginary = PASS(Turn)(line[ARROW_REALS - 1], pass.conjugates ? -1 : 1);

        PASS(AddTimes)(line, 1, &imaginary);
      }
      PASS(Scale)(line, (Real)pass.factor);
      if (pass.count) PASS(WriteRow)(line[0], pass.count, pass.bundles, (size_t)row);
    } else line[0] = PASS(ReadRow)(pass.count, pass.bundles, (size_t)row);
    if (scatters) {
      PASS(Scale)(line, (Real)pass.factor);
      if (ARROW_REALS > 1) line[ARROW_REALS - 1] = PASS(Turn)(line[0], pass.conjugates ? 1 : -1);
      PASS(ScatterRow)(isSingle, gathers, &pass.block[0], row, line, (Line *)sums);
      if (pass.nblocks > 1) PASS(ScatterRow)(isSingle, gathers, &pass.block[1], row, line, (Line *)sums);
    }
  }
}

INLINE void PASS(PassWithValues)(const int isSingle, const ArrowPass *pass, PetscInt first, PetscInt end, char *sums)
{
  if (!sums) PASS(PassRows)(isSingle, 1, 0, *pass, first, end, sums);
  else if (!pass->in) PASS(PassRows)(isSingle, 0, 1, *pass, first, end, sums);
  else PASS(PassRows)(isSingle, 1, 1, *pass, first, end, sums);
}

TARGET static void PASS(Pass)(const ArrowPass *pass, PetscInt first, PetscInt end, char *sums)
{
  if (pass->valuePrecision == MAT_ARROW_PRECISION_SINGLE) PASS(PassWithValues)(1, pass, first, end, sums);
  else PASS(PassWithValues)(0, pass, first, end, sums);
}

TARGET static void PASS(Pack)(size_t first, size_t end, PetscInt count, char *const bundles[], char *panel)
{
  for (size_t q = (size_t)count; q < sizeof(Line) / PIECE; q++) {
    for (size_t row = first; row < end; row++) memset(panel + row * sizeof(Line) + q * PIECE, 0, PIECE);
  }
  for (size_t row = first; row < end; row++) {
#pragma GCC unroll 4
    for (size_t q = 0; q < sizeof(Line) / PIECE; q++) {
      if (q < (size_t)count) memcpy(panel + row * sizeof(Line) + q * PIECE, bundles[q] + row * PIECE, PIECE);
    }
  }
}

TARGET static void PASS(Collect)(size_t first, size_t end, int panels, size_t stride, const char *sums, PetscInt count,
                                 char *const bundles[])
{
  for (size_t row = first; row < end; row++) {
    Line sum = ((const Line *)sums)[row];

    for (int p = 1; p < panels; p++) PASS(AddTimes)(&sum, 1, (const Line *)(sums + p * stride) + row);
    PASS(WriteRow)(sum, count, bundles, row);
  }
}

TARGET static void PASS(Recur)(size_t first, size_t end, int panels, size_t stride, char *sums, const PetscReal w[3], const char *current,
                               char *previous)
{
  const Real a = (Real)w[0], b = (Real)w[1], c = (Real)w[2];

  for (size_t row = first; row < end; row++) {
    Line next = {{{0}}};

    for (int p = 0; p < panels; p++) {
      Line *const sum = (Line *)(sums + p * stride) + row;

      PASS(AddTimes)(&next, a, sum);
      for (int part = 0; part < PARTS; part++) sum->part[part] = (PASS(Part)){0};
    }
    PASS(AddTimes)(&next, b, (const Line *)current + row);
    if (c != 0) PASS(AddTimes)(&next, c, (const Line *)previous + row);
    for (int part = 0; part < PARTS; part++) ((Line *)previous)[row].part[part] = next.part[part];
  }
}

#undef Line
