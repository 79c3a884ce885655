/* The product of compressed rows, as PETSc stores them, with bundles. It needs no set-up. It uses the types of cholesky.h. */

/* Several bundles at a time, so that one sum need not wait for another */
INLINE void MultiplyPlainGroup(const int group, const ArrowPlainRows *rows, char *const x[], char *const y[])
{
  for (PetscInt i = rows->first; i < rows->end; i++) {
    BundleRow sum[3] = {{0}};

    for (PetscInt e = rows->start[i]; e < rows->start[i + 1]; e++) {
#pragma GCC unroll 3
      for (int p = 0; p < group; p++) SubtractTimes(&sum[p], rows->value[e], (const BundleRow *)x[p] + rows->column[e]);
    }
#pragma GCC unroll 3
    for (int p = 0; p < group; p++) {
      BundleRow *const to = (BundleRow *)y[p] + i;

      if (rows->adds) *to -= rows->factor * sum[p];
      else *to = -rows->factor * sum[p];
    }
  }
}

TARGET static void MultiplyPlain(const ArrowPlainRows *rows, PetscInt count, char *const x[], char *const y[])
{
  PetscInt p = 0;

  for (; p + 3 <= count; p += 3) MultiplyPlainGroup(3, rows, x + p, y + p);
  if (count - p == 2) MultiplyPlainGroup(2, rows, x + p, y + p);
  if (count - p == 1) MultiplyPlainGroup(1, rows, x + p, y + p);
}
