/* What SLEPc's callers may expect of any SVD solver, and the ways into this one and out of it. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "sys/precision.h"
  #include "triplets.h"

static Table     t;
static PetscReal values[MOST_SIDE];

/* Tall or wide, with entries enough for single precision and for threads */
static PetscErrorCode CreateProblem(PetscBool isWide, PetscInt nsv, Mat *A, SVD *svd)
{
  FillTable(isWide ? 300 : 400, isWide ? 400 : 300, 2, &t);
  PetscCall(DenseValues(&t, values));
  PetscCall(CreateFromTable(&t, A));
  PetscCall(CreateSVD(*A, nsv, 1e-8, svd));
  return PETSC_SUCCESS;
}

static PetscErrorCode DestroyProblem(Mat *A, SVD *svd)
{
  PetscCall(SVDDestroy(svd));
  PetscCall(MatDestroy(A));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckEnd(SVD svd, SVDConvergedReason expected, PetscInt least, PetscInt most)
{
  SVDConvergedReason reason;
  PetscInt           count;

  PetscCall(SVDGetConvergedReason(svd, &reason));
  PetscCall(SVDGetConverged(svd, &count));
  CHECK(reason == expected && count >= least && count <= most);
  PetscCall(CheckTriplets(svd, &t, values));
  return PETSC_SUCCESS;
}

CASE(svd_settings)
{
  EPSArrowPrecision precision;
  PetscBool         centers, scales;
  PetscInt          seed;
  Mat               A;
  SVD               svd;

  PetscCall(CreateProblem(PETSC_FALSE, 5, &A, &svd));
  PetscCall(SVDSetTolerances(svd, 1e-4, PETSC_DEFAULT));
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(CheckSVDView(svd, "in single precision"));
  PetscCall(SVDSetOptionsPrefix(svd, "my_"));
  PetscCall(PetscOptionsInsertString(NULL, "-my_svd_arrow_center -my_svd_arrow_scale -my_svd_arrow_precision native -my_svd_arrow_seed 7"));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDArrowGetCenter(svd, &centers));
  PetscCall(SVDArrowGetScale(svd, &scales));
  PetscCall(SVDArrowGetPrecision(svd, &precision));
  PetscCall(SVDArrowGetSeed(svd, &seed));
  CHECK(centers && scales && precision == EPS_ARROW_PRECISION_NATIVE && seed == 7);
  Standardize(PETSC_TRUE, PETSC_TRUE, &t);
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(CheckSVDView(svd, "in native precision"));
  CHECK_ERROR(SVDArrowSetPrecision(svd, (EPSArrowPrecision)5), "not an EPSArrowPrecision");
  PetscCall(SVDSetType(svd, SVDCROSS));
  PetscCall(SVDArrowSetCenter(svd, PETSC_TRUE));
  CHECK_ERROR(SVDArrowGetCenter(svd, &centers), "is not arrow");
  return DestroyProblem(&A, &svd);
}

