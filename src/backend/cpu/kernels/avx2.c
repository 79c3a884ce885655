#include "backend/cpu/kernels.h"

#if ARROW_HAVE_X86_KERNELS
  #include <immintrin.h>

  #define VECTOR_BYTES            32
  #define TARGET                  __attribute__((target("avx2,fma")))
  #define STREAM_VECTOR(from, to) _mm256_stream_si256((__m256i *)(to), _mm256_loadu_si256((const __m256i *)(from)))
  #define FENCE()                 _mm_sfence()
  #include "backend/cpu/kernels/instance.h"

const ArrowKernels ArrowKernelsAVX2 = ARROW_KERNEL_TABLE("avx2");
#endif
