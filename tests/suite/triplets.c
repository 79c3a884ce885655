#include "suite.h"

#if ARROW_HAVE_SLEPC
  #include "triplets.h"
  #include <petscblaslapack.h>

void FillTable(PetscInt m, PetscInt n, PetscInt oneIn, Table *t)
{
  t->m = m;
  t->n = n;
  for (PetscInt i = 0; i < m; i++) {
    for (PetscInt j = 0; j < n; j++) t->a[i][j] = Below(oneIn) ? 0 : RandomScalar();
  }
}

void Standardize(PetscBool centers, PetscBool scales, Table *t)
{
  for (PetscInt j = 0; j < t->n; j++) {
    const PetscScalar first = t->a[0][j];
    PetscScalar       mean  = 0;
    PetscReal         sum   = 0;

    /* Differences from one of the entries are exact where the mean is large */
    for (PetscInt i = 0; i < t->m; i++) mean += (t->a[i][j] - first) / (PetscReal)t->m;
    for (PetscInt i = 0; i < t->m; i++) sum = PetscHypotReal(sum, PetscAbsScalar(t->a[i][j] - first - mean));
    for (PetscInt i = 0; i < t->m; i++) {
      if (centers) t->a[i][j] = t->a[i][j] - first - mean;
      if (scales && sum > 0) t->a[i][j] /= sum / PetscSqrtReal((PetscReal)t->m - 1);
    }
  }
}

PetscErrorCode DenseValues(const Table *t, PetscReal values[])
{
  static Table       copy;
  static PetscScalar work[100 * MOST_SIDE];
  PetscBLASInt       m = (PetscBLASInt)t->m, n = (PetscBLASInt)t->n, ld = MOST_SIDE, room = 100 * MOST_SIDE, info;

  copy = *t;
  #if defined(PETSC_USE_COMPLEX)
  PetscReal realWork[5 * MOST_SIDE];

  LAPACKgesvd_("N", "N", &n, &m, copy.a[0], &ld, values, NULL, &ld, NULL, &ld, work, &room, realWork, &info);
  #else
  LAPACKgesvd_("N", "N", &n, &m, copy.a[0], &ld, values, NULL, &ld, NULL, &ld, work, &room, &info);
  #endif
  CHECK(!info);
  return PETSC_SUCCESS;
}

PetscErrorCode CreateFromTable(const Table *t, Mat *A)
{
  static Entry   entries[MOST_SIDE * MOST_SIDE];
  const PetscInt m = RandomShare(t->m), n = RandomShare(t->n);
  PetscInt       count = 0;

  for (PetscInt i = 0; i < t->m; i++) {
    for (PetscInt j = 0; j < t->n; j++) {
      if (t->a[i][j] != 0) entries[count++] = (Entry){i, j, t->a[i][j]};
    }
  }
  return CreateFromEntries(m, n, t->m, t->n, count, entries, A);
}

PetscErrorCode CreateSVD(Mat A, PetscInt nsv, PetscReal tolerance, SVD *svd)
{
  PetscCall(SVDCreate(PetscObjectComm((PetscObject)A), svd));
  PetscCall(SVDSetOperators(*svd, A, NULL));
  PetscCall(SVDSetType(*svd, SVDARROW));
  PetscCall(SVDSetDimensions(*svd, nsv, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SVDSetTolerances(*svd, tolerance, PETSC_DEFAULT));
  PetscCall(SVDSetFromOptions(*svd));
  return PETSC_SUCCESS;
}

static PetscErrorCode Replicate(Vec x, PetscScalar whole[])
{
  const PetscScalar *mine;
  PetscInt           first, end;

  PetscCall(PetscArrayzero(whole, MOST_SIDE));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayRead(x, &mine));
  PetscCall(PetscArraycpy(whole + first, mine, end - first));
  PetscCall(VecRestoreArrayRead(x, &mine));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, whole, MOST_SIDE, MPIU_SCALAR, MPIU_SUM, PetscObjectComm((PetscObject)x)));
  return PETSC_SUCCESS;
}

