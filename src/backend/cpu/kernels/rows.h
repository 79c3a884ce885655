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
  #define AddRow          NAMED(AddRow)
  #define SumLongRow      NAMED(SumLongRow)
  #define AddEntries      NAMED(AddEntries)
  #define MultiplyVectors NAMED(MultiplyVectors)
  #define ApplyRule       NAMED(ApplyRule)
  #define MultiplySpan    NAMED(MultiplySpan)

  #define OTHER_PART(j) ((j) ^ 1)
  #define REAL_PART(j)  ((j) & ~1)
  #define SIGN(j)       ((j) % 2 ? 1 : -1)

/* Some columns of a row, as a constant number of vectors. The last vector ends with the last column, so it may overlap the one before
   it; that lets one pass over the entries serve any count of columns, without masks. */
typedef struct {
  int    vectors;
  size_t last; /* where the last vector starts */
} Span;

/* The rows' own misses leave the processor's prefetcher no room to follow the entries */
INLINE void PrefetchEntries(const int32_t *slot, const void *value)
{
  __builtin_prefetch((const char *)slot + 8 * ARROW_LINE);
  __builtin_prefetch((const char *)value + 12 * ARROW_LINE);
}

_Static_assert(REGISTERS >= 2, "A row between one and two vectors long needs two");
_Static_assert((int)ENTRIES_AHEAD <= ARROW_LOOKAHEAD, "Prefetching would read beyond the slots");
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
#if ARROW_PARTS == 2
  sum += factor.imaginary * (Vector){JOIN(EACH_OF, LANES)(SIGN)} * SHUFFLE(LANES, x, x, OTHER_PART);
#endif
  return sum + factor.real * x;
}

