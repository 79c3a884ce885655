/* The largest singular triplets of a matrix, to files. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include <petscarrowsvd.h>

enum { VALUES, LEFT, RIGHT, OUTPUTS };

typedef struct {
  char      path[OUTPUTS][PETSC_MAX_PATH_LEN]; /* empty for none */
  PetscInt  k;
  PetscBool isKGiven, centers, scales;
} Options;

static PetscErrorCode GetOutputs(const ToolInput *input, Options *options)
{
  static const char *const names[] = {"-values", "-left", "-right", NULL};
  PetscBool                isNamed = PETSC_FALSE;

  PetscFunctionBegin;
  for (int t = 0; t < OUTPUTS; t++) {
    PetscCall(ToolGetPath(names[t], options->path[t]));
    if (options->path[t][0]) isNamed = PETSC_TRUE;
    if (!strcmp(options->path[t], "none")) PetscCall(PetscOptionsClearValue(NULL, names[t]));
    PetscCall(ToolGetOutput(input, names[t], PETSC_TRUE, options->path[t]));
  }
  PetscCall(ToolRefuseSameOutput(names));
  for (int t = 0; t < OUTPUTS && !isNamed; t++) {
    PetscCall(ToolNameAfterInput(input, names[t], options->path[t]));
    PetscCall(PetscStrlcat(options->path[t], ".csv", PETSC_MAX_PATH_LEN));
    PetscCall(ToolCheckOutput(input, options->path[t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOptions(const ToolInput *input, Options *options)
{
  PetscFunctionBegin;
  *options = (Options){.k = 10};
  PetscCall(PetscOptionsHasName(NULL, NULL, "-k", &options->isKGiven));
  PetscCall(ToolGetCount("-k", 1, &options->k));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-center", &options->centers, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-scale", &options->scales, NULL));
  PetscCall(GetOutputs(input, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reading a graph's two ends apart would only drop its empty rows and columns, but reading users and items as one would mix them up */
static PetscErrorCode ReadMatrix(ToolInput *input)
{
  PetscBool isGiven;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-read_two_sided", &isGiven));
  if (!isGiven) PetscCall(PetscOptionsSetValue(NULL, "-read_two_sided", "auto"));
  PetscCall(ToolRead(input));
  PetscCall(ToolDescribe(input));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowProgressAndTest(SVD svd, PetscInt iteration, PetscInt limit, PetscInt converged, PetscInt wanted,
                                          SVDConvergedReason *reason, void *context)
{
  PetscFunctionBegin;
  ToolShowIteration(iteration, converged, wanted);
  PetscCall(SVDStoppingBasic(svd, iteration, limit, converged, wanted, reason, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat A, const Options *options, SVD *svd)
{
  const PetscInt most = PetscMin(A->rmap->N, A->cmap->N);
  PetscBool      isOurs;

  PetscFunctionBegin;
  PetscCheck(options->k <= most || !options->isKGiven, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-k %" PetscInt_FMT " is too many: the matrix has %" PetscInt_FMT " singular values", options->k, most);
  PetscCall(SVDCreate(PETSC_COMM_WORLD, svd));
  PetscCall(SVDSetOperators(*svd, A, NULL));
  PetscCall(SVDSetType(*svd, SVDARROW));
  PetscCall(SVDSetDimensions(*svd, options->k, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SVDArrowSetCenter(*svd, options->centers));
  PetscCall(SVDArrowSetScale(*svd, options->scales));
  PetscCall(SVDSetStoppingTestFunction(*svd, ShowProgressAndTest, NULL, NULL));
  PetscCall(SVDSetFromOptions(*svd));
  PetscCall(PetscObjectTypeCompare((PetscObject)*svd, SVDARROW, &isOurs));
  PetscCheck(isOurs, PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP, "svd has a solver of its own; leave out -svd_type");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A triplet's sign is arbitrary. As scikit-learn does, this makes the largest entry of its right vector positive. */
static PetscErrorCode FixSigns(Mat U, Mat V)
{
  PetscScalar *u, *v;

  PetscFunctionBegin;
  PetscCall(MatDenseGetArray(U, &u));
  PetscCall(MatDenseGetArray(V, &v));
  for (size_t t = 0, m = U->rmap->n, n = V->rmap->n; t < (size_t)V->cmap->N; t++) {
    PetscScalar largest = 0;
    struct {
      double size;
      int    rank;
    } best;

    for (size_t j = t * n; j < (t + 1) * n; j++) {
      if (PetscAbsScalar(v[j]) > PetscAbsScalar(largest)) largest = v[j];
    }
    best.size = (double)PetscAbsScalar(largest);
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &best.rank));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, PETSC_COMM_WORLD));
    PetscCallMPI(MPI_Bcast(&largest, 1, MPIU_SCALAR, best.rank, PETSC_COMM_WORLD));
    const PetscScalar sign = PetscConj(largest) / PetscAbsScalar(largest);

    for (size_t i = t * m; i < (t + 1) * m; i++) u[i] *= sign;
    for (size_t j = t * n; j < (t + 1) * n; j++) v[j] *= sign;
  }
  PetscCall(MatDenseRestoreArray(U, &u));
  PetscCall(MatDenseRestoreArray(V, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteVectors(const ToolInput *input, SVD svd, PetscInt count, const Options *options)
{
  PetscScalar *u, *v;
  Mat          U, V;

  PetscFunctionBegin;
  PetscCall(ToolCreateDense(input->A->rmap, count, &U));
  PetscCall(ToolCreateDense(input->A->cmap, count, &V));
  PetscCall(MatDenseGetArrayWrite(U, &u));
  PetscCall(MatDenseGetArrayWrite(V, &v));
  PetscCall(SVDArrowGetVectors(svd, count, MAT_ARROW_PRECISION_NATIVE, u, v));
  PetscCall(MatDenseRestoreArrayWrite(U, &u));
  PetscCall(MatDenseRestoreArrayWrite(V, &v));
  PetscCall(FixSigns(U, V));
  if (options->path[LEFT][0]) PetscCall(ToolWriteFeatures(input, U, MAT_ARROW_PRECISION_NATIVE, options->path[LEFT]));
  if (options->path[RIGHT][0]) {
    ToolProgress("writing %s", options->path[RIGHT]);
    PetscCall(PetscArrowWriteColumnFeatures(input->A, V, MAT_ARROW_PRECISION_NATIVE, options->path[RIGHT]));
    ToolProgress(NULL);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", options->path[RIGHT]));
  }
  PetscCall(MatDestroy(&U));
  PetscCall(MatDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShowValues(SVD svd, PetscInt count, const char path[])
{
  PetscScalar *values;
  PetscReal    value;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &values));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7s  %20s\n", "triplet", "singular value"));
  for (PetscInt t = 0; t < count; t++) {
    PetscCall(SVDGetSingularTriplet(svd, t, &value, NULL, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7" PetscInt_FMT "  %20.12e\n", t, (double)value));
    values[t] = value;
  }
  if (path[0] && count) PetscCall(ToolWriteValues(count, values, path));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolSVD(ToolInput *input)
{
  Options     options;
  PetscInt    iterations, wanted, count;
  const char *shortfall;
  SVD         svd;

  PetscFunctionBegin;
  PetscCall(GetOptions(input, &options));
  PetscCall(ReadMatrix(input));
  const double start = MPI_Wtime();

  PetscCall(CreateSolver(input->A, &options, &svd));
  ToolProgress("solving");
  PetscCall(SVDSolve(svd));
  ToolProgress(NULL);
  PetscCall(SVDGetIterationNumber(svd, &iterations));
  PetscCall(SVDGetConverged(svd, &count));
  PetscCall(SVDGetDimensions(svd, &wanted, NULL, NULL));
  PetscCall(SVDArrowGetShortfall(svd, &shortfall));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations in %.3f s, set-up included\n", iterations, MPI_Wtime() - start));
  PetscCall(ShowValues(svd, count, options.path[VALUES]));
  if (count && (options.path[LEFT][0] || options.path[RIGHT][0])) PetscCall(WriteVectors(input, svd, count, &options));
  PetscCheck(count >= wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "only %" PetscInt_FMT " of %" PetscInt_FMT " triplets converged; %s", count, wanted,
             shortfall ? shortfall : "try a larger -svd_max_it");
  PetscCall(SVDDestroy(&svd));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ToolSVD(PETSC_UNUSED ToolInput *input)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "svd needs SLEPc, and petscarrow was built without it; set SLEPC_DIR and build again");
}
#endif
