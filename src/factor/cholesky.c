/* The numerical factorisation and the solves. A finished supernode waits in the list of the next one that it updates. */
#include "factor/cholesky.h"
#include "sys/threads.h"

enum { NONE = -1 };

typedef struct {
  const ArrowAnalysis        *a;
  const ArrowCholeskyKernels *kernels;
  ArrowSupernodes             L;
  PetscReal                   sign, shift;
  PetscInt                    most, *negative; /* each worker's count */
  PetscInt                   *waiting, *next;  /* the first in each supernode's list, and each one's successor in its list */
  PetscInt                   *used;            /* rows below each one's square that have had their turn as columns */
  PetscInt                   *place;           /* for each worker: of each row in its present supernode */
  PetscScalar                *corner;
  PetscInt                    node; /* of the top, while all work on it */
} Sweep;

static PetscInt Width(const ArrowSupernode *s)
{
  return s[1].column - s->column;
}

static PetscInt RowsBelow(const ArrowSupernode *s)
{
  return s[1].row - s->row;
}

/* The first of these ascending rows, from `first` on, that is not before the bound */
static PetscInt Reach(const PetscInt row[], PetscInt first, PetscInt end, PetscInt bound)
{
  while (first < end) {
    const PetscInt middle = first + (end - first) / 2;

    if (row[middle] < bound) first = middle + 1;
    else end = middle;
  }
  return first;
}

/* Adds the corner's triangle to a supernode of its, or else stores the supernode there */
static void MeetCorner(const Sweep *sweep, PetscInt node, PetscBool stores)
{
  const ArrowRows      *A     = &sweep->a->matrix;
  const ArrowSupernode *s     = &sweep->L.node[node];
  const PetscInt        first = s->column - (A->n - A->dense);

  for (PetscInt i = 0; i < Width(s) + RowsBelow(s); i++) {
    PetscScalar *const row = sweep->L.value + s->value + (size_t)i * Width(s);

    for (PetscInt j = 0; j < PetscMin(Width(s), i + 1); j++) {
      PetscScalar *const entry = &sweep->corner[ArrowInTriangle(A->dense, first + i, first + j)];

      if (stores) *entry = row[j];
      else row[j] += *entry;
    }
  }
}

/* Fills the supernode with its columns of the shifted matrix */
static void Assemble(const Sweep *sweep, PetscInt node, PetscInt place[])
{
  const ArrowRows      *A     = &sweep->a->matrix;
  const ArrowSupernode *s     = &sweep->L.node[node];
  const size_t          width = Width(s);
  PetscScalar *const    value = sweep->L.value + s->value;

  memset(value, 0, (s[1].value - s->value) * sizeof(*value));
  for (PetscInt j = 0; j < Width(s); j++) place[s->column + j] = j;
  for (PetscInt i = 0; i < RowsBelow(s); i++) place[sweep->L.row[s->row + i]] = Width(s) + i;
  for (PetscInt j = 0, column = s->column; j < Width(s) && column < A->n - A->border; j++, column++) {
    for (PetscInt e = A->start[column]; e < A->start[column + 1]; e++)
      value[place[A->column[e]] * width + j] = PetscConj(ArrowShiftedEntry(A, sweep->sign, sweep->shift, column, e));
    /* A Lagrange multiplier's row has no pivot at any shift. ArrowEliminationTry() counts this as an error, and refinement removes it. */
    if (A->mass && A->mass[A->start[column]] == 0 && value[j * width + j] == 0) value[j * width + j] = PETSC_SQRT_MACHINE_EPSILON;
  }
  if (s->column >= A->n - A->dense) MeetCorner(sweep, node, PETSC_FALSE);
}

/* Applies all that wait for the supernode to those of its rows that lie between two rows of the matrix */
static void Gather(const Sweep *sweep, PetscInt node, const PetscInt place[], PetscInt firstRow, PetscInt endRow)
{
  for (PetscInt from = sweep->waiting[node]; from != NONE; from = sweep->next[from]) {
    const PetscInt *const row  = sweep->L.row + sweep->L.node[from].row;
    const PetscInt        rows = RowsBelow(&sweep->L.node[from]), first = sweep->used[from];
    ArrowUpdate           update = {from, node, first, first, first, rows, place};

    while (update.end < rows && row[update.end] < sweep->L.node[node + 1].column) update.end++;
    if (row[first] < firstRow) update.firstRow = Reach(row, first, rows, firstRow);
    if (row[rows - 1] >= endRow) update.endRow = Reach(row, first, rows, endRow);
    sweep->kernels->update(sweep->L, update);
  }
}

/* Puts a supernode in the list of the next that it updates, if that comes before `end` */
static void Enlist(const Sweep *sweep, PetscInt node, PetscInt end)
{
  const ArrowSupernode *s = &sweep->L.node[node];

  if (sweep->used[node] == RowsBelow(s)) return;
  const PetscInt target = sweep->a->nodeOf[sweep->L.row[s->row + sweep->used[node]]];

  if (target >= end) return;
  sweep->next[node]      = sweep->waiting[target];
  sweep->waiting[target] = node;
}

