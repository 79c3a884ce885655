/* Keeps a PCARROW and its inner PC alike.

   PETSc has hundreds of calls that configure a PC. Each looks up a composed function or reads pc->data, and may change pc->ops. The
   outer PC therefore holds the inner one's functions and data pointer, and whatever such a call changed on the outer object itself
   is handed down before the inner one next runs. */
#include "pc/pcarrow.h"
#include "switch/intercept.h"
#include <petscksp.h>

#define MIRROR "ArrowMirror"

enum { OPERATIONS = sizeof(struct _PCOps) / sizeof(ArrowAnyFn *) };

/* The table of operations, slot by slot */
typedef union {
  struct _PCOps named;
  ArrowAnyFn   *slot[OPERATIONS];
} Operations;

typedef struct {
  PC         outer, inner;
  Operations forwarders;
  /* What the outer PC showed after the last call, so that a difference is the program's doing */
  Operations shown;
  PetscBool  showedUseAmat, showedSetUp;
} Mirror;

/* Of either of the two; NULL for any other PC */
static PetscErrorCode GetMirror(PC pc, const char key[], Mirror **mirror)
{
  PetscContainer container;

  PetscFunctionBegin;
  *mirror = NULL;
  PetscCall(PetscObjectQuery((PetscObject)pc, key, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)mirror));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These calls create solvers under the PC's options prefix, so they must run on the inner PC itself */
#define ON_INNER(pc, call)                                                                                                                 \
  do {                                                                                                                                     \
    PC inner;                                                                                                                              \
    PetscFunctionBegin;                                                                                                                    \
    PetscCall(ArrowMirrorEnter(pc, &inner));                                                                                               \
    PetscCall(call);                                                                                                                       \
    PetscCall(ArrowMirrorLeave(pc, PETSC_FALSE));                                                                                          \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                                    \
  } while (0)

static PetscErrorCode PCFieldSplitSetIS_Arrow(PC pc, const char name[], IS is)
{
  ON_INNER(pc, PCFieldSplitSetIS(inner, name, is));
}

static PetscErrorCode PCFieldSplitSetFields_Arrow(PC pc, const char name[], PetscInt n, const PetscInt rows[], const PetscInt columns[])
{
  ON_INNER(pc, PCFieldSplitSetFields(inner, name, n, rows, columns));
}

static PetscErrorCode PCMGSetLevels_Arrow(PC pc, PetscInt levels, MPI_Comm comms[])
{
  ON_INNER(pc, PCMGSetLevels(inner, levels, comms));
}

static PetscErrorCode PCCompositeAddPCType_Arrow(PC pc, PCType type)
{
  ON_INNER(pc, PCCompositeAddPCType(inner, type));
}

static PetscErrorCode PCKSPGetKSP_Arrow(PC pc, KSP *ksp)
{
  ON_INNER(pc, PCKSPGetKSP(inner, ksp));
}

static PetscErrorCode PCRedundantGetKSP_Arrow(PC pc, KSP *ksp)
{
  ON_INNER(pc, PCRedundantGetKSP(inner, ksp));
}

static PetscErrorCode PCSetCoordinates_Arrow(PC pc, PetscInt dimension, PetscInt n, PetscReal coordinates[])
{
  ON_INNER(pc, PCSetCoordinates(inner, dimension, n, coordinates));
}

