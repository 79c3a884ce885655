/* The inner loops, one table for each instruction set; kernels/ has their source. A panel is row-major, with k columns and no padding. */
#pragma once

#include "multiply/bundles.h"

enum {
  ARROW_STRIP     = 8,   /* rows that are transposed together */
  ARROW_TILE      = 256, /* rows that are worked on while in cache; one bit a strip fits a uint32_t */
  ARROW_BATCH     = 32,  /* columns of a column-major operand that are multiplied together */
  ARROW_NARROW    = 3,   /* columns up to which the caller's arrays are used as they are */
  ARROW_LOOKAHEAD = 128, /* slot[] and target[] are readable this far beyond their ends, for prefetching */
  ARROW_QUARTERS  = 4,
  ARROW_LINE      = 64 /* bytes */
};

/* Rows of equal length stand together, which makes the loop over a row predictable */
typedef struct {
  int32_t length, count;
} ArrowRowGroup;

/* The sum of row r is that of value[e] * in[slot[e]] over its entries, and goes to out[target[r]] */
typedef struct {
  const ArrowRowGroup *group;
  PetscInt             ngroups;
  const int32_t       *target, *slot;
  const void          *value;        /* in the precision of the panels */
  PetscBool            hasRowValues; /* value[r] stands for all entries of row r */
  /* The slots count quarters of a row. For rows of up to 32 bytes the processor then scales them as it loads, which saves a third of the
     instructions. Not for the column-major operands of a narrow product. */
  PetscBool hasQuarters;
  /* Rows of `in` that the next tile will miss in the cache. So many are prefetched with each row of this one. */
  const int32_t *fetch;
  int32_t        fetches, fetchesPerRow;
} ArrowTile;

/* What becomes of a row's sum. Without flags it is stored. */
enum {
  ARROW_ADD        = 1,  /* it is added to `out`; this goes with no other flag but ARROW_COLD_IN */
  ARROW_TERM_A     = 2,  /* it is multiplied by a */
  ARROW_TERM_B     = 4,  /* b times the row of `current` is added */
  ARROW_TERM_C     = 8,  /* c times the row that `out` held is added */
  ARROW_TERM_D     = 16, /* d times the row of `first` is added */
  ARROW_RELU       = 32,
  ARROW_PAST_CACHE = 64,  /* `out` is written past the cache; its rows must be whole, aligned cache lines */
  ARROW_COLD_IN    = 128, /* the rows that are read are probably not in cache, and are prefetched */
  ARROW_COLD_OUT   = 256  /* likewise those of `out` */
};

typedef struct {
  int         flags;
  PetscScalar a, b, c, d;
  const void *current, *first; /* with rows numbered as those of `out` */
} ArrowRule;

typedef void ArrowMultiplyFn(const ArrowTile *tile, const ArrowRule *rule, PetscInt k, const void *in, void *out);

/* The dense kernels see a complex bundle as a real one of twice the width. */
enum { ARROW_BUNDLE_REALS = ARROW_BUNDLE * ARROW_REALS, ARROW_MOST_LANES = 16 };

/* A number for each real column c of one bundle and each of another. That for column c ^ s of the other is [s][c]. */
typedef PetscReal ArrowBundleSquare[ARROW_BUNDLE_REALS][ARROW_BUNDLE_REALS];

/* Both take n reals of each bundle from `first` on, a multiple of ARROW_MOST_LANES. This adds each bundle's products with w to its sums. */
typedef void ArrowDotBundlesFn(size_t first, size_t n, PetscInt count, char *const bundles[], const void *w, ArrowBundleSquare sums[]);
/* out = in + each bundle times its weights; `in` may be NULL or `out`. The weights are squares in the precision of the bundles, with each
   [s] repeated to ARROW_MOST_LANES numbers. */
typedef void ArrowAddBundlesFn(size_t first, size_t n, PetscInt count, char *const bundles[], const void *weights, const void *in,
                               void *out);

/* A *pass* multiplies compressed rows where they lie, by as many bundles as fill a cache line when they stand side by side */
enum { ARROW_PASS_BYTES = ARROW_BUNDLE * sizeof(PetscScalar) > ARROW_LINE ? ARROW_BUNDLE * sizeof(PetscScalar) : ARROW_LINE };

typedef struct {
  const PetscInt *start, *index;
  const void     *value;
  PetscInt        entries;
  PetscInt        offset; /* the panel's row for the index 0 */
  PetscInt        ahead;  /* how many entries ahead to prefetch the panels' rows */
} ArrowPassBlock;

/* With S for the blocks' rows, a pass *gathers* bundles = factor S in, or *scatters* sums += factor S^H bundles. With both `in` and
   `sums` it is *fused*: sums += factor^2 S^H S in, and there need be no bundles. Both are panels with rows of ARROW_PASS_BYTES. */
typedef struct {
  int               nblocks;
  ArrowPassBlock    block[2];
  MatArrowPrecision valuePrecision;
  PetscBool         conjugates; /* S has the conjugates of the values */
  PetscReal         factor;
  const char       *in;
  PetscInt          count;
  char *const      *bundles;
} ArrowPass;

typedef void ArrowPassFn(const ArrowPass *pass, PetscInt first, PetscInt end, char *sums);
/* Copies these rows of the bundles into a panel */
typedef void ArrowPackRowsFn(size_t first, size_t end, PetscInt count, char *const bundles[], char *panel);
/* Writes the sum of several panels, which lie `stride` bytes apart, to the bundles */
typedef void ArrowCollectFn(size_t first, size_t end, int panels, size_t stride, const char *sums, PetscInt count, char *const bundles[]);
/* previous = w[0] times that sum + w[1] current + w[2] previous, which is not read for a weight of 0. It clears the panels of sums. */
typedef void ArrowRecurFn(size_t first, size_t end, int panels, size_t stride, char *sums, const PetscReal w[3], const char *current,
                          char *previous);

