/* The products in one precision, which Real and REAL_BYTES give. rows.h is included for each size of vector. */

#if 1 >= ARROW_REALS && (1 * REAL_BYTES <= VECTOR_BYTES || 1 == ARROW_REALS)
  #define LANES 1
  #include "backend/cpu/kernels/rows.h"
#endif
#if 2 >= ARROW_REALS && (2 * REAL_BYTES <= VECTOR_BYTES || 2 == ARROW_REALS)
  #define LANES 2
  #include "backend/cpu/kernels/rows.h"
#endif
#if 4 >= ARROW_REALS && (4 * REAL_BYTES <= VECTOR_BYTES || 4 == ARROW_REALS)
  #define LANES 4
  #include "backend/cpu/kernels/rows.h"
#endif
#if 8 >= ARROW_REALS && (8 * REAL_BYTES <= VECTOR_BYTES || 8 == ARROW_REALS)
  #define LANES 8
  #include "backend/cpu/kernels/rows.h"
#endif
#if 16 >= ARROW_REALS && (16 * REAL_BYTES <= VECTOR_BYTES || 16 == ARROW_REALS)
  #define LANES 16
  #include "backend/cpu/kernels/rows.h"
#endif

/* A row goes by the longest vectors that it fills, so every count of columns has a kernel */
TARGET static void JOIN(MultiplyTile, Real)(const ArrowTile *tile, const ArrowRule *rule, PetscInt k, const void *in, void *out)
{
  const size_t reals = (size_t)k * ARROW_REALS;

#if 16 > ARROW_REALS && 16 * REAL_BYTES <= VECTOR_BYTES
  if (reals >= 16) {
    JOIN(JOIN(MultiplyRows, Real), 16)(tile, rule, reals, in, out);
    return;
  }
#endif
#if 8 > ARROW_REALS && 8 * REAL_BYTES <= VECTOR_BYTES
  if (reals >= 8) {
    JOIN(JOIN(MultiplyRows, Real), 8)(tile, rule, reals, in, out);
    return;
  }
#endif
#if 4 > ARROW_REALS && 4 * REAL_BYTES <= VECTOR_BYTES
  if (reals >= 4) {
    JOIN(JOIN(MultiplyRows, Real), 4)(tile, rule, reals, in, out);
    return;
  }
#endif
#if 2 > ARROW_REALS && 2 * REAL_BYTES <= VECTOR_BYTES
  if (reals >= 2) {
    JOIN(JOIN(MultiplyRows, Real), 2)(tile, rule, reals, in, out);
    return;
  }
#endif
  JOIN(JOIN(MultiplyRows, Real), ARROW_REALS)(tile, rule, reals, in, out);
}

#include "backend/cpu/kernels/dense.h"
#include "backend/cpu/kernels/pass.h"
#include "backend/cpu/kernels/sample.h"

#undef Real
#undef REAL_BYTES
