/* petscarrow: sparse times tall dense products by the arrow matrix decomposition. The manual is in share/doc/. */
#ifndef PETSCARROW_H
#define PETSCARROW_H

#include <petscpc.h>

#define PETSCARROW_VERSION_MAJOR 0
#define PETSCARROW_VERSION_MINOR 4
#define PETSCARROW_VERSION_PATCH 0

#if PETSC_VERSION_LT(3, 18, 0)
  #error "petscarrow needs PETSc 3.18 or later"
#endif

/* So that one program compiles with every supported PETSc */
#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#define MATARROW                  "arrow"
#define MATSEQAIJARROW            "seqaijarrow"
#define MATMPIAIJARROW            "mpiaijarrow"
#define EPSARROW                  "arrow"
#define SVDARROW                  "arrow"
#define PCARROW                   "arrow"
#define MATPARTITIONINGHYPERGRAPH "hypergraph"

PETSC_EXTERN PetscErrorCode PetscArrowInitializePackage(void);
PETSC_EXTERN PetscErrorCode MatCreateArrow(MPI_Comm, PetscInt, PetscInt, PetscInt, PetscInt, PetscInt, const PetscInt[], PetscInt,
                                           const PetscInt[], Mat *);

/* Settings */

typedef enum { MAT_ARROW_ALGORITHM_ARROW, MAT_ARROW_ALGORITHM_HP1D, MAT_ARROW_ALGORITHM_15D } MatArrowAlgorithm;
typedef enum {
  MAT_ARROW_ARRANGEMENT_AUTO,
  MAT_ARROW_ARRANGEMENT_NATURAL,
  MAT_ARROW_ARRANGEMENT_FOREST,
  MAT_ARROW_ARRANGEMENT_SEPARATOR,
  MAT_ARROW_ARRANGEMENT_HYPERGRAPH
} MatArrowArrangement;
typedef enum { MAT_ARROW_BACKEND_AUTO, MAT_ARROW_BACKEND_CPU, MAT_ARROW_BACKEND_CUDA } MatArrowBackend;
typedef enum { MAT_ARROW_KERNEL_AUTO, MAT_ARROW_KERNEL_PORTABLE, MAT_ARROW_KERNEL_AVX2, MAT_ARROW_KERNEL_AVX512 } MatArrowKernel;
typedef enum { MAT_ARROW_PRECISION_NATIVE, MAT_ARROW_PRECISION_SINGLE } MatArrowPrecision;

/* For MatArrowSetThreads() */
#define MAT_ARROW_ALL_CORES 0

PETSC_EXTERN const char *const MatArrowAlgorithms[];
PETSC_EXTERN const char *const MatArrowArrangements[];
PETSC_EXTERN const char *const MatArrowBackends[];
PETSC_EXTERN const char *const MatArrowKernels[];
PETSC_EXTERN const char *const MatArrowPrecisions[];

