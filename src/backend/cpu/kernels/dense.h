/* Products of tall bundles of ARROW_BUNDLE columns, in one precision, which Real and REAL_BYTES give.

   A vector holds whole rows of ROW reals. Lane l of one bundle meets lane l ^ s of another for each s below ROW, which pairs every column
   with every other at the price of one shuffle for each s. */

#if !defined(DENSE)
  #define DENSE(name) JOIN(name, Real)
  #define ROW         (4 * ARROW_REALS)
  /* Bundles that are read together: as many as leave their sums in registers */
  #define GROUP (VECTOR_BYTES >= 64 ? 16 / ROW : 8 / ROW)

  #define FLIP_1(j) ((j) ^ 1)
  #define FLIP_2(j) ((j) ^ 2)
  #define FLIP_4(j) ((j) ^ 4)
_Static_assert(ROW == ARROW_BUNDLE_REALS, "The preprocessor cannot read an enum");
#endif

#if VECTOR_BYTES >= 16 * REAL_BYTES
  #define LANES 16
#elif VECTOR_BYTES >= 8 * REAL_BYTES || ROW == 8
  #define LANES 8
#else
  #define LANES 4
#endif

typedef Real DENSE(Rows) __attribute__((vector_size(LANES * sizeof(Real)), aligned(sizeof(Real)), may_alias));
#define Rows DENSE(Rows)

INLINE void DENSE(Flip)(const int s, Rows *x)
{
  if (s & 1) *x = SHUFFLE(LANES, *x, *x, FLIP_1);
  if (s & 2) *x = SHUFFLE(LANES, *x, *x, FLIP_2);
  if (s & 4) *x = SHUFFLE(LANES, *x, *x, FLIP_4);
}

INLINE void DENSE(DotGroup)(const int group, size_t first, size_t n, char *const bundles[], const Real *w, ArrowBundleSquare sums[])
{
  Rows sum[GROUP][ROW] = {{{0}}};

  for (size_t t = 0; t < n; t += LANES) {
#pragma GCC unroll 8
    for (int s = 0; s < ROW; s++) {
      Rows flipped = *(const Rows *)(w + t);

      DENSE(Flip)(s, &flipped);
#pragma GCC unroll 4
      for (int p = 0; p < group; p++) sum[p][s] += *(const Rows *)((const Real *)bundles[p] + first + t) * flipped;
    }
  }
#pragma GCC unroll 4
  for (int p = 0; p < group; p++) {
#pragma GCC unroll 8
    for (int s = 0; s < ROW; s++) {
      Real lanes[LANES];

      *(Rows *)lanes = sum[p][s];
      for (int l = 0; l < LANES; l += ROW) {
        for (int c = 0; c < ROW; c++) sums[p][s][c] += lanes[l + c];
      }
    }
  }
}

TARGET static void DENSE(DotBundles)(size_t first, size_t n, PetscInt count, char *const bundles[], const void *w, ArrowBundleSquare sums[])
{
  PetscInt p = 0;

  for (; p + GROUP <= count; p += GROUP) DENSE(DotGroup)(GROUP, first, n, bundles + p, (const Real *)w, sums + p);
  for (; p < count; p++) DENSE(DotGroup)(1, first, n, bundles + p, (const Real *)w, sums + p);
}

INLINE void DENSE(AddGroup)(const int group, size_t first, size_t n, char *const bundles[], const Real *weights, const Real *in, Real *out)
{
  const Real *from[GROUP];
  Rows        weight[GROUP][ROW];

#pragma GCC unroll 4
  for (int p = 0; p < group; p++) {
    from[p] = (const Real *)bundles[p] + first;
#pragma GCC unroll 8
    for (int s = 0; s < ROW; s++) weight[p][s] = *(const Rows *)(weights + (size_t)(p * ROW + s) * ARROW_MOST_LANES);
  }
  for (size_t t = 0; t < n; t += LANES) {
    Rows total = {0};

    if (in) total = *(const Rows *)(in + t);
#pragma GCC unroll 8
    for (int s = 0; s < ROW; s++) {
      Rows sum = *(const Rows *)(from[0] + t) * weight[0][s];

#pragma GCC unroll 4
      for (int p = 1; p < group; p++) sum += *(const Rows *)(from[p] + t) * weight[p][s];
      DENSE(Flip)(s, &sum);
      total += sum;
    }
    *(Rows *)(out + t) = total;
  }
}

TARGET static void DENSE(AddBundles)(size_t first, size_t n, PetscInt count, char *const bundles[], const void *weights, const void *in,
                                     void *out)
{
  const size_t each = (size_t)ROW * ARROW_MOST_LANES;
  PetscInt     p    = 0;

  for (; p + GROUP <= count; p += GROUP, in = out) DENSE(AddGroup)(GROUP, first, n, bundles + p, (const Real *)weights + p * each, in, out);
  for (; p < count; p++, in = out) DENSE(AddGroup)(1, first, n, bundles + p, (const Real *)weights + p * each, in, out);
}

#undef Rows
#undef LANES
