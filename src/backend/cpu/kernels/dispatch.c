/* What suits this processor. */
#include "backend/cpu/kernels.h"

const ArrowKernels *ArrowGetKernels(MatArrowKernel kernel)
{
#if ARROW_HAVE_X86_KERNELS
  const PetscBool any = (PetscBool)(kernel == MAT_ARROW_KERNEL_AUTO);

  if ((any || kernel == MAT_ARROW_KERNEL_AVX512) && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("fma"))
    return &ArrowKernelsAVX512;
  if ((any || kernel == MAT_ARROW_KERNEL_AVX2) && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &ArrowKernelsAVX2;
#endif
  return kernel == MAT_ARROW_KERNEL_AUTO || kernel == MAT_ARROW_KERNEL_PORTABLE ? &ArrowKernelsPortable : NULL;
}

/* Streaming stores spare reading a line before it is written. But a core of the Skylake Xeon and its successors on the same mesh has
   few of them in flight, and measured a third faster with prefetched ordinary stores. */
PetscBool ArrowStreamingPays(void)
{
#if ARROW_HAVE_X86_KERNELS
  return (PetscBool)(!__builtin_cpu_is("skylake-avx512") && !__builtin_cpu_is("cascadelake"));
#else
  return PETSC_FALSE;
#endif
}
