/* SLEPc's solvers on the type. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include <slepcsvd.h>

typedef enum { PATH, CYCLE, STAR } Graph;
enum { N = 60, WANTED = 2 };

/* The adjacency matrix plus 10 I, which is positive definite, and its two largest distinct eigenvalues */
static PetscErrorCode CreateGraph(Graph graph, Mat *A, PetscReal spectrum[WANTED])
{
  Entry    entries[3 * N];
  PetscInt count = 0;

  for (PetscInt v = 0; v < N; v++) {
    const PetscInt other = graph == STAR ? 0 : (v + N - 1) % N;

    entries[count++] = (Entry){v, v, 10};
    if (!v && graph != CYCLE) continue;
    entries[count++] = (Entry){v, other, 1};
    entries[count++] = (Entry){other, v, 1};
  }
  for (int t = 0; t < WANTED; t++)
    spectrum[t] =
      10 + (graph == STAR ? (t ? 0 : sqrt(N - 1)) : 2 * cos(graph == PATH ? PETSC_PI * (t + 1) / (N + 1) : 2 * PETSC_PI * t / N));
  return CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, N, N, count, entries, A);
}

/* Converts, with our own kernel also where AIJ's would be as fast */
static PetscErrorCode MakeArrow(Mat A, MatArrowAlgorithm algorithm)
{
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  PetscCall(MatArrowSetAlgorithm(A, algorithm));
  return MatArrowSetKernel(A, MAT_ARROW_KERNEL_PORTABLE);
}

static PetscErrorCode SolveEPS(Mat A, EPSType type, const char prefix[], PetscReal values[WANTED])
{
  EPS      eps;
  PetscInt converged;

  PetscCall(EPSCreate(WORLD, &eps));
  PetscCall(EPSSetOptionsPrefix(eps, prefix));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, type));
  PetscCall(EPSSetWhichEigenpairs(eps, strcmp(type, EPSSUBSPACE) != 0 ? EPS_LARGEST_REAL : EPS_LARGEST_MAGNITUDE));
  /* Lanczos with explicit restarts locks whatever converges, also at the other end of the spectrum */
  PetscCall(EPSSetDimensions(eps, strcmp(type, EPSLANCZOS) != 0 || A->rmap->N == N ? WANTED : 4 * WANTED, 24, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, 1e-8, 5000));
  if (!strcmp(type, EPSLANCZOS)) PetscCall(EPSLanczosSetReorthog(eps, EPS_LANCZOS_REORTHOG_FULL));
  if (!strcmp(type, EPSLOBPCG)) {
    ST  st;
    KSP ksp;
    PC  pc;

    PetscCall(EPSLOBPCGSetBlockSize(eps, 4));
    PetscCall(EPSGetST(eps, &st));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(KSPSetType(ksp, KSPPREONLY));
    PetscCall(PCSetType(pc, PCNONE));
  }
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(converged >= WANTED, WORLD, PETSC_ERR_PLIB, "%s did not converge", type);
  for (PetscInt t = 0; t < WANTED; t++) {
    PetscScalar value;

    PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
    values[t] = PetscRealPart(value);
  }
  return EPSDestroy(&eps);
}

