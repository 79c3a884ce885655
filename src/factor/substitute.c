#include "factor/substitute.h"

/* A constant k keeps a row in registers */
#define INLINE static inline __attribute__((always_inline))

/* Both take the rows at some places of the subtrees' list, or without one the rows with those numbers. Only a worker has `toTop`. */
INLINE void Forward(ArrowFactorView u, const size_t k, PetscInt first, PetscInt end, PetscScalar *restrict x, PetscScalar *restrict toTop)
{
  PetscScalar row[ARROW_BUNDLE];

  for (PetscInt at = first; at < end; at++) {
    const PetscInt i = u.trees.row ? u.trees.row[at] : at, diagonal = u.start[i + 1] - 1, split = toTop ? u.trees.firstToTop[at] : diagonal;

    for (size_t c = 0; c < k; c++) row[c] = x[i * k + c];
    for (PetscInt e = u.start[i]; e < split; e++) {
      for (size_t c = 0; c < k; c++) x[u.column[e] * k + c] += u.value[e] * row[c];
    }
    for (PetscInt e = split; e < diagonal; e++) {
      for (size_t c = 0; c < k; c++) toTop[u.trees.placeInTop[u.column[e]] * k + c] += u.value[e] * row[c];
    }
    for (size_t c = 0; c < k; c++) x[i * k + c] = u.value[diagonal] * row[c];
  }
}

INLINE void Backward(ArrowFactorView u, const size_t k, PetscInt first, PetscInt end, PetscScalar *restrict x)
{
  PetscScalar row[ARROW_BUNDLE];

  for (PetscInt at = end - 1; at >= first; at--) {
    const PetscInt i = u.trees.row ? u.trees.row[at] : at;

    for (size_t c = 0; c < k; c++) row[c] = x[i * k + c];
    for (PetscInt e = u.start[i + 1] - 2; e >= u.start[i]; e--) {
      for (size_t c = 0; c < k; c++) row[c] += u.value[e] * x[u.column[e] * k + c];
    }
    for (size_t c = 0; c < k; c++) x[i * k + c] = row[c];
  }
}

typedef struct {
  const ArrowFactorView *view;
  size_t                 k;
  PetscScalar           *x;
  PetscBool              isBackward;
} Pass;

static void RunPass(const Pass *pass, PetscInt first, PetscInt end, PetscScalar toTop[])
{
  if (pass->isBackward && pass->k == 1) Backward(*pass->view, 1, first, end, pass->x);
  else if (pass->isBackward && pass->k == 2) Backward(*pass->view, 2, first, end, pass->x);
  else if (pass->isBackward) Backward(*pass->view, ARROW_BUNDLE, first, end, pass->x);
  else if (pass->k == 1) Forward(*pass->view, 1, first, end, pass->x, toTop);
  else if (pass->k == 2) Forward(*pass->view, 2, first, end, pass->x, toTop);
  else Forward(*pass->view, ARROW_BUNDLE, first, end, pass->x, toTop);
}

static PetscScalar *ToTopOfWorker(const ArrowFactorView *view, int worker)
{
  return view->toTop + (size_t)worker * ArrowTopRows(&view->trees) * ARROW_BUNDLE;
}

static void RunPassOfWorker(const void *context, int worker, PETSC_UNUSED int workers)
{
  const Pass *pass = (const Pass *)context;

  RunPass(pass, pass->view->trees.first[worker], pass->view->trees.first[worker + 1], ToTopOfWorker(pass->view, worker));
}

static void AddToTop(const ArrowFactorView *view, size_t k, PetscScalar x[])
{
  const PetscInt *top = view->trees.row + view->trees.first[view->trees.workers];

  for (int worker = 0; worker < view->trees.workers; worker++) {
    PetscScalar *const toTop = ToTopOfWorker(view, worker);

    for (size_t t = 0; t < (size_t)ArrowTopRows(&view->trees); t++) {
      for (size_t c = 0; c < k; c++) x[top[t] * k + c] += toTop[t * k + c];
    }
    memset(toTop, 0, ArrowTopRows(&view->trees) * k * sizeof(PetscScalar));
  }
}

