/* The kernels, written once. Each instruction set includes this after it has defined:

     TARGET                     the attribute that allows its instructions
     Vector, LANES, REGISTERS   a vector of LANES scalars, and how many of them, up to 8, may hold a row's sums
     Factor, Spread()           a scalar made ready for MultiplyAdd()
     Zero(), Add(), MultiplyAdd(), Load(), Store()   the last two take a constant count of lanes
     TransposeLanes()           a LANES x LANES block; real scalars only, as complex ones move well one by one
     StreamLine(), Fence()      a cache line written past the cache */

#define INLINE static inline __attribute__((always_inline)) TARGET

enum { PER_LINE = ARROW_LINE / sizeof(PetscScalar), CHUNK = REGISTERS * LANES < ARROW_BATCH ? REGISTERS * LANES : ARROW_BATCH };
/* How many entries, rows and entries of a column ahead to prefetch */
enum { ENTRIES_AHEAD = 12, ROWS_AHEAD = 4, COLUMN_AHEAD = 64, VALUES_AHEAD = 128 };
enum { LONG_ROW = 8 };

INLINE void Prefetch(const PetscScalar *row, const int columns)
{
  for (int c = 0; c < columns; c += PER_LINE) __builtin_prefetch(row + c);
}

INLINE void Transpose(const PetscScalar *restrict in, size_t ldin, PetscInt vectors, PetscInt length, PetscScalar *restrict out,
                      size_t ldout)
{
  PetscInt v = 0;

#if !defined(PETSC_USE_COMPLEX)
  for (; length % LANES == 0 && v + LANES <= vectors; v += LANES) {
    for (PetscInt i = 0; i < length; i += LANES) TransposeLanes(in + v * ldin + i, ldin, out + i * ldout + v, ldout);
  }
#endif
  for (; v < vectors; v++) {
    for (PetscInt i = 0; i < length; i++) out[i * ldout + v] = in[v * ldin + i];
  }
}

/* `columns` is a constant, so that a whole strip unrolls */
INLINE void LoadColumns(const PetscScalar *x, size_t ldx, PetscInt rows, const int columns, PetscInt k, uint32_t strips, PetscScalar *panel)
{
  /* Runs of a column are too short for the processor to prefetch well. Scattered strips ask for their next columns instead. */
  const size_t ahead = strips == UINT32_MAX ? COLUMN_AHEAD : columns * ldx;

  for (; strips; strips &= strips - 1) {
    const size_t i = (size_t)__builtin_ctz(strips) * ARROW_STRIP;

    for (int c = 0; c < columns; c++) Prefetch(x + c * ldx + i + ahead, ARROW_STRIP);
    if (i + ARROW_STRIP <= (size_t)rows) Transpose(x + i, ldx, columns, ARROW_STRIP, panel + i * k, k);
    else Transpose(x + i, ldx, columns, rows - (PetscInt)i, panel + i * k, k);
  }
}

TARGET static void LoadTile(const PetscScalar *x, size_t ldx, PetscInt rows, PetscInt k, uint32_t strips, PetscScalar *panel)
{
  PetscInt c = 0;

  for (; c + 8 <= k; c += 8) LoadColumns(x + c * ldx, ldx, rows, 8, k, strips, panel + c);
  for (; c + 4 <= k; c += 4) LoadColumns(x + c * ldx, ldx, rows, 4, k, strips, panel + c);
  for (; c < k; c++) LoadColumns(x + c * ldx, ldx, rows, 1, k, strips, panel + c);
}

INLINE void StreamBytes(const char *in, size_t size, char *out)
{
  const size_t head = PetscMin(-(uintptr_t)out % ARROW_LINE, size);
  size_t       at   = head;

  if (head) memcpy(out, in, head);
  for (; at + ARROW_LINE <= size; at += ARROW_LINE) StreamLine(in + at, out + at);
  if (at < size) memcpy(out + at, in + at, size - at);
}

TARGET static void Stream(const PetscScalar *in, size_t n, PetscScalar *out)
{
  StreamBytes((const char *)in, n * sizeof(PetscScalar), (char *)out);
}

