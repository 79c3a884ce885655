#include "factor/elimination.h"
#include "sys/hash.h"
#include "sys/route.h"

/* ---- The factorisation ---- */

/* Each front's dense corner, and room for a child's Schur complement */
typedef struct {
  PetscScalar *corner[ARROW_FRONTS], *received;
} Triangles;

static PetscInt RowsOfChildren(const ArrowDissection *d)
{
  return PetscMax(d->front[ARROW_SEPARATOR].child[0].rows, d->front[ARROW_SEPARATOR].child[1].rows);
}

static PetscErrorCode CreateTriangles(const ArrowDissection *d, Triangles *t)
{
  PetscFunctionBegin;
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    PetscCheck(ArrowTriangle(d->front[kind].border) <= PETSC_MPI_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A border is too large for MPI");
    PetscCall(PetscCalloc1(ArrowTriangle(d->front[kind].analysis.matrix.dense) + 1, &t->corner[kind]));
  }
  PetscCall(PetscMalloc1(ArrowTriangle(RowsOfChildren(d)), &t->received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A child's rows need not stand in the order that they have in its parent */
static void AddComplement(const ArrowChild *child, const PetscScalar complement[], PetscInt n, PetscScalar corner[])
{
  for (PetscInt j = 0; j < child->rows; j++) {
    for (PetscInt i = j; i < child->rows; i++, complement++) {
      const PetscInt row = child->place[i], column = child->place[j];

      if (row >= column) corner[ArrowInTriangle(n, row, column)] += *complement;
      else corner[ArrowInTriangle(n, column, row)] += PetscConj(*complement);
    }
  }
}

/* A front that fails still sends, so that no rank waits for ever */
static PetscErrorCode EliminateFronts(const ArrowDissection *d, PetscInt most, Triangles t, ArrowElimination *factor, PetscInt64 *negative,
                                      PetscInt64 *failures)
{
  MPI_Request requests[ARROW_FRONTS];
  int         sent = 0;

  PetscFunctionBegin;
  for (int kind = ARROW_BLOCK; kind >= ARROW_SEPARATOR; kind--) {
    const ArrowFront *front = &d->front[kind];
    const PetscInt    dense = front->analysis.matrix.dense;
    PetscInt          count = ARROW_NO_FACTOR;

    for (const ArrowChild *child = front->child; child < front->child + front->children; child++) {
      PetscCallMPI(
        MPI_Recv(t.received, (PetscMPIInt)ArrowTriangle(child->rows), MPIU_SCALAR, child->rank, d->tag, d->comm, MPI_STATUS_IGNORE));
      AddComplement(child, t.received, dense, t.corner[kind]);
    }
    if (*failures || ArrowCholeskyFactorize(&front->analysis, most, t.corner[kind], &factor->cholesky[kind], &count) || count < 0)
      ++*failures;
    else *negative += count;
    if (front->parent < 0) continue;
    PetscCallMPI(MPI_Isend(t.corner[kind] + ArrowTriangle(dense) - ArrowTriangle(front->border), (PetscMPIInt)ArrowTriangle(front->border),
                           MPIU_SCALAR, front->parent, d->tag, d->comm, &requests[sent++]));
  }
  if (sent) PetscCallMPI(MPI_Waitall(sent, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEliminate(const ArrowDissection *d, PetscReal sign, PetscReal shift, PetscInt most, ArrowElimination *factor,
                              PetscInt *negative)
{
  enum { NEGATIVE, FAILURES };
  PetscInt64 counts[2] = {0, 0};
  Triangles  triangles = {{NULL}, NULL};

  PetscFunctionBegin;
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    factor->cholesky[kind].sign  = sign;
    factor->cholesky[kind].shift = shift;
  }
  counts[FAILURES] = CreateTriangles(d, &triangles) != PETSC_SUCCESS;
  PetscCall(ArrowReduce(d->comm, MPI_SUM, 2, counts));
  if (!counts[FAILURES]) PetscCall(EliminateFronts(d, most, triangles, factor, &counts[NEGATIVE], &counts[FAILURES]));
  PetscCall(ArrowReduce(d->comm, MPI_SUM, 2, counts));
  *negative = counts[FAILURES] || counts[NEGATIVE] > most ? ARROW_NO_FACTOR : (PetscInt)counts[NEGATIVE];
  for (int kind = 0; kind < ARROW_FRONTS; kind++) PetscCall(PetscFree(triangles.corner[kind]));
  PetscCall(PetscFree(triangles.received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Solves ---- */

static size_t Scalars(PetscInt rows)
{
  return (size_t)rows * ARROW_BUNDLE;
}

static PetscErrorCode CreateBundle(const ArrowDissection *d, ArrowFrontBundle *b)
{
  const ArrowFront *separator = &d->front[ARROW_SEPARATOR];

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(Scalars(separator->own + ArrowFrontRows(&d->front[ARROW_BLOCK])) + 1, &b->held,
                         Scalars(ArrowFrontRows(separator)) + 1, &b->x[ARROW_SEPARATOR], Scalars(separator->child[0].rows), &b->message[0],
                         Scalars(separator->child[1].rows), &b->message[1]));
  b->x[ARROW_BLOCK] = b->held + Scalars(separator->own);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyBundle(ArrowFrontBundle *b)
{
  return PetscFree4(b->held, b->x[ARROW_SEPARATOR], b->message[0], b->message[1]);
}

/* From the blocks to the top, each front adds what it leaves on its border to its parent's rows. Without a solution it is the forward
   solve. With one, it takes the matrix's product with that off the bundle. */
static PetscErrorCode Ascend(const ArrowDissection *d, const ArrowElimination *factor, const ArrowFrontBundle *solution, ArrowFrontBundle b)
{
  MPI_Request requests[ARROW_FRONTS];
  int         sent = 0;

  PetscFunctionBegin;
  for (int kind = ARROW_BLOCK; kind >= ARROW_SEPARATOR; kind--) {
    const ArrowFront  *front  = &d->front[kind];
    PetscScalar *const border = b.x[kind] + Scalars(front->own);

    PetscCall(PetscArrayzero(border, Scalars(front->border)));
    for (int c = 0; c < front->children; c++) {
      const ArrowChild *child = &front->child[c];

      PetscCallMPI(MPI_Recv(b.message[c], (PetscMPIInt)Scalars(child->rows), MPIU_SCALAR, child->rank, d->tag, d->comm, MPI_STATUS_IGNORE));
      for (size_t t = 0; t < Scalars(child->rows); t++)
        b.x[kind][Scalars(child->place[t / ARROW_BUNDLE]) + t % ARROW_BUNDLE] += b.message[c][t];
    }
    if (solution) ArrowCholeskySubtractProduct(&front->analysis, &factor->cholesky[kind], solution->x[kind], b.x[kind]);
    else ArrowCholeskyForward(&front->analysis, &factor->cholesky[kind], b.x[kind]);
    if (front->parent < 0) continue;
    PetscCallMPI(MPI_Isend(border, (PetscMPIInt)Scalars(front->border), MPIU_SCALAR, front->parent, d->tag, d->comm, &requests[sent++]));
  }
  if (sent) PetscCallMPI(MPI_Waitall(sent, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The backward solve, in which each front gets its border's solution from its parent */
static PetscErrorCode Descend(const ArrowDissection *d, const ArrowElimination *factor, PetscReal weight, ArrowFrontBundle b)
{
  MPI_Request requests[2];
  int         sent = 0;

  PetscFunctionBegin;
  for (int kind = ARROW_SEPARATOR; kind <= ARROW_BLOCK; kind++) {
    const ArrowFront *front = &d->front[kind];

    if (front->parent >= 0)
      PetscCallMPI(MPI_Recv(b.x[kind] + Scalars(front->own), (PetscMPIInt)Scalars(front->border), MPIU_SCALAR, front->parent, d->tag,
                            d->comm, MPI_STATUS_IGNORE));
    /* A long message leaves only while its sender is in MPI, and the block would keep the other child waiting */
    if (sent) PetscCallMPI(MPI_Waitall(sent, requests, MPI_STATUSES_IGNORE));
    ArrowCholeskyBackward(&front->analysis, &factor->cholesky[kind], weight, b.x[kind]);
    for (int c = 0; c < front->children; c++) {
      const ArrowChild *child = &front->child[c];

      for (size_t t = 0; t < Scalars(child->rows); t++)
        b.message[c][t] = b.x[kind][Scalars(child->place[t / ARROW_BUNDLE]) + t % ARROW_BUNDLE];
      PetscCallMPI(
        MPI_Isend(b.message[c], (PetscMPIInt)Scalars(child->rows), MPIU_SCALAR, child->rank, d->tag, d->comm, &requests[sent++]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEliminationSolve(const ArrowDissection *d, ArrowElimination *factor, PetscLayout layout, PetscReal weight,
                                     const PetscScalar x[], PetscScalar y[])
{
  ArrowFrontBundle *const b = &factor->work;
  MPI_Datatype            row;

  PetscFunctionBegin;
  if (layout->size == 1) {
    if (x != y) PetscCall(PetscArraycpy(y, x, Scalars(layout->n)));
    ArrowCholeskyForward(&d->front[ARROW_BLOCK].analysis, &factor->cholesky[ARROW_BLOCK], y);
    ArrowCholeskyBackward(&d->front[ARROW_BLOCK].analysis, &factor->cholesky[ARROW_BLOCK], weight, y);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!b->held) PetscCall(CreateBundle(d, b));
  PetscCallMPI(MPI_Type_contiguous(ARROW_BUNDLE, MPIU_SCALAR, &row));
  PetscCallMPI(MPI_Type_commit(&row));
  PetscCall(ArrowFrontsMoveRows(d, layout, row, SCATTER_FORWARD, x, b->held));
  PetscCall(PetscArraycpy(b->x[ARROW_SEPARATOR], b->held, Scalars(d->front[ARROW_SEPARATOR].own)));
  PetscCall(Ascend(d, factor, NULL, *b));
  PetscCall(Descend(d, factor, weight, *b));
  PetscCall(PetscArraycpy(b->held, b->x[ARROW_SEPARATOR], Scalars(d->front[ARROW_SEPARATOR].own)));
  PetscCall(ArrowFrontsMoveRows(d, layout, row, SCATTER_REVERSE, b->held, y));
  PetscCallMPI(MPI_Type_free(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEliminationTry(const ArrowDissection *d, const ArrowElimination *factor, PetscReal *size, PetscReal *residual)
{
  const PetscInt  *first      = d->first + (size_t)ARROW_FRONTS * ArrowRank(d->comm);
  PetscReal        squares[2] = {0, 0};
  ArrowFrontBundle x, b;

  PetscFunctionBegin;
  PetscCall(CreateBundle(d, &x));
  PetscCall(CreateBundle(d, &b));
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    for (PetscInt i = 0; i < d->front[kind].own; i++)
      x.x[kind][Scalars(i)] = b.x[kind][Scalars(i)] = (PetscReal)ArrowUniform(ArrowHash((uint64_t)first[kind] + i));
  }
  PetscCall(Ascend(d, factor, NULL, x));
  PetscCall(Descend(d, factor, 1, x));
  PetscCall(Ascend(d, factor, &x, b));
  for (int kind = 0; kind < ARROW_FRONTS; kind++) {
    for (PetscInt i = 0; i < d->front[kind].own; i++) {
      squares[0] += ArrowSquare(x.x[kind][Scalars(i)]);
      squares[1] += ArrowSquare(b.x[kind][Scalars(i)]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, d->comm));
  *size     = PetscSqrtReal(squares[0]);
  *residual = PetscSqrtReal(squares[1]);
  PetscCall(DestroyBundle(&b));
  PetscCall(DestroyBundle(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEliminationDestroy(ArrowElimination *factor)
{
  PetscFunctionBegin;
  for (int kind = 0; kind < ARROW_FRONTS; kind++) PetscCall(ArrowCholeskyDestroy(&factor->cholesky[kind]));
  PetscCall(DestroyBundle(&factor->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
