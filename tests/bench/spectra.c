/* usage: spectra FILE [FILE ...] [-shell] [-seconds S] [-solvers krylovschur,arrow] [-pairs 1,4] [SLEPc's options]

   Solves for each end of a symmetric matrix's spectrum, with each number of pairs and each solver. A line for each solve has the end, the
   pairs, the solver, the step, the seconds with the set-up, a shell's products, the reason for ending, and the converged eigenvalues.

   Further files are the steps of a sweep: one EPS solves them in turn, each from the vectors of the last. */
#include <petscarrow.h>
#include <slepceps.h>

enum { MOST_STEPS = 32, MOST_CHOICES = 8 };

typedef struct {
  Mat       steps[MOST_STEPS], A; /* the second takes their values in turn */
  PetscInt  count, products;
  PetscBool isShell;
  PetscReal seconds; /* that a solve may take */
  double    start;
} Study;

static PetscErrorCode CountProduct(Mat shell, Vec x, Vec y)
{
  Study *study;

  PetscCall(MatShellGetContext(shell, &study));
  study->products++;
  return MatMult(study->A, x, y);
}

static PetscErrorCode StopInTime(EPS eps, PetscInt its, PetscInt limit, PetscInt converged, PetscInt nev, EPSConvergedReason *reason,
                                 void *context)
{
  const Study *study = (const Study *)context;
  double       spent = MPI_Wtime() - study->start;

  PetscCall(EPSStoppingBasic(eps, its, limit, converged, nev, reason, NULL));
  PetscCallMPI(MPI_Bcast(&spent, 1, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  if (!*reason && spent > study->seconds) *reason = EPS_DIVERGED_ITS;
  return 0;
}

/* Krylov-Schur takes only one vector, so it gets their sum, as SLEPc's manual advises */
static PetscErrorCode StartFromLast(EPS eps, Mat A, PetscInt pairs)
{
  PetscInt  converged;
  PetscBool takesOne;
  Vec       x, *vectors;

  PetscCall(EPSGetConverged(eps, &converged));
  pairs = PetscMin(pairs, converged);
  if (pairs) {
    PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKRYLOVSCHUR, &takesOne));
    PetscCall(MatCreateVecs(A, &x, NULL));
    PetscCall(VecDuplicateVecs(x, pairs, &vectors));
    for (PetscInt t = 0; t < pairs; t++) {
      PetscCall(EPSGetEigenvector(eps, t, vectors[t], NULL));
      if (t && takesOne) PetscCall(VecAXPY(vectors[0], 1, vectors[t]));
    }
    PetscCall(EPSSetInitialSpace(eps, takesOne ? 1 : pairs, vectors));
    PetscCall(VecDestroyVecs(pairs, &vectors));
    PetscCall(VecDestroy(&x));
  }
  return 0;
}

static PetscErrorCode PrintOutcome(EPS eps, const Study *study, PetscInt pairs)
{
  const double       seconds = MPI_Wtime() - study->start;
  EPSConvergedReason reason;
  PetscInt           converged;
  PetscScalar        value;

  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %.5f %" PetscInt_FMT " %d", seconds, study->products, (int)reason));
  for (PetscInt t = 0; t < PetscMin(converged, pairs); t++) {
    PetscCall(EPSGetEigenvalue(eps, t, &value, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %.16e", (double)PetscRealPart(value)));
  }
  return PetscPrintf(PETSC_COMM_WORLD, "\n");
}

static PetscErrorCode Sweep(Study *study, EPSWhich which, PetscInt pairs, const char solver[])
{
  PetscInt m, n;
  Mat      given;
  EPS      eps;

  PetscCall(MatDuplicate(study->steps[0], MAT_COPY_VALUES, &study->A));
  PetscCall(MatGetLocalSize(study->A, &m, NULL));
  PetscCall(MatGetSize(study->A, &n, NULL));
  if (study->isShell) {
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, m, m, n, n, study, &given));
    PetscCall(MatShellSetOperation(given, MATOP_MULT, (void (*)(void))CountProduct));
  } else PetscCall(PetscObjectReference((PetscObject)(given = study->A)));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, solver));
  PetscCall(EPSSetWhichEigenpairs(eps, which));
  PetscCall(EPSSetDimensions(eps, pairs, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTolerances(eps, PETSC_DEFAULT, PETSC_MAX_INT));
  PetscCall(EPSSetStoppingTestFunction(eps, StopInTime, study, NULL));
  PetscCall(EPSSetFromOptions(eps));
  for (PetscInt step = 0; step < study->count; step++) {
    if (step) {
      PetscCall(StartFromLast(eps, study->A, pairs));
      PetscCall(MatCopy(study->steps[step], study->A, SAME_NONZERO_PATTERN));
    }
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    study->products = 0;
    study->start    = MPI_Wtime();
    PetscCall(EPSSetOperators(eps, given, NULL));
    PetscCall(EPSSolve(eps));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solve %s %" PetscInt_FMT " %s %" PetscInt_FMT,
                          which == EPS_SMALLEST_REAL ? "smallest" : "largest", pairs, solver, step));
    PetscCall(PrintOutcome(eps, study, pairs));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&given));
  return MatDestroy(&study->A);
}

static PetscErrorCode Load(const char path[], Mat *A)
{
  PetscViewer viewer;

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(MatLoad(*A, viewer));
  return PetscViewerDestroy(&viewer);
}

int main(int argc, char *argv[])
{
  static const char *const ends[] = {"smallest", "largest", "both"};
  Study                    study  = {.seconds = 60};
  PetscInt                 pairs[MOST_CHOICES], npairs = MOST_CHOICES, nsolvers = MOST_CHOICES, end = 2;
  char                    *solvers[MOST_CHOICES];

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  for (; study.count + 1 < PetscMin(argc, MOST_STEPS) && argv[study.count + 1][0] != '-'; study.count++)
    PetscCall(Load(argv[study.count + 1], &study.steps[study.count]));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shell", &study.isShell, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-seconds", &study.seconds, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-end", ends, 3, &end, NULL));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-pairs", pairs, &npairs, NULL));
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-solvers", solvers, &nsolvers, NULL));
  PetscCheck(study.count && npairs && nsolvers, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name a matrix file, -pairs and -solvers");
  for (PetscInt e = end % 2; e <= PetscMin(end, 1); e++) {
    for (PetscInt p = 0; p < npairs; p++) {
      for (PetscInt s = 0; s < nsolvers; s++) PetscCall(Sweep(&study, e ? EPS_LARGEST_REAL : EPS_SMALLEST_REAL, pairs[p], solvers[s]));
    }
  }
  for (PetscInt s = 0; s < nsolvers; s++) PetscCall(PetscFree(solvers[s]));
  for (PetscInt step = 0; step < study.count; step++) PetscCall(MatDestroy(&study.steps[step]));
  return SlepcFinalize();
}
