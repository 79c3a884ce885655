/* All kernels for one instruction set. They are written once, in the vector extensions that GCC and Clang share. The including file
   defines:

     VECTOR_BYTES              the size of its vectors
     TARGET                    optional: the attribute that allows its instructions
     STREAM_VECTOR(), FENCE()  optional: a store of one aligned vector past the cache, and the end of such stores */

/* Vectors for sums, and rows that share them */
enum { REGISTERS = 8, MOST_ABREAST = 4 };
/* How far ahead to prefetch, for rows of X that are longer than a cache line and for shorter ones */
enum { ENTRIES_AHEAD = 12, SHORT_ENTRIES_AHEAD = 32 };

#if !defined(TARGET)
  #define TARGET
#endif
#if !defined(STREAM_VECTOR)
  #define STREAM_VECTOR(from, to) memcpy(to, from, VECTOR_BYTES)
  #define FENCE()
#endif
#define INLINE static inline __attribute__((always_inline)) TARGET

#if defined(PETSC_USE_REAL_SINGLE)
  #define NATIVE_BYTES 4
#elif defined(PETSC_USE_REAL_DOUBLE)
  #define NATIVE_BYTES 8
#elif defined(PETSC_USE_REAL___FLOAT128)
  #define NATIVE_BYTES 16
#else
  #define NATIVE_BYTES 2
#endif

/* Picks lane f(j) of a and b, laid end to end, for each lane j of the result */
#define EACH_OF_2(f)  f(0), f(1)
#define EACH_OF_4(f)  EACH_OF_2(f), f(2), f(3)
#define EACH_OF_8(f)  EACH_OF_4(f), f(4), f(5), f(6), f(7)
#define EACH_OF_16(f) EACH_OF_8(f), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#define JOIN_(a, b)   a##_##b
#define JOIN(a, b)    JOIN_(a, b)
#if defined(__clang__) || __GNUC__ >= 12
  #define SHUFFLE(lanes, a, b, f) __builtin_shufflevector(a, b, JOIN(EACH_OF, lanes)(f))
#else
  #define INDEX_FOR(a)            __typeof__(_Generic((a)[0], float : (int32_t)0, default : (int64_t)0))
  #define SHUFFLE(lanes, a, b, f) __builtin_shuffle(a, b, (INDEX_FOR(a) __attribute__((vector_size(sizeof(a))))){JOIN(EACH_OF, lanes)(f)})
#endif

#include "backend/cpu/kernels/cholesky.h"
#include "backend/cpu/kernels/moves.h"
#include "backend/cpu/kernels/narrow.h"
#include "backend/cpu/kernels/plain.h"

#define Real       PetscReal
#define REAL_BYTES NATIVE_BYTES
#include "backend/cpu/kernels/multiply.h"

#if NATIVE_BYTES == 4
  #define BOTH_PRECISIONS(name)                                                                                                            \
    {                                                                                                                                      \
      name##_PetscReal, name##_PetscReal                                                                                                   \
    }
#else
  #define BOTH_PRECISIONS(name)                                                                                                            \
    {                                                                                                                                      \
      name##_PetscReal, name##_float                                                                                                       \
    }
  #define Real       float
  #define REAL_BYTES 4
  #include "backend/cpu/kernels/multiply.h"
#endif

#define ARROW_KERNEL_TABLE(name)                                                                                                           \
  {                                                                                                                                        \
    name, BOTH_PRECISIONS(MultiplyTile), BOTH_PRECISIONS(DotBundles), BOTH_PRECISIONS(AddBundles), BOTH_PRECISIONS(Pass),                  \
      BOTH_PRECISIONS(Pack), BOTH_PRECISIONS(Collect), BOTH_PRECISIONS(Recur), BOTH_PRECISIONS(Sample), MultiplyNarrow, LoadTile,          \
      StoreTile, CopyRows, Stream, ToSingle, FromSingle, Fence, MultiplyPlain,                                                             \
    {                                                                                                                                      \
      Update, Divide, Forward, Backward                                                                                                    \
    }                                                                                                                                      \
  }
