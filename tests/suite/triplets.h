/* Small rectangular matrices, and checks of SVDARROW's triplets against dense LAPACK. Only with SLEPc. */
#pragma once

#include "suite.h"
#include <petscarrowsvd.h>

enum { MOST_SIDE = 420 };

/* Every rank has all of it */
typedef struct {
  PetscInt    m, n;
  PetscScalar a[MOST_SIDE][MOST_SIDE];
} Table;

/* Random entries at one place in so many */
void FillTable(PetscInt m, PetscInt n, PetscInt oneIn, Table *t);
/* Centres and scales its columns explicitly */
void Standardize(PetscBool centers, PetscBool scales, Table *t);
/* Largest first */
PetscErrorCode DenseValues(const Table *t, PetscReal values[]);
/* MATAIJ, over a random split of the rows and of the columns */
PetscErrorCode CreateFromTable(const Table *t, Mat *A);
PetscErrorCode CreateSVD(Mat A, PetscInt nsv, PetscReal tolerance, SVD *svd);
/* The converged triplets are orthonormal, have these values, and leave the table small residuals */
PetscErrorCode CheckTriplets(SVD svd, const Table *t, const PetscReal values[]);
/* Solves, and checks that exactly nsv triplets converge and are right for the table */
PetscErrorCode SolveAndCheck(SVD svd, const Table *t);
/* Whether the view shows this text */
PetscErrorCode CheckSVDView(SVD svd, const char text[]);
