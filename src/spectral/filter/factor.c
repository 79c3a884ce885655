/* Whether the inverse filter pays, and who factorises.

   Takes the modelled time of the polynomial. Gives up as early as it can: on the matrix's size, on a guess from its levels, and on a
   count of the fill that stops at the limit. */
#include "factor/fill.h"
#include "spectral/filter/inverse.h"
#include "sys/aij.h"
#include "sys/memory.h"
#include "sys/numbering.h"
#include "sys/route.h"

/* Of a rank's share of its node's memory, so that the node is safe even if all its ranks hold a factor */
static const double MEMORY_SHARE = 0.5;
/* Measured, in nanoseconds: a flop of the factorisation, and an entry of the factor in a solve */
typedef struct {
  MatSolverType package;
  double        flop, solvedEntry;
} Price;
static const Price OWN = {MATSOLVERPETSC, 1.2, 4}, BY_BLOCKS = {MATSOLVERCHOLMOD, 0.12, 5}, IN_PARALLEL = {MATSOLVERMUMPS, 0.12, 30};
/* A shift may be tried twice. From this many flops an entry on, CHOLMOD factorises by dense blocks, and from that many it solves by them.
 */
static const double FACTORISATIONS = 1.5, DENSE_FLOPS = 100, DENSE_SOLVE_FLOPS = 1000;
/* Bytes for each entry, with what the symbolic phase and the copies of the matrix take */
static const double FACTOR_BYTES = sizeof(PetscScalar) + 3 * sizeof(PetscInt), MATRIX_BYTES = 5 * (sizeof(PetscScalar) + sizeof(PetscInt));

static PetscErrorCode RowsCreate(PetscInt m, PetscInt entries, ArrowRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc3(m + 1, &rows->start, entries, &rows->column, entries, &rows->value));
  rows->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stored zero need not have a mirror image */
static void Append(ArrowRows *rows, PetscInt *at, PetscInt column, PetscScalar value)
{
  if (value == 0) return;
  rows->column[*at]    = column;
  rows->value[(*at)++] = value;
}

