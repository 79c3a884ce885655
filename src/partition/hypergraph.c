/* MATPARTITIONINGHYPERGRAPH: Zoltan's parallel PHG on the column-net model. */
#include "partition/partition.h"

#if ARROW_HAVE_ZOLTAN
  #include <zoltan.h>

typedef struct {
  PetscReal imbalance;
  PetscReal largestNet; /* as a share of the rows */
  PetscInt  seed;
} MatPartitioning_Hypergraph;

/* The local rows in the form that Zoltan's call-backs hand over */
typedef struct {
  PetscInt        first, rows, ncon;
  const PetscInt *weight;
  int            *start;
  ArrowList       nets;
} Pins;

/* A share of the rows would drop every net of a small matrix */
enum { SMALLEST_DROPPED_NET = 100 };

static PetscErrorCode PinsCreate(MatPartitioning partitioning, Pins *pins)
{
  const Mat A = partitioning->adj;

  PetscFunctionBegin;
  *pins =
    (Pins){.first = A->rmap->rstart, .rows = A->rmap->n, .ncon = PetscMax(partitioning->ncon, 1), .weight = partitioning->vertex_weights};
  PetscCall(PetscCalloc1(pins->rows + 1, &pins->start));
  for (PetscInt i = 0; i < pins->rows; i++) {
    const PetscInt  row = pins->first + i;
    const PetscInt *columns;
    PetscInt        n;
    /* Row j of X lives with row j of a square matrix, so net j holds vertex j whether or not the diagonal does */
    PetscBool needsOwnNet = (PetscBool)(A->rmap->N == A->cmap->N);

    PetscCall(MatGetRow(A, row, &n, &columns, NULL));
    PetscCall(ArrowListAppend(&pins->nets, n, columns));
    for (PetscInt t = 0; t < n; t++) needsOwnNet = (PetscBool)(needsOwnNet && columns[t] != row);
    PetscCall(MatRestoreRow(A, row, &n, &columns, NULL));
    if (needsOwnNet) PetscCall(ArrowListAppend(&pins->nets, 1, &row));
    pins->start[i + 1] = (int)PetscMin(pins->nets.count, (size_t)INT_MAX);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTBEGIN(readability-non-const-parameter): Zoltan fixes these signatures */
static int CountVertices(void *data, int *error)
{
  *error = ZOLTAN_OK;
  return (int)((const Pins *)data)->rows;
}

static void ListVertices(void *data, PETSC_UNUSED int globalSize, PETSC_UNUSED int localSize, ZOLTAN_ID_PTR global, ZOLTAN_ID_PTR local,
                         PETSC_UNUSED int weights, float *weight, int *error)
{
  const Pins *pins = (const Pins *)data;

  for (PetscInt i = 0; i < pins->rows; i++) {
    global[i] = (ZOLTAN_ID_TYPE)(pins->first + i);
    local[i]  = (ZOLTAN_ID_TYPE)i;
    weight[i] = pins->weight ? (float)pins->weight[(size_t)i * pins->ncon] : 1.0F;
  }
  *error = ZOLTAN_OK;
}

static void CountPins(void *data, int *lists, int *count, int *format, int *error)
{
  const Pins *pins = (const Pins *)data;

  *lists  = (int)pins->rows;
  *count  = (int)pins->nets.count;
  *format = ZOLTAN_COMPRESSED_VERTEX;
  *error  = ZOLTAN_OK;
}

static void ListPins(void *data, PETSC_UNUSED int globalSize, int lists, int count, PETSC_UNUSED int format, ZOLTAN_ID_PTR vertex,
                     int *start, ZOLTAN_ID_PTR net, int *error)
{
  const Pins *pins = (const Pins *)data;

  for (int i = 0; i < lists; i++) {
    vertex[i] = (ZOLTAN_ID_TYPE)(pins->first + i);
    start[i]  = pins->start[i];
  }
  for (int t = 0; t < count; t++) net[t] = (ZOLTAN_ID_TYPE)pins->nets.items[t];
  *error = ZOLTAN_OK;
}
/* NOLINTEND(readability-non-const-parameter) */

  #define PetscCallZoltan(comm, call)                                                                                                      \
    do {                                                                                                                                   \
      const int status_ = (call);                                                                                                          \
      PetscCheck(status_ == ZOLTAN_OK || status_ == ZOLTAN_WARN, comm, PETSC_ERR_LIB, "Zoltan error %d in %s", status_, #call);            \
    } while (0)

static PetscErrorCode SetNumber(struct Zoltan_Struct *zoltan, const char name[], double value)
{
  char text[64];

  PetscFunctionBegin;
  /* Not PetscSNPrintf(), which appends a point to whole numbers */
  PetscCheck(snprintf(text, sizeof(text), "%.10g", value) > 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot format %s", name);
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_Param(zoltan, name, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPartWeights(MatPartitioning partitioning, struct Zoltan_Struct *zoltan)
{
  const int parts = (int)partitioning->n;
  int      *part, *constraint;
  float    *share;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(parts, &part, parts, &constraint, parts, &share));
  for (int q = 0; q < parts; q++) {
    part[q]  = q;
    share[q] = (float)partitioning->part_weights[q];
  }
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_LB_Set_Part_Sizes(zoltan, 1, parts, part, constraint, share));
  PetscCall(PetscFree3(part, constraint, share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(MatPartitioning partitioning, Pins *pins, struct Zoltan_Struct *zoltan)
{
  static const char *const          fixed[][2] = {{"DEBUG_LEVEL", "0"},
                                                  {"LB_METHOD", "HYPERGRAPH"},
                                                  {"HYPERGRAPH_PACKAGE", "PHG"},
                                                  {"LB_APPROACH", "PARTITION"},
                                                  {"RETURN_LISTS", "PARTS"},
                                                  {"OBJ_WEIGHT_DIM", "1"},
                                                  {"REMAP", "0"},
                                                  {"PHG_CUT_OBJECTIVE", "CONNECTIVITY"}};
  const MatPartitioning_Hypergraph *options    = (const MatPartitioning_Hypergraph *)partitioning->data;

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(fixed); t++)
    PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_Param(zoltan, fixed[t][0], fixed[t][1]));
  PetscCall(SetNumber(zoltan, "NUM_GLOBAL_PARTS", (double)partitioning->n));
  PetscCall(SetNumber(zoltan, "IMBALANCE_TOL", (double)options->imbalance));
  PetscCall(SetNumber(zoltan, "SEED", (double)options->seed));
  PetscCall(SetNumber(zoltan, "PHG_EDGE_SIZE_THRESHOLD",
                      PetscMax(floor((double)options->largestNet * (double)partitioning->adj->rmap->N), SMALLEST_DROPPED_NET)));
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_Num_Obj_Fn(zoltan, CountVertices, pins));
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_Obj_List_Fn(zoltan, ListVertices, pins));
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_HG_Size_CS_Fn(zoltan, CountPins, pins));
  PetscCallZoltan(PETSC_COMM_SELF, Zoltan_Set_HG_CS_Fn(zoltan, ListPins, pins));
  if (partitioning->part_weights) PetscCall(SetPartWeights(partitioning, zoltan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunZoltan(MatPartitioning partitioning, Pins *pins, PetscInt part[])
{
  const MPI_Comm        comm = PetscObjectComm((PetscObject)partitioning);
  MPI_Comm              own;
  struct Zoltan_Struct *zoltan;
  float                 version;
  int                   changed, globalSize, localSize, nin, nout, *inRank, *inPart, *outRank, *outPart;
  ZOLTAN_ID_PTR         inGlobal, inLocal, outGlobal, outLocal;

  PetscFunctionBegin;
  PetscCallZoltan(comm, Zoltan_Initialize(0, NULL, &version));
  PetscCall(PetscCommGetComm(comm, &own));
  zoltan = Zoltan_Create(own);
  PetscCheck(zoltan, PETSC_COMM_SELF, PETSC_ERR_MEM, "Zoltan_Create() failed");
  PetscCall(Configure(partitioning, pins, zoltan));
  PetscCallZoltan(comm, Zoltan_LB_Partition(zoltan, &changed, &globalSize, &localSize, &nin, &inGlobal, &inLocal, &inRank, &inPart, &nout,
                                            &outGlobal, &outLocal, &outRank, &outPart));
  for (int t = 0; t < nout; t++) part[outLocal[t]] = outPart[t];
  PetscCallZoltan(comm, Zoltan_LB_Free_Part(&inGlobal, &inLocal, &inRank, &inPart));
  PetscCallZoltan(comm, Zoltan_LB_Free_Part(&outGlobal, &outLocal, &outRank, &outPart));
  Zoltan_Destroy(&zoltan);
  PetscCall(PetscCommRestoreComm(comm, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPartitioningApply_Hypergraph(MatPartitioning partitioning, IS *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)partitioning);
  const Mat      A    = partitioning->adj;
  Pins           pins;
  PetscInt      *part;
  PetscInt64     largest;

  PetscFunctionBegin;
  PetscCheck(partitioning->n >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "Number of parts %" PetscInt_FMT " must be at least 1", partitioning->n);
  PetscCheck(partitioning->ncon <= 1, comm, PETSC_ERR_SUP, "Zoltan PHG balances one weight a vertex, not %" PetscInt_FMT,
             partitioning->ncon);
  PetscCall(PinsCreate(partitioning, &pins));
  largest = PetscMax((PetscInt64)pins.nets.count, PetscMax(A->rmap->N, A->cmap->N));
  PetscCall(ArrowReduce(comm, MPI_MAX, 1, &largest));
  PetscCheck(largest < INT_MAX, comm, PETSC_ERR_SUP,
             "Zoltan counts rows, columns and a rank's nonzeros in 32 bits, too few for %" PetscInt64_FMT, largest);
  PetscCall(PetscCalloc1(pins.rows, &part));
  if (partitioning->n > 1 && A->rmap->N) PetscCall(RunZoltan(partitioning, &pins, part));
  PetscCall(ISCreateGeneral(comm, pins.rows, part, PETSC_OWN_POINTER, result));
  PetscCall(PetscFree(pins.start));
  PetscCall(PetscFree(pins.nets.items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPartitioningSetFromOptions_Hypergraph(MatPartitioning partitioning, ArrowOptionItems PetscOptionsObject)
{
  MatPartitioning_Hypergraph options = *(MatPartitioning_Hypergraph *)partitioning->data;
  const MPI_Comm             comm    = PetscObjectComm((PetscObject)partitioning);

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Hypergraph partitioning options");
  PetscCall(PetscOptionsReal("-mat_partitioning_hypergraph_imbalance", "Heaviest part allowed, over the mean", NULL, options.imbalance,
                             &options.imbalance, NULL));
  PetscCall(PetscOptionsReal("-mat_partitioning_hypergraph_largest_net", "Ignore columns that hold more than this share of the rows", NULL,
                             options.largestNet, &options.largestNet, NULL));
  PetscCall(
    PetscOptionsInt("-mat_partitioning_hypergraph_seed", "Seed of Zoltan's random numbers", NULL, options.seed, &options.seed, NULL));
  PetscOptionsHeadEnd();
  PetscCheck(options.imbalance >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "Imbalance %g must be at least 1", (double)options.imbalance);
  PetscCheck(options.largestNet > 0 && options.largestNet <= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "Largest net %g must be in (0, 1]",
             (double)options.largestNet);
  *(MatPartitioning_Hypergraph *)partitioning->data = options;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPartitioningView_Hypergraph(MatPartitioning partitioning, PetscViewer viewer)
{
  const MatPartitioning_Hypergraph *options = (const MatPartitioning_Hypergraph *)partitioning->data;
  PetscBool                         ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  Zoltan PHG on column nets: imbalance %g, nets over %g of the rows ignored\n",
                                     (double)options->imbalance, (double)options->largestNet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPartitioningHypergraphSetSeed_Hypergraph(MatPartitioning partitioning, uint64_t seed)
{
  PetscFunctionBegin;
  ((MatPartitioning_Hypergraph *)partitioning->data)->seed = (PetscInt)(ArrowHash(seed) % INT_MAX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatPartitioningDestroy_Hypergraph(MatPartitioning partitioning)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)partitioning, "MatPartitioningHypergraphSetSeed_C", NULL));
  PetscCall(PetscFree(partitioning->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/*MC
  MATPARTITIONINGHYPERGRAPH - Partitions the rows of any matrix so that a product moves few rows of its operand

  Options Database Keys:
+ -mat_partitioning_hypergraph_imbalance <1.05>    - heaviest part allowed, over the mean
. -mat_partitioning_hypergraph_largest_net <0.005> - ignore columns that hold more than this share of the rows (and more than 100)
- -mat_partitioning_hypergraph_seed <1>            - seed of Zoltan's random numbers

  Level: intermediate

.seealso: `MatPartitioningSetType()`, `MatPartitioningSetVertexWeights()`, `MatPartitioningSetPartitionWeights()`
M*/
PetscErrorCode MatPartitioningCreate_Hypergraph(MatPartitioning partitioning)
{
  PetscFunctionBegin;
#if ARROW_HAVE_ZOLTAN
  MatPartitioning_Hypergraph *options;

  PetscCall(PetscNew(&options));
  *options                          = (MatPartitioning_Hypergraph){.imbalance = 1.05, .largestNet = 0.005, .seed = 1};
  partitioning->data                = options;
  partitioning->ops->apply          = MatPartitioningApply_Hypergraph;
  partitioning->ops->setfromoptions = MatPartitioningSetFromOptions_Hypergraph;
  partitioning->ops->view           = MatPartitioningView_Hypergraph;
  partitioning->ops->destroy        = MatPartitioningDestroy_Hypergraph;
  PetscCall(PetscObjectComposeFunction((PetscObject)partitioning, "MatPartitioningHypergraphSetSeed_C",
                                       MatPartitioningHypergraphSetSeed_Hypergraph));
  PetscFunctionReturn(PETSC_SUCCESS);
#else
  SETERRQ(PetscObjectComm((PetscObject)partitioning), PETSC_ERR_SUP,
          "petscarrow was built without Zoltan, which the hypergraph partitioner needs");
#endif
}