static void PassOn(const Sweep *sweep, PetscInt node, PetscInt end)
{
  for (PetscInt from = sweep->waiting[node], after; from != NONE; from = after) {
    const ArrowSupernode *s = &sweep->L.node[from];

    after = sweep->next[from];
    while (sweep->used[from] < RowsBelow(s) && sweep->L.row[s->row + sweep->used[from]] < sweep->L.node[node + 1].column)
      sweep->used[from]++;
    Enlist(sweep, from, end);
  }
  Enlist(sweep, node, end);
}

/* Adds its negative pivots to the count, and returns whether to go on */
static PetscBool FactorizeSquare(const Sweep *sweep, PetscInt node, PetscInt *negative)
{
  const size_t       width  = Width(&sweep->L.node[node]);
  PetscScalar *const square = sweep->L.value + sweep->L.node[node].value;
  PetscScalar        column[ARROW_WIDEST_SUPERNODE];

  for (size_t j = 0; j < width; j++) {
    const PetscReal pivot = PetscRealPart(square[j * width + j]);

    if (pivot < 0) ++*negative;
    if (*negative > sweep->most || !(PetscAbsReal(pivot) > 4 / PETSC_MAX_REAL && PetscAbsReal(pivot) < PETSC_MAX_REAL)) {
      *negative = ARROW_NO_FACTOR;
      return PETSC_FALSE;
    }
    square[j * width + j] = 1 / pivot;
    for (size_t i = j + 1; i < width; i++) {
      PetscScalar *const row = square + i * width;

      column[i] = PetscConj(row[j]);
      row[j] /= pivot;
      for (size_t c = j + 1; c <= i; c++) row[c] -= row[j] * column[c];
    }
  }
  return PETSC_TRUE;
}

static void FactorizeSubtrees(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Sweep *const sweep    = (const Sweep *)context;
  const PetscInt     end      = sweep->a->firstNode[worker + 1];
  PetscInt *const    place    = sweep->place + (size_t)worker * sweep->a->matrix.n;
  PetscInt           negative = 0;

  for (PetscInt node = sweep->a->firstNode[worker]; node < end; node++) {
    Assemble(sweep, node, place);
    Gather(sweep, node, place, 0, PETSC_MAX_INT);
    if (!FactorizeSquare(sweep, node, &negative)) break;
    sweep->kernels->divide(sweep->L, node, 0, RowsBelow(&sweep->L.node[node]));
    PassOn(sweep, node, end);
  }
  sweep->negative[worker] = negative;
}

/* The matrix's row that is the ith of a supernode, with its square */
static PetscInt RowOf(ArrowSupernodes L, const ArrowSupernode *s, PetscInt i)
{
  if (i == Width(s) + RowsBelow(s)) return PETSC_MAX_INT;
  return i < Width(s) ? s->column + i : L.row[s->row + i - Width(s)];
}

static void GatherShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Sweep *const    sweep = (const Sweep *)context;
  const ArrowSupernode *s     = &sweep->L.node[sweep->node];

  Gather(sweep, sweep->node, sweep->place, RowOf(sweep->L, s, (PetscInt)first), RowOf(sweep->L, s, (PetscInt)end));
}

static void DivideShare(const void *context, PETSC_UNUSED int worker, size_t first, size_t end)
{
  const Sweep *const sweep = (const Sweep *)context;

  sweep->kernels->divide(sweep->L, sweep->node, (PetscInt)first, (PetscInt)end);
}

/* One supernode after the other, with its rows shared out */
static void FactorizeTop(Sweep *sweep, PetscInt *negative)
{
  const ArrowAnalysis *a = sweep->a;

  for (PetscInt node = 0; node < a->firstNode[a->workers] && a->firstNode[a->workers] < a->nodes; node++) Enlist(sweep, node, a->nodes);
  for (sweep->node = a->firstNode[a->workers]; sweep->node < a->nodes; sweep->node++) {
    const ArrowSupernode *s       = &a->node[sweep->node];
    const int             workers = ArrowWorkersFor(a->workers, (double)(s[1].value - s->value) * (double)RowsBelow(s));

    Assemble(sweep, sweep->node, sweep->place);
    ArrowRunShares(workers, Width(s) + RowsBelow(s), GatherShare, sweep);
    if (sweep->node >= a->firstNode[a->workers + 1]) {
      MeetCorner(sweep, sweep->node, PETSC_TRUE);
      /* So that it updates nothing */
      sweep->used[sweep->node] = RowsBelow(s);
    } else if (FactorizeSquare(sweep, sweep->node, negative)) ArrowRunShares(workers, RowsBelow(s), DivideShare, sweep);
    else return;
    PassOn(sweep, sweep->node, a->nodes);
  }
}

static PetscInt FirstRowOfTop(const ArrowAnalysis *a)
{
  return a->node[a->firstNode[a->workers]].column;
}

