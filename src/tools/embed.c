/* The Laplacian eigenmap (Belkin and Niyogi, Neural Computation 15, 2003).

   The largest eigenvector of N = D^(-1/2) A D^(-1/2) is D^(1/2) 1, which says nothing. The coordinates are the k that follow it, each of
   unit length and then multiplied by D^(-1/2). */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
  #include "sys/aij.h"
  #include "sys/route.h"
  #include "tools/eigenpairs.h"

typedef struct {
  char      vectors[PETSC_MAX_PATH_LEN], values[PETSC_MAX_PATH_LEN], picture[PETSC_MAX_PATH_LEN];
  PetscInt  k;
  PetscBool isKGiven;
} Options;

static PetscErrorCode GetOptions(const ToolInput *input, Options *options)
{
  char kind[32] = "adjacency";

  PetscFunctionBegin;
  options->k = 16;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-k", &options->isKGiven));
  PetscCall(ToolGetCount("-k", 1, &options->k));
  PetscCall(ToolGetOutput(input, "-vectors", PETSC_TRUE, options->vectors));
  PetscCall(ToolGetOutput(input, "-values", PETSC_TRUE, options->values));
  PetscCall(ToolGetOutput(input, "-png", PETSC_FALSE, options->picture));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-read_operator", kind, sizeof(kind), NULL));
  PetscCheck(!strcmp(kind, "adjacency"), PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP, "embed forms its own operator; leave out -read_operator");
  PetscCheck(!options->picture[0] || options->k > 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP, "-png needs -k 2 or more");
  PetscCheck(
    (!options->vectors[0] || (strcmp(options->vectors, options->values) != 0 && strcmp(options->vectors, options->picture) != 0)) &&
      (!options->values[0] || strcmp(options->values, options->picture) != 0),
    PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP, "-vectors, -values and -png must name different files");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWeights(const ToolInput *input)
{
  ArrowAIJ  aij;
  PetscBool isBad = PETSC_FALSE, isSymmetric;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(input->A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt t = 0; t < aij.block[b].entries; t++) {
      const PetscScalar weight = aij.block[b].value[t];

      isBad = (PetscBool)(isBad || PetscRealPart(weight) < 0 || PetscImaginaryPart(weight) != 0 || PetscIsInfOrNanScalar(weight));
    }
  }
  PetscCall(ArrowAnyRank(PETSC_COMM_WORLD, isBad, &isBad));
  PetscCheck(!isBad, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "%s: embed needs weights that are finite and not negative; -read_weight_column 0 ignores an edge list's", input->name);
  PetscCall(ToolIsHermitian(input->A, &isSymmetric));
  PetscCheck(isSymmetric, PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG,
             "%s: embed needs an undirected graph; write it to a file with convert, and embed that", input->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGraph(ToolInput *input)
{
  PetscBool wasMirrored;
  PetscInt  components;

  PetscFunctionBegin;
  PetscCall(PetscOptionsSetValue(NULL, "-read_undirected", "1"));
  PetscCall(ToolRead(input));
  PetscCall(PetscOptionsClearValue(NULL, "-read_undirected"));
  PetscCall(ToolDescribe(input));
  PetscCall(PetscArrowGetReadInfo(input->A, NULL, &wasMirrored));
  if (wasMirrored)
    PetscCall(ToolNote("note: %s is directed, so each edge was given both directions, with the larger weight\n", input->name));
  PetscCall(CheckWeights(input));
  PetscCall(ToolPrintComponents(input, &components));
  if (components > 1)
    PetscCall(ToolNote("warning: the graph has %" PetscInt_FMT
                       " connected components. A coordinate with the eigenvalue 1 only tells them apart, and a vertex without edges lies "
                       "at 0; -read_largest_component keeps the largest\n",
                       components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns A into N, and gives D^(1/2) 1 and its inverse, which stays 0 for a vertex without edges */
static PetscErrorCode Normalize(Mat A, Vec *roots, Vec *inverseRoots)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, inverseRoots, roots));
  PetscCall(MatGetRowSum(A, *roots));
  PetscCall(VecNorm(*roots, NORM_INFINITY, &largest));
  PetscCheck(largest > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "the graph has no edges");
  PetscCall(VecSqrtAbs(*roots));
  PetscCall(VecCopy(*roots, *inverseRoots));
  PetscCall(VecReciprocal(*inverseRoots));
  PetscCall(MatDiagonalScale(A, *inverseRoots, *inverseRoots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the entry of largest size positive. Of several that are as large but for the solver's error, the first counts. */
static PetscErrorCode FixSign(Vec v)
{
  const PetscScalar *x;
  PetscReal          largest;
  PetscInt           first, end, i = 0;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayRead(v, &x));
  while (first + i < end && PetscAbsScalar(x[i]) < (1 - 1e-5) * largest) i++;
  PetscInt64 row = first + i < end ? first + i : INT64_MAX;

  PetscCall(ArrowReduce(PETSC_COMM_WORLD, MPI_MIN, 1, &row));
  PetscScalar entry = row >= first && row < end ? x[i] : 0;

  PetscCall(VecRestoreArrayRead(v, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entry, 1, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  if (largest > 0) PetscCall(VecScale(v, PetscAbsScalar(entry) / entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCoordinates(EPS eps, Vec inverseRoots, PetscLayout rows, PetscInt k, Mat *V)
{
  PetscFunctionBegin;
  PetscCall(ToolGetEigenvectors(eps, rows, k, V));
  for (PetscInt t = 0; t < k; t++) {
    Vec column;

    PetscCall(MatDenseGetColumnVec(*V, t, &column));
    PetscCall(VecPointwiseMult(column, column, inverseRoots));
    PetscCall(FixSign(column));
    PetscCall(MatDenseRestoreColumnVec(*V, t, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As a column, which a table numbers from 1 */
static PetscErrorCode WriteValues(EPS eps, PetscInt k, const char path[])
{
  Mat          W;
  PetscScalar *w;

  PetscFunctionBegin;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, k, 1, NULL, &W));
  PetscCall(MatDenseGetArrayWrite(W, &w));
  for (PetscInt t = 0; t < W->rmap->n; t++) PetscCall(EPSGetEigenvalue(eps, W->rmap->rstart + t, &w[t], NULL));
  PetscCall(MatDenseRestoreArrayWrite(W, &w));
  PetscCall(PetscArrowWriteDense(W, NULL, path));
  PetscCall(MatDestroy(&W));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat N, Vec trivial, PetscInt k, EPS *eps)
{
  const double start = MPI_Wtime();
  PetscInt     converged, iterations;

  PetscFunctionBegin;
  PetscCall(ToolCreateSolver(N, PETSC_TRUE, eps));
  PetscCall(EPSSetType(*eps, EPSARROW));
  PetscCall(EPSSetDimensions(*eps, k, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(*eps));
  PetscCall(EPSSetWhichEigenpairs(*eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDeflationSpace(*eps, 1, &trivial));
  PetscCall(ToolSolve(*eps));
  PetscCall(EPSGetIterationNumber(*eps, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations in %.3f s, set-up included\n", iterations, MPI_Wtime() - start));
  PetscCall(EPSGetConverged(*eps, &converged));
  PetscCall(ToolRequireConverged(*eps, converged, k, "coordinates"));
  PetscCall(ToolJudgePairs(*eps, N, k));
  PetscCall(ToolPrintPairs(*eps, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolEmbed(ToolInput *input)
{
  Options options;
  Vec     roots, inverseRoots;
  EPS     eps;
  Mat     V;

  PetscFunctionBegin;
  PetscCall(GetOptions(input, &options));
  PetscCall(ReadGraph(input));
  const PetscInt most = input->A->rmap->N - 1, k = options.isKGiven ? options.k : PetscClipInterval(most, 1, options.k);

  PetscCheck(k <= most, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-k %" PetscInt_FMT " is too many: %" PetscInt_FMT " vertices have at most %" PetscInt_FMT " coordinates", k, most + 1, most);
  PetscCall(Normalize(input->A, &roots, &inverseRoots));
  PetscCall(Solve(input->A, roots, k, &eps));
  PetscCall(GetCoordinates(eps, inverseRoots, input->A->rmap, k, &V));
  if (options.vectors[0]) PetscCall(ToolWriteFeatures(input, V, MAT_ARROW_PRECISION_NATIVE, options.vectors));
  if (options.values[0]) PetscCall(WriteValues(eps, k, options.values));
  if (options.picture[0]) {
    PetscCall(ToolWriteScatterPlot(V, options.picture));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", options.picture));
  }
  PetscCall(MatDestroy(&V));
  PetscCall(EPSDestroy(&eps));
  PetscCall(VecDestroy(&roots));
  PetscCall(VecDestroy(&inverseRoots));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ToolEmbed(PETSC_UNUSED ToolInput *input)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "embed needs SLEPc, and petscarrow was built without it; set SLEPC_DIR and build again");
}
#endif
