/* Products and feature propagation: X <- (1 - alpha) A X + alpha X0, step after step. */
#include "tools/tool.h"

typedef struct {
  char              x[PETSC_MAX_PATH_LEN], y[PETSC_MAX_PATH_LEN];
  PetscInt          k, seed, steps;
  PetscReal         alpha;
  PetscBool         relu, hops, ordered;
  MatArrowPrecision precision;
} Options;

enum { HOP_PATH_LEN = PETSC_MAX_PATH_LEN + 24 };

/* y.npy gives y-1.npy */
static void NameHop(const char y[], PetscInt step, char path[HOP_PATH_LEN])
{
  const char *const dot = strrchr(y, '.');

  (void)snprintf(path, HOP_PATH_LEN, "%.*s-%" PetscInt_FMT "%s", (int)(dot - y), y, step, dot);
}

static PetscErrorCode GetOptions(const ToolInput *input, Options *options)
{
  char path[HOP_PATH_LEN];

  PetscFunctionBegin;
  *options = (Options){.k = 32, .seed = 1, .steps = 1};
  PetscCall(ToolGetPath("-x", options->x));
  PetscCall(ToolGetOutput(input, "-y", PETSC_TRUE, options->y));
  if (!options->x[0]) PetscCall(ToolGetCount("-k", 1, &options->k));
  if (!options->x[0]) PetscCall(ToolGetCount("-seed", 0, &options->seed));
  PetscCall(ToolGetCount("-steps", 0, &options->steps));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-alpha", &options->alpha, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-relu", &options->relu, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-hops", &options->hops, NULL));
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-mat_arrow_precision", MatArrowPrecisions, (PetscEnum *)&options->precision, NULL));
  PetscCall(ToolGetLayout(&options->ordered));
  PetscCheck(options->alpha >= 0 && options->alpha <= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-alpha %g is not from 0 to 1",
             (double)options->alpha);
  PetscCheck(!options->hops || options->y[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-hops needs -y, after which it names its files");
  for (PetscInt step = 1; options->hops && step <= options->steps; step++) {
    NameHop(options->y, step, path);
    PetscCall(ToolCheckOutput(input, path));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteHop(const ToolInput *input, const Options *options, Mat B, PetscInt step, Mat X)
{
  char path[HOP_PATH_LEN];

  PetscFunctionBegin;
  NameHop(options->y, step, path);
  PetscCall(PetscObjectReference((PetscObject)X));
  if (options->ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &X));
  PetscCall(ToolWriteFeatures(input, X, options->precision, path));
  PetscCall(MatDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSteps(Mat B, PetscInt steps, PetscReal productWeight, PetscReal firstWeight, PetscBool relu, Mat X)
{
  PetscScalar *a, *d;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(steps, &a, steps, &d));
  for (PetscInt t = 0; t < steps; t++) {
    a[t] = productWeight;
    d[t] = firstWeight;
  }
  PetscCall(MatArrowRecurrence(B, steps, a, NULL, NULL, d, relu ? MatArrowSigmaReLU : NULL, NULL, X));
  PetscCall(PetscFree2(a, d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A recurrence of one step would take the last X for X0, so that term and the ReLU follow it */
static PetscErrorCode TakeStepFrom(Mat B, const Options *options, Mat first, Mat X)
{
  MatArrowPanel all = {.rows = X->rmap->n, .k = X->cmap->N};

  PetscFunctionBegin;
  PetscCall(TakeSteps(B, 1, 1 - options->alpha, 0, PETSC_FALSE, X));
  PetscCall(MatAXPY(X, options->alpha, first, SAME_NONZERO_PATTERN));
  PetscCall(MatDenseGetArray(X, &all.values));
  if (options->relu) PetscCall(MatArrowSigmaReLU(&all, NULL));
  PetscCall(MatDenseRestoreArray(X, &all.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In runs of steps where X0 is not needed, so that there is progress to show between them */
static PetscErrorCode Propagate(const ToolInput *input, const Options *options, Mat B, Mat X)
{
  const PetscInt run   = options->hops ? 1 : options->alpha > 0 ? options->steps : PetscClipInterval(options->steps / 100, 32, 1024);
  Mat            first = NULL;

  PetscFunctionBegin;
  if (options->hops && options->alpha > 0) PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &first));
  for (PetscInt64 done = 0; done < options->steps; done += run) {
    ToolProgress("step %" PetscInt64_FMT " of %" PetscInt_FMT, done + 1, options->steps);
    PetscCall(first ? TakeStepFrom(B, options, first, X)
                    : TakeSteps(B, (PetscInt)PetscMin(run, options->steps - done), 1 - options->alpha, options->alpha, options->relu, X));
    if (options->hops) PetscCall(WriteHop(input, options, B, (PetscInt)done + 1, X));
  }
  PetscCall(MatDestroy(&first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyOnce(Mat B, Mat *X)
{
  Mat Y;

  PetscFunctionBegin;
  ToolProgress("multiplying");
  PetscCall(MatMatMult(B, *X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(MatProductClear(Y));
  PetscCall(MatDestroy(X));
  *X = Y;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolMultiply(ToolInput *input)
{
  Options   options;
  Mat       B, X;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(GetOptions(input, &options));
  PetscCall(ToolReadWithFeatures(input, options.x[0] ? options.x : NULL, &X));
  const char *const iterates = options.relu         ? "-relu"
                               : options.steps != 1 ? "-steps"
                               : options.alpha > 0  ? "-alpha"
                               : options.hops       ? "-hops"
                                                    : NULL;

  if (iterates) PetscCall(ToolRequireSquare(input, iterates));
  PetscCall(ToolDescribe(input));
  if (!options.x[0]) PetscCall(ToolCreateRandom(input->A->cmap, options.k, options.seed, &X));
  const double start = MPI_Wtime();

  PetscCall(ToolPrepare(input, options.ordered, &B));
  if (options.ordered) PetscCall(ToolCarry(B, SCATTER_FORWARD, B->rmap, &X));
  PetscCall(iterates ? Propagate(input, &options, B, X) : MultiplyOnce(B, &X));
  if (options.ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &X));
  ToolProgress(NULL);
  PetscCall(MatNorm(X, NORM_FROBENIUS, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Y: %" PetscInt_FMT " x %" PetscInt_FMT ", Frobenius norm %.10e\n", X->rmap->N, X->cmap->N,
                        (double)norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " step%s in %.3f s, set-up included\n", options.steps,
                        options.steps == 1 ? "" : "s", MPI_Wtime() - start));
  if (options.y[0]) PetscCall(ToolWriteFeatures(input, X, options.precision, options.y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
