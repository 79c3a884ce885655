#include "backend/cpu/kernels.h"

/* Whatever the compiler targets by default: SSE2 on x86-64, and NEON on 64-bit ARM */
#define VECTOR_BYTES 16
#if defined(__SSE2__)
  #include <emmintrin.h>
  #define STREAM_VECTOR(from, to) _mm_stream_si128((__m128i *)(to), _mm_loadu_si128((const __m128i *)(from)))
  #define FENCE()                 _mm_sfence()
#endif
#include "backend/cpu/kernels/instance.h"

const ArrowKernels ArrowKernelsPortable = ARROW_KERNEL_TABLE("portable");