INLINE void TransposeRows(const PetscScalar *panel, PetscInt rows, const int columns, PetscInt k, PetscScalar *y, size_t ldy)
{
  PetscInt i = 0;

  for (; i + ARROW_STRIP <= rows; i += ARROW_STRIP) Transpose(panel + (size_t)i * k, k, ARROW_STRIP, columns, y + i, ldy);
  Transpose(panel + (size_t)i * k, k, rows - i, columns, y + i, ldy);
}

/* Columns start anywhere within a cache line, so they pass through a staging area from which each can be cut at its own lines */
INLINE void StoreColumns(const PetscScalar *panel, PetscInt rows, const int columns, PetscInt k, int flags, PetscScalar *y, size_t ldy)
{
  enum { STAGED = ARROW_STRIP + ARROW_TILE };
  _Alignas(ARROW_LINE) PetscScalar staged[8 * STAGED];
  const PetscInt                   carried = flags & ARROW_RUN_FIRST ? 0 : ARROW_STRIP;

  if (!(flags & ARROW_STREAM) || (int)PER_LINE > (int)ARROW_STRIP) {
    TransposeRows(panel, rows, columns, k, y, ldy);
    return;
  }
  TransposeRows(panel - (size_t)carried * k, carried + rows, columns, k, staged + ARROW_STRIP - carried, STAGED);
  for (int c = 0; c < columns; c++) {
    char *const  column = (char *)(y + c * ldy);
    const size_t shift = (uintptr_t)column % ARROW_LINE, before = carried ? shift : 0, after = flags & ARROW_RUN_LAST ? 0 : shift;

    StreamBytes((const char *)(staged + (size_t)c * STAGED + ARROW_STRIP) - before, before + rows * sizeof(PetscScalar) - after,
                column - before);
  }
}

TARGET static void StoreTile(const PetscScalar *panel, PetscInt rows, PetscInt k, int flags, PetscScalar *y, size_t ldy)
{
  PetscInt c = 0;

  for (; c + 8 <= k; c += 8) StoreColumns(panel + c, rows, 8, k, flags, y + c * ldy, ldy);
  for (; c + 4 <= k; c += 4) StoreColumns(panel + c, rows, 4, k, flags, y + c * ldy, ldy);
  for (; c < k; c++) StoreColumns(panel + c, rows, 1, k, flags, y + c * ldy, ldy);
}

/* Some columns of a row: `vectors` of `lanes` each, both constants. The last vector ends with the last column, so it may overlap the
   one before it; that lets one pass over the entries serve any count of columns, without masks. */
typedef struct {
  int    vectors, lanes;
  size_t last; /* where the last vector starts */
} Span;

INLINE size_t StartOf(const Span span, int vector)
{
  return vector + 1 == span.vectors && vector ? span.last : (size_t)vector * LANES;
}

/* The last entry too, since rows of most widths straddle cache lines */
INLINE void PrefetchSpan(const Span span, const PetscScalar *row)
{
  Prefetch(row, span.vectors * span.lanes);
  __builtin_prefetch(row + span.last + span.lanes - 1);
}

INLINE void Accumulate(const Span span, PetscScalar value, const PetscScalar *row, Vector sum[])
{
  const Factor factor = Spread(value);

#pragma GCC unroll 16
  for (int v = 0; v < span.vectors; v++) sum[v] = MultiplyAdd(factor, Load(row + StartOf(span, v), span.lanes), sum[v]);
}

/* A long row of one vector would wait on each addition in turn, so it keeps several sums */
INLINE Vector SumLongRow(const Span span, int32_t length, const int32_t *slot, const PetscScalar *value, size_t k, const PetscScalar *in,
                         Vector first)
{
  Vector  sum[4] = {first, Zero(), Zero(), Zero()};
  int32_t e      = 0;

  for (; length - e >= 4; e += 4) {
#pragma GCC unroll 4
    for (int u = 0; u < 4; u++) Accumulate(span, value[e + u], in + slot[e + u] * k, &sum[u]);
  }
  for (; e < length; e++) Accumulate(span, value[e], in + slot[e] * k, &sum[0]);
  return Add(Add(sum[0], sum[1]), Add(sum[2], sum[3]));
}

