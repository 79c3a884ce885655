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
