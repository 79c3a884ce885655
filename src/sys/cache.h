/* The processor's cache, of which all blocking and prefetching take their sizes as shares. */
#pragma once

#include "sys/compat.h"

/* Of one core's second-level cache. Ranks on different processors differ in it, so a choice that they share must be agreed on. */
PETSC_INTERN size_t ArrowCacheBytes(void);
