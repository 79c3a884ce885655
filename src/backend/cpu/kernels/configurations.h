/* The table of instruction sets. Each has a file that defines ARROW_CONFIGURATION as its row and includes instance.h.

   "portable" is whatever the compiler targets by default, which is SSE2 on x86-64 and NEON on 64-bit ARM. "testing" has the
   shapes of AVX-512 in any processor's instructions. */
#pragma once

/* clang-format off */
/*                          bytes of a  vectors for   entries ahead  */
/*                          vector      a row's sums  to prefetch    */
#define ARROW_PORTABLE(row) row(16,     8,            12)
#define ARROW_AVX2(row)     row(32,     8,            12)
#define ARROW_AVX512(row)   row(64,     8,            12)
#define ARROW_TESTING(row)  row(64,     8,            12)
/* clang-format on */

#define ARROW_COLUMN_1(first, second, third) first
#define ARROW_COLUMN_2(first, second, third) second
#define ARROW_COLUMN_3(first, second, third) third

#define VECTOR_BYTES  ARROW_CONFIGURATION(ARROW_COLUMN_1)
#define REGISTERS     ARROW_CONFIGURATION(ARROW_COLUMN_2)
#define ENTRIES_AHEAD ARROW_CONFIGURATION(ARROW_COLUMN_3)
