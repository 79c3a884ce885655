/* An engine's life cycle. */
#include "multiply/engine.h"
#include "sys/log.h"

PetscErrorCode ArrowEngineCreate(const ArrowEngineSpec *spec, ArrowPlan plan, Mat A, ArrowEngine *engine)
{
  const ArrowBackend *backend = spec->backend;
  ArrowShare          share;
  ArrowEngine         e;
  PetscBool           fits, lacking;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Blocks, 0, 0, 0, 0));
  const int threads = backend->isDevice ? 1 : ArrowThreadsOfSetting(spec->threads);

  /* Threads must be free to cut a long row */
  PetscCall(ArrowShareCreate(plan, A, spec->transpose, (PetscBool)(backend->takesHome && threads == 1), threads, &share));
  PetscCall(PetscNew(&e));
  e->comm             = PetscObjectComm((PetscObject)A);
  e->backend          = backend;
  e->process          = getpid();
  e->kernel           = spec->kernel;
  e->workers          = share.workers;
  e->resident         = spec->resident;
  e->rearranges       = spec->mayRearrange;
  e->isDirect         = spec->isForOneStep;
  e->expectedRowBytes = spec->expectedRowBytes;
  e->staged           = plan->staged;
  e->expand           = share.expand;
  e->fold             = share.fold;
  e->rows             = share.m;
  e->nonzeros         = share.count + share.home.entries;
  e->widest           = backend->widest;
  ArrowCallBackend(backend, backend->create(e, &share, &fits));
  PetscCall(ArrowShareDestroy(&share));
  const size_t length = strlen(e->description);

  if (e->workers > 1)
    PetscCall(PetscSNPrintf(e->description + length, sizeof(e->description) - length, ", %d threads, the busiest with %.2f of the mean",
                            e->workers, e->load[0] / e->load[1]));
  lacking = (PetscBool)!fits;
  if (backend->isDevice) PetscCall(ArrowAnyRank(e->comm, lacking, &lacking));
  if (lacking) PetscCall(ArrowEngineDestroy(&e));
  PetscCall(PetscLogEventEnd(ARROW_Blocks, 0, 0, 0, 0));
  if (e) PetscCall(ArrowEngineSetValues(e, plan, A));
  *engine = e;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineSetValues(ArrowEngine engine, ArrowPlan plan, Mat A)
{
  ArrowValues values = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Values, 0, 0, 0, 0));
  if (engine->backend->takesUnweighted && !engine->isDirect) PetscCall(ArrowFindUnweighted(A, engine->workers, &values));
  if (!values.isUnweighted) PetscCall(ArrowPlanGetValues(plan, A, &values));
  ArrowCallBackend(engine->backend, engine->backend->setvalues(engine, &values));
  PetscCall(PetscFree(values.arrived));
  PetscCall(PetscFree(values.scale));
  PetscCall(PetscLogEventEnd(ARROW_Values, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineReserve(ArrowEngine engine, PetscInt wanted, ArrowRoom room, PetscBool *fits)
{
  const ArrowRoom had = engine->room;

  PetscFunctionBegin;
  /* Room only grows, so that calls of different kinds can alternate without allocating */
  engine->room = (ArrowRoom){had.hasNative | room.hasNative, had.hasSingle | room.hasSingle, had.keepsPrevious | room.keepsPrevious,
                             had.keepsFirst | room.keepsFirst};
  if (memcmp(&had, &engine->room, sizeof(had)) != 0) {
    wanted           = PetscMax(wanted, engine->reserved);
    engine->reserved = 0;
  }
  for (;;) {
    const PetscInt k = engine->resident ? wanted : PetscMin(wanted, engine->widest);
    PetscBool      lacking;

    *fits = PETSC_TRUE;
    if (k <= engine->reserved) break;
    engine->reserved = 0;
    ArrowCallBackend(engine->backend, engine->backend->reserve(engine, k, fits));
    lacking = (PetscBool) !*fits;
    if (engine->backend->isDevice) PetscCall(ArrowAnyRank(engine->comm, lacking, &lacking));
    *fits = (PetscBool)!lacking;
    if (*fits) engine->reserved = k;
    else if (engine->resident || k == 1) break;
    else engine->widest = k / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEngineDestroy(ArrowEngine *engine)
{
  PetscFunctionBegin;
  if (!*engine) PetscFunctionReturn(PETSC_SUCCESS);
  /* A forked child cannot reach its parent's device */
  if (!(*engine)->backend->isDevice || (*engine)->process == getpid())
    ArrowCallBackend((*engine)->backend, (*engine)->backend->destroy(*engine));
  for (PetscInt t = 0; t < (*engine)->nrowTypes; t++) PetscCallMPI(MPI_Type_free(&(*engine)->rowTypes[t].type));
  PetscCall(PetscFree((*engine)->rowTypes));
  PetscCall(PetscFree(*engine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
