/* What the Python module calls through ctypes. Only plain C types cross, so that Python needs no copy of any enum of PETSc's or SLEPc's. */
#pragma once

#include "sys/compat.h"

/* Python sets it at Ctrl-C, and clears it before each call */
extern volatile int GlueStopFlag;

/* process.c */
extern const char GlueVersion[];
/* Bytes of PetscInt, PetscReal and PetscScalar */
extern const int GlueSizes[3];
/* A worker of Python's multiprocessing is never a rank */
PetscErrorCode GlueInitialize(int isWorker);
/* Whether PETSc or MPI has been finalised, and whether the MPI that someone else has started takes calls from any thread */
int GlueHasEnded(void);
int GlueAllowsOtherThreads(void);
/* The calling thread's limit on OpenMP, as threadpoolctl sets it, or 0. The second applies one to this thread's further calls. */
int            GlueGetThreadLimit(void);
PetscErrorCode GlueLimitThreads(int limit);
PetscErrorCode GlueFinalize(void);
/* Between these two, errors are kept instead of printed. The second names the Python exception for a code, and gives the message. */
void        GlueCatchErrors(void);
const char *GlueEndCatching(PetscErrorCode error, const char *message[]);

/* matrices.c. Each that makes a matrix makes an arrow matrix with these threads; PETSC_DECIDE stands for Python's default. */
PetscErrorCode GlueChooseThreads(int asked, PetscInt *threads);
PetscErrorCode GlueCreate(int64_t rows, int64_t columns, PetscInt start[], PetscInt column[], PetscScalar value[], int threads, Mat *A);
PetscErrorCode GlueCopy(Mat from, int threads, Mat *A);
PetscErrorCode GlueFormOperator(Mat from, const char kind[], double loops, int threads, Mat *A);
PetscErrorCode GlueTranspose(Mat from, int conjugate, int threads, Mat *A);
PetscErrorCode GlueMeanWithTranspose(Mat from, int threads, Mat *A);
/* NULL if it is not Hermitian */
PetscErrorCode GlueHermitianPart(Mat from, int threads, Mat *A);
PetscErrorCode GlueMakeUndirected(Mat from, int *wasDirected, int64_t *components, int threads, Mat *A);
PetscErrorCode GlueDestroy(Mat A);
/* Local rows and columns, global ones, ranks, local nonzeros, and a number that grows with every change */
PetscErrorCode GlueDescribe(Mat A, int64_t facts[7]);
PetscErrorCode GlueGetEntries(Mat A, PetscInt start[], PetscInt column[], PetscScalar value[]);
PetscErrorCode GlueAgree(Mat A, int64_t signature, int *isAlike);

/* products.c */
typedef struct {
  int64_t            count;
  const PetscScalar *a, *d; /* as MatArrowRecurrence() takes them */
  int                hops, relu, clamps;
  double             least, most;
  const char        *isFixed; /* for each row: it keeps the first X. May be NULL. */
} GlueSteps;

PetscErrorCode GlueMultiply(Mat A, int transpose, int64_t k, int isSingle, const void *x, void *y);
PetscErrorCode GluePropagate(Mat A, int transpose, const GlueSteps *steps, int64_t k, int isSingle, const void *x, void *y);
PetscErrorCode GlueSetEntries(Mat A, const PetscInt order[], int isSingle, const void *values);
PetscErrorCode GlueSample(Mat A, const PetscInt order[], int64_t k, int isSingle, const void *g, const void *x, void *values);
PetscErrorCode GlueSetThreads(Mat A, int threads);
PetscErrorCode GlueBorrowThreads(PetscArrowTeamFn *team);

/* y = A x, or its conjugate transpose times x. It returns whether it has failed. */
typedef int GlueProductFn(int isAdjoint, const PetscScalar x[], PetscScalar y[]);

/* eigenpairs.c, only with SLEPc */
typedef enum { GLUE_LARGEST_MAGNITUDES, GLUE_LARGEST, GLUE_SMALLEST, GLUE_NEAREST, GLUE_ABOVE, GLUE_BELOW } GluePart;

/* A count of 0 stands for the default */
typedef struct {
  int64_t      k, ncv, iterations;
  double       tolerance;
  GluePart     part;
  double       target;
  PetscScalar *start;     /* may be NULL */
  int64_t      found;     /* leading columns of the vectors that hold pairs already */
  int          hasFailed; /* or else a side of the target with fewer pairs has no more */
  int          isAtFloor; /* rounding has ended the solve */
} GlueRequest;

/* Appends to the values and the column-major vectors, and counts them in request->found. M may be NULL. */
PetscErrorCode GlueEigsh(Mat A, Mat M, GlueRequest *request, PetscScalar values[], PetscScalar vectors[]);
PetscErrorCode GlueEmbed(Mat A, int64_t k, PetscScalar values[], PetscScalar coordinates[]);

/* triplets.c, only with SLEPc. A count of 0 stands for the default, and any array but the values may be NULL. */
typedef struct {
  int64_t      k, ncv, iterations, seed;
  double       tolerance;
  int          isSmallest, centers, scales, isSingle; /* the last is of the vectors */
  PetscScalar *start[2];                              /* on the left and on the right */
  PetscReal   *values;
  void        *vectors[2]; /* likewise, and column-major */
  PetscScalar *means;
  PetscReal   *deviations;
  int64_t      found;
  const char  *shortfall; /* or NULL */
} GlueTriplets;

PetscErrorCode GlueSvds(Mat A, GlueTriplets *triplets);
PetscErrorCode GlueSvdsOfArrays(int64_t rows, int64_t columns, int isByColumns, const PetscInt start[], const PetscInt index[],
                                int isSingle, const void *values, int threads, GlueTriplets *triplets);
PetscErrorCode GlueSvdsOfProducts(int64_t rows, int64_t columns, GlueProductFn *multiply, GlueTriplets *triplets);
