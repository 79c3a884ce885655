#include "sys/cache.h"
#include <stdatomic.h>
#include <unistd.h>

/* In KiB. The shares were measured with the first, on an AMD EPYC. A cache beyond the bounds is rarely one core's own. */
enum { USUAL = 1024, SMALLEST = 256, LARGEST = 4096 };

static long FindKiB(void)
{
  const char *const named = getenv("PETSCARROW_CACHE_KB");
  long              size  = named ? strtol(named, NULL, 10) : 0;

#if defined(_SC_LEVEL2_CACHE_SIZE)
  if (size <= 0) size = sysconf(_SC_LEVEL2_CACHE_SIZE) / 1024;
#endif
  return size > 0 ? PetscClipInterval(size, SMALLEST, LARGEST) : USUAL;
}

size_t ArrowCacheBytes(void)
{
  static atomic_size_t bytes;

  if (!bytes) bytes = (size_t)FindKiB() * 1024;
  return bytes;
}
