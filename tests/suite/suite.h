/* The C tests. A case is a function that fails with a PETSc error; tests/test_suite.py runs each on several rank counts. */
#pragma once

#include "tools/tool.h"

#define WORLD PETSC_COMM_WORLD

#define CASE(name)                                                                                                                         \
  static PetscErrorCode                    Case_##name(void);                                                                              \
  __attribute__((constructor)) static void Register_##name(void)                                                                           \
  {                                                                                                                                        \
    RegisterCase(#name, Case_##name);                                                                                                      \
  }                                                                                                                                        \
  static PetscErrorCode Case_##name(void)

#define CHECK(condition) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Check failed: %s", #condition)

/* The call must fail on this rank, with a message that holds the text */
#define CHECK_ERROR(call, text)                                                                                                            \
  do {                                                                                                                                     \
    PetscCall(StartCatching());                                                                                                            \
    const PetscErrorCode caught_ = (call);                                                                                                 \
    PetscCall(StopCatching(caught_, #call, text));                                                                                         \
  } while (0)

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} Entry;

void           RegisterCase(const char name[], PetscErrorCode (*run)(void));
PetscErrorCode StartCatching(void);
PetscErrorCode StopCatching(PetscErrorCode error, const char call[], const char text[]);
PetscMPIInt    Rank(void);
PetscMPIInt    Ranks(void);
/* Runs the trial with this many seeds, or with -trials of them from -seed on */
PetscErrorCode ForSeeds(PetscInt count, PetscErrorCode (*trial)(void));
/* How often a -log_view event has run */
PetscErrorCode CountEvent(const char name[], int *count);
#define Generate(shape, A) PetscArrowReadMatrix(WORLD, shape, NULL, A, NULL)
/* The matrix of -matrix: a file or a generated shape */
PetscErrorCode LoadInput(Mat *A);
/* The text of an object's view in the info format, on rank 0 */
PetscErrorCode ViewToText(PetscObject object, size_t size, char text[]);

/* random.c: every rank draws the same numbers */
void        Reseed(uint64_t seed);
PetscInt    Below(PetscInt limit);
PetscScalar RandomScalar(void);
PetscInt    RandomSize(void);
/* Renumbers the vertices of these edges at random, so that the given order is worth nothing */
PetscErrorCode ShuffleVertices(PetscInt N, PetscInt count, Entry edges[]);
/* This rank's share of N; some ranks get nothing */
PetscInt RandomShare(PetscInt N);
/* MATAIJ. A graph is square, with one layout for rows and columns. */
PetscErrorCode RandomMatrix(PetscBool isGraph, Mat *A);
PetscErrorCode RandomMatrixOfSize(PetscInt m, PetscInt n, PetscInt M, PetscInt N, Mat *A);
/* Any algorithm, arrangement, width and kernel */
PetscErrorCode RandomSettings(Mat A);
/* With any lda and alignment, between guard values that DestroyGuarded() checks */
PetscErrorCode RandomDense(PetscLayout rows, PetscInt k, Mat *X);
PetscErrorCode DestroyGuarded(Mat *X);

/* compare.c */
/* MATAIJ from a list that all ranks hold; repeats add up */
PetscErrorCode CreateFromEntries(PetscInt m, PetscInt n, PetscInt M, PetscInt N, PetscInt count, const Entry entries[], Mat *A);
PetscErrorCode Assemble(Mat A);
/* Column by column through MatMult(), which is right for every size that AIJ takes */
PetscErrorCode MultiplyByColumns(Mat aij, PetscBool transpose, Mat X, Mat *Y);
/* To rounding, and with NaN and Inf in the same places */
PetscErrorCode CheckClose(Mat Y, Mat expected);
PetscErrorCode CheckCloseVec(Vec y, Vec expected);
PetscErrorCode CheckIdentical(Mat Y, Mat expected);
/* Patterns and values */
PetscErrorCode CheckSameEntries(Mat A, Mat B);
PetscErrorCode CheckType(Mat A, PetscBool isArrow);
PetscErrorCode CheckBlockProduct(Mat A, Mat aij, PetscBool transpose, PetscInt k);
PetscErrorCode CheckVectorProducts(Mat A, Mat aij);
/* Both of them, both ways */
PetscErrorCode CheckProducts(Mat A, Mat aij);

/* levels.c: each level has its shape, and together they are A */
PetscErrorCode CheckLevels(Mat A);

/* cuda/petsc/petscsf.c: while it is set, a message from host memory is an error */
extern PetscBool fakeSendsFromDevice;

/* ondevice.c: every product of a square A, with operands on the device */
PetscErrorCode CheckDeviceOperands(Mat A, Mat aij);
PetscErrorCode CheckDeviceProduct(Mat A, Mat aij, PetscInt k);
