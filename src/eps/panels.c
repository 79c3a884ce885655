#include "eps/panels.h"
#include "sys/log.h"
#include "sys/numbering.h"
#include "sys/route.h"

#define CallPanels(V, call) ArrowCallBackend((V).backend, (V).backend->panels->call) /* NOLINT(bugprone-macro-parentheses) */

/* Leaves nothing behind if they do not fit */
static PetscErrorCode TryToCreate(ArrowPanels like, MatArrowPrecision precision, PetscInt count, ArrowPanels *V, PetscBool *isLacking)
{
  PetscBool fits = PETSC_FALSE;

  PetscFunctionBegin;
  *V = (ArrowPanels){like.rows, like.backend, like.kernels, PetscMax(like.threads, 1), precision, count, NULL, NULL};
  PetscCall(PetscMalloc1(count + 1, &V->panel));
  CallPanels(*V, create(V, &fits));
  *isLacking = (PetscBool)!fits;
  if (V->backend->isDevice) PetscCall(ArrowAnyRank(V->rows->comm, *isLacking, isLacking));
  if (*isLacking) PetscCall(ArrowPanelsDestroy(V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsCreate(ArrowPanels like, MatArrowPrecision precision, PetscInt count, ArrowPanels *V)
{
  PetscBool isLacking = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TryToCreate(like, precision, count, V, &isLacking));
  PetscCheck(!isLacking, like.rows->comm, PETSC_ERR_MEM,
             "Out of device memory for %" PetscInt_FMT " vectors; use -mat_arrow_backend cpu, a smaller -eps_ncv, or more ranks",
             count * ARROW_PANEL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsWouldFit(ArrowPanels like, PetscInt count, PetscBool *fits)
{
  PetscBool   isLacking = PETSC_FALSE;
  ArrowPanels V;

  PetscFunctionBegin;
  PetscCall(TryToCreate(like, MAT_ARROW_PRECISION_NATIVE, count, &V, &isLacking));
  PetscCall(ArrowPanelsDestroy(&V));
  *fits = (PetscBool)!isLacking;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsDestroy(ArrowPanels *V)
{
  PetscFunctionBegin;
  if (V->panel) CallPanels(*V, destroy(V));
  PetscCall(PetscFree(V->panel));
  V->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsZero(ArrowPanels V)
{
  PetscFunctionBegin;
  CallPanels(V, zero(V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsCopy(ArrowPanels from, ArrowPanels to)
{
  PetscFunctionBegin;
  if (from.count) CallPanels(to, copy(from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsTransfer(ArrowPanels from, PetscInt columns, ArrowPanels to)
{
  PetscScalar *x;

  PetscFunctionBegin;
  if (from.backend == to.backend) {
    PetscCall(ArrowPanelsCopy(from, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(from.rows->n, &x));
  PetscCall(ArrowPanelsZero(to));
  for (PetscInt c = 0; c < columns; c++) {
    PetscCall(ArrowPanelsGetColumn(from, c, x));
    PetscCall(ArrowPanelsSetColumn(to, c, x));
  }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsRandomize(ArrowPanels V, PetscInt column, uint64_t *seed)
{
  const uint64_t first = ArrowHash((*seed)++) + (uint64_t)V.rows->rstart * ARROW_PARTS;

  PetscFunctionBegin;
  CallPanels(V, randomize(V, column, first, sqrt(12.0 / ARROW_PARTS / (double)V.rows->N)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsGetColumn(ArrowPanels V, PetscInt column, PetscScalar x[])
{
  PetscFunctionBegin;
  CallPanels(V, getcolumn(V, column, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsSetColumn(ArrowPanels V, PetscInt column, const PetscScalar x[])
{
  PetscFunctionBegin;
  CallPanels(V, setcolumn(V, column, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsNorms(ArrowPanels V, PetscReal norms[ARROW_PANEL])
{
  PetscReal largest[ARROW_PANEL];

  PetscFunctionBegin;
  CallPanels(V, norms(V, norms));
  PetscCallMPI(MPI_Allreduce(norms, largest, ARROW_PANEL, MPIU_REAL, MPIU_MAX, V.rows->comm));
  for (int c = 0; c < ARROW_PANEL; c++) norms[c] = norms[c] == 0 ? 0 : PetscSqr(norms[c] / largest[c]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, ARROW_PANEL, MPIU_REAL, MPIU_SUM, V.rows->comm));
  for (int c = 0; c < ARROW_PANEL; c++) norms[c] = largest[c] * PetscSqrtReal(norms[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LogProduct(ArrowPanels V, ArrowPanels W)
{
  return ArrowLogFlops(V.backend->isDevice, 2.0 * (double)V.rows->n * (double)ArrowColumns(V) * (double)ArrowColumns(W));
}

PetscErrorCode ArrowPanelsDot(ArrowPanels V, ArrowPanels W, PetscScalar C[])
{
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(ArrowColumns(V) * ArrowColumns(W), &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  CallPanels(V, dot(V, W, C));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, C, count, MPIU_SCALAR, MPIU_SUM, V.rows->comm));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsCombine(ArrowPanels V, const PetscScalar C[], ArrowPanels W)
{
  PetscFunctionBegin;
  CallPanels(V, addup(V, C, PETSC_FALSE, W));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsSubtract(ArrowPanels V, const PetscScalar C[], ArrowPanels W)
{
  PetscFunctionBegin;
  CallPanels(V, addup(V, C, PETSC_TRUE, W));
  PetscCall(LogProduct(V, W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowPanelsProject(ArrowPanels V, ArrowPanels W)
{
  PetscScalar *C;

  PetscFunctionBegin;
  if (!V.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)ArrowColumns(V) * ArrowColumns(W), &C));
  PetscCall(ArrowPanelsDot(V, W, C));
  PetscCall(ArrowPanelsSubtract(V, C, W));
  PetscCall(PetscFree(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}
