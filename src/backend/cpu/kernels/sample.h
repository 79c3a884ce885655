/* Samples of G X^T, in one precision, which Real and REAL_BYTES give. Entries go four abreast, whatever their rows, so short rows cost
   no branches. */

#if !defined(SAMPLE)
  #define SAMPLE(name) JOIN(name, Real)
  #define EVEN_LANE(j) (2 * (j))
  #define ODD_LANE(j)  (2 * (j) + 1)

/* Entries whose rows are listed at a time, and that go side by side */
enum { SAMPLE_RUN = 256, SAMPLES_ABREAST = 4 };
#endif

typedef Real SAMPLE(Wide) __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(Real)), may_alias));
typedef Real SAMPLE(Four) __attribute__((vector_size(4 * sizeof(Real)), aligned(sizeof(Real)), may_alias));
#define Wide SAMPLE(Wide)
#define Four SAMPLE(Four)

INLINE void SAMPLE(Fold)(const Wide *wide, Four *four)
{
  enum { LANES = sizeof(Wide) / sizeof(Real) };

  *four = (Four){0};
  memcpy(four, wide, PetscMin(sizeof(Wide), sizeof(Four)));
  for (int lane = 4; lane < LANES; lane += 4) *four += *(const Four *)((const Real *)wide + lane);
}

/* Lane u gets the product of g[u] and x[u]. A constant k unrolls it. */
INLINE void SAMPLE(DotAbreast)(const size_t k, const Real *const g[], const Real *const x[], Four *dots)
{
  enum { LANES = sizeof(Wide) / sizeof(Real) };
  Wide   sum[SAMPLES_ABREAST] = {{0}};
  Four   part[SAMPLES_ABREAST];
  size_t c = 0;

  for (; c + LANES <= k; c += LANES) {
#pragma GCC unroll 4
    for (int u = 0; u < SAMPLES_ABREAST; u++) sum[u] += *(const Wide *)(g[u] + c) * *(const Wide *)(x[u] + c);
  }
#pragma GCC unroll 4
  for (int u = 0; u < SAMPLES_ABREAST; u++) SAMPLE(Fold)(&sum[u], &part[u]);
  for (; c + 4 <= k; c += 4) {
#pragma GCC unroll 4
    for (int u = 0; u < SAMPLES_ABREAST; u++) part[u] += *(const Four *)(g[u] + c) * *(const Four *)(x[u] + c);
  }
  const Four low  = SHUFFLE(4, part[0], part[1], EVEN_LANE) + SHUFFLE(4, part[0], part[1], ODD_LANE);
  const Four high = SHUFFLE(4, part[2], part[3], EVEN_LANE) + SHUFFLE(4, part[2], part[3], ODD_LANE);

  *dots = SHUFFLE(4, low, high, EVEN_LANE) + SHUFFLE(4, low, high, ODD_LANE);
  for (; c < k; c++) *dots += (Four){g[0][c], g[1][c], g[2][c], g[3][c]} * (Four){x[0][c], x[1][c], x[2][c], x[3][c]};
}

/* So many entries from `first` on, with their rows. Those up to `end` may be looked at. */
INLINE void SAMPLE(SampleRun)(const size_t k, ArrowSample s, size_t first, size_t count, size_t end, const PetscInt row[])
{
  const size_t bytes = k * sizeof(Real), ahead = bytes > 4 * ARROW_LINE ? 8 : bytes > ARROW_LINE ? 16 : 32;

  for (size_t t = 0; t < count; t += SAMPLES_ABREAST) {
    const Real *g[SAMPLES_ABREAST], *x[SAMPLES_ABREAST];
    size_t      e[SAMPLES_ABREAST];
    Four        dots;

#pragma GCC unroll 4
    for (int u = 0; u < SAMPLES_ABREAST; u++) {
      e[u] = first + PetscMin(t + u, count - 1);
      g[u] = (const Real *)s.g + row[e[u] - first] * k;
      x[u] = (const Real *)s.x + s.column[e[u]] * k;
      Prefetch((const Real *)s.x + s.column[PetscMin(e[u] + ahead, end - 1)] * k, PetscMin(bytes, 4 * ARROW_LINE));
    }
    SAMPLE(DotAbreast)(k, g, x, &dots);
#pragma GCC unroll 4
    for (int u = 0; u < SAMPLES_ABREAST; u++) ((Real *)s.out)[s.place ? (size_t)s.place[e[u]] : e[u]] = dots[u];
  }
}

INLINE void SAMPLE(SampleComplex)(ArrowSample s, PetscInt row)
{
  const Real *const g = (const Real *)s.g + (size_t)2 * row * s.k;

  for (PetscInt e = s.start[row]; e < s.start[row + 1]; e++) {
    const Real *const x      = (const Real *)s.x + (size_t)2 * s.column[e] * s.k;
    Real              sum[2] = {0};

    for (size_t c = 0; c < (size_t)2 * s.k; c += 2) {
      sum[0] += g[c] * x[c] - g[c + 1] * x[c + 1];
      sum[1] += g[c] * x[c + 1] + g[c + 1] * x[c];
    }
    memcpy((Real *)s.out + (size_t)2 * (s.place ? s.place[e] : e), sum, sizeof(sum));
  }
}

TARGET static void SAMPLE(Sample)(const ArrowSample *sample, PetscInt firstRow, PetscInt endRow)
{
  const ArrowSample s   = *sample;
  const size_t      end = s.start[endRow];
  PetscInt          row[SAMPLE_RUN];

  if (ARROW_REALS == 2) {
    for (PetscInt i = firstRow; i < endRow; i++) SAMPLE(SampleComplex)(s, i);
    return;
  }
  for (size_t first = s.start[firstRow]; first < end; first += SAMPLE_RUN) {
    const size_t count = PetscMin(end - first, SAMPLE_RUN);

    /* Each row marks its first entry, and the entries in between take the last mark */
    memset(row, 0, sizeof(row));
    row[0] = firstRow;
    while (firstRow + 1 < endRow && (size_t)s.start[firstRow + 1] < first + count) {
      firstRow++;
      row[s.start[firstRow] - first] = firstRow;
    }
    for (size_t t = 1; t < count; t++) row[t] = PetscMax(row[t], row[t - 1]);
    if (s.k == 16) SAMPLE(SampleRun)(16, s, first, count, end, row);
    else SAMPLE(SampleRun)(s.k, s, first, count, end, row);
  }
}

#undef Four
#undef Wide