static size_t ScalarsOfTop(const ArrowAnalysis *a)
{
  return (size_t)(a->matrix.n - FirstRowOfTop(a)) * ARROW_BUNDLE;
}

PetscErrorCode ArrowCholeskyFactorize(const ArrowAnalysis *a, PetscInt most, PetscScalar corner[], ArrowCholesky *factor,
                                      PetscInt *negative)
{
  PetscFunctionBegin;
  if (!factor->value) PetscCall(PetscMalloc2(a->node[a->nodes].value, &factor->value, (a->workers - 1) * ScalarsOfTop(a), &factor->beyond));
  Sweep sweep = {
    .a = a, .kernels = factor->kernels, .L = {a->node, a->row, factor->value}, .sign = factor->sign, .shift = factor->shift, .most = most};

  sweep.corner = corner;
  PetscCall(PetscMalloc5(a->workers, &sweep.negative, a->nodes, &sweep.waiting, a->nodes, &sweep.next, a->nodes, &sweep.used,
                         (size_t)a->workers * a->matrix.n, &sweep.place));
  for (PetscInt node = 0; node < a->nodes; node++) {
    sweep.waiting[node] = NONE;
    sweep.used[node]    = 0;
  }
  ArrowRunWorkers(a->workers, FactorizeSubtrees, &sweep);
  *negative = 0;
  for (int worker = 0; worker < a->workers && *negative != ARROW_NO_FACTOR; worker++) {
    *negative += sweep.negative[worker];
    if (sweep.negative[worker] == ARROW_NO_FACTOR || *negative > most) *negative = ARROW_NO_FACTOR;
  }
  if (*negative != ARROW_NO_FACTOR) FactorizeTop(&sweep, negative);
  PetscCall(PetscFree5(sweep.negative, sweep.waiting, sweep.next, sweep.used, sweep.place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const ArrowAnalysis *a;
  const ArrowCholesky *factor;
  ArrowSupernodes      L;
  PetscReal            weight;
  PetscScalar         *x;
} Solve;

static void ForwardSubtrees(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Solve *const s      = (const Solve *)context;
  const PetscInt     top    = worker ? FirstRowOfTop(s->a) : s->a->matrix.n;
  PetscScalar *const beyond = worker ? s->factor->beyond + (worker - 1) * ScalarsOfTop(s->a) : NULL;

  for (size_t t = 0; beyond && t < ScalarsOfTop(s->a); t++) beyond[t] = 0;
  s->factor->kernels->forward(s->L, s->a->firstNode[worker], s->a->firstNode[worker + 1], s->x, top, beyond);
}

static void BackwardSubtrees(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Solve *const s = (const Solve *)context;

  s->factor->kernels->backward(s->L, s->a->firstNode[worker], s->a->firstNode[worker + 1], s->weight, s->x);
}

void ArrowCholeskyForward(const ArrowAnalysis *a, const ArrowCholesky *factor, PetscScalar x[])
{
  const Solve        solve = {a, factor, {a->node, a->row, factor->value}, 1, x};
  PetscScalar *const top   = x + (size_t)FirstRowOfTop(a) * ARROW_BUNDLE;
  const size_t       size  = ScalarsOfTop(a);

  ArrowRunWorkers(a->workers, ForwardSubtrees, &solve);
  for (int other = 0; other < a->workers - 1; other++) {
    for (size_t t = 0; t < size; t++) top[t] += factor->beyond[other * size + t];
  }
  factor->kernels->forward(solve.L, a->firstNode[a->workers], a->firstNode[a->workers + 1], x, a->matrix.n, NULL);
}

void ArrowCholeskyBackward(const ArrowAnalysis *a, const ArrowCholesky *factor, PetscReal weight, PetscScalar x[])
{
  const Solve solve = {a, factor, {a->node, a->row, factor->value}, weight, x};

  factor->kernels->backward(solve.L, a->firstNode[a->workers], a->firstNode[a->workers + 1], weight, x);
  ArrowRunWorkers(a->workers, BackwardSubtrees, &solve);
}

void ArrowCholeskySubtractProduct(const ArrowAnalysis *a, const ArrowCholesky *factor, const PetscScalar x[], PetscScalar b[])
{
  const ArrowRows *A = &a->matrix;

  for (size_t i = 0; i < (size_t)A->n; i++) {
    for (PetscInt e = A->start[i]; e < A->start[i + 1]; e++) {
      const PetscScalar entry = ArrowShiftedEntry(A, factor->sign, factor->shift, (PetscInt)i, e);
      const size_t      j     = A->column[e];

      b[i * ARROW_BUNDLE] -= entry * x[j * ARROW_BUNDLE];
      if (j > i) b[j * ARROW_BUNDLE] -= PetscConj(entry) * x[i * ARROW_BUNDLE];
    }
  }
}

PetscErrorCode ArrowCholeskyDestroy(ArrowCholesky *factor)
{
  return PetscFree2(factor->value, factor->beyond);
}