PETSC_EXTERN PetscErrorCode MatArrowSetAlgorithm(Mat, MatArrowAlgorithm);
PETSC_EXTERN PetscErrorCode MatArrowGetAlgorithm(Mat, MatArrowAlgorithm *);
PETSC_EXTERN PetscErrorCode MatArrowSetReplication(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetReplication(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetArrangement(Mat, MatArrowArrangement);
PETSC_EXTERN PetscErrorCode MatArrowGetArrangement(Mat, MatArrowArrangement *);
PETSC_EXTERN PetscErrorCode MatArrowSetWidth(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetWidth(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetMaxLevels(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetMaxLevels(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetPrune(Mat, PetscBool);
PETSC_EXTERN PetscErrorCode MatArrowGetPrune(Mat, PetscBool *);
PETSC_EXTERN PetscErrorCode MatArrowSetBand(Mat, PetscBool);
PETSC_EXTERN PetscErrorCode MatArrowGetBand(Mat, PetscBool *);
PETSC_EXTERN PetscErrorCode MatArrowSetSeed(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetSeed(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetBackend(Mat, MatArrowBackend);
PETSC_EXTERN PetscErrorCode MatArrowGetBackend(Mat, MatArrowBackend *);
PETSC_EXTERN PetscErrorCode MatArrowSetKernel(Mat, MatArrowKernel);
PETSC_EXTERN PetscErrorCode MatArrowGetKernel(Mat, MatArrowKernel *);
PETSC_EXTERN PetscErrorCode MatArrowSetPrecision(Mat, MatArrowPrecision);
PETSC_EXTERN PetscErrorCode MatArrowGetPrecision(Mat, MatArrowPrecision *);
PETSC_EXTERN PetscErrorCode MatArrowSetProducts(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetProducts(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetThreads(Mat, PetscInt);
PETSC_EXTERN PetscErrorCode MatArrowGetThreads(Mat, PetscInt *);
PETSC_EXTERN PetscErrorCode MatArrowSetView(Mat, PetscBool);
PETSC_EXTERN PetscErrorCode MatArrowGetView(Mat, PetscBool *);

/* Runs work(context) on each thread of a team, the caller's among them, and returns when all have. GOMP_parallel() is one. */
typedef void PetscArrowTeamFn(void (*work)(void *), void *context, unsigned, unsigned);

PETSC_EXTERN PetscErrorCode PetscArrowBorrowThreads(PetscArrowTeamFn *);

/* What was built */

/* The cost of one product. Traffic counts dense rows: multiply by k * sizeof(PetscScalar) for bytes. */
typedef struct {
  PetscInt64 traffic;      /* rows sent plus received by the busiest rank */
  PetscInt64 totalTraffic; /* rows sent by all ranks */
  PetscInt64 messages;     /* most messages sent plus received by one rank, with those of any reduction */
  PetscInt64 work;         /* most nonzeros multiplied plus rows written by one rank */
  PetscReal  balance;      /* that work over the mean */
  PetscReal  rowBalance;   /* most rows owned by one rank over the mean */
} MatArrowCost;

/* The dense rows of one product that cross a network */
typedef struct {
  PetscInt64 traffic; /* sent plus received by the busiest node */
  PetscInt64 inTurn;  /* by the busiest link in one direction, summed over the phases that wait for each other */
} MatArrowLinkCost;

typedef struct {
  PetscInt            levels;
  PetscInt            head;        /* vertices in the head of level 0 */
  PetscInt            rows;        /* of the matrix */
  PetscInt64          nonzeros;    /* of the matrix */
  PetscInt            rounds;      /* of messages; above 1 when shared rows travel by tree */
  MatArrowCost        cost;        /* of this plan */
  MatArrowCost        aij;         /* of MATMPIAIJ in the same layout */
  MatArrowArrangement arrangement; /* that made the layout, or else level 0 */
  PetscLogDouble      planMemory;  /* bytes beyond the AIJ matrix, over all ranks */
  PetscLogDouble      workMemory;  /* bytes of dense work space, over all ranks */
} MatArrowInfo;

typedef enum { MAT_ARROW_LEVEL_OWNED, MAT_ARROW_LEVEL_BLOCKS, MAT_ARROW_LEVEL_BAND, MAT_ARROW_LEVEL_COVER } MatArrowLevelShape;
PETSC_EXTERN const char *const MatArrowLevelShapes[];

typedef struct {
  MatArrowLevelShape shape;    /* what lies beside the head: each rank's own block, blocks, a band, or anything */
  PetscInt           head;     /* leading rows and columns that may be full */
  PetscInt           width;    /* of the blocks or the band; else 0 */
  PetscInt           rows;     /* leading rows and columns outside which the level is empty, diagonal entries aside */
  PetscInt64         nonzeros; /* in this level */
} MatArrowLevelInfo;

PETSC_EXTERN PetscErrorCode MatArrowGetInfo(Mat, MatArrowInfo *);
PETSC_EXTERN PetscErrorCode MatArrowGetLevelInfo(Mat, PetscInt, MatArrowLevelInfo *);
PETSC_EXTERN PetscErrorCode MatArrowGetLevel(Mat, PetscInt, Mat *, IS *);
PETSC_EXTERN PetscErrorCode MatArrowPredict(Mat, PetscMPIInt, PetscBool, MatArrowInfo *);
PETSC_EXTERN PetscErrorCode MatArrowPredictOnNodes(Mat, PetscMPIInt, PetscMPIInt, PetscBool, MatArrowInfo *, PetscInt64 *, PetscInt64 *);
PETSC_EXTERN PetscErrorCode MatArrowPredictOnLinks(Mat, PetscMPIInt, PetscMPIInt, PetscBool, MatArrowInfo *, MatArrowLinkCost *,
                                                   MatArrowLinkCost *);
PETSC_EXTERN PetscErrorCode MatArrowSaveDecomposition(Mat, const char[]);
PETSC_EXTERN PetscErrorCode MatArrowLoadDecomposition(Mat, const char[]);

/* The arrow layout */

PETSC_EXTERN PetscErrorCode MatArrowCreateOrdered(Mat, Mat *, IS *);
PETSC_EXTERN PetscErrorCode MatArrowPermuteVec(Mat, ScatterMode, Vec, Vec);
PETSC_EXTERN PetscErrorCode MatArrowPermuteDense(Mat, ScatterMode, Mat, Mat);

/* Iterated products */

/* Consecutive local rows of A X, row-major, for sigma to change in place */
typedef struct {
  PetscInt     step;   /* from 0 */
  PetscInt     first;  /* global number of the first row */
  PetscInt     rows;   /* how many */
  PetscInt     k;      /* columns; entry (i, j) is values[i * k + j] */
  PetscScalar *values; /* device memory for a device sigma */
  void        *stream; /* the cudaStream_t on which a device sigma must work; else NULL */
} MatArrowPanel;

typedef PetscErrorCode MatArrowSigmaFn(const MatArrowPanel *, void *);

PETSC_EXTERN PetscErrorCode MatArrowIterate(Mat, PetscInt, MatArrowSigmaFn *, void *, Mat);
PETSC_EXTERN PetscErrorCode MatArrowRecurrence(Mat, PetscInt, const PetscScalar[], const PetscScalar[], const PetscScalar[],
                                               const PetscScalar[], MatArrowSigmaFn *, void *, Mat);
PETSC_EXTERN PetscErrorCode MatArrowSigmaReLU(const MatArrowPanel *, void *);
PETSC_EXTERN PetscErrorCode MatArrowSetDeviceSigma(Mat, MatArrowSigmaFn *, MatArrowSigmaFn *);
PETSC_EXTERN PetscErrorCode MatArrowSetStopFlag(Mat, const volatile int *);

/* The same on row-major arrays, of PetscScalar or of float */

PETSC_EXTERN PetscErrorCode MatArrowMultRows(Mat, PetscBool, PetscInt, MatArrowPrecision, const void *, void *);
PETSC_EXTERN PetscErrorCode MatArrowRecurrenceRows(Mat, PetscInt, const PetscScalar[], const PetscScalar[], const PetscScalar[],
                                                   const PetscScalar[], MatArrowSigmaFn *, void *, PetscBool, PetscInt, MatArrowPrecision,
                                                   const void *, void *);
PETSC_EXTERN PetscErrorCode MatArrowRecurrenceTransposeRows(Mat, PetscInt, const PetscScalar[], const PetscScalar[], const PetscScalar[],
                                                            const PetscScalar[], MatArrowSigmaFn *, void *, PetscBool, PetscInt,
                                                            MatArrowPrecision, const void *, void *);
PETSC_EXTERN PetscErrorCode MatArrowSetEntries(Mat, const PetscInt[], MatArrowPrecision, const void *);
PETSC_EXTERN PetscErrorCode MatArrowSampleRows(Mat, const PetscInt[], PetscInt, MatArrowPrecision, const void *, const void *, void *);

/* Solvers */

PETSC_EXTERN PetscErrorCode PCArrowSetup(PC);
PETSC_EXTERN PetscErrorCode PCArrowGetPC(PC, PC *);
PETSC_EXTERN PetscErrorCode PetscArrowWrapArrays(PetscInt, PetscInt, PetscBool, const PetscInt[], const PetscInt[], MatArrowPrecision,
                                                 const void *, PetscInt, Mat *);

/* Graphs */

typedef enum {
  PETSCARROW_OPERATOR_ADJACENCY,
  PETSCARROW_OPERATOR_LAPLACIAN,
  PETSCARROW_OPERATOR_NORMALIZED,
  PETSCARROW_OPERATOR_RANDOM_WALK,
  PETSCARROW_OPERATOR_NORMALIZED_LAPLACIAN,
  PETSCARROW_OPERATOR_GCN
} PetscArrowOperator;
PETSC_EXTERN const char *const PetscArrowOperators[];

PETSC_EXTERN PetscErrorCode PetscArrowFormOperator(Mat, PetscArrowOperator, PetscBool, Mat *);
PETSC_EXTERN PetscErrorCode PetscArrowFormOperatorWithLoops(Mat, PetscArrowOperator, PetscReal, Mat *);
PETSC_EXTERN PetscErrorCode PetscArrowMakeUndirected(Mat, Mat *, PetscBool *);
PETSC_EXTERN PetscErrorCode PetscArrowGetHermitianPart(Mat, Mat *);
PETSC_EXTERN PetscErrorCode PetscArrowCountComponents(Mat, PetscInt *, PetscInt *);

/* Files */

PETSC_EXTERN PetscErrorCode PetscArrowReadMatrix(MPI_Comm, const char[], const char[], Mat *, PetscInt64 *[]);
PETSC_EXTERN PetscErrorCode PetscArrowReadGraph(MPI_Comm, const char[], const char[], const char[], Mat *, Mat *);
PETSC_EXTERN PetscErrorCode PetscArrowGetReadInfo(Mat, const char *[], PetscBool *);
PETSC_EXTERN PetscErrorCode PetscArrowWriteMatrix(Mat, const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowWriteFeatures(Mat, Mat, MatArrowPrecision, const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowWriteColumnFeatures(Mat, Mat, MatArrowPrecision, const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowReadDense(MPI_Comm, const char[], PetscInt, PetscInt, Mat *);
PETSC_EXTERN PetscErrorCode PetscArrowWriteDense(Mat, const PetscInt64[], const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowCheckDenseName(MPI_Comm, const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowDrawPattern(Mat, PetscInt, const char[]);
PETSC_EXTERN PetscErrorCode PetscArrowDrawPoints(Mat, const char[]);

#endif
