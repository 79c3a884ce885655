/* The kernels with the shapes of AVX-512, so that those are tested on any processor. */
#include "backend/cpu/kernels.h"

#define VECTOR_BYTES 64
/* A real streaming store faults on an address that is not aligned */
#define STREAM_VECTOR(from, to) ((uintptr_t)(to) % VECTOR_BYTES ? abort() : (void)memcpy(to, from, VECTOR_BYTES))
#define FENCE()
#include "backend/cpu/kernels/instance.h"

extern const ArrowKernels WideKernels;
const ArrowKernels        WideKernels = ARROW_KERNEL_TABLE("wide");