/* `add` and `prefetch` are constants too, which keeps the sums in registers and the loops free of tests */
INLINE void MultiplySpan(const ArrowTile *tile, const Span span, const int add, const int prefetch, size_t k, const PetscScalar *in,
                         PetscScalar *out)
{
  const int32_t     *target = tile->target, *slot = tile->slot;
  const PetscScalar *value = tile->value;

  for (PetscInt g = 0; g < tile->ngroups; g++) {
    const int32_t length = tile->group[g].length;

    for (const int32_t *const end = target + tile->group[g].count; target < end; target++, slot += length, value += length) {
      PetscScalar *const row = out + *target * k;
      Vector             sum[REGISTERS];

      if (add) PrefetchSpan(span, out + target[ROWS_AHEAD] * k);
#pragma GCC unroll 16
      for (int v = 0; v < span.vectors; v++) sum[v] = add ? Load(row + StartOf(span, v), span.lanes) : Zero();
      if (span.vectors == 1 && !prefetch && length >= LONG_ROW) sum[0] = SumLongRow(span, length, slot, value, k, in, sum[0]);
      else {
        for (int32_t e = 0; e < length; e++) {
          if (prefetch) PrefetchSpan(span, in + slot[e + (span.vectors * span.lanes > PER_LINE ? ENTRIES_AHEAD : ARROW_LOOKAHEAD)] * k);
          Accumulate(span, value[e], in + slot[e] * k, sum);
        }
      }
#pragma GCC unroll 16
      for (int v = 0; v < span.vectors; v++) Store(row + StartOf(span, v), span.lanes, sum[v]);
    }
  }
}

/* Does the product if `columns` makes a span of this shape */
INLINE void MultiplyIfShaped(const ArrowTile *tile, ArrowTileMode mode, const int vectors, const int lanes, PetscInt columns, size_t k,
                             const PetscScalar *in, PetscScalar *out)
{
  const Span span = {vectors, lanes, vectors > 1 ? (size_t)columns - LANES : 0};

  if (vectors > REGISTERS || lanes > LANES || vectors != (columns + LANES - 1) / LANES || lanes != PetscMin(columns, LANES)) return;
  if (mode == ARROW_SET) MultiplySpan(tile, span, 0, 0, k, in, out);
  else if (mode == ARROW_SET_PREFETCH) MultiplySpan(tile, span, 0, 1, k, in, out);
  else if (mode == ARROW_ADD) MultiplySpan(tile, span, 1, 0, k, in, out);
  else MultiplySpan(tile, span, 1, 1, k, in, out);
}

TARGET static void MultiplyTile(const ArrowTile *tile, ArrowTileMode mode, PetscInt k, const PetscScalar *in, PetscScalar *out)
{
  for (PetscInt c = 0; c < k; c += CHUNK) {
#define TRY(n)                                                                                                                             \
  if ((n) < LANES) MultiplyIfShaped(tile, mode, 1, n, PetscMin(k - c, CHUNK), k, in + c, out + c);                                         \
  if ((n)*LANES <= CHUNK) MultiplyIfShaped(tile, mode, n, LANES, PetscMin(k - c, CHUNK), k, in + c, out + c)
    TRY(1);
    TRY(2);
    TRY(3);
    TRY(4);
    TRY(5);
    TRY(6);
    TRY(7);
    TRY(8);
#undef TRY
  }
}

/* Where the entries of a narrow operand lie */
typedef struct {
  size_t row, column;
} Steps;

/* One group of rows. In a long row of one column, even and odd entries have their own sums, so that additions need not wait for each other.
 */
