/* The kernels that only move numbers: transposes, copies and conversions. */

/* How many entries of a column ahead to prefetch, and from how many strips of a tile on that pays */
enum { COLUMN_AHEAD = 64, DENSE_STRIPS = 12 };

INLINE void Prefetch(const void *start, const size_t bytes)
{
#pragma GCC unroll 8
  for (size_t at = 0; at < bytes; at += ARROW_LINE) __builtin_prefetch((const char *)start + at);
}

INLINE void StreamLine(const char *in, char *out)
{
#pragma GCC unroll 4
  for (size_t at = 0; at < ARROW_LINE; at += VECTOR_BYTES) STREAM_VECTOR(in + at, out + at);
}

TARGET static void Fence(void)
{
  FENCE();
}

/* The side of the squares that are transposed in registers. Complex scalars move well one by one. */
#if ARROW_REALS == 2 || VECTOR_BYTES < 2 * NATIVE_BYTES
  #define SIDE 1
#elif VECTOR_BYTES < 4 * NATIVE_BYTES
  #define SIDE 2
#elif VECTOR_BYTES < 8 * NATIVE_BYTES
  #define SIDE 4
#else
  #define SIDE 8
#endif

#if SIDE > 1
typedef PetscReal Line __attribute__((vector_size(SIDE * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));

  /* Two lines `step` apart swap the lanes that lie off the diagonal of each square of twice that size */
  #define UPPER(step, j) ((j) & (step) ? SIDE + (j) - (step) : (j))
  #define LOWER(step, j) ((j) & (step) ? SIDE + (j) : (j) + (step) % SIDE)
  #define UPPER_1(j)     UPPER(1, j)
  #define UPPER_2(j)     UPPER(2, j)
  #define UPPER_4(j)     UPPER(4, j)
  #define LOWER_1(j)     LOWER(1, j)
  #define LOWER_2(j)     LOWER(2, j)
  #define LOWER_4(j)     LOWER(4, j)
  #define SWAP_LANES(line, step)                                                                                                           \
    _Pragma("GCC unroll 8") for (int i = 0; i + (step) < SIDE; i++)                                                                        \
    {                                                                                                                                      \
      const Line upper = (line)[i], lower = (line)[i + (step)];                                                                            \
      if (i & (step)) continue;                                                                                                            \
      (line)[i]          = SHUFFLE(SIDE, upper, lower, UPPER_##step);                                                                      \
      (line)[i + (step)] = SHUFFLE(SIDE, upper, lower, LOWER_##step);                                                                      \
    }

INLINE void TransposeSquare(const PetscScalar *in, size_t ldin, PetscScalar *out, size_t ldout)
{
  Line line[SIDE];

  #pragma GCC unroll 8
  for (size_t i = 0; i < SIDE; i++) line[i] = *(const Line *)(in + i * ldin);
  SWAP_LANES(line, 4);
  SWAP_LANES(line, 2);
  SWAP_LANES(line, 1);
  #pragma GCC unroll 8
  for (size_t i = 0; i < SIDE; i++) *(Line *)(out + i * ldout) = line[i];
}
#endif

INLINE void Transpose(const PetscScalar *restrict in, size_t ldin, PetscInt vectors, PetscInt length, PetscScalar *restrict out,
                      size_t ldout)
{
  PetscInt v = 0;

#if SIDE > 1
  for (; length % SIDE == 0 && v + SIDE <= vectors; v += SIDE) {
    for (PetscInt i = 0; i < length; i += SIDE) TransposeSquare(in + v * ldin + i, ldin, out + i * ldout + v, ldout);
  }
#endif
  for (; v < vectors; v++) {
    for (PetscInt i = 0; i < length; i++) out[i * ldout + v] = in[v * ldin + i];
  }
}

/* `columns` is a constant, so that a whole strip unrolls */
INLINE void LoadColumns(const PetscScalar *x, size_t ldx, PetscInt rows, const int columns, PetscInt k, uint32_t strips, PetscScalar *panel)
{
  /* Runs of a column are too short for the processor to prefetch well. The next tile goes into the second-level cache, which can wait for
     more lines at once than the first. Scattered strips ask for their next columns instead. */
  const int    isDense = __builtin_popcount(strips) >= DENSE_STRIPS;
  const size_t ahead   = isDense ? COLUMN_AHEAD : columns * ldx;

  for (; strips; strips &= strips - 1) {
    const size_t i = (size_t)__builtin_ctz(strips) * ARROW_STRIP;

    for (int c = 0; c < columns && isDense; c++) __builtin_prefetch(x + c * ldx + i + ARROW_TILE, 0, 2);
    for (int c = 0; c < columns; c++) Prefetch(x + c * ldx + i + ahead, ARROW_STRIP * sizeof(PetscScalar));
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

TARGET static void Stream(const void *in, size_t bytes, void *out)
{
  StreamBytes((const char *)in, bytes, (char *)out);
}

INLINE void TransposeRows(const PetscScalar *panel, PetscInt rows, const int columns, PetscInt k, const int prefetch, PetscScalar *y,
                          size_t ldy)
{
  PetscInt i = 0;

  for (; i + ARROW_STRIP <= rows; i += ARROW_STRIP) {
    for (int c = 0; c < columns && prefetch; c++) Prefetch(y + c * ldy + i + COLUMN_AHEAD, ARROW_STRIP * sizeof(PetscScalar));
    Transpose(panel + (size_t)i * k, k, ARROW_STRIP, columns, y + i, ldy);
  }
  Transpose(panel + (size_t)i * k, k, rows - i, columns, y + i, ldy);
}

/* Columns start anywhere within a cache line, so they pass through a staging area from which each can be cut at its own lines */
INLINE void StoreColumns(const PetscScalar *panel, PetscInt rows, const int columns, PetscInt k, int flags, PetscScalar *y, size_t ldy)
{
  enum { STAGED = ARROW_STRIP + ARROW_TILE };
  _Alignas(ARROW_LINE) PetscScalar staged[8 * STAGED];
  const PetscInt                   carried = flags & ARROW_RUN_FIRST ? 0 : ARROW_STRIP;

  if (!(flags & ARROW_STREAM) || ARROW_LINE > ARROW_STRIP * sizeof(PetscScalar)) {
    TransposeRows(panel, rows, columns, k, 1, y, ldy);
    return;
  }
  TransposeRows(panel - (size_t)carried * k, carried + rows, columns, k, 0, staged + ARROW_STRIP - carried, STAGED);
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

INLINE void CopyEach(PetscInt n, const int32_t from[], const int32_t to[], const size_t bytes, const int stream, const void *in, void *out)
{
  for (PetscInt t = 0; t < n; t++) {
    const char *const source = (const char *)in + (size_t)from[t] * bytes;
    char *const       target = (char *)out + (size_t)to[t] * bytes;
    size_t            at     = 0;

    for (; stream && at < bytes; at += ARROW_LINE) StreamLine(source + at, target + at);
    for (; at + VECTOR_BYTES <= bytes; at += VECTOR_BYTES) memcpy(target + at, source + at, VECTOR_BYTES);
    /* A call would cost more than a short row's copy */
    for (; at + 16 <= bytes; at += 16) memcpy(target + at, source + at, 16);
    if (at < bytes) memcpy(target + at, source + at, bytes - at);
  }
}

/* The eigensolver's rows are so short that the loops over one would cost more than its copy */
TARGET static void CopyRows(PetscInt n, const int32_t from[], const int32_t to[], size_t bytes, PetscBool stream, const void *in, void *out)
{
  if (bytes == 16) CopyEach(n, from, to, 16, 0, in, out);
  else if (bytes == 32) CopyEach(n, from, to, 32, 0, in, out);
  else CopyEach(n, from, to, bytes, stream && bytes % ARROW_LINE == 0 && (uintptr_t)out % ARROW_LINE == 0, in, out);
}

TARGET static void ToSingle(const PetscScalar *restrict in, size_t n, float *restrict out)
{
  for (size_t t = 0; t < n * ARROW_REALS; t++) out[t] = (float)((const PetscReal *)in)[t];
}

TARGET static void FromSingle(const float *restrict in, size_t n, PetscScalar *restrict out)
{
  for (size_t t = 0; t < n * ARROW_REALS; t++) ((PetscReal *)out)[t] = in[t];
}
