/* Solving for eigenpairs and judging them, for `eigs` and `embed`. Only with SLEPc. */
#pragma once

#include "tools/tool.h"
#include <slepceps.h>

/* With a progress line, and SLEPc's default solver */
PetscErrorCode ToolCreateSolver(Mat A, PetscBool isHermitian, EPS *eps);
/* Turns the failures of factorisations and of LAPACK into advice */
PetscErrorCode ToolSolve(EPS eps);
/* Refuses the first pairs unless their true residuals are near the tolerance. A is the AIJ matrix, for its norms. */
PetscErrorCode ToolJudgePairs(EPS eps, Mat A, PetscInt count);
/* Says why fewer than the wanted pairs have converged; `what` names them */
PetscErrorCode ToolRequireConverged(EPS eps, PetscInt count, PetscInt wanted, const char what[]);
PetscErrorCode ToolPrintPairs(EPS eps, PetscInt count);
/* With real scalars, a conjugate pair's two columns are the real and the imaginary part of its first vector, as in LAPACK */
PetscErrorCode ToolGetEigenvectors(EPS eps, PetscLayout rows, PetscInt count, Mat *V);
