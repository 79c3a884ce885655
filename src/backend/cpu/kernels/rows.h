/* The product of a tile with vectors of LANES numbers of type Real. Rows must be at least one vector long. */

#if !defined(NAMED)
  /* Each inclusion gets names of its own, such as MultiplyRows_float_16 */
  #define NAMED(name)     JOIN(JOIN(name, Real), LANES)
  #define Vector          NAMED(Vector)
  #define Unaligned       NAMED(Unaligned)
  #define Factor          NAMED(Factor)
  #define Terms           NAMED(Terms)
  #define Spread          NAMED(Spread)
  #define Load            NAMED(Load)
  #define Store           NAMED(Store)
  #define TermsOf         NAMED(TermsOf)
  #define MultiplyAdd     NAMED(MultiplyAdd)
  #define Rectify         NAMED(Rectify)
  #define StartOf         NAMED(StartOf)
  #define PrefetchSpan    NAMED(PrefetchSpan)
  #define FetchSpan       NAMED(FetchSpan)
  #define RowOfSlot       NAMED(RowOfSlot)
  #define AddRow          NAMED(AddRow)
  #define SumLongRow      NAMED(SumLongRow)
  #define MultiplyAbreast NAMED(MultiplyAbreast)
  #define FetchListed     NAMED(FetchListed)
  #define EntriesAhead    NAMED(EntriesAhead)
  #define Straddles       NAMED(Straddles)
  #define AddTerm         NAMED(AddTerm)
  #define MultiplyVectors NAMED(MultiplyVectors)
  #define StoreByRule     NAMED(StoreByRule)
  #define MultiplyShape   NAMED(MultiplyShape)

  #define OTHER_REAL(j) ((j) ^ 1)
  #define FIRST_REAL(j) ((j) & ~1)
  #define SIGN(j)       ((j) % 2 ? 1 : -1)

/* Some columns of a row, as a constant number of vectors. The last vector ends with the last column, so it may overlap the one before
   it; that lets one pass over the entries serve any count of columns, without masks. */
typedef struct {
  int    vectors;
  size_t last; /* where the last vector starts */
} Span;

/* What the loops are compiled for. The number of vectors and `prefetch` are always constants, which keeps the sums in registers and the
   inner loop free of tests. */
typedef struct {
  Span   span;
  size_t stride; /* from one row of a panel to the next */
  size_t unit;   /* bytes of a panel for each unit of a slot */
  size_t step;   /* from one entry's value to the next */
  int    flags, prefetch;
} Shape;

/* The rows' own misses leave the processor's prefetcher no room to follow the entries. One value for each row is too slow a stream to need
   it. */
INLINE void PrefetchEntries(const Shape shape, const int32_t *slot, const void *value)
{
  __builtin_prefetch((const char *)slot + 8 * ARROW_LINE);
  if (shape.step || shape.span.vectors > 1) __builtin_prefetch((const char *)value + 12 * ARROW_LINE);
}

_Static_assert(REGISTERS >= 2, "A row between one and two vectors long needs two");
_Static_assert((int)SHORT_ENTRIES_AHEAD <= ARROW_LOOKAHEAD, "Prefetching would read beyond the slots");
#endif

#if LANES == 1
typedef Real Vector;
#else
typedef Real Vector __attribute__((vector_size(LANES * sizeof(Real))));
#endif
typedef Vector Unaligned __attribute__((aligned(sizeof(Real)), may_alias));

/* A scalar made ready to multiply vectors by */
typedef struct {
  Real real, imaginary;
} Factor;

typedef struct {
  int         flags;
  Factor      a, b, c, d;
  const Real *current, *first;
} Terms;

INLINE Factor Spread(PetscScalar value)
{
  return (Factor){(Real)PetscRealPart(value), (Real)PetscImaginaryPart(value)};
}

