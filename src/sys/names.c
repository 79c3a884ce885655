/* The names of the public enums' values, in the form that PETSc's options read. */
#include "sys/compat.h"

const char *const MatArrowAlgorithms[]   = {"arrow", "hp1d", "15d", "MatArrowAlgorithm", "MAT_ARROW_ALGORITHM_", NULL};
const char *const MatArrowArrangements[] = {
  "auto", "natural", "forest", "separator", "hypergraph", "MatArrowArrangement", "MAT_ARROW_ARRANGEMENT_", NULL};
const char *const MatArrowBackends[]    = {"auto", "cpu", "cuda", "MatArrowBackend", "MAT_ARROW_BACKEND_", NULL};
const char *const MatArrowKernels[]     = {"auto", "portable", "avx2", "avx512", "MatArrowKernel", "MAT_ARROW_KERNEL_", NULL};
const char *const MatArrowLevelShapes[] = {"owned", "blocks", "band", "cover", "MatArrowLevelShape", "MAT_ARROW_LEVEL_", NULL};
const char *const MatArrowPrecisions[]  = {"native", "single", "MatArrowPrecision", "MAT_ARROW_PRECISION_", NULL};