static PetscErrorCode SolveSVD(Mat A, PetscReal values[WANTED])
{
  SVD svd;

  PetscCall(SVDCreate(WORLD, &svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetType(svd, SVDTRLANCZOS));
  PetscCall(SVDSetImplicitTranspose(svd, PETSC_TRUE));
  PetscCall(SVDSetDimensions(svd, WANTED, 24, PETSC_DEFAULT));
  PetscCall(SVDSolve(svd));
  for (PetscInt t = 0; t < WANTED; t++) PetscCall(SVDGetSingularTriplet(svd, t, &values[t], NULL, NULL));
  return SVDDestroy(&svd);
}

static PetscErrorCode CheckValues(const PetscReal got[WANTED], const PetscReal wanted[WANTED])
{
  for (int t = 0; t < WANTED; t++)
    PetscCheck(PetscAbsReal(got[t] - wanted[t]) < 1e-7 * wanted[0], WORLD, PETSC_ERR_PLIB, "Value %d is %.12g, not %.12g", t,
               (double)got[t], (double)wanted[t]);
  return PETSC_SUCCESS;
}

CASE(known_spectra)
{
  static const EPSType           types[]      = {EPSKRYLOVSCHUR, EPSLANCZOS, EPSLOBPCG, EPSSUBSPACE};
  static const MatArrowAlgorithm algorithms[] = {ARROW_HAVE_ZOLTAN ? MAT_ARROW_ALGORITHM_HP1D : MAT_ARROW_ALGORITHM_ARROW,
                                                 MAT_ARROW_ALGORITHM_15D};
  PetscReal spectrum[WANTED], values[WANTED];
  Mat       A;

  for (int run = 0; run < 5; run++) {
    for (int t = 0; t < 4; t++) {
      const char *const event = t < 2 ? "MatArrowMult" : "MatArrowMatMult";
      int               products[2], plans[2];

      PetscCall(CreateGraph((Graph)(run % 3), &A, spectrum));
      PetscCall(MakeArrow(A, run < 3 ? MAT_ARROW_ALGORITHM_ARROW : algorithms[run - 3]));
      for (int after = 0; after < 2; after++) {
        if (after) PetscCall(SolveEPS(A, types[t], NULL, values));
        PetscCall(CountEvent(event, &products[after]));
        PetscCall(CountEvent("MatArrowPlan", &plans[after]));
      }
      PetscCall(CheckValues(values, spectrum));
      CHECK(products[1] > products[0] + 1 && plans[1] == plans[0] + 1);
      if (!t) PetscCall(SolveSVD(A, values));
      PetscCall(CheckValues(values, spectrum));
      PetscCall(MatDestroy(&A));
    }
  }
  return PETSC_SUCCESS;
}

/* On an arrow matrix, then on AIJ through -st_pc_type arrow, which must factor no more often */
CASE(shift_and_invert)
{
  static const char *const options[] = {
    "-a_st_type sinvert -a_eps_target 12.1 -a_eps_target_magnitude -a_st_pc_type redundant",
    "-b_st_type sinvert -b_eps_target 12.1 -b_eps_target_magnitude -b_st_pc_type arrow -b_st_arrow_pc_type redundant"};
  PetscReal spectrum[WANTED], values[WANTED];
  Mat       A;
  int       before, after;

  for (int t = 0; t < 2; t++) {
    PetscCall(PetscOptionsInsertString(NULL, options[t]));
    PetscCall(CreateGraph(PATH, &A, spectrum));
    if (!t) PetscCall(MakeArrow(A, MAT_ARROW_ALGORITHM_ARROW));
    PetscCall(CountEvent("MatLUFactorNum", &before));
    PetscCall(SolveEPS(A, EPSKRYLOVSCHUR, t ? "b_" : "a_", values));
    PetscCall(CountEvent("MatLUFactorNum", &after));
    CHECK(after == before + 1);
    PetscCall(CheckValues(values, spectrum));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

/* The symmetric matrix of -matrix, against AIJ */
/* The Laplacian of a path, whose eigenvalues are known, in a standard problem with and without a linear solver */
CASE(st_switch)
{
  const PetscInt n         = 60;
  const int      canInvert = Ranks() == 1 || PetscDefined(HAVE_MUMPS);

  PetscCall(PetscOptionsInsertString(NULL, "-switch_st_pc_type arrow"));
  for (int inverts = 0; inverts <= canInvert; inverts++) {
    PetscScalar value;
    Mat         A;
    EPS         eps;

    PetscCall(MatCreateAIJ(WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 4, NULL, 3, NULL, &A));
    /* In a scrambled order, so that ILU is not exact */
    for (PetscInt i = 0; i < n && !Rank(); i++) {
      const PetscInt row = i * 7 % n, columns[3] = {i ? (i - 1) * 7 % n : -1, row, i + 1 < n ? (i + 1) * 7 % n : -1};

      PetscCall(MatSetValues(A, 1, &row, 3, columns, (PetscScalar[]){-1, 2, -1}, INSERT_VALUES));
    }
    PetscCall(Assemble(A));
    if (inverts) PetscCall(PetscOptionsInsertString(NULL, "-switch_st_type sinvert -switch_eps_target 0"));
    PetscCall(EPSCreate(WORLD, &eps));
    PetscCall(EPSSetOptionsPrefix(eps, "switch_"));
    PetscCall(EPSSetOperators(eps, A, NULL));
    PetscCall(EPSSetProblemType(eps, EPS_HEP));
    PetscCall(EPSSetFromOptions(eps));
    PetscCall(EPSSolve(eps));
    PetscCall(EPSGetEigenvalue(eps, 0, &value, NULL));
    CHECK(PetscAbsScalar(value - (2 - 2 * PetscCosReal((inverts ? 1 : n) * PETSC_PI / (n + 1)))) < PETSC_SQRT_MACHINE_EPSILON);
    PetscCall(CheckType(A, PETSC_TRUE));
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&A));
  }
  return PETSC_SUCCESS;
}

CASE(input_spectrum)
{
  PetscReal wanted[2][WANTED], values[WANTED];
  Mat       A;

  PetscCall(LoadInput(&A));
  PetscCall(SolveEPS(A, EPSKRYLOVSCHUR, NULL, wanted[0]));
  PetscCall(SolveSVD(A, wanted[1]));
  PetscCall(MatConvert(A, MATARROW, MAT_INPLACE_MATRIX, &A));
  for (int t = 0; t < 3; t++) {
    PetscCall(t < 2 ? SolveEPS(A, t ? EPSLOBPCG : EPSLANCZOS, NULL, values) : SolveSVD(A, values));
    PetscCall(CheckValues(values, wanted[t / 2]));
  }
  return MatDestroy(&A);
}
#endif
