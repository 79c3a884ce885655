#include "mat/deferred.h"
#include "mat/parent.h"
#include "sys/route.h"

#if !ARROW_HAVE_HASH_ASSEMBLY
  #define JOURNAL "ArrowJournal"

typedef struct {
  enum { VALUES, OPTION, ZERO, FLUSH } kind;
  PetscInt   m, n; /* of the values, or the option and its value */
  InsertMode mode;
} Call;

/* The rows, the columns and the values of the calls lie end to end */
typedef struct {
  PetscSegBuffer calls, indices, values;
  PetscBool      knowsOrientation;
} Journal;

static PetscErrorCode DestroyJournal(void *context)
{
  Journal *journal = (Journal *)context;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferDestroy(&journal->calls));
  PetscCall(PetscSegBufferDestroy(&journal->indices));
  PetscCall(PetscSegBufferDestroy(&journal->values));
  PetscCall(PetscFree(journal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetJournal(Mat A, Journal **journal)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, JOURNAL, (PetscObject *)&container));
  PetscCall(PetscContainerGetPointer(container, (void **)journal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(PetscSegBuffer buffer, size_t count, size_t size, const void *items)
{
  void *place;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGet(buffer, count, &place));
  PetscCall(items ? PetscMemcpy(place, items, count * size) : PetscMemzero(place, count * size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Note(Mat A, Call call, Journal **journal)
{
  PetscFunctionBegin;
  PetscCall(GetJournal(A, journal));
  PetscCall(Append((*journal)->calls, 1, sizeof(call), &call));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool DependsOnOrientation(PetscInt m, PetscInt n, const PetscScalar values[])
{
  for (PetscInt t = 0; t < m * n && m > 1 && n > 1 && values; t++) {
    if (PetscAbsScalar(values[t] - values[t % n * m + t / n]) > PETSC_SMALL * PetscAbsScalar(values[t])) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode MatSetValues_Deferred(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                            const PetscScalar values[], InsertMode mode)
{
  Journal *journal;

  PetscFunctionBegin;
  PetscCall(Note(A, (Call){VALUES, m, n, mode}, &journal));
  PetscCall(Append(journal->indices, m, sizeof(*rows), rows));
  PetscCall(Append(journal->indices, n, sizeof(*columns), columns));
  PetscCall(Append(journal->values, (size_t)m * n, sizeof(*values), values));
  if (journal->knowsOrientation || !DependsOnOrientation(m, n, values)) PetscFunctionReturn(PETSC_SUCCESS);
  journal->knowsOrientation = PETSC_TRUE;
  PetscCall(PetscFPrintf(PETSC_COMM_SELF, PETSC_STDERR,
                         "petscarrow: warning: the change of type to " MATARROW
                         " has dropped what MatSetOption() had set, so blocks of values are read "
                         "by rows. Set MAT_ROW_ORIENTED after the type, or call PetscArrowInitializePackage() first\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSetOption_Deferred(Mat A, MatOption option, PetscBool value)
{
  Journal *journal;

  PetscFunctionBegin;
  PetscCall(Note(A, (Call){.kind = OPTION, .m = option, .n = value}, &journal));
  if (option == MAT_ROW_ORIENTED) journal->knowsOrientation = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatZeroEntries_Deferred(Mat A)
{
  Journal *journal;

  return Note(A, (Call){.kind = ZERO}, &journal);
}

/* A journal that is complete */
typedef struct {
  size_t       count;
  Call        *calls;
  PetscInt    *indices;
  PetscScalar *values;
} Script;

/* A MATPREALLOCATOR only counts, and so takes the values alone */
static PetscErrorCode Replay(Script script, PetscBool onlyCounts, Mat A)
{
  PetscFunctionBegin;
  for (const Call *call = script.calls; call < script.calls + script.count; call++) {
    if (call->kind == VALUES) {
      PetscCall(MatSetValues(A, call->m, script.indices, call->n, script.indices + call->m, script.values,
                             onlyCounts ? INSERT_VALUES : call->mode));
      script.indices += call->m + call->n;
      script.values += (size_t)call->m * call->n;
    }
    if (onlyCounts) continue;
    if (call->kind == OPTION) PetscCall(MatSetOption(A, (MatOption)call->m, (PetscBool)call->n));
    if (call->kind == ZERO) PetscUseTypeMethod(A, zeroentries);
    if (call->kind == FLUSH) PetscCall(MatAssemblyBegin(A, MAT_FLUSH_ASSEMBLY));
    if (call->kind == FLUSH) PetscCall(MatAssemblyEnd(A, MAT_FLUSH_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(Script script, Mat A)
{
  Mat counter;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &counter));
  PetscCall(MatSetSizes(counter, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetBlockSizesFromMats(counter, A, A));
  PetscCall(MatSetType(counter, MATPREALLOCATOR));
  PetscCall(MatSetUp(counter));
  PetscCall(Replay(script, PETSC_TRUE, counter));
  PetscCall(MatAssemblyBegin(counter, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(counter, MAT_FINAL_ASSEMBLY));
  PetscCall(MatPreallocatorPreallocate(counter, PETSC_FALSE, A));
  PetscCall(MatSetOption(A, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDestroy(&counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Mat A, const Journal *journal)
{
  PetscBool hasRoom = PETSC_FALSE;
  MatInfo   info;
  Script    script;

  PetscFunctionBegin;
  PetscCall(PetscSegBufferGetSize(journal->calls, &script.count));
  PetscCall(PetscSegBufferExtractInPlace(journal->calls, &script.calls));
  PetscCall(PetscSegBufferExtractInPlace(journal->indices, &script.indices));
  PetscCall(PetscSegBufferExtractInPlace(journal->values, &script.values));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(ArrowAnyRank(PetscObjectComm((PetscObject)A), (PetscBool)(info.nz_allocated > 0), &hasRoom));
  A->insertmode = NOT_SET_VALUES;
  if (!hasRoom) PetscCall(Preallocate(script, A));
  PetscCall(Replay(script, PETSC_FALSE, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAssemblyBegin_Deferred(Mat A, MatAssemblyType type)
{
  const ArrowParent *parent;
  Journal           *journal;

  PetscFunctionBegin;
  PetscCall(ArrowGetParent(A, &parent));
  if (type == MAT_FLUSH_ASSEMBLY) PetscCall(Note(A, (Call){.kind = FLUSH}, &journal));
  else {
    PetscCall(GetJournal(A, &journal));
    A->ops->setvalues     = parent->ops.setvalues;
    A->ops->setoption     = parent->ops.setoption;
    A->ops->zeroentries   = parent->ops.zeroentries;
    A->ops->assemblybegin = parent->ops.assemblybegin;
    PetscCall(Fill(A, journal));
    PetscCall(PetscObjectCompose((PetscObject)A, JOURNAL, NULL));
  }
  if (parent->ops.assemblybegin) PetscCall(parent->ops.assemblybegin(A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowDeferAssembly(Mat A)
{
  enum { FIRST_SIZE = 1024 };
  PetscContainer container;
  Journal       *journal;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJSetPreallocation(A, 0, NULL));
  PetscCall(MatMPIAIJSetPreallocation(A, 0, NULL, 0, NULL));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscNew(&journal));
  PetscCall(PetscSegBufferCreate(sizeof(Call), FIRST_SIZE, &journal->calls));
  PetscCall(PetscSegBufferCreate(sizeof(PetscInt), FIRST_SIZE, &journal->indices));
  PetscCall(PetscSegBufferCreate(sizeof(PetscScalar), FIRST_SIZE, &journal->values));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, journal));
  PetscCall(PetscContainerSetUserDestroy(container, DestroyJournal));
  PetscCall(PetscObjectCompose((PetscObject)A, JOURNAL, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  A->ops->setvalues     = MatSetValues_Deferred;
  A->ops->setoption     = MatSetOption_Deferred;
  A->ops->zeroentries   = MatZeroEntries_Deferred;
  A->ops->assemblybegin = MatAssemblyBegin_Deferred;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode ArrowDeferAssembly(Mat A)
{
  return MatSetUp(A);
}
#endif