static PetscErrorCode ShowFunctions(const Mirror *mirror)
{
  static const struct {
    const char *name;
    ArrowAnyFn *function;
  } forwarded[]           = {{"PCFieldSplitSetIS_C", (ArrowAnyFn *)PCFieldSplitSetIS_Arrow},
                             {"PCFieldSplitSetFields_C", (ArrowAnyFn *)PCFieldSplitSetFields_Arrow},
                             {"PCMGSetLevels_C", (ArrowAnyFn *)PCMGSetLevels_Arrow},
                             {"PCCompositeAddPCType_C", (ArrowAnyFn *)PCCompositeAddPCType_Arrow},
                             {"PCKSPGetKSP_C", (ArrowAnyFn *)PCKSPGetKSP_Arrow},
                             {"PCRedundantGetKSP_C", (ArrowAnyFn *)PCRedundantGetKSP_Arrow},
                             {"PCSetCoordinates_C", (ArrowAnyFn *)PCSetCoordinates_Arrow}};
  const PetscObject outer = (PetscObject)mirror->outer, inner = (PetscObject)mirror->inner;

  PetscFunctionBegin;
  PetscCall(PetscFunctionListDuplicate(inner->qlist, &outer->qlist));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(forwarded); t++) {
    ArrowAnyFn *function;

    PetscCall(PetscObjectQueryFunction(inner, forwarded[t].name, &function));
    if (function) PetscCall(PetscObjectComposeFunction(outer, forwarded[t].name, forwarded[t].function));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solvers take an operation's presence as a promise, so the outer PC has only those of the inner, and its own life cycle */
static void ShowOperations(Mirror *mirror)
{
  const Operations inner = {*mirror->inner->ops};

  for (int t = 0; t < OPERATIONS; t++) mirror->shown.slot[t] = inner.slot[t] ? mirror->forwarders.slot[t] : NULL;
  mirror->shown.named.apply          = mirror->forwarders.named.apply;
  mirror->shown.named.setup          = mirror->forwarders.named.setup;
  mirror->shown.named.setfromoptions = mirror->forwarders.named.setfromoptions;
  mirror->shown.named.view           = mirror->forwarders.named.view;
  mirror->shown.named.reset          = mirror->forwarders.named.reset;
  mirror->shown.named.destroy        = mirror->forwarders.named.destroy;
  *mirror->outer->ops                = mirror->shown.named;
}

static void HandDownOperations(Mirror *mirror)
{
  const Operations outer = {*mirror->outer->ops};
  Operations       inner = {*mirror->inner->ops};

  for (int t = 0; t < OPERATIONS; t++) {
    if (outer.slot[t] != mirror->shown.slot[t]) inner.slot[t] = outer.slot[t];
  }
  *mirror->inner->ops = inner.named;
  ShowOperations(mirror);
}

PetscErrorCode ArrowMirrorEnter(PC outer, PC *inner)
{
  Mirror *mirror;
  void   *context;

  PetscFunctionBegin;
  PetscCall(GetMirror(outer, MIRROR, &mirror));
  const PC pc = *inner = mirror->inner;

  if (outer->mat && outer->pmat && (outer->mat != pc->mat || outer->pmat != pc->pmat))
    PetscCall(PCSetOperators(pc, outer->mat, outer->pmat));
  if (outer->dm && outer->dm != pc->dm) PetscCall(PCSetDM(pc, outer->dm));
  PetscCall(PCGetApplicationContext(outer, &context));
  if (context) PetscCall(PCSetApplicationContext(pc, context));
  if (outer->modifysubmatrices) PetscCall(PCSetModifySubMatrices(pc, outer->modifysubmatrices, outer->modifysubmatricesP));
  if (outer->useAmat != mirror->showedUseAmat) mirror->showedUseAmat = pc->useAmat = outer->useAmat;
  if (mirror->showedSetUp && !outer->setupcalled) pc->setupcalled = mirror->showedSetUp = PETSC_FALSE;
  pc->erroriffailure      = outer->erroriffailure;
  pc->reusepreconditioner = outer->reusepreconditioner;
  pc->presolvedone        = outer->presolvedone;
  pc->failedreason        = outer->failedreason;
  HandDownOperations(mirror);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMirrorLeave(PC outer, PetscBool withFunctions)
{
  Mirror *mirror;

  PetscFunctionBegin;
  PetscCall(GetMirror(outer, MIRROR, &mirror));
  outer->data         = mirror->inner->data;
  outer->failedreason = mirror->inner->failedreason;
  outer->useAmat = mirror->showedUseAmat = mirror->inner->useAmat;
  mirror->showedSetUp                    = (PetscBool)(outer->setupcalled != 0);
  ShowOperations(mirror);
  if (withFunctions) PetscCall(ShowFunctions(mirror));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMirrorNotify(PC inner, PetscBool hasType)
{
  Mirror *mirror;

  PetscFunctionBegin;
  PetscCall(GetMirror(inner, MIRROR "OfInner", &mirror));
  if (!mirror) PetscFunctionReturn(PETSC_SUCCESS);
  mirror->outer->data        = NULL;
  mirror->outer->setupcalled = PETSC_FALSE;
  *mirror->outer->ops        = mirror->shown.named;
  PetscCall(PetscFunctionListDestroy(&((PetscObject)mirror->outer)->qlist));
  if (hasType) PetscCall(ArrowMirrorLeave(mirror->outer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMirrorCreate(PC outer, PC inner, const struct _PCOps *forwarders)
{
  PetscContainer container;
  Mirror        *mirror;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mirror));
  *mirror = (Mirror){.outer = outer, .inner = inner, .forwarders = {*forwarders}};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, mirror));
  PetscCall(PetscObjectCompose((PetscObject)outer, MIRROR, (PetscObject)container));
  PetscCall(PetscObjectCompose((PetscObject)inner, MIRROR "OfInner", (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  if (outer->useAmat) inner->useAmat = PETSC_TRUE;
  PetscCall(ArrowMirrorLeave(outer, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowMirrorDestroy(PC outer)
{
  Mirror *mirror;

  PetscFunctionBegin;
  PetscCall(GetMirror(outer, MIRROR, &mirror));
  PetscCall(ArrowMirrorNotify(mirror->inner, PETSC_FALSE));
  PetscCall(PetscObjectCompose((PetscObject)mirror->inner, MIRROR "OfInner", NULL));
  PetscCall(PetscObjectCompose((PetscObject)outer, MIRROR, NULL));
  PetscCall(PCDestroy(&mirror->inner));
  PetscCall(PetscFree(mirror));
  PetscFunctionReturn(PETSC_SUCCESS);
}
