#include "tools/tool.h"

typedef struct {
  char      x[PETSC_MAX_PATH_LEN], y[PETSC_MAX_PATH_LEN];
  PetscInt  k, seed, steps;
  PetscBool relu, ordered;
} Options;

static PetscErrorCode GetOptions(Options *options)
{
  PetscFunctionBegin;
  *options = (Options){.k = 32, .seed = 1, .steps = 1};
  PetscCall(ToolGetPath("-x", options->x));
  PetscCall(ToolGetPath("-y", options->y));
  if (!options->x[0]) PetscCall(ToolGetCount("-k", 1, &options->k));
  if (!options->x[0]) PetscCall(ToolGetCount("-seed", 0, &options->seed));
  PetscCall(ToolGetCount("-steps", 0, &options->steps));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-relu", &options->relu, NULL));
  PetscCall(ToolGetLayout(&options->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In runs of steps, so that there is progress to show between them */
static PetscErrorCode Iterate(Mat B, const Options *options, Mat X)
{
  const PetscInt run = PetscMax(32, options->steps / 100);

  PetscFunctionBegin;
  for (PetscInt64 done = 0; done < options->steps; done += run) {
    ToolProgress("step %" PetscInt64_FMT " of %" PetscInt_FMT, done + 1, options->steps);
    PetscCall(MatArrowIterate(B, (PetscInt)PetscMin(run, options->steps - done), options->relu ? MatArrowSigmaReLU : NULL, NULL, X));
  }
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
  PetscCall(GetOptions(&options));
  PetscCall(ToolRead(input));
  const PetscBool iterates = (PetscBool)(options.steps != 1 || options.relu);

  if (iterates) PetscCall(ToolRequireSquare(input, options.relu ? "-relu" : "-steps"));
  PetscCall(ToolDescribe(input));
  if (options.x[0]) PetscCall(PetscArrowReadDense(PETSC_COMM_WORLD, options.x, input->A->cmap->n, input->A->cmap->N, &X));
  else PetscCall(ToolCreateRandom(input->A->cmap, options.k, options.seed, &X));
  const double start = MPI_Wtime();

  PetscCall(ToolPrepare(input, options.ordered, &B));
  if (options.ordered) PetscCall(ToolCarry(B, SCATTER_FORWARD, B->rmap, &X));
  PetscCall(iterates ? Iterate(B, &options, X) : MultiplyOnce(B, &X));
  if (options.ordered) PetscCall(ToolCarry(B, SCATTER_REVERSE, input->A->rmap, &X));
  ToolProgress(NULL);
  PetscCall(MatNorm(X, NORM_FROBENIUS, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Y: %" PetscInt_FMT " x %" PetscInt_FMT ", Frobenius norm %.10e\n", X->rmap->N, X->cmap->N,
                        (double)norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " step%s in %.3f s, set-up included\n", options.steps,
                        options.steps == 1 ? "" : "s", MPI_Wtime() - start));
  if (options.y[0]) {
    ToolProgress("writing %s", options.y);
    PetscCall(PetscArrowWriteDense(X, input->ids, options.y));
    ToolProgress(NULL);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", options.y));
  }
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}