/* Copies the scaled rows, and finds the bounds that they give */
static PetscErrorCode ReadRows(ArrowInverse *inverse, PetscInt entries, ArrowRows *rows)
{
  const Mat A       = inverse->op->A;
  PetscReal most[2] = {PETSC_MIN_REAL, -1};

  PetscFunctionBegin;
  PetscCall(RowsCreate(A->rmap->n, entries, rows));
  for (PetscInt i = 0, at = 0; i < A->rmap->n; rows->start[++i] = at) {
    const PetscInt     row = A->rmap->rstart + i;
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           length, e = 0;
    PetscReal          sum = 0;

    PetscCall(MatGetRow(A, row, &length, &column, &value));
    for (; e < length && column[e] < row; e++) Append(rows, &at, column[e], value[e]);
    const PetscReal diagonal = e < length && column[e] == row ? PetscRealPart(value[e++]) : 0;

    rows->column[at]  = row;
    rows->value[at++] = diagonal;
    for (; e < length; e++) Append(rows, &at, column[e], value[e]);
    PetscCall(MatRestoreRow(A, row, &length, &column, &value));
    for (e = rows->start[i]; e < at; e++) {
      rows->value[e] /= inverse->op->scale;
      sum += rows->column[e] == row ? 0 : PetscAbsScalar(rows->value[e]);
    }
    most[0] = PetscMax(most[0], ArrowHeight(inverse->which, diagonal / inverse->op->scale) + sum);
    sum += PetscAbsReal(diagonal / inverse->op->scale);
    if (sum > 0) most[1] = PetscMax(most[1], -sum);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPIU_MAX, A->rmap->comm));
  inverse->gershgorin  = most[0];
  inverse->lightestRow = -most[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each holder all rows */
static PetscErrorCode GatherRows(const ArrowInverse *inverse, const ArrowRows *own, PetscBool *holds, ArrowRows *whole)
{
  const PetscLayout layout = inverse->op->A->rmap;
  const PetscMPIInt size = layout->size, mine = (PetscMPIInt)own->start[layout->n];
  PetscMPIInt      *rows, *firstRow, *entries, *firstEntry;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(size, &rows, size, &firstRow, size, &entries, size + 1, &firstEntry));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, entries, 1, MPI_INT, layout->comm));
  for (PetscMPIInt r = 0; r < size; r++) {
    firstRow[r]       = (PetscMPIInt)layout->range[r] + 1;
    rows[r]           = (PetscMPIInt)(layout->range[r + 1] - layout->range[r]);
    firstEntry[r + 1] = firstEntry[r] + entries[r];
  }
  *holds = PETSC_FALSE;
  for (PetscMPIInt h = 0; h < inverse->holders; h++) *holds = (PetscBool)(*holds || ArrowHolderRank(inverse, h) == ArrowRank(layout->comm));
  if (*holds) PetscCall(RowsCreate(layout->N, firstEntry[size], whole));
  for (PetscMPIInt h = 0; h < inverse->holders; h++) {
    const PetscMPIInt root = ArrowHolderRank(inverse, h);

    PetscCallMPI(MPI_Gatherv(own->start + 1, (PetscMPIInt)layout->n, MPIU_INT, whole->start, rows, firstRow, MPIU_INT, root, layout->comm));
    PetscCallMPI(MPI_Gatherv(own->column, mine, MPIU_INT, whole->column, entries, firstEntry, MPIU_INT, root, layout->comm));
    PetscCallMPI(MPI_Gatherv(own->value, mine, MPIU_SCALAR, whole->value, entries, firstEntry, MPIU_SCALAR, root, layout->comm));
  }
  for (PetscMPIInt r = 0; r < (*holds ? size : 0); r++) {
    for (PetscInt i = layout->range[r]; i < layout->range[r + 1]; i++) whole->start[i + 1] += firstEntry[r];
  }
  PetscCall(PetscFree4(rows, firstRow, entries, firstEntry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpanAllRanks(ArrowInverse *inverse, const ArrowRows *own)
{
  const PetscLayout layout = inverse->op->A->rmap;

  PetscFunctionBegin;
  inverse->holders = 0;
  PetscCall(ISDestroy(&inverse->order));
  PetscCall(MatDestroy(&inverse->matrix));
  PetscCall(ArrowRowsDestroy(&inverse->ordered));
  PetscCall(MatCreate(layout->comm, &inverse->matrix));
  PetscCall(MatSetSizes(inverse->matrix, layout->n, layout->n, layout->N, layout->N));
  PetscCall(MatSetType(inverse->matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(inverse->matrix, own->start, own->column, own->value));
  PetscCall(MatMPIAIJSetPreallocationCSR(inverse->matrix, own->start, own->column, own->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is Hermitian, so dealing its rows out to the columns in the new order sorts them, several times faster than MatPermute() */
static PetscErrorCode Permute(ArrowInverse *inverse, PetscInt n, const ArrowRows *given)
{
  ArrowRows *const ordered = &inverse->ordered;
  const PetscInt  *order;
  PetscInt        *position;

  PetscFunctionBegin;
  PetscCall(RowsCreate(n, given->start[n], ordered));
  PetscCall(PetscMalloc1(n, &position));
  PetscCall(ISGetIndices(inverse->order, &order));
  for (PetscInt i = 0; i < n; i++) position[order[i]] = i;
  PetscCall(PetscArrayzero(ordered->start, n + 1));
  for (PetscInt e = 0; e < given->start[n]; e++) ordered->start[position[given->column[e]] + 1]++;
  ArrowCountsToStarts(n, ordered->start);
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt e = given->start[order[i]]; e < given->start[order[i] + 1]; e++) {
      const PetscInt at = ordered->start[position[given->column[e]]]++;

      ordered->column[at] = i;
      ordered->value[at]  = PetscConj(given->value[e]);
    }
  }
  ArrowRewindStarts(n, ordered->start);
  PetscCall(ISRestoreIndices(inverse->order, &order));
  PetscCall(PetscFree(position));
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, ordered->start, ordered->column, ordered->value, &inverse->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a holder: orders the matrix and counts its fill, unless the guess is beyond `most` already */
static PetscErrorCode Analyse(ArrowInverse *inverse, const ArrowRows *whole, PetscBool guessesFirst, ArrowFill most, ArrowFill *fill)
{
  const PetscInt n = inverse->op->A->rmap->N;
  Mat            given;
  IS             same;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, whole->start, whole->column, whole->value, &given));
  PetscCall(MatSetOption(given, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  if (guessesFirst) PetscCall(ArrowGuessFill(given, fill));
  if (fill->entries <= most.entries && fill->flops <= most.flops) {
    PetscCall(MatGetOrdering(given, PetscDefined(HAVE_SUITESPARSE) ? MATORDERINGAMD : MATORDERINGND, &inverse->order, &same));
    PetscCall(Permute(inverse, n, whole));
    PetscCall(ISDestroy(&same));
    PetscCall(ArrowCountFill(inverse->matrix, most, fill));
  }
  PetscCall(MatDestroy(&given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NamesSolver(PetscObject owner, PetscBool *names)
{
  static const char *const options[] = {"-eps_arrow_ksp_type", "-eps_arrow_pc_type", "-eps_arrow_pc_factor_mat_solver_type"};
  PetscBool                isSet;

  PetscFunctionBegin;
  *names = PETSC_FALSE;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(options); t++) {
    PetscCall(PetscOptionsHasName(owner->options, owner->prefix, options[t], &isSet));
    *names = (PetscBool)(*names || isSet);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads share its solves at one end. The root is an estimate, as for the ranks of a parallel solver. */
static Price OwnPrice(const ArrowInverse *inverse)
{
  return (Price){OWN.package, OWN.flop, OWN.solvedEntry / sqrt(ArrowInverseEnds(inverse) == 1 ? ArrowOperatorThreads(inverse->op) : 1)};
}

static double Time(Price price, ArrowFill fill, double solves)
{
  return FACTORISATIONS * fill.flops * price.flop + solves * fill.entries * price.solvedEntry;
}

/* With the fill known: the cheapest way that fits, if it is within the budget. `room` is the entries that one rank can hold. */
static PetscErrorCode Choose(ArrowInverse *inverse, const ArrowRows *own, ArrowFill fill, double room, ArrowInverseBudget budget,
                             const char *verdict[])
{
  const double    ranks = inverse->op->A->rmap->size, solves = (double)budget.solves / inverse->holders;
  const PetscBool fits    = (PetscBool)(fill.entries <= room && fill.entries < (double)PETSC_MAX_INT);
  const PetscBool isDense = (PetscBool)(PetscDefined(HAVE_SUITESPARSE) && fill.flops > DENSE_FLOPS * fill.entries &&
                                        Time(BY_BLOCKS, fill, solves) < Time(OwnPrice(inverse), fill, solves));
  const Price     price   = !fits ? IN_PARALLEL : isDense ? BY_BLOCKS : OwnPrice(inverse);
  const double    time    = fits ? Time(price, fill, solves) : Time(price, fill, (double)budget.solves) / sqrt(ranks);

  PetscFunctionBegin;
  inverse->package         = price.package;
  inverse->solvesByColumns = (PetscBool)(fits && isDense && fill.flops < DENSE_SOLVE_FLOPS * fill.entries);
  if (ArrowInverseEnds(inverse) * time > budget.nanoseconds) *verdict = "would be slower than the polynomial";
  else if (!fits && (!PetscDefined(HAVE_MUMPS) || 2 * fill.entries > room * ranks)) *verdict = "would not fit in memory";
  else if (!fits) PetscCall(SpanAllRanks(inverse, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Consider(ArrowInverse *inverse, const ArrowRows *own, double room, ArrowInverseBudget budget, PetscBool *pays,
                               size_t size, char why[])
{
  const PetscLayout layout = inverse->op->A->rmap;
  const double      time   = budget.nanoseconds / ArrowInverseEnds(inverse);
  const ArrowFill   most  = {PetscMin(room * layout->size, time * inverse->holders / (double)budget.solves / OwnPrice(inverse).solvedEntry),
                             time / FACTORISATIONS / BY_BLOCKS.flop};
  ArrowFill         fill  = {0};
  ArrowRows         whole = {0};
  PetscBool         holds = PETSC_FALSE;
  const char       *verdict = NULL;

  PetscFunctionBegin;
  PetscCall(GatherRows(inverse, own, &holds, &whole));
  if (holds) PetscCall(Analyse(inverse, &whole, budget.guessesFirst, most, &fill));
  PetscCall(ArrowRowsDestroy(&whole));
  PetscCallMPI(MPI_Bcast(&fill, sizeof(fill), MPI_BYTE, 0, layout->comm));
  if (fill.entries > room * layout->size) verdict = "would not fit in memory";
  else if (fill.entries > most.entries || fill.flops > most.flops) verdict = "would be slower than the polynomial";
  else PetscCall(Choose(inverse, own, fill, room, budget, &verdict));
  *pays = (PetscBool)!verdict;
  if (verdict) PetscCall(PetscSNPrintf(why, size, "a factor of about %.2e entries or more %s", fill.entries, verdict));
  else
    PetscCall(PetscSNPrintf(why, size, "a factor of %.2e entries is cheap: by %s, %s", fill.entries, inverse->package,
                            inverse->holders ? "whole on each rank that solves" : "across all ranks"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInversePrepare(ArrowInverse *inverse, ArrowInverseBudget budget, PetscBool *pays, size_t size, char why[])
{
  const PetscLayout layout      = inverse->op->A->rmap;
  PetscBool         namesSolver = PETSC_FALSE;
  PetscInt64        entries;
  double            memory = 0;
  ArrowAIJ          aij;
  ArrowRows         own;

  PetscFunctionBegin;
  PetscCall(NamesSolver(inverse->owner, &namesSolver));
  PetscCall(ArrowAIJGet(inverse->op->A, &aij));
  entries = (PetscInt64)aij.entries + layout->n;
  PetscCall(ArrowReduce(layout->comm, MPI_SUM, 1, &entries));
  PetscCall(ArrowMemoryOfRank(layout->comm, &memory));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MIN, layout->comm));
  const double room = (MEMORY_SHARE * memory - MATRIX_BYTES * (double)entries) / FACTOR_BYTES / ArrowInverseEnds(inverse);

  *pays = namesSolver;
  PetscCall(PetscStrncpy(why, namesSolver ? "the options name its solver" : "the matrix is too large to order on one rank", size));
  if (!namesSolver && (room <= 0 || entries > PETSC_MPI_INT_MAX)) PetscFunctionReturn(PETSC_SUCCESS);
  inverse->holders = layout->size >= ARROW_BUNDLE ? ARROW_BUNDLE : PetscMin(layout->size, 2);
  PetscCall(ReadRows(inverse, aij.entries + layout->n, &own));
  PetscCall(namesSolver ? SpanAllRanks(inverse, &own) : Consider(inverse, &own, room, budget, pays, size, why));
  PetscCall(ArrowRowsDestroy(&own));
  PetscFunctionReturn(PETSC_SUCCESS);
}