/* Adding to `out` is the term c, with a coefficient of one */
TARGET static Terms TermsOf(const ArrowRule *rule, size_t first)
{
  Terms terms = {rule->flags & ~ARROW_COLD_IN, Spread(rule->a), Spread(rule->b), Spread(rule->c), Spread(rule->d), NULL, NULL};

  if (rule->flags & ARROW_ADD) terms = (Terms){.flags = ARROW_TERM_C | ARROW_COLD_OUT, .c = Spread(1)};
  if (!(rule->flags & ARROW_TERM_A)) terms.a = Spread(1);
  if (rule->flags & ARROW_TERM_B) terms.current = (const Real *)rule->current + first;
  if (rule->flags & ARROW_TERM_D) terms.first = (const Real *)rule->first + first;
  return terms;
}

INLINE Vector Load(const Real *from)
{
  return *(const Unaligned *)from;
}

INLINE void Store(Real *to, Vector value, const int pastCache)
{
  if (pastCache && sizeof(Vector) == VECTOR_BYTES) STREAM_VECTOR(&value, to);
  else *(Unaligned *)to = value;
}

INLINE Vector MultiplyAdd(Factor factor, Vector x, Vector sum)
{
#if ARROW_REALS == 2
  sum += factor.imaginary * (Vector){JOIN(EACH_OF, LANES)(SIGN)} * SHUFFLE(LANES, x, x, OTHER_REAL);
#endif
  return sum + factor.real * x;
}

INLINE Vector Rectify(Vector x)
{
#if LANES == 1
  return x < 0 ? 0 : x;
#else
  const __typeof__(x < 0) isNegative = (ARROW_REALS == 2 ? SHUFFLE(LANES, x, x, FIRST_REAL) : x) < 0;

  return (Vector)((__typeof__(x < 0))x & ~isNegative);
#endif
}

INLINE size_t StartOf(const Span span, int vector)
{
  return vector + 1 == span.vectors && vector ? span.last : (size_t)vector * LANES;
}

/* The last entry too, since rows of most lengths straddle cache lines. A row of one vector does not. */
INLINE void PrefetchSpan(const Span span, const Real *row)
{
  Prefetch(row, span.vectors * sizeof(Vector));
  if (span.vectors > 1) __builtin_prefetch(row + span.last + LANES - 1);
}

/* Only as far as the second-level cache, where it waits for a whole tile */
INLINE void FetchSpan(const Span span, const int straddles, const Real *row)
{
#pragma GCC unroll 8
  for (size_t at = 0; at < span.vectors * sizeof(Vector); at += ARROW_LINE) __builtin_prefetch((const char *)row + at, 0, 2);
  if (straddles) __builtin_prefetch(row + span.last + LANES - 1, 0, 2);
}

INLINE const Real *RowOfSlot(const Shape shape, const Real *in, int32_t slot)
{
  return (const Real *)((const char *)in + slot * shape.unit);
}

INLINE void AddRow(const Span span, Factor factor, const Real *row, Vector sum[])
{
#pragma GCC unroll 8
  for (int v = 0; v < span.vectors; v++) sum[v] = MultiplyAdd(factor, Load(row + StartOf(span, v)), sum[v]);
}

#define VALUE(e) ((Factor){value[(size_t)(e)*ARROW_REALS], value[(size_t)(e)*ARROW_REALS + ARROW_REALS - 1]})

INLINE size_t EntriesAhead(const Shape shape)
{
  return shape.span.vectors * sizeof(Vector) > ARROW_LINE ? ENTRIES_AHEAD : SHORT_ENTRIES_AHEAD;
}

INLINE int Straddles(const Shape shape)
{
  return shape.stride * sizeof(Real) % ARROW_LINE != 0;
}