static PetscReal ResidualOf(const Table *t, PetscReal value, const PetscScalar u[], const PetscScalar v[])
{
  PetscReal length = 0;

  for (PetscInt i = 0; i < t->m; i++) {
    PetscScalar sum = -value * u[i];

    for (PetscInt j = 0; j < t->n; j++) sum += t->a[i][j] * v[j];
    length = PetscHypotReal(length, PetscAbsScalar(sum));
  }
  for (PetscInt j = 0; j < t->n; j++) {
    PetscScalar sum = -value * v[j];

    for (PetscInt i = 0; i < t->m; i++) sum += PetscConj(t->a[i][j]) * u[i];
    length = PetscHypotReal(length, PetscAbsScalar(sum));
  }
  return length;
}

static PetscReal Overlap(const PetscScalar x[], const PetscScalar y[])
{
  PetscScalar sum = x == y ? -1 : 0;

  for (PetscInt i = 0; i < MOST_SIDE; i++) sum += PetscConj(x[i]) * y[i];
  return PetscAbsScalar(sum);
}

PetscErrorCode CheckTriplets(SVD svd, const Table *t, const PetscReal values[])
{
  static PetscScalar U[MOST_SIDE][MOST_SIDE], V[MOST_SIDE][MOST_SIDE];
  const PetscInt     last     = PetscMin(t->m, t->n) - 1;
  const PetscReal    rounding = 11000 * PETSC_MACHINE_EPSILON * values[0];
  PetscReal          tolerance, value;
  PetscInt           count;
  SVDWhich           which;
  Vec                u, v;
  Mat                A;

  PetscCall(SVDGetOperators(svd, &A, NULL));
  PetscCall(SVDGetConverged(svd, &count));
  PetscCall(SVDGetTolerances(svd, &tolerance, NULL));
  PetscCall(SVDGetWhichSingularTriplets(svd, &which));
  PetscCall(MatCreateVecs(A, &v, &u));
  for (PetscInt c = 0; c < count; c++) {
    const PetscReal expected = values[which == SVD_LARGEST ? c : last - c], allowed = 1.01 * tolerance * expected + rounding;

    PetscCall(SVDGetSingularTriplet(svd, c, &value, u, v));
    PetscCall(Replicate(u, U[c]));
    PetscCall(Replicate(v, V[c]));
    PetscCheck(PetscAbsReal(value - expected) <= allowed, WORLD, PETSC_ERR_PLIB, "Value %d of %d x %d is %.15g, not %.15g", (int)c,
               (int)t->m, (int)t->n, (double)value, (double)expected);
    CHECK(ResidualOf(t, value, U[c], V[c]) <= allowed);
    for (PetscInt b = 0; b <= c; b++) CHECK(Overlap(U[b], U[c]) < 3 * tolerance && Overlap(V[b], V[c]) < 3 * tolerance);
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  return PETSC_SUCCESS;
}

PetscErrorCode SolveAndCheck(SVD svd, const Table *t)
{
  PetscReal          values[MOST_SIDE];
  SVDConvergedReason reason;
  PetscInt           count, nsv;

  PetscCall(DenseValues(t, values));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetConvergedReason(svd, &reason));
  PetscCall(SVDGetConverged(svd, &count));
  PetscCall(SVDGetDimensions(svd, &nsv, NULL, NULL));
  PetscCheck(reason == SVD_CONVERGED_TOL && count == nsv, WORLD, PETSC_ERR_PLIB, "%d of %d triplets of %d x %d, for the reason %d",
             (int)count, (int)nsv, (int)t->m, (int)t->n, (int)reason);
  PetscCall(CheckTriplets(svd, t, values));
  return PETSC_SUCCESS;
}

PetscErrorCode CheckSVDView(SVD svd, const char text[])
{
  char view[4096];

  PetscCall(ViewToText((PetscObject)svd, sizeof(view), view));
  PetscCheck(Rank() || strstr(view, text), PETSC_COMM_SELF, PETSC_ERR_PLIB, "The view lacks \"%s\":\n%s", text, view);
  return PETSC_SUCCESS;
}
#endif