INLINE void MultiplyGroup(ArrowTile *at, int32_t count, const int32_t length, const int isLong, const int add, const int k,
                          const PetscScalar *in, const Steps from, PetscScalar *out, const Steps to)
{
  for (const int32_t *const end = at->target + count; at->target < end; at->target++, at->slot += length, at->value += length) {
    PetscScalar *const row = out + *at->target * to.row;
    PetscScalar        even[ARROW_NARROW], odd[ARROW_NARROW] = {0};
    int32_t            e = 0;

    __builtin_prefetch(at->value + VALUES_AHEAD);
    for (int c = 0; c < k; c++) even[c] = add ? row[c * to.column] : 0;
    for (; isLong && e + 1 < length; e += 2) {
      for (int c = 0; c < k; c++) {
        even[c] += at->value[e] * in[at->slot[e] * from.row + c * from.column];
        odd[c] += at->value[e + 1] * in[at->slot[e + 1] * from.row + c * from.column];
      }
    }
    for (; e < length; e++) {
      for (int c = 0; c < k; c++) even[c] += at->value[e] * in[at->slot[e] * from.row + c * from.column];
    }
    for (int c = 0; c < k; c++) row[c * to.column] = isLong ? even[c] + odd[c] : even[c];
  }
}

/* The shortest rows are the commonest, and as constants they need no loop */
INLINE void MultiplyGroups(const ArrowTile *tile, const int add, const int k, const PetscScalar *in, const Steps from, PetscScalar *out,
                           const Steps to)
{
  ArrowTile at = *tile;

  for (const ArrowRowGroup *group = tile->group; group < tile->group + tile->ngroups; group++) {
    if (group->length == 0) MultiplyGroup(&at, group->count, 0, 0, add, k, in, from, out, to);
    else if (group->length == 1) MultiplyGroup(&at, group->count, 1, 0, add, k, in, from, out, to);
    else if (group->length == 2) MultiplyGroup(&at, group->count, 2, 0, add, k, in, from, out, to);
    else if (group->length == 3) MultiplyGroup(&at, group->count, 3, 0, add, k, in, from, out, to);
    else if (k > 1 || group->length < LONG_ROW) MultiplyGroup(&at, group->count, group->length, 0, add, k, in, from, out, to);
    else MultiplyGroup(&at, group->count, group->length, 1, add, k, in, from, out, to);
  }
}

INLINE void MultiplyInPlace(const ArrowTile *tile, PetscBool add, const int k, const PetscScalar *in, size_t ldin, PetscScalar *out,
                            size_t ldout)
{
  const Steps panel = {k, 1}, to = ldout || k == 1 ? (Steps){1, ldout} : panel;

  if (add) MultiplyGroups(tile, 1, k, in, ldin || k == 1 ? (Steps){1, ldin} : panel, out, to);
  else MultiplyGroups(tile, 0, k, in, (Steps){1, ldin}, out, (Steps){1, ldout});
}

TARGET static void MultiplyNarrow(const ArrowTile *tile, PetscBool add, PetscInt k, const PetscScalar *in, size_t ldin, PetscScalar *out,
                                  size_t ldout)
{
  if (k == 1) MultiplyInPlace(tile, add, 1, in, ldin, out, ldout);
  else if (k == 2) MultiplyInPlace(tile, add, 2, in, ldin, out, ldout);
  else MultiplyInPlace(tile, add, 3, in, ldin, out, ldout);
}

TARGET static void CopyRows(PetscInt n, const int32_t from[], const int32_t to[], PetscInt k, PetscBool stream, const PetscScalar *in,
                            PetscScalar *out)
{

  stream = (PetscBool)(stream && k % PER_LINE == 0 && (uintptr_t)out % ARROW_LINE == 0);
  for (PetscInt t = 0; t < n; t++) {
    const PetscScalar *const source = in + (size_t)from[t] * k;
    PetscScalar *const       target = out + (size_t)to[t] * k;
    PetscInt                 c      = 0;

    for (; stream && c < k; c += PER_LINE) StreamLine((const char *)(source + c), (char *)(target + c));
    for (; c + LANES <= k; c += LANES) Store(target + c, LANES, Load(source + c, LANES));
    for (; c < k; c++) Store(target + c, 1, Load(source + c, 1));
  }
}

#define ARROW_KERNEL_TABLE(name)                                                                                                           \
  {                                                                                                                                        \
    name, LoadTile, StoreTile, MultiplyTile, MultiplyNarrow, CopyRows, Stream, Fence                                                       \
  }
