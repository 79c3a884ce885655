/* The host's PETSc headers, without what they know of its processor. Both have the same sizes of types. */
#include <petscconf.h>
#undef PETSC_HAVE_XMMINTRIN_H
#undef PETSC_HAVE_IMMINTRIN_H
#undef PETSC_Prefetch
#define PETSC_Prefetch(address, write, locality) __builtin_prefetch(address)