CASE(svd_refusals)
{
  const int stop = 1;
  Mat       A, shell;
  SVD       svd;
  Vec       signs;

  PetscCall(CreateProblem(PETSC_FALSE, 2, &A, &svd));
  PetscCall(SVDArrowSetStopFlag(svd, &stop));
  if (Ranks() == 1) CHECK_ERROR(SVDSolve(svd), "was stopped");
  else PetscCall(SVDSolve(svd));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSetConvergenceTest(svd, SVD_CONV_MAXIT));
  CHECK_ERROR(SVDSolve(svd), "convergence test maxit");
  PetscCall(SVDSetConvergenceTest(svd, SVD_CONV_NORM));
  PetscCall(SVDArrowSetCenter(svd, PETSC_TRUE));
  CHECK_ERROR(SVDSolve(svd), "convergence test norm");
  PetscCall(SVDDestroy(&svd));

  PetscCall(CreateSVD(A, 2, 1e-8, &svd));
  PetscCall(SVDSetOperators(svd, A, A));
  CHECK_ERROR(SVDSolve(svd), "generalized");
  PetscCall(SVDDestroy(&svd));

  PetscCall(CreateSVD(A, 2, 1e-8, &svd));
  PetscCall(MatCreateVecs(A, NULL, &signs));
  PetscCall(VecSet(signs, 1));
  PetscCall(SVDSetSignature(svd, signs));
  CHECK_ERROR(SVDSolve(svd), "hyperbolic");
  PetscCall(VecDestroy(&signs));
  PetscCall(SVDDestroy(&svd));

  PetscCall(MatConvert(A, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  PetscCall(CreateSVD(shell, 2, 1e-8, &svd));
  PetscCall(SVDArrowSetScale(svd, PETSC_TRUE));
  CHECK_ERROR(SVDSolve(svd), "needs their entries");
  PetscCall(DestroyProblem(&shell, &svd));
  PetscCall(MatDestroy(&A));

  for (int centers = 0; centers < 2; centers++) {
    t.a[399][7] = centers ? INFINITY : NAN;
    PetscCall(CreateFromTable(&t, &A));
    PetscCall(CreateSVD(A, 2, 1e-8, &svd));
    PetscCall(SVDArrowSetCenter(svd, (PetscBool)centers));
    CHECK_ERROR(SVDSolve(svd), "infinite or not a number");
    PetscCall(DestroyProblem(&A, &svd));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode StopAt(PETSC_UNUSED SVD svd, PETSC_UNUSED PetscInt its, PETSC_UNUSED PetscInt limit, PetscInt converged,
                             PETSC_UNUSED PetscInt nsv, SVDConvergedReason *reason, void *enough)
{
  *reason = converged >= *(PetscInt *)enough ? SVD_CONVERGED_USER : SVD_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): SLEPc fixes the signature */
static PetscErrorCode Watch(PETSC_UNUSED SVD svd, PetscInt its, PetscInt converged, PetscReal sigma[], PetscReal errors[],
                            PetscInt estimated, void *calls)
{
  CHECK(its == ++*(PetscInt *)calls && estimated >= converged);
  for (PetscInt c = 0; c < converged; c++) CHECK(PetscAbsReal(sigma[c] - values[c]) < 1e-8 * values[c] && errors[c] < 1e-8);
  return PETSC_SUCCESS;
}

static PetscErrorCode NeverPass(PETSC_UNUSED SVD svd, PETSC_UNUSED PetscReal sigma, PETSC_UNUSED PetscReal residual, PetscReal *error,
                                PETSC_UNUSED void *context)
{
  *error = 1;
  return PETSC_SUCCESS;
}

CASE(svd_tests_and_monitors)
{
  PetscInt calls = 0, enough = 25, its;
  Mat      A;
  SVD      svd;

  PetscCall(CreateProblem(PETSC_TRUE, 12, &A, &svd));
  PetscCall(SVDMonitorSet(svd, Watch, &calls, NULL));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetIterationNumber(svd, &its));
  CHECK(its == calls && its > 1);
  PetscCall(SVDMonitorCancel(svd));
  PetscCall(SVDSetTolerances(svd, 1e-8, 1));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSolve(svd));
  PetscCall(CheckEnd(svd, SVD_DIVERGED_ITS, 0, 11));
  PetscCall(SVDSetTolerances(svd, 1e-8, 1000));
  PetscCall(SVDSetStoppingTestFunction(svd, StopAt, &enough, NULL));
  for (; enough > 0; enough -= 24) {
    PetscCall(SVDSetOperators(svd, A, NULL));
    PetscCall(SVDSolve(svd));
    PetscCall(CheckEnd(svd, SVD_CONVERGED_USER, enough, enough > 12 ? 60 : 12));
  }
  PetscCall(SVDSetStoppingTest(svd, SVD_STOP_BASIC));
  PetscCall(SVDSetConvergenceTest(svd, SVD_CONV_ABS));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(SVDSetConvergenceTestFunction(svd, NeverPass, NULL, NULL));
  PetscCall(SVDSetOperators(svd, A, NULL));
  PetscCall(SVDSolve(svd));
  PetscCall(CheckEnd(svd, SVD_DIVERGED_BREAKDOWN, 0, 0));
  return DestroyProblem(&A, &svd);
}

static PetscErrorCode CountProducts(SVD svd, long *products)
{
  char view[4096];

  PetscCall(ViewToText((PetscObject)svd, sizeof(view), view));
  if (!Rank()) *products = strtol(strstr(view, "stage, with") + strlen("stage, with"), NULL, 10);
  PetscCallMPI(MPI_Bcast(products, 1, MPI_LONG, 0, WORLD));
  return PETSC_SUCCESS;
}

/* The answer itself saves products, on either side, and one that lacks the largest triplet does no harm */
static PetscErrorCode TryInitialSpaces(void)
{
  enum { NSV = 3 };
  long cold = 0, warm = 0;
  Vec  u[NSV + 1], v[NSV + 1];
  Mat  A;
  SVD  svd;

  PetscCall(CreateProblem((PetscBool)Below(2), NSV + 1, &A, &svd));
  PetscCall(SVDSetTolerances(svd, 1e-12, PETSC_DEFAULT));
  PetscCall(SVDSolve(svd));
  PetscCall(CountProducts(svd, &cold));
  for (int c = 0; c <= NSV; c++) {
    PetscCall(MatCreateVecs(A, &v[c], &u[c]));
    PetscCall(SVDGetSingularTriplet(svd, c, NULL, u[c], v[c]));
  }
  PetscCall(SVDSetTolerances(svd, 1e-8, PETSC_DEFAULT));
  PetscCall(SVDSetDimensions(svd, NSV, PETSC_DEFAULT, PETSC_DEFAULT));
  for (int way = 0; way < 4; way++) {
    PetscCall(SVDSetInitialSpaces(svd, way % 2 ? NSV : 0, v + way / 2, way % 2 ? 0 : NSV, u + way / 2));
    PetscCall(SolveAndCheck(svd, &t));
    PetscCall(CountProducts(svd, &warm));
    CHECK(way >= 2 || warm < cold);
  }
  for (int c = 0; c <= NSV; c++) {
    PetscCall(VecDestroy(&u[c]));
    PetscCall(VecDestroy(&v[c]));
  }
  return DestroyProblem(&A, &svd);
}

CASE(svd_initial_spaces)
{
  return ForSeeds(2, TryInitialSpaces);
}

/* One SVD goes through other types and other shapes, and the matrix through other formats */
CASE(svd_reuse)
{
  static const char *const formats[] = {MATARROW, MATDENSE, MATSHELL, MATBAIJ};
  Mat                      A, B;
  SVD                      svd;

  PetscCall(CreateProblem(PETSC_FALSE, 4, &A, &svd));
  PetscCall(SVDSetType(svd, SVDLANCZOS));
  PetscCall(SVDLanczosSetOneSide(svd, PETSC_TRUE));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDSetType(svd, SVDARROW));
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(SVDSetType(svd, SVDTRLANCZOS));
  PetscCall(SVDSetDimensions(svd, 4, 30, 30));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDSetType(svd, SVDARROW));
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(SVDArrowSetCenter(svd, PETSC_TRUE));
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(formats); f++) {
    PetscCall(MatDestroy(&A));
    FillTable(100 + 50 * (PetscInt)f, 160, 3, &t);
    PetscCall(CreateFromTable(&t, &A));
    PetscCall(MatConvert(A, formats[f], MAT_INITIAL_MATRIX, &B));
    PetscCall(SVDSetOperators(svd, B, NULL));
    PetscCall(MatDestroy(&B));
    Standardize(PETSC_TRUE, PETSC_FALSE, &t);
    PetscCall(SolveAndCheck(svd, &t));
  }
  return DestroyProblem(&A, &svd);
}

