/* MatCreateAIJ() and then MatSetFromOptions() sets the type twice. PETSc converts only an assembled matrix; of any other it destroys
   the storage, options and entries before it calls our constructor. So in a program that asks for arrow, an AIJ matrix is watched
   until its first assembly: its destructor sets all of that aside, and our constructor takes it back. An unwatched matrix gets a new
   preallocation. Entries that it held are gone for good, and give an error rather than an empty matrix. */
#include "switch/switch.h"
#include "mat/deferred.h"
#include "sys/route.h"

#define SET_ASIDE   "ArrowSetAside"
#define HAS_OPTIONS "ArrowHasOptions_C"
#define ADVICE                                                                                                                             \
  "Set the type before the matrix is set up, give the option before it is created, or use MatConvert(). If this matrix is not meant to "   \
  "become " MATARROW ", give the others an options prefix, or use -dm_mat_type arrow or -pc_type arrow instead of -mat_type"

/* AIJ's own operations, sequential and parallel */
static struct _MatOps originals[2];
/* The matrix that another type emptied last. PETSc leaves its insert mode set, as if it still had entries. */
static PetscObjectId lastEmptied = -1;

static PetscErrorCode SwapInsides(Mat A, Mat B)
{
  PetscFunctionBegin;
  ArrowSwap(struct _MatOps, *A->ops, *B->ops);
  ArrowSwap(InsertMode, A->insertmode, B->insertmode);
  ArrowSwap(void *, A->data, B->data);
  ArrowSwap(MatStash, A->stash, B->stash);
  ArrowSwap(MatNullSpace, A->nullsp, B->nullsp);
  ArrowSwap(MatNullSpace, A->nearnullsp, B->nearnullsp);
  ArrowSwap(PetscBool, A->preallocated, B->preallocated);
  ArrowSwap(PetscBool, A->was_assembled, B->was_assembled);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyOrSetAside(Mat A, PetscBool isParallel)
{
  const PetscObject object = (PetscObject)A;
  PetscBool         isAIJ = PETSC_FALSE, isAsked = PETSC_FALSE;
  Mat               aside;

  PetscFunctionBegin;
  /* MatDestroy() has dropped the last reference, and MatHeaderMerge() the name */
  if (object->refct && !A->assembled && !A->factortype && !ArrowIsHashing(A)) PetscCall(ArrowIsAIJ(A, &isAIJ));
  if (isAIJ) PetscCall(ArrowIsAskedFor(object, "-mat_type", &isAsked));
  if (isAIJ && (isAsked || A->preallocated)) {
    PetscCall(MatCreate(object->comm, &aside));
    PetscCall(MatSetSizes(aside, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
    PetscCall(MatSetType(aside, object->type_name));
    PetscCall(SwapInsides(A, aside));
    aside->nonzerostate = A->nonzerostate;
    PetscCall(PetscObjectCompose(object, SET_ASIDE, (PetscObject)aside));
    PetscCall(MatDestroy(&aside));
  }
  PetscCall(originals[isParallel].destroy(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_SeqAIJ_SetAside(Mat A)
{
  return DestroyOrSetAside(A, PETSC_FALSE);
}

static PetscErrorCode MatDestroy_MPIAIJ_SetAside(Mat A)
{
  return DestroyOrSetAside(A, PETSC_TRUE);
}

/* A hash table's destructor runs before ours, so its options cannot be set aside. This notes that there were some. */
static PetscErrorCode MatSetOption_AIJ_Note(Mat A, MatOption option, PetscBool value)
{
  PetscBool isParallel;

  PetscFunctionBegin;
  PetscCall(PetscStrbeginswith(((PetscObject)A)->type_name, "mpi", &isParallel));
  if (option == MAT_ROW_ORIENTED || option == MAT_IGNORE_OFF_PROC_ENTRIES || option == MAT_IGNORE_ZERO_ENTRIES ||
      option == MAT_KEEP_NONZERO_PATTERN || option == MAT_NEW_NONZERO_LOCATIONS)
    PetscCall(PetscObjectComposeFunction((PetscObject)A, HAS_OPTIONS, MatSetOption_AIJ_Note));
  PetscCall(originals[isParallel].setoption(A, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAssemblyEnd_AIJ_Release(Mat A, MatAssemblyType type);

static void Release(Mat A)
{
  for (int isParallel = 0; isParallel < 2; isParallel++) {
    if (A->ops->destroy != (isParallel ? MatDestroy_MPIAIJ_SetAside : MatDestroy_SeqAIJ_SetAside)) continue;
    A->ops->destroy = originals[isParallel].destroy;
    if (A->ops->setoption == MatSetOption_AIJ_Note) A->ops->setoption = originals[isParallel].setoption;
    if (A->ops->assemblyend == MatAssemblyEnd_AIJ_Release) A->ops->assemblyend = originals[isParallel].assemblyend;
  }
}

static PetscErrorCode MatAssemblyEnd_AIJ_Release(Mat A, MatAssemblyType type)
{
  PetscBool isParallel, isAsked;

  PetscFunctionBegin;
  PetscCall(PetscStrbeginswith(((PetscObject)A)->type_name, "mpi", &isParallel));
  PetscCall(ArrowIsAskedFor((PetscObject)A, "-mat_type", &isAsked));
  if (type == MAT_FINAL_ASSEMBLY && !isAsked) Release(A);
  PetscCall(originals[isParallel].assemblyend(A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any type but ours. An AIJ matrix without rows and columns has nothing to keep. */
static PetscErrorCode MatCreate_Other(PetscObject object, ArrowConstructorFn *create)
{
  const Mat A = (Mat)object;
  PetscBool isAIJ, isParallel, mayBeAsked = ArrowIsNamedInCode;

  PetscFunctionBegin;
  PetscCall(PetscObjectCompose(object, SET_ASIDE, NULL));
  if (A->insertmode != NOT_SET_VALUES) lastEmptied = object->id;
  PetscCall(create(object));
  PetscCall(ArrowIsAIJ(A, &isAIJ));
  if (isAIJ && !mayBeAsked) PetscCall(ArrowMayBeAskedFor(object, "mat_type", &mayBeAsked));
  if (!isAIJ || !mayBeAsked || (!A->rmap->N && !A->cmap->N) || A->ops->assemblyend == MatAssemblyEnd_AIJ_Release)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare(object, MATMPIAIJ, &isParallel));
  originals[isParallel] = *A->ops;
  A->ops->destroy       = isParallel ? MatDestroy_MPIAIJ_SetAside : MatDestroy_SeqAIJ_SetAside;
  A->ops->assemblyend   = MatAssemblyEnd_AIJ_Release;
  if (ARROW_HAVE_HASH_ASSEMBLY) A->ops->setoption = MatSetOption_AIJ_Note;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A call of MatSetType() on an assembled matrix means to empty it; an option, which reaches every matrix, does not */
static PetscErrorCode CheckNothingWasLost(Mat A, PetscBool wasMatrixFree, PetscBool wasHashing, PetscBool hadEntries)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  ArrowAnyFn    *hadOptions;
  PetscBool      isAsked;

  PetscFunctionBegin;
  PetscCall(ArrowIsAskedFor((PetscObject)A, "-mat_type", &isAsked));
  PetscCall(ArrowAnyRank(comm, hadEntries, &hadEntries));
  PetscCall(PetscObjectQueryFunction((PetscObject)A, HAS_OPTIONS, &hadOptions));
  PetscCheck(!(isAsked && wasMatrixFree), comm, PETSC_ERR_ARG_WRONGSTATE,
             "-mat_type " MATARROW " has reached a matrix-free operator, such as that of -snes_mf, and PETSc has emptied it. " ADVICE);
  PetscCheck(!hadEntries && !(isAsked && A->num_ass), comm, PETSC_ERR_ARG_WRONGSTATE,
             "The change of type to " MATARROW " dropped this matrix's entries. " ADVICE);
  PetscCheck(!(wasHashing && hadOptions), comm, PETSC_ERR_ARG_WRONGSTATE,
             "The change of type to " MATARROW " dropped what MatSetOption() had set. " ADVICE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes A the AIJ matrix that it was before, if it was one and was watched, and else a new one. Then our constructor promotes it. */
static PetscErrorCode CreateOnParent(Mat A, MatType parent, ArrowConstructorFn *create)
{
  /* Each MatSetType() raises the nonzero state, the present one included */
  const PetscObjectState before     = A->nonzerostate - 1;
  const PetscBool        wasSetUp   = (PetscBool)((before > 0 || A->num_ass) && A->rmap->range && A->cmap->range);
  const PetscBool        hadEntries = (PetscBool)(A->insertmode != NOT_SET_VALUES && ((PetscObject)A)->id != lastEmptied);
  const PetscBool        wasHashing = ArrowIsHashing(A);
  PetscBool              wasMatrixFree, isKept = PETSC_FALSE;
  Mat                    aside;

  PetscFunctionBegin;
#if ARROW_HAVE_HASH_ASSEMBLY
  A->hash_active = PETSC_FALSE;
#endif
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &wasMatrixFree, MATSHELL, MATMFFD, MATNEST, MATCOMPOSITE, ""));
  PetscCall(PetscObjectQuery((PetscObject)A, SET_ASIDE, (PetscObject *)&aside));
  PetscCall(PetscObjectReference((PetscObject)aside));
  PetscCall(MatSetType(A, parent));
  if (aside && aside->nonzerostate == before) PetscCall(PetscObjectTypeCompare((PetscObject)aside, parent, &isKept));
  if (isKept) PetscCall(SwapInsides(A, aside));
  PetscCall(MatDestroy(&aside));
  Release(A);
  if (!isKept && wasSetUp) PetscCall(CheckNothingWasLost(A, wasMatrixFree, wasHashing, hadEntries));
  PetscCall(create((PetscObject)A));
  if (wasHashing) PetscCall(MatSetUp(A));
  else if (!isKept && wasSetUp) PetscCall(ArrowDeferAssembly(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_OnSeqAIJ(PetscObject object, ArrowConstructorFn *create)
{
  return CreateOnParent((Mat)object, MATSEQAIJ, create);
}

static PetscErrorCode MatCreate_OnMPIAIJ(PetscObject object, ArrowConstructorFn *create)
{
  return CreateOnParent((Mat)object, MATMPIAIJ, create);
}

PetscErrorCode ArrowInterceptMatrices(void)
{
  PetscFunctionBegin;
  PetscCall(ArrowIntercept(&MatList, MATSEQAIJARROW, MatCreate_OnSeqAIJ));
  PetscCall(ArrowIntercept(&MatList, MATMPIAIJARROW, MatCreate_OnMPIAIJ));
  PetscCall(ArrowIntercept(&MatList, NULL, MatCreate_Other));
  PetscFunctionReturn(PETSC_SUCCESS);
}
