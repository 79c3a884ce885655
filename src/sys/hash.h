/* Hashing, for the host and for device kernels. */
#pragma once

#include <stdint.h>

#if defined(__CUDACC__)
  #define ARROW_ANYWHERE __host__ __device__
#else
  #define ARROW_ANYWHERE
#endif

/* A bijection that looks random (the constants are those of Steele, Lea and Flood's SplitMix64) */
ARROW_ANYWHERE static inline uint64_t ArrowHash(uint64_t x)
{
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31);
}

ARROW_ANYWHERE static inline uint64_t ArrowHashPair(uint64_t a, uint64_t b)
{
  return ArrowHash(ArrowHash(a) + b);
}

/* A hash as a number in [0, 1) */
ARROW_ANYWHERE static inline double ArrowUniform(uint64_t hash)
{
  return (double)(hash >> 11) * 0x1p-53;
}