static PetscInt    start[MOST_SIDE + 1], indices[MOST_SIDE * MOST_SIDE];
static PetscScalar stored[MOST_SIDE * MOST_SIDE];

/* With falling indices. The table gets the rounded values. */
static PetscErrorCode WrapTable(PetscBool isByColumns, MatArrowPrecision precision, Mat *A)
{
  PetscInt e = 0;

  for (PetscInt list = 0; list < (isByColumns ? t.n : t.m); list++) {
    for (PetscInt k = isByColumns ? t.m : t.n; k-- > 0;) {
      PetscScalar *const entry = isByColumns ? &t.a[k][list] : &t.a[list][k];

      if (*entry == 0) continue;
      ArrowWriteScalar(precision, stored, e, *entry);
      *entry       = ArrowReadScalar(precision, stored, e);
      indices[e++] = k;
    }
    start[list + 1] = e;
  }
  return PetscArrowWrapArrays(t.m, t.n, isByColumns, start, indices, precision, stored, 1 + Below(3), A);
}

/* SVDArrowGetVectors() gives what SLEPc's way gives, before that and after it */
static PetscErrorCode CheckCopies(SVD svd, Mat A, PetscInt count)
{
  static PetscScalar copies[2][2][8 * MOST_SIDE];
  const PetscScalar *entries;
  Vec                x[2];

  PetscCall(SVDArrowGetVectors(svd, count, MAT_ARROW_PRECISION_NATIVE, copies[0][0], copies[0][1]));
  PetscCall(MatCreateVecs(A, &x[1], &x[0]));
  PetscCall(SVDGetSingularTriplet(svd, count - 1, NULL, x[0], x[1]));
  PetscCall(SVDArrowGetVectors(svd, count, MAT_ARROW_PRECISION_SINGLE, copies[1][0], copies[1][1]));
  for (int side = 0; side < 2; side++) {
    const PetscInt n = side ? t.n : t.m;

    PetscCall(VecGetArrayRead(x[side], &entries));
    for (PetscInt i = 0, at = (count - 1) * n; i < n; i++, at++)
      CHECK(copies[0][side][at] == entries[i] &&
            PetscAbsScalar(ArrowReadScalar(MAT_ARROW_PRECISION_SINGLE, copies[1][side], at) - entries[i]) < 1e-7);
    PetscCall(VecRestoreArrayRead(x[side], &entries));
    PetscCall(VecDestroy(&x[side]));
  }
  CHECK_ERROR(SVDArrowGetVectors(svd, count + 1, MAT_ARROW_PRECISION_NATIVE, NULL, NULL), "must be from 0");
  return PETSC_SUCCESS;
}

