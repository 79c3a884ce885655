/* Plain C for any processor and any scalar type. The compiler vectorises what it can. */
#include "kernels/cpu/kernels.h"

#define TARGET
enum { LANES = 1, REGISTERS = PetscDefined(USE_COMPLEX) ? 8 : 16 };
typedef PetscScalar Vector, Factor;

static inline Vector Zero(void)
{
  return 0;
}

static inline Factor Spread(PetscScalar value)
{
  return value;
}

static inline Vector Add(Vector a, Vector b)
{
  return a + b;
}

static inline Vector MultiplyAdd(Factor a, Vector x, Vector sum)
{
  return sum + a * x;
}

static inline Vector Load(const PetscScalar *from, PETSC_UNUSED int lanes)
{
  return *from;
}

static inline void Store(PetscScalar *to, PETSC_UNUSED int lanes, Vector value)
{
  *to = value;
}

PETSC_UNUSED static inline void TransposeLanes(const PetscScalar *in, PETSC_UNUSED size_t ldin, PetscScalar *out, PETSC_UNUSED size_t ldout)
{
  *out = *in;
}

static inline void StreamLine(const char *in, char *out)
{
  memcpy(out, in, ARROW_LINE);
}

static void Fence(void)
{
}

#include "kernels/cpu/loops.h"

const ArrowKernels ArrowKernelsPortable = ARROW_KERNEL_TABLE("portable");
