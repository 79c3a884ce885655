/* Seeded families of matrices on which a Gram matrix, or implicit centring, goes wrong. */
#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "triplets.h"

static Table t;

/* Small enough for the whole space, or large enough for Lanczos */
static PetscInt RandomSide(void)
{
  return Below(3) ? 200 + Below(MOST_SIDE - 200) : 1 + Below(70);
}

static PetscInt ShortSide(void)
{
  return PetscMin(t.m, t.n);
}

static PetscReal RandomTolerance(void)
{
  static const PetscReal tolerances[] = {1e-4, 1e-8, 1e-8, 1e-11};

  return tolerances[Below(4)];
}

static void DrawTable(PetscInt oneIn)
{
  const PetscInt m = RandomSide(), n = RandomSide();

  FillTable(m, n, oneIn, &t);
}

/* Rotates random pairs of rows and of columns, which keeps the values */
static void Mix(PetscInt rounds)
{
  for (PetscInt r = 0; r < rounds * (t.m + t.n); r++) {
    const PetscBool   isRows = (PetscBool)(Below(t.m + t.n) < t.m);
    const PetscInt    p = Below(isRows ? t.m : t.n), q = Below(isRows ? t.m : t.n);
    const PetscScalar s = 0.7 * RandomScalar();
    const PetscReal   c = PetscSqrtReal(1 - PetscSqr(PetscAbsScalar(s)));

    for (PetscInt k = 0; k < (isRows ? t.n : t.m) && p != q; k++) {
      PetscScalar *const x = isRows ? &t.a[p][k] : &t.a[k][p], *const y = isRows ? &t.a[q][k] : &t.a[k][q], old = *x;

      *x = c * old + s * *y;
      *y = c * *y - PetscConj(s) * old;
    }
  }
}

