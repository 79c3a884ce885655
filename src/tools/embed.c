/* The Laplacian eigenmap of a graph, to files and a picture. */
#include "tools/tool.h"

#if ARROW_HAVE_SLEPC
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
  PetscCall(ToolRefuseSameOutput((const char *const[]){"-vectors", "-values", "-png", NULL}));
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
  PetscCall(ToolPrintComponents(input, &components));
  if (components > 1)
    PetscCall(ToolNote("warning: the graph has %" PetscInt_FMT
                       " connected components. A coordinate with the eigenvalue 1 only tells them apart, and a vertex without edges lies "
                       "at 0; -read_largest_component keeps the largest\n",
                       components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteValues(EPS eps, PetscInt k, const char path[])
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(k, &values));
  for (PetscInt t = 0; t < k; t++) PetscCall(EPSGetEigenvalue(eps, t, &values[t], NULL));
  PetscCall(ToolWriteValues(k, values, path));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolEmbed(ToolInput *input)
{
  Options options;
  EPS     eps;
  Mat     V;

  PetscFunctionBegin;
  PetscCall(GetOptions(input, &options));
  PetscCall(ReadGraph(input));
  const PetscInt most = input->A->rmap->N - 1, k = options.isKGiven ? options.k : PetscClipInterval(most, 1, options.k);

  PetscCheck(k <= most, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-k %" PetscInt_FMT " is too many: %" PetscInt_FMT " vertices have at most %" PetscInt_FMT " coordinates", k, most + 1, most);
  const double start = MPI_Wtime();

  PetscCall(ToolCreateSolver(PETSC_TRUE, &eps));
  PetscCall(PetscArrowEmbed(input->A, k, eps, &V));
  PetscCall(ToolPrintPairs(eps, k, start));
  if (options.vectors[0]) PetscCall(ToolWriteFeatures(input, V, MAT_ARROW_PRECISION_NATIVE, options.vectors));
  if (options.values[0]) PetscCall(WriteValues(eps, k, options.values));
  if (options.picture[0]) {
    PetscCall(PetscArrowDrawPoints(V, options.picture));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "wrote %s\n", options.picture));
  }
  PetscCall(MatDestroy(&V));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ToolEmbed(PETSC_UNUSED ToolInput *input)
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "embed needs SLEPc, and petscarrow was built without it; set SLEPC_DIR and build again");
}
#endif
