#include "tools/contest.h"

enum { MOST_COUNTS = 64, MOST_RANKS = 1 << 20 };

static const ToolColumn columns[] = {{"ranks", "ranks", 6},
                                     {"method", "method", -13},
                                     {"traffic B", "traffic_bytes", 12},
                                     {"all ranks B", "total_bytes", 13},
                                     {"messages", "messages", 8},
                                     {"balance", "balance", 7},
                                     {"alpha-beta ms", "alpha_beta_ms", 13},
                                     {"off node B", "off_node_bytes", 13},
                                     {"network ms", "network_ms", 11},
                                     {NULL, NULL, 0}};

static const char legend[] =
  "\nModelled by the planner, not measured. traffic, messages: sent plus received by the busiest rank.\n"
  "balance: its work over the mean. alpha-beta: the time of those messages and bytes, without the local work.\n"
  "off node: what the busiest node sends to and receives from other nodes.\n"
  "network: the time on a full-duplex link for each node, with each phase of the product as slow as its busiest link.\n";

typedef struct {
  ToolContest contest;
  ToolTable   table;
  PetscInt    counts, ranks[MOST_COUNTS], ranksOnNode;
  PetscReal   alpha, beta;
} Options;

typedef struct {
  MatArrowInfo     info;
  MatArrowLinkCost links, aijLinks;
} Prediction;

static PetscErrorCode GetOptions(Options *options)
{
  PetscInt  given = MOST_COUNTS;
  PetscBool isSet;

  PetscFunctionBegin;
  *options = (Options){
    .contest = {.k = 32}, .ranksOnNode = 1, .counts = 7, .ranks = {16, 32, 64, 128, 256, 512, 1024}, .alpha = 2e-6, .beta = 8e-10};
  PetscCall(ToolGetCount("-k", 1, &options->contest.k));
  PetscCall(ToolGetCount("-ranks_per_node", 1, &options->ranksOnNode));
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-ranks", options->ranks, &given, &isSet));
  if (isSet) options->counts = given;
  for (PetscInt t = 0; t < options->counts; t++)
    PetscCheck(options->ranks[t] >= 1 && options->ranks[t] <= MOST_RANKS, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
               "-ranks %" PetscInt_FMT " is not from 1 to %d", options->ranks[t], MOST_RANKS);
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-alpha", &options->alpha, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-beta", &options->beta, NULL));
  PetscCheck(options->alpha >= 0 && options->beta >= 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-alpha %g and -beta %g must not be negative", (double)options->alpha, (double)options->beta);
  PetscCall(ToolGetMethods(ARROW_HAVE_ZOLTAN ? "hp1d-ordered,15d,arrow,arrow-ordered,published" : "15d,arrow,arrow-ordered,published",
                           &options->contest));
  PetscCall(ToolTableCreate(columns, &options->table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictMethod(Mat A, PetscInt ranks, PetscInt ranksOnNode, const ToolMethod *method, Prediction *p)
{
  PetscFunctionBegin;
  ToolProgress("planning %s for %" PetscInt_FMT " ranks", method->name, ranks);
  /* The published method's settings must not stay with A */
  PetscCall(method->isPublished ? MatDuplicate(A, MAT_COPY_VALUES, &A) : PetscObjectReference((PetscObject)A));
  PetscCall(ToolSetMethod(A, method, ranks));
  PetscCall(MatArrowPredictOnLinks(A, (PetscMPIInt)ranks, (PetscMPIInt)PetscMin(ranksOnNode, ranks), method->ordered, &p->info, &p->links,
                                   &p->aijLinks));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PredictRanks(Mat A, PetscInt ranks, Options *options)
{
  ToolTable *const table = &options->table;
  Prediction       own;

  PetscFunctionBegin;
  /* Arrow's plan in the caller's layout, which also counts AIJ's cost */
  PetscCall(PredictMethod(A, ranks, options->ranksOnNode, &options->contest.entrants[0].method, &own));
  for (PetscInt t = 0; t < options->contest.n; t++) {
    const ToolMethod *method = &options->contest.entrants[t].method;
    Prediction        plan   = own;

    if (method->ordered || method->algorithm != MAT_ARROW_ALGORITHM_ARROW)
      PetscCall(PredictMethod(A, ranks, options->ranksOnNode, method, &plan));
    const MatArrowCost     cost  = method->isAIJ ? plan.info.aij : plan.info.cost;
    const MatArrowLinkCost links = method->isAIJ ? plan.aijLinks : plan.links;
    const double           bytes = ToolBytes(cost.traffic, options->contest.k), latency = (double)options->alpha * (double)cost.messages;

    PetscCall(ToolTableNumber(table, 0, (double)ranks));
    PetscCall(ToolTableText(table, method->name));
    PetscCall(ToolTableNumber(table, 0, bytes));
    PetscCall(ToolTableNumber(table, 0, ToolBytes(cost.totalTraffic, options->contest.k)));
    PetscCall(ToolTableNumber(table, 0, (double)cost.messages));
    PetscCall(ToolTableNumber(table, 2, (double)cost.balance));
    PetscCall(ToolTableNumber(table, 3, 1e3 * (latency + (double)options->beta * bytes)));
    PetscCall(ToolTableNumber(table, 0, ToolBytes(links.traffic, options->contest.k)));
    PetscCall(ToolTableNumber(table, 3, 1e3 * (latency + (double)options->beta * ToolBytes(links.inTurn, options->contest.k))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolPredict(ToolInput *input)
{
  Options options;

  PetscFunctionBegin;
  PetscCall(GetOptions(&options));
  PetscCall(ToolRead(input));
  PetscCall(ToolRequireSquare(input, "predict"));
  if (!options.table.csv) PetscCall(ToolDescribe(input));
  PetscCall(MatConvert(input->A, MATARROW, MAT_INPLACE_MATRIX, &input->A));
  PetscCall(ToolTableHeader(&options.table));
  for (PetscInt t = 0; t < options.counts; t++) PetscCall(PredictRanks(input->A, options.ranks[t], &options));
  if (!options.table.csv) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", legend));
  PetscFunctionReturn(PETSC_SUCCESS);
}