/* A long row of one vector would wait on each addition in turn, so it keeps several sums */
INLINE Vector SumLongRow(const Shape shape, size_t length, const int32_t *slot, const Real *value, const Real *in)
{
  Vector sum[4] = {0};
  size_t e      = 0;

  for (; length - e >= 4; e += 4) {
    PrefetchEntries(shape, slot + e, value + e * shape.step * ARROW_REALS);
#pragma GCC unroll 4
    for (int u = 0; u < 4; u++) {
      if (shape.prefetch) PrefetchSpan(shape.span, RowOfSlot(shape, in, slot[e + u + SHORT_ENTRIES_AHEAD]));
      AddRow(shape.span, VALUE((e + u) * shape.step), RowOfSlot(shape, in, slot[e + u]), &sum[u]);
    }
  }
#pragma GCC unroll 1
  for (; e < length; e++) {
    if (shape.prefetch) PrefetchSpan(shape.span, RowOfSlot(shape, in, slot[e + SHORT_ENTRIES_AHEAD]));
    AddRow(shape.span, VALUE(e * shape.step), RowOfSlot(shape, in, slot[e]), &sum[0]);
  }
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Unrolled, so that the sums stay in registers */
#define FOR_EACH_ROW    _Pragma("GCC unroll 4") for (int r = 0; r < rows; r++)
#define FOR_EACH_VECTOR _Pragma("GCC unroll 8") for (int v = 0; v < shape.span.vectors; v++)

/* Adds to each sum a multiple of its row in a panel, and can prefetch rows that are still to come */
INLINE void AddTerm(const int rows, const Shape shape, const int32_t target[], Factor factor, const Real *panel, const int prefetch,
                    Vector sum[][REGISTERS])
{
  FOR_EACH_ROW {
    if (prefetch) PrefetchSpan(shape.span, panel + target[r + EntriesAhead(shape) / 2] * shape.stride);
    AddRow(shape.span, factor, panel + target[r] * shape.stride, sum[r]);
  }
}

/* The terms of a recurrence and ReLU, while the sums are in registers */
INLINE void StoreByRule(const int rows, const Shape shape, const Terms *terms, const int32_t target[], Vector sum[][REGISTERS], Real *out)
{
  if (shape.flags & ARROW_COLD_OUT)
    FOR_EACH_ROW
      PrefetchSpan(shape.span, out + target[r + EntriesAhead(shape) / 2] * shape.stride);
  if (shape.flags & ARROW_TERM_A)
    FOR_EACH_ROW
      FOR_EACH_VECTOR
        sum[r][v] = MultiplyAdd(terms->a, sum[r][v], (Vector){0});
  if (shape.flags & ARROW_TERM_B) AddTerm(rows, shape, target, terms->b, terms->current, shape.prefetch, sum);
  if (shape.flags & ARROW_TERM_C) AddTerm(rows, shape, target, terms->c, out, 0, sum);
  if (shape.flags & ARROW_TERM_D) AddTerm(rows, shape, target, terms->d, terms->first, shape.prefetch, sum);
  if (shape.flags & ARROW_RELU)
    FOR_EACH_ROW
      FOR_EACH_VECTOR
        sum[r][v] = Rectify(sum[r][v]);
  FOR_EACH_ROW {
    Real *const row = out + target[r] * shape.stride;

    if (shape.flags & ARROW_PAST_CACHE)
      FOR_EACH_VECTOR
        Store(row + StartOf(shape.span, v), sum[r][v], 1);
    else
      FOR_EACH_VECTOR
        Store(row + StartOf(shape.span, v), sum[r][v], 0);
  }
}

/* Prefetches the share of the tile's list that falls to so many rows. Rows of one vector have no list. */
INLINE void FetchListed(const int rows, const Shape shape, ArrowTile *tile, const Real *in)
{
  if (shape.span.vectors == 1 || !tile->fetches) return;
  const int32_t count = PetscMin(rows * tile->fetchesPerRow, tile->fetches);

#pragma GCC unroll 1
  for (int32_t t = 0; t < count; t++) FetchSpan(shape.span, Straddles(shape), in + *tile->fetch++ * shape.stride);
  tile->fetches -= count;
}

/* Multiplies the tile's first `rows`, which have one length, and moves the tile on to the next. They go side by side, since one short row
   is a chain of instructions that wait for each other. */
INLINE void MultiplyAbreast(const int rows, const Shape shape, const Terms *terms, size_t length, ArrowTile *tile, const Real *in,
                            Real *out)
{
  const size_t   ahead = PetscMax(rows > 1 ? rows * length : 0, EntriesAhead(shape)), values = shape.step ? length : 1;
  const int32_t *slot  = tile->slot;
  const Real    *value = (const Real *)tile->value;
  Vector         sum[MOST_ABREAST][REGISTERS];

  FOR_EACH_ROW
    PrefetchEntries(shape, slot + r * length, value + r * values * ARROW_REALS);
  FetchListed(rows, shape, tile, in);
  FOR_EACH_ROW
    FOR_EACH_VECTOR
      sum[r][v] = (Vector){0};
  if (rows == 1 && shape.span.vectors == 1 && length >= LONG_ROW) sum[0][0] = SumLongRow(shape, length, slot, value, in);
  else {
#pragma GCC unroll 1
    for (size_t e = 0; e < length; e++) {
      FOR_EACH_ROW {
        if (shape.prefetch) PrefetchSpan(shape.span, RowOfSlot(shape, in, slot[r * length + e + ahead]));
        AddRow(shape.span, VALUE(r * values + e * shape.step), RowOfSlot(shape, in, slot[r * length + e]), sum[r]);
      }
    }
  }
  /* Measured: short rows are best finished one by one, and longer ones with one test of each flag */
  if (shape.span.vectors == 1)
    FOR_EACH_ROW
      StoreByRule(1, shape, terms, tile->target + r, sum + r, out);
  else StoreByRule(rows, shape, terms, tile->target, sum, out);
  tile->target += rows;
  tile->slot += rows * length;
  tile->value = value + rows * values * ARROW_REALS;
}

INLINE void MultiplyShape(ArrowTile tile, const Terms *restrict terms, const Shape shape, const Real *in, Real *out)
{
  const int abreast = PetscMin(REGISTERS / shape.span.vectors, MOST_ABREAST) & ~1;

  for (const ArrowRowGroup *group = tile.group; group < tile.group + tile.ngroups; group++) {
    const size_t length = group->length;
    int32_t      left   = group->count;

    if (abreast && length * abreast <= ARROW_LOOKAHEAD) {
      for (; left >= abreast; left -= abreast) MultiplyAbreast(abreast, shape, terms, length, &tile, in, out);
    }
    for (; left > 0; left--) MultiplyAbreast(1, shape, terms, length, &tile, in, out);
  }
}

/* Rows of X that are one vector and no more, as the eigensolver's are. There the loop's own instructions are most of the work, so all
   of the shape is constant. */
INLINE void MultiplyVectors(const ArrowTile *tile, const Terms *terms, const int flags, const size_t step, const int prefetch,
                            const Real *in, Real *out)
{
  const Terms own = *terms;

  MultiplyShape(*tile, &own,
                (Shape){{1, 0}, LANES, sizeof(Vector) / ARROW_QUARTERS, step, flags | (prefetch ? ARROW_COLD_OUT : 0), prefetch}, in, out);
}

/* Returns whether it knows the rule: a scaled product, a Chebyshev step, or a sum into partial rows */
TARGET static PetscBool NAMED(MultiplyNarrowRows)(const ArrowTile *tile, const Terms *terms, PetscBool isCold, const Real *in, Real *out)
{
#define TRY_RULE(known)                                                                                                                    \
  if ((terms->flags & ~(ARROW_COLD_OUT | ARROW_TERM_A)) == (known)) {                                                                      \
    if (isCold && tile->hasRowValues) MultiplyVectors(tile, terms, ARROW_TERM_A | (known), 0, 1, in, out);                                 \
    else if (isCold) MultiplyVectors(tile, terms, ARROW_TERM_A | (known), 1, 1, in, out);                                                  \
    else if (tile->hasRowValues) MultiplyVectors(tile, terms, ARROW_TERM_A | (known), 0, 0, in, out);                                      \
    else MultiplyVectors(tile, terms, ARROW_TERM_A | (known), 1, 0, in, out);                                                              \
    return PETSC_TRUE;                                                                                                                     \
  }
  TRY_RULE(0)
  TRY_RULE(ARROW_TERM_B)
  TRY_RULE(ARROW_TERM_C)
  TRY_RULE(ARROW_TERM_B | ARROW_TERM_C)
#undef TRY_RULE
  return PETSC_FALSE;
}

#if 2 * LANES * REAL_BYTES == 64 && VECTOR_BYTES == 32
/* Rows of one cache line, such as a network's 16 floats, are short enough for a constant shape to pay too */
TARGET static void NAMED(MultiplyLines)(const ArrowTile *tile, const Terms *terms, const Real *in, Real *out)
{
  const Terms  own  = *terms;
  const size_t unit = ARROW_LINE / ARROW_QUARTERS;

  if (tile->hasRowValues) MultiplyShape(*tile, &own, (Shape){{2, LANES}, (size_t)2 * LANES, unit, 0, own.flags, 1}, in, out);
  else MultiplyShape(*tile, &own, (Shape){{2, LANES}, (size_t)2 * LANES, unit, 1, own.flags, 1}, in, out);
}
#endif

/* A function for each number of vectors. Short vectors serve only rows that would not fill two of them. */
#define SHAPE(n) JOIN(NAMED(MultiplySpan), n)
#define DEFINE_SHAPE(n)                                                                                                                    \
  TARGET static void SHAPE(n)(const ArrowTile *tile, const Terms *terms, PetscBool isCold, size_t count, size_t stride, const Real *in,    \
                              Real *out)                                                                                                   \
  {                                                                                                                                        \
    const size_t unit = stride * sizeof(Real) / (tile->hasQuarters ? ARROW_QUARTERS : 1);                                                  \
    const Span   span = {n, (n) > 1 ? count - LANES : 0};                                                                                  \
    if (isCold) MultiplyShape(*tile, terms, (Shape){span, stride, unit, !tile->hasRowValues, terms->flags, 1}, in, out);                   \
    else MultiplyShape(*tile, terms, (Shape){span, stride, unit, !tile->hasRowValues, terms->flags, 0}, in, out);                          \
  }

/* clang-format off */
DEFINE_SHAPE(1) DEFINE_SHAPE(2)
#if LANES * REAL_BYTES >= VECTOR_BYTES
DEFINE_SHAPE(3) DEFINE_SHAPE(4) DEFINE_SHAPE(5) DEFINE_SHAPE(6) DEFINE_SHAPE(7) DEFINE_SHAPE(8)
  #define SHAPES SHAPE(1), SHAPE(2), SHAPE(3), SHAPE(4), SHAPE(5), SHAPE(6), SHAPE(7), SHAPE(8)
#else
  #define SHAPES SHAPE(1), SHAPE(2)
#endif
  /* clang-format on */

  /* Rows of `stride` reals, in as few passes as the registers allow */
  TARGET static void NAMED(MultiplyRows)(const ArrowTile *tile, const ArrowRule *rule, size_t stride, const Real *in, Real *out)
{
  static __typeof__(SHAPE(1)) *const shapes[] = {SHAPES};
  const size_t                       most     = PetscMin(PETSC_STATIC_ARRAY_LENGTH(shapes), REGISTERS);
  const PetscBool                    isCold   = (PetscBool)((rule->flags & ARROW_COLD_IN) != 0);

  for (size_t done = 0, count; done < stride; done += count) {
    const Terms terms = TermsOf(rule, done);

    if (LANES >= 4 && stride == LANES && tile->hasQuarters && NAMED(MultiplyNarrowRows)(tile, &terms, isCold, in, out)) return;
#if 2 * LANES * REAL_BYTES == 64 && VECTOR_BYTES == 32
    if (stride == (size_t)2 * LANES && tile->hasQuarters && isCold) {
      NAMED(MultiplyLines)(tile, &terms, in, out);
      return;
    }
#endif
    /* Passes must not overlap, so one leaves at least a vector for the next */
    count = stride - done <= most * LANES ? stride - done : (stride - done < (most + 1) * LANES ? most - 1 : most) * LANES;
    shapes[(count - 1) / LANES](tile, &terms, isCold, count, stride, in + done, out + done);
  }
}

#undef SHAPES
#undef DEFINE_SHAPE
#undef SHAPE
#undef FOR_EACH_VECTOR
#undef FOR_EACH_ROW
#undef VALUE
#undef LANES