/* A *sample* of G X^T has an entry for each of some compressed rows. That for entry e goes to out[place[e]], or to out[e] without places.
 */
typedef struct {
  const PetscInt *start, *column, *place;
  PetscInt        k;
  const void     *g, *x; /* row-major */
  void           *out;
} ArrowSample;

typedef void ArrowSampleFn(const ArrowSample *sample, PetscInt firstRow, PetscInt endRow);

/* A Cholesky factor L D L^H has its columns in *supernodes*: runs of columns that share the rows below them. A supernode's values are
   row-major. The first rows are a square, with the inverse of D on its diagonal and nothing of use above that. Each supernode ends where
   the next one starts. */
enum { ARROW_WIDEST_SUPERNODE = 48 };
typedef struct {
  PetscInt column, row; /* its first column, and the first of its rows below the square in the factor's list */
  size_t   value;
} ArrowSupernode;

typedef struct {
  ArrowSupernode *node;
  PetscInt       *row;
  PetscScalar    *value;
} ArrowSupernodes;

/* What the supernode `from` takes off the later one `to`. The numbers count rows below its square: those from `first` to `end` are
   columns of `to`, and those from `firstRow` to `endRow` are to be worked on. Row i of the matrix is row place[i] of `to`. */
typedef struct {
  PetscInt        from, to, first, end, firstRow, endRow;
  const PetscInt *place;
} ArrowUpdate;

typedef struct {
  void (*update)(ArrowSupernodes L, ArrowUpdate update);
  /* Finishes these rows below a square that is factorised */
  void (*divide)(ArrowSupernodes L, PetscInt node, PetscInt firstRow, PetscInt endRow);
  /* x = L^-1 x for a bundle and a run of supernodes. What they take off row top + i goes to row i of `beyond`. */
  void (*forward)(ArrowSupernodes L, PetscInt first, PetscInt end, PetscScalar x[], PetscInt top, PetscScalar beyond[]);
  /* x = weight L^-H D^-1 x, once all later rows are done */
  void (*backward)(ArrowSupernodes L, PetscInt first, PetscInt end, PetscReal weight, PetscScalar x[]);
} ArrowCholeskyKernels;

/* Some rows of a compressed matrix */
typedef struct {
  const PetscInt    *start, *column;
  const PetscScalar *value;
  PetscInt           first, end;
  PetscReal          factor;
  PetscBool          adds; /* to the result */
} ArrowPlainRows;

enum { ARROW_RUN_FIRST = 1, ARROW_RUN_LAST = 2, ARROW_STREAM = 4 };

typedef struct ArrowKernels {
  const char        *name;
  ArrowMultiplyFn   *multiply[ARROW_PRECISIONS];
  ArrowDotBundlesFn *dotBundles[ARROW_PRECISIONS];
  ArrowAddBundlesFn *addBundles[ARROW_PRECISIONS];
  ArrowPassFn       *pass[ARROW_PRECISIONS];
  ArrowPackRowsFn   *pack[ARROW_PRECISIONS];
  ArrowCollectFn    *collect[ARROW_PRECISIONS];
  ArrowRecurFn      *recur[ARROW_PRECISIONS];
  ArrowSampleFn     *sample[ARROW_PRECISIONS];
  /* A tile's product for up to ARROW_NARROW columns. Operands are column-major; with `add`, a leading dimension of 0 means a panel. */
  void (*narrow)(const ArrowTile *tile, PetscBool add, PetscInt k, const PetscScalar *in, size_t ldin, PetscScalar *out, size_t ldout);
  /* The strips that `strips` marks, from at most a tile of column-major rows to a panel */
  void (*load)(const PetscScalar *x, size_t ldx, PetscInt rows, PetscInt k, uint32_t strips, PetscScalar *panel);
  /* The reverse. With ARROW_STREAM it writes whole cache lines past the cache; the part of a line that is left over waits for the
     next tile of the run, which must find this tile's last strip just before its own panel. */
  void (*store)(const PetscScalar *panel, PetscInt rows, PetscInt k, int flags, PetscScalar *y, size_t ldy);
  /* out[to[t]] = in[from[t]], for rows of `bytes` */
  void (*copy)(PetscInt n, const int32_t from[], const int32_t to[], size_t bytes, PetscBool stream, const void *in, void *out);
  void (*stream)(const void *in, size_t bytes, void *out);
  /* n scalars to single precision, and back */
  void (*toSingle)(const PetscScalar *in, size_t n, float *out);
  void (*fromSingle)(const float *in, size_t n, PetscScalar *out);
  /* Makes streamed stores visible to other processes */
  void (*fence)(void);
  /* y = factor A x for so many bundles, in PETSc's precision */
  void (*plain)(const ArrowPlainRows *rows, PetscInt count, char *const x[], char *const y[]);
  ArrowCholeskyKernels cholesky;
} ArrowKernels;

#if defined(__x86_64__) && (defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_REAL_SINGLE))
  #define ARROW_HAVE_X86_KERNELS 1
#else
  #define ARROW_HAVE_X86_KERNELS 0
#endif

PETSC_INTERN const ArrowKernels ArrowKernelsPortable, ArrowKernelsAVX2, ArrowKernelsAVX512;

/* NULL if this processor cannot run the kernel */
PETSC_INTERN const ArrowKernels *ArrowGetKernels(MatArrowKernel kernel);
PETSC_INTERN PetscBool           ArrowStreamingPays(void);
