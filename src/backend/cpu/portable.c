/* Plain C for any processor and any scalar type. The compiler vectorises what it can. */
#include "backend/cpu/kernels.h"

#define TARGET
enum { LANES = PetscDefined(USE_COMPLEX) ? 1 : 2, REGISTERS = 8 };
typedef PetscScalar Factor;
typedef struct {
  PetscScalar lane[LANES];
} Vector;

static inline Vector Zero(void)
{
  return (Vector){{0}};
}

static inline Factor Spread(PetscScalar value)
{
  return value;
}

static inline Vector Add(Vector a, Vector b)
{
  for (int l = 0; l < LANES; l++) a.lane[l] += b.lane[l];
  return a;
}

static inline Vector MultiplyAdd(Factor a, Vector x, Vector sum)
{
  for (int l = 0; l < LANES; l++) sum.lane[l] += a * x.lane[l];
  return sum;
}

static inline Vector Load(const PetscScalar *from, int lanes)
{
  Vector value = Zero();

  for (int l = 0; l < lanes; l++) value.lane[l] = from[l];
  return value;
}

static inline void Store(PetscScalar *to, int lanes, Vector value)
{
  for (int l = 0; l < lanes; l++) to[l] = value.lane[l];
}

PETSC_UNUSED static inline void TransposeLanes(const PetscScalar *in, size_t ldin, PetscScalar *out, size_t ldout)
{
  for (size_t t = 0; t < (size_t)LANES * LANES; t++) out[t / LANES * ldout + t % LANES] = in[t % LANES * ldin + t / LANES];
}

static inline void StreamLine(const char *in, char *out)
{
  memcpy(out, in, ARROW_LINE);
}

static void Fence(void)
{
}

#include "backend/cpu/loops.h"

const ArrowKernels ArrowKernelsPortable = ARROW_KERNEL_TABLE("portable");
