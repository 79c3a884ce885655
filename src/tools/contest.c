#include "tools/contest.h"

static const ToolMethod methods[TOOL_METHODS] = {
  {.name = "aij", .isAIJ = PETSC_TRUE},
  {.name = "hp1d", .algorithm = MAT_ARROW_ALGORITHM_HP1D},
  {.name = "hp1d-ordered", .algorithm = MAT_ARROW_ALGORITHM_HP1D, .ordered = PETSC_TRUE},
  {.name = "15d", .algorithm = MAT_ARROW_ALGORITHM_15D},
  {.name = "15d-ordered", .algorithm = MAT_ARROW_ALGORITHM_15D, .ordered = PETSC_TRUE},
  {.name = "arrow"},
  {.name = "arrow-ordered", .ordered = PETSC_TRUE},
  {.name = "published", .ordered = PETSC_TRUE, .isPublished = PETSC_TRUE},
};

PetscErrorCode ToolSetMethod(Mat A, const ToolMethod *method, PetscInt ranks)
{
  PetscFunctionBegin;
  PetscCall(MatArrowSetAlgorithm(A, method->algorithm));
  if (!method->isPublished) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatArrowSetWidth(A, (A->rmap->N - 1) / ranks + 1));
  PetscCall(MatArrowSetPrune(A, PETSC_TRUE));
  PetscCall(MatArrowSetBand(A, PETSC_FALSE));
  PetscCall(MatArrowSetArrangement(A, MAT_ARROW_ARRANGEMENT_FOREST));
  PetscCall(MatArrowSetMaxLevels(A, PETSC_DECIDE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolChooseMethods(const char list[], ToolContest *contest)
{
  PetscBool chosen[TOOL_METHODS] = {PETSC_TRUE};

  PetscFunctionBegin;
  for (int t = 1; t < TOOL_METHODS && !strcmp(list, "all"); t++)
    chosen[t] = (PetscBool)(ARROW_HAVE_ZOLTAN || methods[t].algorithm != MAT_ARROW_ALGORITHM_HP1D);
  for (const char *at = strcmp(list, "all") != 0 ? list : ""; *at; at += *at == ',') {
    const size_t length = strcspn(at, ",");
    int          t      = 0;

    while (t < TOOL_METHODS && (strlen(methods[t].name) != length || strncmp(at, methods[t].name, length) != 0)) t++;
    PetscCheck(t < TOOL_METHODS, PETSC_COMM_WORLD, PETSC_ERR_ARG_UNKNOWN_TYPE,
               "-methods %s: choose from aij, hp1d, 15d and arrow, the last three also with -ordered, and published", list);
    chosen[t] = PETSC_TRUE;
    at += length;
  }
  contest->n = 0;
  for (int t = 0; t < TOOL_METHODS; t++) {
    if (chosen[t]) contest->entrants[contest->n++] = (ToolEntrant){.method = methods[t]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolGetMethods(const char fallback[], ToolContest *contest)
{
  char      list[256];
  PetscBool isSet;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-methods", list, sizeof(list), &isSet));
  PetscCall(ToolChooseMethods(isSet ? list : fallback, contest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One column goes through MatMult(), as it would in a solver */
PetscErrorCode ToolEntrantMultiply(ToolEntrant *e)
{
  Vec x, y;

  PetscFunctionBegin;
  if (e->X->cmap->N > 1) {
    PetscCall(MatProductNumeric(e->Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatDenseGetColumnVecRead(e->X, 0, &x));
  PetscCall(MatDenseGetColumnVecWrite(e->Y, 0, &y));
  PetscCall(e->transpose ? MatMultTranspose(e->A, x, y) : MatMult(e->A, x, y));
  PetscCall(MatDenseRestoreColumnVecWrite(e->Y, 0, &y));
  PetscCall(MatDenseRestoreColumnVecRead(e->X, 0, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the slowest rank's time since `start` */
static PetscErrorCode AddTime(double start, double *total)
{
  double seconds = MPI_Wtime() - start;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  *total += seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double StartTogether(void)
{
  MPI_Barrier(PETSC_COMM_WORLD);
  return MPI_Wtime();
}

/* A program converts in place, so the copy that lets AIJ stay in the race is not timed */
static PetscErrorCode CreateMatrix(Mat A, ToolEntrant *e)
{
  Mat copy;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &e->A));
  if (e->method.isAIJ) PetscFunctionReturn(PETSC_SUCCESS);
  const double start = StartTogether();

  PetscCall(MatConvert(e->A, MATARROW, MAT_INPLACE_MATRIX, &e->A));
  PetscCall(ToolSetMethod(e->A, &e->method, A->rmap->size));
  copy = e->method.ordered ? e->A : NULL;
  if (copy) PetscCall(MatArrowCreateOrdered(copy, &e->A, NULL));
  PetscCall(AddTime(start, &e->setUp));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpEntrant(Mat A, Mat X, ToolEntrant *e)
{
  PetscFunctionBegin;
  ToolProgress("setting up %s", e->method.name);
  PetscCall(CreateMatrix(A, e));
  PetscCall(PetscObjectReference((PetscObject)X));
  e->X = X;
  if (e->method.ordered) PetscCall(ToolCarry(e->A, SCATTER_FORWARD, e->A->rmap, &e->X));
  PetscCall(ToolCreateDense(e->transpose ? e->A->cmap : e->A->rmap, X->cmap->N, &e->Y));
  const double start = StartTogether();

  if (X->cmap->N > 1) {
    PetscCall(MatProductCreateWithMat(e->A, e->X, NULL, e->Y));
    PetscCall(MatProductSetType(e->Y, e->transpose ? MATPRODUCT_AtB : MATPRODUCT_AB));
    PetscCall(MatProductSetFromOptions(e->Y));
    PetscCall(MatProductSymbolic(e->Y));
  }
  PetscCall(ToolEntrantMultiply(e));
  PetscCall(AddTime(start, &e->setUp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolContestSetUp(Mat A, ToolContest *contest)
{
  Mat X;

  PetscFunctionBegin;
  PetscCall(ToolCreateRandom(contest->transpose ? A->rmap : A->cmap, contest->k, 1, &X));
  for (PetscInt t = 0; t < contest->n; t++) {
    contest->entrants[t].transpose = contest->transpose;
    PetscCall(SetUpEntrant(A, X, &contest->entrants[t]));
  }
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A product too short for the clock and the barrier is timed in runs of `run` */
static PetscErrorCode TimeProduct(ToolEntrant *e, PetscInt run, PetscReal *time)
{
  const double start   = StartTogether();
  double       seconds = 0;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < run; t++) PetscCall(ToolEntrantMultiply(e));
  PetscCall(AddTime(start, &seconds));
  *time = (PetscReal)(seconds / (double)run);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Race(ToolContest *contest)
{
  const PetscInt  repeat   = contest->repeat;
  const PetscReal shortest = 2e-3, tick = 1e-6;
  PetscReal      *times, trial          = 0;

  PetscFunctionBegin;
  PetscCall(TimeProduct(contest->entrants, 1, &trial));
  PetscCall(PetscMalloc1((size_t)contest->n * repeat, &times));
  for (PetscInt round = 0; round < repeat; round++) {
    ToolProgress("timing round %" PetscInt_FMT " of %" PetscInt_FMT, round + 1, repeat);
    for (PetscInt t = 0; t < contest->n; t++)
      PetscCall(TimeProduct(&contest->entrants[t], 1 + (PetscInt)(shortest / (trial + tick)), &times[(size_t)t * repeat + round]));
  }
  for (PetscInt t = 0; t < contest->n; t++) {
    ToolEntrant *const e    = &contest->entrants[t];
    PetscReal *const   time = times + (size_t)t * repeat;

    PetscCall(PetscSortReal(repeat, time));
    e->fastest = time[0];
    e->median  = (time[(repeat - 1) / 2] + time[repeat / 2]) / 2;
    e->slowest = time[repeat - 1];
    e->setUp   = PetscMax(e->setUp - e->median, 0);
  }
  PetscCall(PetscFree(times));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(ToolEntrant *e, Mat expected)
{
  Mat Y = e->Y;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)Y));
  if (e->method.ordered) PetscCall(ToolCarry(e->A, SCATTER_REVERSE, expected->rmap, &Y));
  PetscCall(ToolDifference(Y, expected, &e->difference));
  PetscCall(MatDestroy(&Y));
  PetscCheck(e->difference <= 1e5 * PETSC_MACHINE_EPSILON, PETSC_COMM_WORLD, PETSC_ERR_PLIB,
             "%s differs from AIJ by %g of the largest entry", e->method.name, (double)e->difference);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The planner counts AIJ's cost beside its own */
static PetscErrorCode GetCostOfAIJ(Mat A, ToolContest *contest)
{
  MatArrowInfo info;
  Mat          copy;
  PetscInt     t = 1;

  PetscFunctionBegin;
  while (t < contest->n && contest->entrants[t].method.ordered) t++;
  if (t < contest->n) info = contest->entrants[t].info;
  else {
    PetscCall(MatConvert(A, MATARROW, MAT_INITIAL_MATRIX, &copy));
    PetscCall(MatArrowGetInfo(copy, &info));
    PetscCall(MatDestroy(&copy));
  }
  contest->entrants[0].info.cost = info.aij;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolContestRun(Mat A, ToolContest *contest)
{
  PetscFunctionBegin;
  PetscCall(ToolContestSetUp(A, contest));
  PetscCall(Race(contest));
  ToolProgress("checking");
  for (PetscInt t = 1; t < contest->n; t++) {
    PetscCall(Check(&contest->entrants[t], contest->entrants[0].Y));
    PetscCall(MatArrowGetInfo(contest->entrants[t].A, &contest->entrants[t].info));
  }
  PetscCall(GetCostOfAIJ(A, contest));
  ToolProgress(NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolContestDestroy(ToolContest *contest)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < contest->n; t++) {
    PetscCall(MatDestroy(&contest->entrants[t].Y));
    PetscCall(MatDestroy(&contest->entrants[t].X));
    PetscCall(MatDestroy(&contest->entrants[t].A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ToolBreakEven(const ToolContest *contest, const ToolEntrant *entrant)
{
  const ToolEntrant *aij = contest->entrants;

  return entrant->median < aij->median ? ceil(PetscMax(entrant->setUp - aij->setUp, 0) / (aij->median - entrant->median)) : NAN;
}
