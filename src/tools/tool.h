/* The petscarrow program. It calls the library as any other program would, and shares only inline helpers of sys/ with it. */
#pragma once

#include "sys/compat.h"

/* The matrix that a command works on */
typedef struct {
  const char *name; /* as the user gave it */
  Mat         A;    /* MATAIJ */
} ToolInput;

#define ToolNote(...) PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "petscarrow: " __VA_ARGS__)

/* The commands. Each reads its options before the matrix, so that a mistake shows at once. */
PetscErrorCode ToolInfo(ToolInput *input);
PetscErrorCode ToolDecompose(ToolInput *input);
PetscErrorCode ToolMultiply(ToolInput *input);
PetscErrorCode ToolEigs(ToolInput *input);
PetscErrorCode ToolEmbed(ToolInput *input);
PetscErrorCode ToolSVD(ToolInput *input);
PetscErrorCode ToolBench(ToolInput *input);
PetscErrorCode ToolPredict(ToolInput *input);
PetscErrorCode ToolDemo(ToolInput *input);
PetscErrorCode ToolConvert(ToolInput *input);

/* input.c */
PetscErrorCode ToolRead(ToolInput *input);
/* With X from a file, whose rows are matched to the vertices */
PetscErrorCode ToolReadWithFeatures(ToolInput *input, const char path[], Mat *X);
PetscErrorCode ToolDescribe(const ToolInput *input);
PetscErrorCode ToolPrintComponents(const ToolInput *input, PetscInt *components);
PetscErrorCode ToolRequireSquare(const ToolInput *input, const char what[]);
/* Leaves `value` as it is without the option */
PetscErrorCode ToolGetCount(const char option[], PetscInt least, PetscInt *value);
/* Empty without the option */
PetscErrorCode ToolGetPath(const char option[], char path[PETSC_MAX_PATH_LEN]);
/* Whether -layout or -load asks for the arrow layout */
PetscErrorCode ToolGetLayout(PetscBool *ordered);
/* Makes the input an arrow matrix, with the decomposition of -load, and gives a reference to it or to its ordered copy */
PetscErrorCode ToolPrepare(ToolInput *input, PetscBool ordered, Mat *B);
PetscErrorCode ToolViewPlan(Mat B);

/* spelling.c: refuses an argument that is nearly one of the options in the two help texts */
PetscErrorCode ToolRefuseNearMiss(const char argument[], const char own[], const char common[]);

/* output.c: refuses a path that cannot be written, or that is one of the command's inputs */
PetscErrorCode ToolCheckOutput(const ToolInput *input, const char path[]);
/* The name of an output that was given none: the input's, without its folder and extensions, then the ending */
PetscErrorCode ToolNameAfterInput(const ToolInput *input, const char ending[], char path[PETSC_MAX_PATH_LEN]);
/* ToolGetPath() and ToolCheckOutput(). For a dense matrix, the name must also tell a format. */
PetscErrorCode ToolGetOutput(const ToolInput *input, const char option[], PetscBool isDense, char path[PETSC_MAX_PATH_LEN]);
/* With the input's ids, and a line that says so */
PetscErrorCode ToolWriteFeatures(const ToolInput *input, Mat X, MatArrowPrecision precision, const char path[]);
/* As a column, which a table numbers from 1. Every rank has all of them. */
PetscErrorCode ToolWriteValues(PetscInt count, const PetscScalar values[], const char path[]);
/* Refuses two of these options that name the same file. NULL ends the list. */
PetscErrorCode ToolRefuseSameOutput(const char *const options[]);

/* dense.c */
PetscErrorCode ToolCreateDense(PetscLayout rows, PetscInt k, Mat *X);
/* The same on any number of ranks */
PetscErrorCode ToolCreateRandom(PetscLayout rows, PetscInt k, PetscInt seed, Mat *X);
/* Replaces X by a copy in another layout of the ordered matrix B, with these rows */
PetscErrorCode ToolCarry(Mat B, ScatterMode mode, PetscLayout rows, Mat *X);
/* The largest difference, over the largest entry of `expected`; infinite if only one of two entries is finite */
PetscErrorCode ToolDifference(Mat Y, Mat expected, PetscReal *difference);

/* progress.c: a line on the terminal, if there is one, while work takes long. NULL clears it. */
void ToolProgress(const char format[], ...) PETSC_ATTRIBUTE_FORMAT(1, 2);
void ToolShowIteration(PetscInt iteration, PetscInt converged, PetscInt wanted);
void ToolProgressStart(void);
void ToolProgressStop(void);

/* table.c: aligned columns for people, or with -csv for scripts */
typedef struct {
  const char *title, *key;
  int         chars; /* negative to align left */
} ToolColumn;

typedef struct {
  const ToolColumn *columns; /* up to one without a title */
  PetscBool         csv;
  int               next;
} ToolTable;

PetscErrorCode ToolTableCreate(const ToolColumn columns[], ToolTable *table);
PetscErrorCode ToolTableHeader(ToolTable *table);
PetscErrorCode ToolTableText(ToolTable *table, const char text[]);
/* NaN leaves the cell empty; CSV gets more digits */
PetscErrorCode ToolTableNumber(ToolTable *table, int decimals, double value);
