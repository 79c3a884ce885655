#include "backend/cpu/kernels.h"

#define ARROW_CONFIGURATION ARROW_PORTABLE
#if defined(__SSE2__)
  #include <emmintrin.h>
  #define STREAM_VECTOR(from, to) _mm_stream_si128((__m128i *)(to), _mm_loadu_si128((const __m128i *)(from)))
  #define FENCE()                 _mm_sfence()
#endif
#include "backend/cpu/kernels/instance.h"

const ArrowKernels ArrowKernelsPortable = ARROW_KERNEL_TABLE("portable");