static PetscErrorCode TryArrays(void)
{
  const PetscBool centers = (PetscBool)Below(2), scales = (PetscBool)Below(2), isByColumns = (PetscBool)Below(2),
                  isWide = (PetscBool)Below(2);
  PetscScalar means[MOST_SIDE], mean = 0;
  PetscReal   deviations[MOST_SIDE];
  Mat         A;
  SVD         svd;

  FillTable(isWide ? 200 : 300, isWide ? 300 : 200, 2, &t);
  for (PetscInt i = 0, offset = Below(2) * 100; i < t.m; i++) t.a[i][5] += (PetscReal)offset;
  for (PetscInt i = 0; i < t.m; i++) t.a[i][6] = 0;
  PetscCall(WrapTable(isByColumns, (MatArrowPrecision)Below(2), &A));
  for (PetscInt i = 0; i < t.m; i++) mean += t.a[i][5] / (PetscReal)t.m;
  PetscCall(CreateSVD(A, 6, Below(2) ? 1e-4 : 1e-9, &svd));
  PetscCall(SVDArrowSetCenter(svd, centers));
  PetscCall(SVDArrowSetScale(svd, scales));
  PetscCall(SVDSolve(svd));
  PetscCall(CheckCopies(svd, A, 6));
  PetscCall(SVDArrowGetColumnStatistics(svd, means, deviations));
  CHECK(PetscAbsScalar(means[5] - mean) < 1e-12 && deviations[5] > 0.3 && deviations[5] < 0.7 && deviations[6] == 0);
  Standardize(centers, scales, &t);
  PetscCall(SolveAndCheck(svd, &t));
  /* Once it is scaled, it is a shell like any other */
  if (!scales && !Below(2)) {
    PetscCall(MatScale(A, 2));
    for (PetscInt k = 0; k < t.m * t.n; k++) t.a[k / t.n][k % t.n] *= 2;
    PetscCall(SVDSetOperators(svd, A, NULL));
    PetscCall(SolveAndCheck(svd, &t));
  }
  return DestroyProblem(&A, &svd);
}

