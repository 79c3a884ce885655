/* The AVX-512 kernels on SIMDe's emulation, so that they are tested on any processor. */
#include "backend/cpu/kernels.h"

#if ARROW_HAVE_X86_KERNELS
  #define SIMDE_ENABLE_NATIVE_ALIASES
  #include <simde/x86/avx512.h>

typedef simde__mmask8 __mmask8; /* NOLINT(bugprone-reserved-identifier) */

/* What older SIMDe lacks, from Intel's descriptions */
static inline simde__m512d MoveMasked(simde__mmask8 mask, const double *from, double *to)
{
  simde__m512d result = simde_mm512_setzero_pd();

  for (int lane = 0; lane < 8; lane++) {
    if (mask >> lane & 1) memcpy((to ? to : (double *)&result) + lane, from + lane, sizeof(double));
  }
  return result;
}

static inline simde__m512d Widen(const void *from, size_t bytes)
{
  simde__m512d result = simde_mm512_setzero_pd();

  memcpy(&result, from, bytes);
  return result;
}

static inline simde__m512d Permute(simde__m512d x, int choices)
{
  double in[8], out[8];

  simde_mm512_storeu_pd(in, x);
  for (int lane = 0; lane < 8; lane++) out[lane] = in[(lane & ~1) + (choices >> lane & 1)];
  return simde_mm512_loadu_pd(out);
}

static inline void StoreAligned(double *to, simde__m512d x)
{
  if ((uintptr_t)to % 64) abort();
  simde_mm512_storeu_pd(to, x);
}

  /* NOLINTBEGIN(bugprone-reserved-identifier) */
  #undef _mm512_maskz_loadu_pd
  #undef _mm512_mask_storeu_pd
  #undef _mm512_zextpd256_pd512
  #undef _mm512_zextpd128_pd512
  #undef _mm512_permute_pd
  #undef _mm512_stream_pd
  #define _mm512_maskz_loadu_pd(mask, from)  MoveMasked(mask, from, NULL)
  #define _mm512_mask_storeu_pd(to, mask, x) MoveMasked(mask, (const double *)(simde__m512d[]){x}, to)
  #define _mm512_zextpd256_pd512(x)          Widen((simde__m256d[]){x}, 32)
  #define _mm512_zextpd128_pd512(x)          Widen((simde__m128d[]){x}, 16)
  #define _mm512_permute_pd                  Permute
  #define _mm512_stream_pd                   StoreAligned
/* NOLINTEND(bugprone-reserved-identifier) */

  #define TARGET
  #define ArrowKernelsAVX512 EmulatedAVX512
extern const ArrowKernels EmulatedAVX512;
  #include "backend/cpu/avx512.c" /* NOLINT(bugprone-suspicious-include) */
#endif
