#include "backend/cpu/kernels.h"

#if ARROW_HAVE_X86_KERNELS
  /* The tests also compile this file on emulated intrinsics, for processors that lack them */
  #if !defined(TARGET)
    #include <immintrin.h>
    #define TARGET __attribute__((target("avx512f")))
  #endif

enum { DOUBLES = sizeof(PetscScalar) / sizeof(double), LANES = 8 / DOUBLES, REGISTERS = 8 };
typedef __m512d Vector;
typedef struct {
  __m512d real, imaginary; /* the second with alternating signs */
} Factor;

TARGET static inline Vector Zero(void)
{
  return _mm512_setzero_pd();
}

TARGET static inline Factor Spread(PetscScalar value)
{
  const double imaginary = PetscImaginaryPart(value);

  return (Factor){_mm512_set1_pd(PetscRealPart(value)), _mm512_set4_pd(imaginary, -imaginary, imaginary, -imaginary)};
}

TARGET static inline Vector Add(Vector a, Vector b)
{
  return _mm512_add_pd(a, b);
}

TARGET static inline Vector MultiplyAdd(Factor a, Vector x, Vector sum)
{
  if (DOUBLES == 2) sum = _mm512_fmadd_pd(a.imaginary, _mm512_permute_pd(x, 0x55), sum);
  return _mm512_fmadd_pd(a.real, x, sum);
}

/* A masked access still touches both cache lines that the whole vector would, so vectors of 1, 2 and 4 doubles move as such */
TARGET static inline Vector Load(const PetscScalar *from, int lanes)
{
  const double *const d = (const double *)from;

  if (lanes == LANES) return _mm512_loadu_pd(d);
  if (lanes * DOUBLES == 4) return _mm512_zextpd256_pd512(_mm256_loadu_pd(d));
  if (lanes * DOUBLES <= 2) return _mm512_zextpd128_pd512(lanes * DOUBLES == 2 ? _mm_loadu_pd(d) : _mm_load_sd(d));
  return _mm512_maskz_loadu_pd((__mmask8)((1U << (lanes * DOUBLES)) - 1), d);
}

TARGET static inline void Store(PetscScalar *to, int lanes, Vector value)
{
  double *const d = (double *)to;

  if (lanes == LANES) _mm512_storeu_pd(d, value);
  else if (lanes * DOUBLES == 4) _mm256_storeu_pd(d, _mm512_castpd512_pd256(value));
  else if (lanes * DOUBLES == 2) _mm_storeu_pd(d, _mm512_castpd512_pd128(value));
  else if (lanes * DOUBLES == 1) _mm_store_sd(d, _mm512_castpd512_pd128(value));
  else _mm512_mask_storeu_pd(d, (__mmask8)((1U << (lanes * DOUBLES)) - 1), value);
}

/* Four rows of the result at a time. The loads pair rows r and r + 4, and two rounds of shuffles do the rest. */
PETSC_UNUSED TARGET static inline void TransposeLanes(const double *in, size_t ldin, double *out, size_t ldout)
{
  const __m512i low = _mm512_set_epi64(13, 12, 5, 4, 9, 8, 1, 0), high = _mm512_set_epi64(15, 14, 7, 6, 11, 10, 3, 2);

  for (size_t half = 0; half < 8; half += 4) {
    __m512d paired[4];

  #pragma GCC unroll 4
    for (size_t r = 0; r < 4; r++)
      paired[r] =
        _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(in + r * ldin + half)), _mm256_loadu_pd(in + (r + 4) * ldin + half), 1);
    const __m512d even01 = _mm512_unpacklo_pd(paired[0], paired[1]), even23 = _mm512_unpacklo_pd(paired[2], paired[3]);
    const __m512d odd01 = _mm512_unpackhi_pd(paired[0], paired[1]), odd23 = _mm512_unpackhi_pd(paired[2], paired[3]);

    _mm512_storeu_pd(out + half * ldout, _mm512_permutex2var_pd(even01, low, even23));
    _mm512_storeu_pd(out + (half + 1) * ldout, _mm512_permutex2var_pd(odd01, low, odd23));
    _mm512_storeu_pd(out + (half + 2) * ldout, _mm512_permutex2var_pd(even01, high, even23));
    _mm512_storeu_pd(out + (half + 3) * ldout, _mm512_permutex2var_pd(odd01, high, odd23));
  }
}

TARGET static inline void StreamLine(const char *in, char *out)
{
  _mm512_stream_pd((double *)out, _mm512_loadu_pd((const double *)in));
}

TARGET static void Fence(void)
{
  _mm_sfence();
}

  #include "backend/cpu/loops.h"

const ArrowKernels ArrowKernelsAVX512 = ARROW_KERNEL_TABLE("avx512");
#endif