void ArrowSubstitute(const ArrowFactorView *view, size_t k, PetscScalar x[])
{
  const int      workers = view->trees.workers;
  const PetscInt top     = workers > 1 ? view->trees.first[workers] : 0;
  const Pass     forward = {view, k, x, PETSC_FALSE}, backward = {view, k, x, PETSC_TRUE};

  if (workers > 1) {
    ArrowRunWorkers(workers, RunPassOfWorker, &forward);
    AddToTop(view, k, x);
  }
  RunPass(&forward, top, view->n, NULL);
  RunPass(&backward, top, view->n, NULL);
  if (workers > 1) ArrowRunWorkers(workers, RunPassOfWorker, &backward);
}

static PetscErrorCode SolvesAsPetscDoes(KSP ksp, const ArrowFactorView *view, PetscBool *agrees)
{
  PetscReal    size, difference;
  PetscScalar *x;
  Vec          ours, theirs;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(view->factor, &ours, &theirs));
  PetscCall(VecSet(ours, 1));
  PetscCall(KSPSolve(ksp, ours, theirs));
  PetscCall(VecGetArray(ours, &x));
  ArrowSubstitute(view, 1, x);
  PetscCall(VecRestoreArray(ours, &x));
  PetscCall(VecAXPY(ours, -1, theirs));
  PetscCall(VecNorm(ours, NORM_1, &difference));
  PetscCall(VecNorm(theirs, NORM_1, &size));
  *agrees = (PetscBool)(difference < PETSC_SQRT_MACHINE_EPSILON * size);
  PetscCall(VecDestroy(&ours));
  PetscCall(VecDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorViewGet(KSP ksp, int threads, ArrowFactorView *view)
{
  PetscBool isUsable;
  Mat       factor;
  PC        pc;

  PetscFunctionBegin;
  *view = (ArrowFactorView){0};
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isUsable));
  if (isUsable) PetscCall(PCFactorGetMatrix(pc, &factor));
  if (isUsable) PetscCall(PetscObjectTypeCompare((PetscObject)factor, MATSEQSBAIJ, &isUsable));
  if (isUsable) PetscCall(MatGetRowIJ(factor, 0, PETSC_FALSE, PETSC_FALSE, &view->n, &view->start, &view->column, &isUsable));
  if (!isUsable) PetscFunctionReturn(PETSC_SUCCESS);
  view->factor = factor;
  PetscCall(MatSeqSBAIJGetArray(factor, &view->value));
  for (PetscInt i = 0; i < view->n; i++) {
    if (view->start[i + 1] <= view->start[i] || view->column[view->start[i + 1] - 1] != i || view->column[view->start[i]] < i)
      isUsable = PETSC_FALSE;
  }
  if (isUsable) PetscCall(ArrowSubtreesCreate(view->n, view->start, view->column, threads, &view->trees));
  if (view->trees.workers > 1)
    PetscCall(PetscCalloc1((size_t)view->trees.workers * ArrowTopRows(&view->trees) * ARROW_BUNDLE + 1, &view->toTop));
  if (isUsable) PetscCall(SolvesAsPetscDoes(ksp, view, &isUsable));
  PetscCall(PetscInfo(ksp, "The factor is read %s\n", isUsable ? "once for a bundle" : "by PETSc, for each column"));
  if (!isUsable) PetscCall(ArrowFactorViewRestore(view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowFactorViewRestore(ArrowFactorView *view)
{
  PetscBool done;

  PetscFunctionBegin;
  if (!view->factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowSubtreesDestroy(&view->trees));
  PetscCall(PetscFree(view->toTop));
  PetscCall(MatSeqSBAIJRestoreArray(view->factor, &view->value));
  PetscCall(MatRestoreRowIJ(view->factor, 0, PETSC_FALSE, PETSC_FALSE, &view->n, &view->start, &view->column, &done));
  view->factor = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
