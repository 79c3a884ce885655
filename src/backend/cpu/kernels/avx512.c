#include "backend/cpu/kernels.h"

#if ARROW_HAVE_X86_KERNELS
  #include <immintrin.h>

  #define VECTOR_BYTES            64
  #define TARGET                  __attribute__((target("avx512f,avx2,fma")))
  #define STREAM_VECTOR(from, to) _mm512_stream_si512((__m512i *)(to), _mm512_loadu_si512(from))
  #define FENCE()                 _mm_sfence()
  #include "backend/cpu/kernels/instance.h"

const ArrowKernels ArrowKernelsAVX512 = ARROW_KERNEL_TABLE("avx512");
#endif
