/* With a unit diagonal, the mass matrix of finite elements is near the identity, however the mesh is graded and whatever the units. So
   what the phases know of rounding in a standard problem holds for the pencil too. */
#include "spectral/normalize.h"
#include "operator/combine.h"
#include "operator/entries.h"
#include "spectral/probe.h"
#include "sys/aij.h"
#include "sys/route.h"

/* A probe vouches for an M whose condition is below its steps squared, or so. Within so many steps any negative eigenvalue would show. */
enum { FIRST_STEPS = 12, MORE_STEPS = 100 };
/* An eigenvalue of M within this of zero is zero */
static const PetscReal NO_MASS = 500 * PETSC_MACHINE_EPSILON;

typedef struct {
  PetscInt64 invalid, massless, coupled; /* rows */
} Census;

/* Sets S to M's diagonal to the power of -1/2, and to 0 in the rows without mass */
static PetscErrorCode ReadDiagonal(Mat M, Vec S, Census *census)
{
  PetscInt64   counts[3] = {0};
  PetscScalar *s;
  ArrowAIJ     aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(M, &aij));
  PetscCall(VecGetArrayWrite(S, &s));
  for (PetscInt i = 0; i < M->rmap->n; i++) {
    PetscReal diagonal  = 0;
    PetscBool isCoupled = PETSC_FALSE;

    for (int b = 0; b < aij.nblocks; b++) {
      for (PetscInt e = aij.block[b].start[i]; e < aij.block[b].start[i + 1]; e++) {
        if (!b && aij.block[b].column[e] == i) diagonal = PetscRealPart(aij.block[b].value[e]);
        else if (aij.block[b].value[e] != 0) isCoupled = PETSC_TRUE;
      }
    }
    counts[0] += !(diagonal > 0 ? diagonal <= PETSC_MAX_REAL : diagonal == 0 && !isCoupled);
    counts[1] += diagonal == 0;
    counts[2] += isCoupled;
    s[i] = diagonal > 0 ? 1 / PetscSqrtReal(diagonal) : 0;
  }
  PetscCall(VecRestoreArrayWrite(S, &s));
  PetscCall(ArrowReduce(M->rmap->comm, MPI_SUM, 3, counts));
  *census = (Census){counts[0], counts[1], counts[2]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows without mass are scaled so that their largest entries in A are like those of the others */
static PetscErrorCode ScaleMasslessRows(Mat A, Vec S)
{
  PetscReal          sums[2] = {0}; /* of the others' logarithms, and their count */
  const PetscScalar *size;
  PetscScalar       *s;
  Vec                sizes;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(S, &sizes));
  PetscCall(MatGetRowMaxAbs(A, sizes, NULL));
  PetscCall(VecGetArrayRead(sizes, &size));
  PetscCall(VecGetArray(S, &s));
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    if (s[i] == 0 || size[i] == 0) continue;
    sums[0] += PetscLogReal(PetscAbsScalar(size[i])) + 2 * PetscLogReal(PetscRealPart(s[i]));
    sums[1]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, A->rmap->comm));
  for (PetscInt i = 0; i < A->rmap->n; i++) {
    if (s[i] == 0) s[i] = size[i] == 0 ? 1 : PetscExpReal(sums[0] / PetscMax(sums[1], 1) / 2) / PetscSqrtReal(PetscAbsScalar(size[i]));
  }
  PetscCall(VecRestoreArray(S, &s));
  PetscCall(VecRestoreArrayRead(sizes, &size));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleRows(Vec S, PetscBool divides, ArrowBundles X)
{
  const PetscScalar *s;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(S, &s));
  for (PetscInt p = 0; p < X.count; p++) {
    PetscScalar *x = ArrowNativeColumn(X, p * ARROW_BUNDLE);

    for (PetscInt i = 0; i < X.rows->n; i++) {
      const PetscReal factor = divides ? 1 / PetscRealPart(s[i]) : PetscRealPart(s[i]);

      for (int c = 0; c < ARROW_BUNDLE; c++) *x++ *= factor;
    }
  }
  PetscCall(VecRestoreArrayRead(S, &s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyScaled(Vec S, ArrowBundles given, ArrowBundles *X)
{
  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(given, given.precision, given.count, X));
  PetscCall(ArrowBundlesCopy(given, *X));
  PetscCall(ScaleRows(S, PETSC_TRUE, *X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many of M's eigenvalues are negative, and how many are not positive */
static PetscErrorCode CountByInertia(PetscObject owner, const ArrowProblem *problem, PetscInt counts[2])
{
  ArrowFactor counter = {0}, none = {0};

  PetscFunctionBegin;
  PetscErrorCode error = ArrowCreateCounter(owner, &(ArrowProblem){.A = problem->M, .deflation = problem->deflation}, 1, &none, &counter);

  for (int t = 0; t < 2 && !error; t++) error = ArrowFactorCountBeyond(&counter, -1, t ? -NO_MASS : NO_MASS, 1, &counts[t]);
  PetscCall(ArrowFactorDestroy(&counter));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the bounds, and the problem's `massless` */
static PetscErrorCode InspectMass(PetscObject owner, PetscBool hasEntries, ArrowProblem *problem, ArrowMassBounds *bounds)
{
  PetscInt      counts[2] = {0};
  ArrowSpectrum spectrum  = {0};
  PetscBool     isClear   = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt steps = FIRST_STEPS; !isClear && spectrum.steps < MORE_STEPS; steps = MORE_STEPS) {
    PetscCall(ArrowProbeMatrix(problem->M, problem->deflation, ARROW_SMALLEST, 1, steps, &spectrum));
    PetscCheck(spectrum.top <= NO_MASS * spectrum.greatest && spectrum.greatest > 0, owner->comm, PETSC_ERR_USER_INPUT,
               "The mass matrix M is indefinite or zero, and must be positive definite or semidefinite");
    isClear = (PetscBool)(spectrum.least * PetscSqr((PetscReal)steps) > 8 * spectrum.greatest);
  }
  *bounds = (ArrowMassBounds){isClear ? spectrum.least : 0, spectrum.greatest};
  if (isClear || !hasEntries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountByInertia(owner, problem, counts));
  PetscCheck(!counts[0] && counts[1] >= 0, owner->comm, PETSC_ERR_USER_INPUT,
             "The mass matrix M is indefinite, and must be positive definite or semidefinite");
  problem->massless = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tiny masses make huge entries, which would defeat a polynomial of A. So even a diagonal M then stays, for a pencil's methods. */
static PetscErrorCode HasWideRange(Mat A, PetscBool *isWide)
{
  enum { WIDEST = 100000 };
  PetscReal inverseOfLeast, greatest;
  Vec       diagonal;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMax(diagonal, NULL, &greatest));
  /* It leaves zeros as they are */
  PetscCall(VecReciprocal(diagonal));
  PetscCall(VecMax(diagonal, NULL, &inverseOfLeast));
  *isWide = (PetscBool)(inverseOfLeast > 0 && greatest / WIDEST > 1 / inverseOfLeast);
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(PetscObject owner, const ArrowProblem *given, ArrowProblem *problem, PetscBool *isDiagonal)
{
  Census       census = {0};
  PetscBool    isWide = PETSC_FALSE;
  MatNullSpace modes;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(given->A, &problem->scaling, NULL));
  PetscCall(ReadDiagonal(given->M, problem->scaling, &census));
  PetscCheck(!census.invalid, owner->comm, PETSC_ERR_USER_INPUT,
             "The mass matrix M is indefinite or not finite, as the diagonal shows in %" PetscInt64_FMT
             " of its rows; it must be positive definite or semidefinite",
             census.invalid);
  if (census.massless) PetscCall(ScaleMasslessRows(given->A, problem->scaling));
  problem->massless = (PetscInt)census.massless;
  *isDiagonal       = (PetscBool)!census.coupled;
  PetscCall(ArrowCreateShifted(given->A, 0, NULL, problem->scaling, &problem->A));
  if (!census.massless && !census.coupled) PetscCall(HasWideRange(problem->A, &isWide));
  if (census.massless || census.coupled || isWide) PetscCall(ArrowCreateShifted(given->M, 0, NULL, problem->scaling, &problem->M));
  if (problem->M) PetscCall(ArrowInheritSettings(given->A, problem->M));
  /* For a PC, which gets the matrix in the caller's scaling */
  PetscCall(MatGetNearNullSpace(given->A, &modes));
  PetscCall(MatSetNearNullSpace(problem->A, modes));
  PetscCall(CopyScaled(problem->scaling, given->deflation, &problem->deflation));
  PetscCall(CopyScaled(problem->scaling, given->initial, &problem->initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowNormalize(PetscObject owner, const ArrowProblem *given, ArrowProblem *problem, ArrowMassBounds *bounds)
{
  PetscBool hasEntries = PETSC_FALSE, isDiagonal = PETSC_FALSE;

  PetscFunctionBegin;
  *problem = (ArrowProblem){.rectangle = given->rectangle, .deflated = given->deflated, .guesses = given->guesses};
  *bounds  = (ArrowMassBounds){1, 1};
  if (given->M) PetscCall(ArrowProblemHasEntries(given, &hasEntries));
  if (hasEntries) PetscCall(Scale(owner, given, problem, &isDiagonal));
  else {
    PetscCall(PetscObjectReference((PetscObject)(problem->A = given->A)));
    PetscCall(PetscObjectReference((PetscObject)(problem->M = given->M)));
    problem->deflation = ArrowSlice(given->deflation, 0, given->deflation.count);
    problem->initial   = ArrowSlice(given->initial, 0, given->initial.count);
  }
  if (problem->M && !isDiagonal) PetscCall(InspectMass(owner, hasEntries, problem, bounds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRestorePairs(const ArrowRequest *request, const ArrowProblem *problem, ArrowPairs *pairs)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < pairs->count && request->target != 0; t++) pairs->value[t] += request->target;
  if (problem->scaling && pairs->count)
    PetscCall(ScaleRows(problem->scaling, PETSC_FALSE, ArrowSlice(pairs->vectors, 0, ArrowBundlesFor(pairs->count))));
  PetscFunctionReturn(PETSC_SUCCESS);
}