INLINE Vector Rectify(Vector x)
{
#if LANES == 1
  return x < 0 ? 0 : x;
#else
  const __typeof__(x < 0) isNegative = (ARROW_PARTS == 2 ? SHUFFLE(LANES, x, x, REAL_PART) : x) < 0;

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

INLINE void AddRow(const Span span, Factor factor, const Real *row, Vector sum[])
{
#pragma GCC unroll 8
  for (int v = 0; v < span.vectors; v++) sum[v] = MultiplyAdd(factor, Load(row + StartOf(span, v)), sum[v]);
}

#define VALUE(e) ((Factor){value[(size_t)(e)*ARROW_PARTS], value[(size_t)(e)*ARROW_PARTS + ARROW_PARTS - 1]})

/* A long row of one vector would wait on each addition in turn, so it keeps several sums */
INLINE Vector SumLongRow(const Span span, const int prefetch, int32_t length, const int32_t *slot, const Real *value, size_t step,
                         size_t stride, const Real *in, Vector first)
{
  Vector  sum[4] = {first};
  int32_t e      = 0;

  for (; length - e >= 4; e += 4) {
    PrefetchEntries(slot + e, value + e * step * ARROW_PARTS);
#pragma GCC unroll 4
    for (int u = 0; u < 4; u++) {
      if (prefetch) PrefetchSpan(span, in + slot[e + u + ARROW_LOOKAHEAD] * stride);
      AddRow(span, VALUE((e + u) * step), in + slot[e + u] * stride, &sum[u]);
    }
  }
#pragma GCC unroll 1
  for (; e < length; e++) {
    if (prefetch) PrefetchSpan(span, in + slot[e + ARROW_LOOKAHEAD] * stride);
    AddRow(span, VALUE(e * step), in + slot[e] * stride, &sum[0]);
  }
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Each into a sum of its own. With a `step` of 0 the values are left out. */
INLINE void AddEntries(const int count, const size_t step, const int prefetch, const int32_t *slot, const Real *value, const Real *in,
                       Vector sum[])
{
#pragma GCC unroll 4
  for (int e = 0; e < count; e++) {
    if (prefetch) __builtin_prefetch(in + (size_t)slot[e + ARROW_LOOKAHEAD] * LANES);
    const Vector x = Load(in + (size_t)slot[e] * LANES);

    sum[e] = step ? MultiplyAdd(VALUE(e), x, sum[e]) : sum[e] + x;
  }
}

/* The terms of a recurrence and ReLU, while the sums are in registers. `at` is where the row starts, and `later` one still to come. */
INLINE void ApplyRule(const Span span, const Terms *terms, int flags, const int prefetch, size_t at, size_t later, const Real *out,
                      Vector sum[])
{
  if (flags & ARROW_COLD_OUT) PrefetchSpan(span, out + later);
  if (flags & ARROW_TERM_A) {
#pragma GCC unroll 8
    for (int v = 0; v < span.vectors; v++) sum[v] = MultiplyAdd(terms->a, sum[v], (Vector){0});
  }
  if (flags & ARROW_TERM_B) {
    if (prefetch) PrefetchSpan(span, terms->current + later);
    AddRow(span, terms->b, terms->current + at, sum);
  }
  if (flags & ARROW_TERM_C) AddRow(span, terms->c, out + at, sum);
  if (flags & ARROW_TERM_D) {
    if (prefetch) PrefetchSpan(span, terms->first + later);
    AddRow(span, terms->d, terms->first + at, sum);
  }
  if (flags & ARROW_RELU) {
#pragma GCC unroll 8
    for (int v = 0; v < span.vectors; v++) sum[v] = Rectify(sum[v]);
  }
}

/* `prefetch` is a constant too, which keeps the sums in registers and the inner loop free of tests */
INLINE void MultiplySpan(const ArrowTile *tile, const Terms *restrict terms, const Span span, const int prefetch, size_t stride,
                         const Real *in, Real *out)
{
  const int      ahead = span.vectors * sizeof(Vector) > ARROW_LINE ? ENTRIES_AHEAD : ARROW_LOOKAHEAD;
  const int      flags = terms->flags, straddles = stride * sizeof(Real) % ARROW_LINE != 0;
  const size_t   step   = !tile->hasRowValues; /* from one entry's value to the next */
  const int32_t *target = tile->target, *slot = tile->slot;
  int32_t        fetched = 0;
  const Real    *value   = (const Real *)tile->value;

  for (const ArrowRowGroup *group = tile->group, *const lastGroup = group + tile->ngroups; group < lastGroup; group++) {
    const int32_t length = group->length;

    for (const int32_t *const end = target + group->count; target < end;
         target++, slot += length, value += (step ? (size_t)length : 1) * ARROW_PARTS) {
      Real *const   row  = out + *target * stride;
      const int32_t stop = PetscMin(fetched + tile->fetchesPerRow, tile->fetches);
      Vector        sum[8];

      PrefetchEntries(slot, value);
#pragma GCC unroll 1
      for (; fetched < stop; fetched++) FetchSpan(span, straddles, in + tile->fetch[fetched] * stride);
#pragma GCC unroll 8
      for (int v = 0; v < span.vectors; v++) sum[v] = (Vector){0};
      if (span.vectors == 1 && length >= LONG_ROW) sum[0] = SumLongRow(span, prefetch, length, slot, value, step, stride, in, sum[0]);
      else {
#pragma GCC unroll 1
        for (int32_t e = 0; e < length; e++) {
          if (prefetch) PrefetchSpan(span, in + slot[e + ahead] * stride);
          AddRow(span, VALUE(e * step), in + slot[e] * stride, sum);
        }
      }
      if (flags) ApplyRule(span, terms, flags, prefetch, *target * stride, target[ahead / 2] * stride, out, sum);
      if (flags & ARROW_PAST_CACHE) {
#pragma GCC unroll 8
        for (int v = 0; v < span.vectors; v++) Store(row + StartOf(span, v), sum[v], 1);
      } else {
#pragma GCC unroll 8
        for (int v = 0; v < span.vectors; v++) Store(row + StartOf(span, v), sum[v], 0);
      }
    }
  }
}

/* Rows of X that are one vector and no more, as the eigensolver's are. There the loop's own instructions are most of the work, so the
   stride, the `known` flags and the values' `step` are constants too, and four entries go at a time. */
INLINE void MultiplyVectors(const ArrowTile *tile, const Terms *restrict terms, const int known, const size_t step, const int prefetch,
                            const Real *in, Real *out)
{
  const Span     span   = {1, 0};
  const Terms    own    = *terms;
  const int32_t *target = tile->target, *slot = tile->slot;
  const Real    *value = (const Real *)tile->value;

  for (const ArrowRowGroup *group = tile->group, *const lastGroup = group + tile->ngroups; group < lastGroup; group++) {
    const size_t length = group->length;

    for (const int32_t *const end = target + group->count; target < end; target++) {
      const size_t at     = (size_t)*target * LANES;
      Vector       sum[4] = {0};

      PrefetchEntries(slot, value);
      if (!prefetch) __builtin_prefetch(out + at + (size_t)ARROW_TILE * LANES);
#pragma GCC unroll 1
      for (const int32_t *const stop = slot + (length & ~(size_t)3); slot < stop; slot += 4, value += 4 * step * ARROW_PARTS) {
        if (prefetch) PrefetchEntries(slot, value);
        AddEntries(4, step, prefetch, slot, value, in, sum);
      }
      if (length & 2) AddEntries(2, step, prefetch, slot, value, in, sum);
      if (length & 1) AddEntries(1, step, prefetch, slot + (length & 2), value + (length & 2) * step * ARROW_PARTS, in, sum + 2);
      sum[0] = (sum[0] + sum[1]) + (sum[2] + sum[3]);
      if (!step) sum[0] = MultiplyAdd(VALUE(0), sum[0], (Vector){0});
      slot += length & 3;
      value += (step ? length & 3 : 1) * ARROW_PARTS;
      ApplyRule(span, &own, known | (prefetch ? ARROW_COLD_OUT : 0), prefetch, at, (size_t)target[ARROW_LOOKAHEAD / 2] * LANES, out, sum);
      Store(out + at, sum[0], 0);
    }
  }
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

/* A function for each number of vectors. Short vectors serve only rows that would not fill two of them. */
#define SHAPE(n) JOIN(NAMED(MultiplyShape), n)
#define DEFINE_SHAPE(n)                                                                                                                    \
  TARGET static void SHAPE(n)(const ArrowTile *tile, const Terms *terms, PetscBool isCold, size_t count, size_t stride, const Real *in,    \
                              Real *out)                                                                                                   \
  {                                                                                                                                        \
    const Span span = {n, (n) > 1 ? count - LANES : 0};                                                                                    \
    if (isCold) MultiplySpan(tile, terms, span, 1, stride, in, out);                                                                       \
    else MultiplySpan(tile, terms, span, 0, stride, in, out);                                                                              \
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

    if (LANES >= 4 && stride == LANES && NAMED(MultiplyNarrowRows)(tile, &terms, isCold, in, out)) return;
    /* Passes must not overlap, so one leaves at least a vector for the next */
    count = stride - done <= most * LANES ? stride - done : (stride - done < (most + 1) * LANES ? most - 1 : most) * LANES;
    shapes[(count - 1) / LANES](tile, &terms, isCold, count, stride, in + done, out + done);
  }
}

#undef SHAPES
#undef DEFINE_SHAPE
#undef SHAPE
#undef VALUE
#undef LANES