/* As it is, or now and then behind a shell */
static PetscErrorCode Try(PetscInt nsv, PetscBool centers, PetscBool scales)
{
  Mat A, shell = NULL;
  SVD svd;

  PetscCall(CreateFromTable(&t, &A));
  if (!centers && !scales && !Below(5)) PetscCall(MatConvert(A, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  PetscCall(CreateSVD(shell ? shell : A, PetscMin(nsv, ShortSide()), RandomTolerance(), &svd));
  PetscCall(SVDArrowSetCenter(svd, centers));
  PetscCall(SVDArrowSetScale(svd, scales));
  Standardize(centers, scales, &t);
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(SVDDestroy(&svd));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

/* With empty rows and columns, of any magnitude, and down to one row or no entry */
static PetscErrorCode TryShape(void)
{
  static const PetscReal factors[] = {1, 1, 1, 1e-150, 1e150, 1e-20, 1e20, 0};
  const PetscReal        factor    = factors[Below(PETSC_STATIC_ARRAY_LENGTH(factors))];

  DrawTable(1 + Below(Below(2) ? 4 : 200));
  if (!Below(6)) *(Below(2) ? &t.m : &t.n) = 1;
  for (PetscInt i = 0; i < t.m; i++) {
    for (PetscInt j = 0; j < t.n; j++) t.a[i][j] *= i % 7 == 3 || j % 5 == 2 ? 0 : factor;
  }
  return Try(ShortSide() <= 70 && Below(2) ? ShortSide() : 1 + Below(30), PETSC_FALSE, PETSC_FALSE);
}

CASE(svd_shapes)
{
  return ForSeeds(24, TryShape);
}

/* Values that fall steadily by up to 20 decades, or over a cliff, or to zero */
static PetscErrorCode TryGraded(void)
{
  const PetscInt  kind = Below(3), nsv = kind == 2 ? 20 : 5 + Below(30), edge = kind == 2 ? 10 : 1 + Below(nsv);
  const PetscReal decades = (PetscReal)(3 + Below(kind ? 9 : 18));

  DrawTable(PETSC_MAX_INT);
  for (PetscInt i = 0; i < ShortSide(); i++) {
    if (!kind) t.a[i][i] = PetscPowReal(10, -decades * (PetscReal)i / (PetscReal)nsv);
    else t.a[i][i] = (i < edge ? 1 : kind == 1 ? PetscPowReal(10, -decades) : 0) / PetscSqrtReal(1 + (PetscReal)i);
  }
  Mix(Below(3) * 3);
  return Try(nsv, PETSC_FALSE, PETSC_FALSE);
}

CASE(svd_graded)
{
  return ForSeeds(24, TryGraded);
}

/* More copies than a block has columns */
static PetscErrorCode TryRepeated(void)
{
  const PetscInt copies = 2 + Below(24), before = Below(4);

  DrawTable(PETSC_MAX_INT);
  for (PetscInt i = 0; i < ShortSide(); i++)
    t.a[i][i] = i < before ? 3 + (PetscReal)i : i < before + copies ? 2 : 1 + 0.6 * PetscRealPart(RandomScalar());
  Mix(Below(3) * 3);
  return Try(1 + Below(before + copies + 4), PETSC_FALSE, PETSC_FALSE);
}

CASE(svd_repeated)
{
  return ForSeeds(16, TryRepeated);
}

/* The other values are those of the matrix without its row and column. Those that converge must be right by their own size. */
static PetscErrorCode TryHugeEntry(void)
{
  static const PetscReal sizes[] = {1e9, 1e12, 1e15, 1e18, 1e40, 1e200};
  const PetscReal        huge    = sizes[Below(PETSC_STATIC_ARRAY_LENGTH(sizes))];
  const PetscInt         m = 20 + RandomSide() * 9 / 10, n = 20 + RandomSide() * 9 / 10;
  PetscReal              values[MOST_SIDE], value;
  PetscInt               count;
  const char            *why;
  Mat                    A;
  SVD                    svd;

  FillTable(m, n, 3, &t);
  t.a[m - 1][n - 1] = values[0] = huge;
  PetscCall(CreateFromTable(&t, &A));
  PetscCall(CreateSVD(A, 8, 1e-8, &svd));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetConverged(svd, &count));
  PetscCall(SVDArrowGetShortfall(svd, &why));
  CHECK(count == 8 ? !why : huge > 1e15 && count >= 1 && strstr(why, "range of the entries"));
  t.m--;
  t.n--;
  PetscCall(DenseValues(&t, values + 1));
  t.m++;
  t.n++;
  PetscCall(CheckTriplets(svd, &t, values));
  for (PetscInt c = 0; c < count; c++) {
    PetscCall(SVDGetSingularTriplet(svd, c, &value, NULL, NULL));
    CHECK(PetscAbsReal(value - values[c]) < 1e-8 * values[c]);
  }
  PetscCall(SVDDestroy(&svd));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

CASE(svd_huge_entry)
{
  return ForSeeds(12, TryHugeEntry);
}

/* Counts, among columns that are empty, constant, of other units, or far from zero with or without a gap */
static PetscErrorCode TryColumns(void)
{
  const PetscInt  kind = Below(3), rare = Below(2) ? 10 : 1000;
  const PetscBool centers = (PetscBool)(kind != 0), scales = (PetscBool)(kind != 1);

  DrawTable(1 + Below(8));
  if (!Below(10)) t.m = 1 + Below(2);
  for (PetscInt j = 0; j < t.n; j++) {
    const PetscInt oddity = Below(rare);

    for (PetscInt i = 0; i < t.m; i++) {
      const PetscScalar count = t.a[i][j] == 0 ? 0 : (PetscReal)(1 + Below(1 + j % 9));

      t.a[i][j] = oddity == 0 ? 0 : oddity == 1 ? 0.1 : oddity == 2 ? 1e6 + t.a[i][j] : oddity == 3 ? 1e5 * t.a[i][j] : count;
      if (oddity == 4) t.a[i][j] = i ? 1e3 + count : 0;
      if (oddity == 5 && centers) t.a[i][j] = 1.7e12 + count;
    }
  }
  return Try(ShortSide() <= 70 && Below(2) ? ShortSide() : 1 + Below(20), centers, scales);
}

CASE(svd_columns)
{
  return ForSeeds(24, TryColumns);
}

static PetscErrorCode TrySmallest(void)
{
  Mat A;
  SVD svd;

  DrawTable(1 + Below(3));
  t.m = PetscMin(t.m, 130);
  for (PetscInt j = 0, zeros = Below(2); j < t.n && zeros; j++) t.a[0][j] = 0;
  PetscCall(CreateFromTable(&t, &A));
  PetscCall(CreateSVD(A, 1 + Below(PetscMin(ShortSide(), 5)), 1e-8, &svd));
  PetscCall(SVDSetWhichSingularTriplets(svd, SVD_SMALLEST));
  PetscCall(SolveAndCheck(svd, &t));
  PetscCall(SVDDestroy(&svd));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

CASE(svd_smallest)
{
  return ForSeeds(8, TrySmallest);
}
#endif