CASE(svd_arrays)
{
  const PetscInt    rising[] = {0, 1, 2}, falling[] = {0, 2, 1}, outside[] = {0, 2};
  const PetscScalar ones[] = {1, 1};
  Mat               A;

  CHECK_ERROR(PetscArrowWrapArrays(2, 2, PETSC_FALSE, falling, rising, MAT_ARROW_PRECISION_NATIVE, ones, 1, &A), "must rise");
  CHECK_ERROR(PetscArrowWrapArrays(2, 2, PETSC_TRUE, rising, outside, MAT_ARROW_PRECISION_NATIVE, ones, 1, &A), "not below 2");
  return ForSeeds(16, TryArrays);
}

/* Values too close for plain Lanczos: those of a grid's differences, whose squares are the eigenvalues of its Laplacian */
CASE(svd_grid)
{
  enum { WIDTH = 90, HEIGHT = 70, N = WIDTH * HEIGHT, NSV = 6 };
  static Entry     entries[4 * N];
  static PetscReal squares[N];
  PetscInt         edges = 0, count;
  PetscReal        value, error;
  Mat              A;
  SVD              svd;

  for (PetscInt v = 0; v < N; v++) {
    const PetscInt x = v % WIDTH, y = v / WIDTH;

    squares[v] =
      -4 * (PetscSqr(PetscSinReal(PETSC_PI * (PetscReal)x / (2 * WIDTH))) + PetscSqr(PetscSinReal(PETSC_PI * (PetscReal)y / (2 * HEIGHT))));
    for (int isUp = 0; isUp < 2; isUp++) {
      if (isUp ? y + 1 == HEIGHT : x + 1 == WIDTH) continue;
      entries[2 * (size_t)edges]     = (Entry){edges, v, 1};
      entries[2 * (size_t)edges + 1] = (Entry){edges, v + (isUp ? WIDTH : 1), -1};
      edges++;
    }
  }
  PetscCall(PetscSortReal(N, squares));
  PetscCall(CreateFromEntries(PETSC_DECIDE, PETSC_DECIDE, edges, N, 2 * edges, entries, &A));
  PetscCall(CreateSVD(A, NSV, 1e-8, &svd));
  PetscCall(SVDSolve(svd));
  PetscCall(CheckSVDView(svd, "a polynomial of the Gram matrix"));
  PetscCall(SVDGetConverged(svd, &count));
  CHECK(count == NSV);
  for (PetscInt c = 0; c < NSV; c++) {
    PetscCall(SVDGetSingularTriplet(svd, c, &value, NULL, NULL));
    PetscCall(SVDComputeError(svd, c, SVD_ERROR_RELATIVE, &error));
    CHECK(PetscAbsReal(value * value + squares[c]) < 1e-10 && error < 1e-8);
  }
  return DestroyProblem(&A, &svd);
}
#endif
