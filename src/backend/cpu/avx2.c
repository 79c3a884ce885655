#include "backend/cpu/kernels.h"

#if ARROW_HAVE_X86_KERNELS
  #include <immintrin.h>

  #define TARGET __attribute__((target("avx2,fma")))
enum { DOUBLES = sizeof(PetscScalar) / sizeof(double), LANES = 4 / DOUBLES, REGISTERS = 8 };
typedef __m256d Vector;
typedef struct {
  __m256d real, imaginary; /* the second with alternating signs */
} Factor;

TARGET static inline Vector Zero(void)
{
  return _mm256_setzero_pd();
}

TARGET static inline Factor Spread(PetscScalar value)
{
  const double imaginary = PetscImaginaryPart(value);

  return (Factor){_mm256_set1_pd(PetscRealPart(value)), _mm256_set_pd(imaginary, -imaginary, imaginary, -imaginary)};
}

TARGET static inline Vector Add(Vector a, Vector b)
{
  return _mm256_add_pd(a, b);
}

TARGET static inline Vector MultiplyAdd(Factor a, Vector x, Vector sum)
{
  if (DOUBLES == 2) sum = _mm256_fmadd_pd(a.imaginary, _mm256_permute_pd(x, 5), sum);
  return _mm256_fmadd_pd(a.real, x, sum);
}

/* Masked stores are slow on AMD processors, so short vectors move in pieces */
TARGET static inline Vector Load(const PetscScalar *from, int lanes)
{
  const double *const d = (const double *)from;

  if (lanes * DOUBLES == 4) return _mm256_loadu_pd(d);
  if (lanes * DOUBLES == 3) return _mm256_set_m128d(_mm_load_sd(d + 2), _mm_loadu_pd(d));
  return _mm256_zextpd128_pd256(lanes * DOUBLES == 2 ? _mm_loadu_pd(d) : _mm_load_sd(d));
}

TARGET static inline void Store(PetscScalar *to, int lanes, Vector value)
{
  double *const d = (double *)to;

  if (lanes * DOUBLES == 4) _mm256_storeu_pd(d, value);
  else if (lanes * DOUBLES == 1) _mm_store_sd(d, _mm256_castpd256_pd128(value));
  else _mm_storeu_pd(d, _mm256_castpd256_pd128(value));
  if (lanes * DOUBLES == 3) _mm_store_sd(d + 2, _mm256_extractf128_pd(value, 1));
}

/* The loads cross the two halves, which leaves only the cheap shuffles */
PETSC_UNUSED TARGET static inline void TransposeLanes(const double *in, size_t ldin, double *out, size_t ldout)
{
  for (size_t half = 0; half < 4; half += 2) {
    const __m256d even = _mm256_loadu2_m128d(in + 2 * ldin + half, in + half),
                  odd  = _mm256_loadu2_m128d(in + 3 * ldin + half, in + ldin + half);

    _mm256_storeu_pd(out + half * ldout, _mm256_unpacklo_pd(even, odd));
    _mm256_storeu_pd(out + (half + 1) * ldout, _mm256_unpackhi_pd(even, odd));
  }
}

TARGET static inline void StreamLine(const char *in, char *out)
{
  _mm256_stream_pd((double *)out, _mm256_loadu_pd((const double *)in));
  _mm256_stream_pd((double *)out + 4, _mm256_loadu_pd((const double *)in + 4));
}

TARGET static void Fence(void)
{
  _mm_sfence();
}

  #include "backend/cpu/loops.h"

const ArrowKernels ArrowKernelsAVX2 = ARROW_KERNEL_TABLE("avx2");
#endif
