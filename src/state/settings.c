/* The settings: their checks, and the options database. */
#include "state/state.h"
#include "backend/cpu/kernels.h"

static PetscErrorCode CheckChoice(MPI_Comm comm, const char name[], int choice, int last)
{
  PetscFunctionBegin;
  PetscCheck(choice >= 0 && choice <= last, comm, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a %s", choice, name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCount(MPI_Comm comm, const char option[], PetscInt count)
{
  PetscFunctionBegin;
  PetscCheck(count >= 1 || count == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s %" PetscInt_FMT " must be at least 1, or decide",
             option, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSettings(MPI_Comm comm, const ArrowSettings *old, const ArrowSettings *settings)
{
  PetscFunctionBegin;
  PetscCall(CheckChoice(comm, "MatArrowAlgorithm", (int)settings->method.algorithm, MAT_ARROW_ALGORITHM_15D));
  PetscCall(CheckChoice(comm, "MatArrowArrangement", (int)settings->method.arrangement, MAT_ARROW_ARRANGEMENT_HYPERGRAPH));
  PetscCall(CheckChoice(comm, "MatArrowBackend", (int)settings->backend, MAT_ARROW_BACKEND_CUDA));
  PetscCall(CheckChoice(comm, "MatArrowKernel", (int)settings->kernel, MAT_ARROW_KERNEL_AVX512));
  PetscCall(CheckChoice(comm, "MatArrowPrecision", (int)settings->precision, MAT_ARROW_PRECISION_SINGLE));
  PetscCall(CheckCount(comm, "-mat_arrow_products", settings->method.products));
  PetscCall(CheckCount(comm, "-mat_arrow_width", settings->method.width));
  PetscCall(CheckCount(comm, "-mat_arrow_max_levels", settings->method.maxLevels));
  PetscCall(CheckCount(comm, "-mat_arrow_replication", settings->method.replication));
  PetscCheck(settings->threads >= PETSC_DECIDE && settings->threads <= ARROW_MOST_THREADS, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-mat_arrow_threads %" PetscInt_FMT " must be from 1 to %d, 0 for all cores, or decide", settings->threads,
             ARROW_MOST_THREADS);
  PetscCheck(ARROW_HAVE_OPENMP || settings->threads <= 1, comm, PETSC_ERR_SUP,
             "-mat_arrow_threads needs OpenMP, and petscarrow was built without it");
  if (settings->kernel != old->kernel) {
    PetscBool missing;

    PetscCall(ArrowAnyRank(comm, (PetscBool)!ArrowGetKernels(settings->kernel), &missing));
    PetscCheck(!missing, comm, PETSC_ERR_SUP, "-mat_arrow_kernel %s cannot run on every rank's processor with this PETSc's scalars",
               MatArrowKernels[settings->kernel]);
  }
  if (settings->backend != old->backend && settings->backend == MAT_ARROW_BACKEND_CUDA) {
    const ArrowBackend *device;
    const char         *reason;

    PetscCall(ArrowGetBackendCUDA(comm, &device, &reason));
    PetscCheck(device, comm, PETSC_ERR_SUP, "-mat_arrow_backend cuda has no device to run on: %s", reason);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsSameMethod(const ArrowMethod *a, const ArrowMethod *b)
{
  return (PetscBool)(a->algorithm == b->algorithm && a->arrangement == b->arrangement && a->width == b->width &&
                     a->maxLevels == b->maxLevels && a->replication == b->replication && a->seed == b->seed && a->prune == b->prune &&
                     a->band == b->band);
}

PetscErrorCode ArrowChooseVecType(Mat A, MatArrowBackend old, MatArrowBackend backend)
{
  char      name[256];
  PetscBool isNamed;

  PetscFunctionBegin;
  if (!ARROW_HAVE_DEVICE_OPERANDS || backend == old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetString(((PetscObject)A)->options, ((PetscObject)A)->prefix, "-mat_vec_type", name, sizeof(name), &isNamed));
  if (backend == MAT_ARROW_BACKEND_CUDA) PetscCall(MatSetVecType(A, isNamed ? name : VECCUDA));
  else if (backend == MAT_ARROW_BACKEND_CPU && old == MAT_ARROW_BACKEND_CUDA) PetscCall(MatSetVecType(A, isNamed ? name : VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowChangeSettings(Mat A, MatArrowState state, const ArrowSettings *settings)
{
  const ArrowSettings old = state->settings;

  PetscFunctionBegin;
  PetscCall(CheckSettings(PetscObjectComm((PetscObject)A), &old, settings));
  if (!IsSameMethod(&old.method, &settings->method)) PetscCall(ArrowStateDropPlan(state));
  else if (old.backend != settings->backend || old.kernel != settings->kernel || old.threads != settings->threads)
    PetscCall(ArrowStateDropEngines(state));
  if (old.method.products != settings->method.products && !ArrowHasExplicitLevels(&old.method))
    PetscCall(ArrowLayoutDestroy(&state->layout));
  /* A matrix that only lends its entries stays as it is */
  if (A->spptr == state) PetscCall(ArrowChooseVecType(A, old.backend, settings->backend));
  state->settings = *settings;
  /* Rows that were laid out for one algorithm are just rows to another */
  if (old.method.algorithm != settings->method.algorithm) state->settings.method.ordered = PETSC_FALSE;
  if (settings->view && !old.view) state->isViewDue = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowSetFromOptions(Mat A, MatArrowState state, ArrowOptionItems PetscOptionsObject)
{
  ArrowSettings s         = state->settings;
  ArrowMethod  *m         = &s.method;
  PetscEnum     algorithm = (PetscEnum)m->algorithm, arrangement = (PetscEnum)m->arrangement, backend = (PetscEnum)s.backend,
            kernel = (PetscEnum)s.kernel, precision = (PetscEnum)s.precision;

  PetscFunctionBegin;
  /* Also after an error, so that the matrix stays usable with the settings that it had */
  state->hasReadOptions = PETSC_TRUE;
  PetscOptionsHeadBegin(PetscOptionsObject, "Arrow matrix options");
  PetscCall(PetscOptionsEnum("-mat_arrow_algorithm", "Schedule of a product", "MatArrowSetAlgorithm", MatArrowAlgorithms, algorithm,
                             &algorithm, NULL));
  PetscCall(PetscOptionsInt("-mat_arrow_replication", "Copies of X in the 15d schedule", "MatArrowSetReplication", m->replication,
                            &m->replication, NULL));
  PetscCall(PetscOptionsEnum("-mat_arrow_arrangement", "Order that keeps neighbours close", "MatArrowSetArrangement", MatArrowArrangements,
                             arrangement, &arrangement, NULL));
  PetscCall(
    PetscOptionsInt("-mat_arrow_width", "Size of head and blocks; decide chooses by cost", "MatArrowSetWidth", m->width, &m->width, NULL));
  PetscCall(PetscOptionsInt("-mat_arrow_max_levels", "Most levels; the last takes whatever remains", "MatArrowSetMaxLevels", m->maxLevels,
                            &m->maxLevels, NULL));
  PetscCall(
    PetscOptionsBool("-mat_arrow_prune", "Put the vertices of highest degree in the head", "MatArrowSetPrune", m->prune, &m->prune, NULL));
  PetscCall(PetscOptionsBool("-mat_arrow_band", "With a width, keep a band instead of blocks", "MatArrowSetBand", m->band, &m->band, NULL));
  PetscCall(PetscOptionsInt("-mat_arrow_seed", "Seed of the random forest and the hypergraph partitioner", "MatArrowSetSeed", m->seed,
                            &m->seed, NULL));
  PetscCall(
    PetscOptionsEnum("-mat_arrow_backend", "Where blocks are multiplied", "MatArrowSetBackend", MatArrowBackends, backend, &backend, NULL));
  PetscCall(PetscOptionsEnum("-mat_arrow_kernel", "Instruction set of the CPU kernels", "MatArrowSetKernel", MatArrowKernels, kernel,
                             &kernel, NULL));
  PetscCall(PetscOptionsEnum("-mat_arrow_precision", "Precision of the steps of an iteration", "MatArrowSetPrecision", MatArrowPrecisions,
                             precision, &precision, NULL));
  PetscCall(PetscOptionsInt("-mat_arrow_products", "Products of 32 columns that the set-up may count on", "MatArrowSetProducts",
                            m->products, &m->products, NULL));
  PetscCall(
    PetscOptionsInt("-mat_arrow_threads", "Threads of one rank; 0 for all its cores", "MatArrowSetThreads", s.threads, &s.threads, NULL));
  PetscCall(PetscOptionsBool("-mat_arrow_view", "Show each plan at its first product", "MatArrowSetView", s.view, &s.view, NULL));
  PetscOptionsHeadEnd();
  m->algorithm   = (MatArrowAlgorithm)algorithm;
  m->arrangement = (MatArrowArrangement)arrangement;
  s.backend      = (MatArrowBackend)backend;
  s.kernel       = (MatArrowKernel)kernel;
  s.precision    = (MatArrowPrecision)precision;
  PetscCall(ArrowChangeSettings(A, state, &s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowEnsureOptions(Mat A, MatArrowState state)
{
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (state->hasReadOptions) PetscFunctionReturn(PETSC_SUCCESS);
  /* Under a title of its own, or -help would take it for the matrix's options that it has shown already */
  PetscOptionsBegin(PetscObjectComm((PetscObject)A), ((PetscObject)A)->prefix, "Options of an arrow matrix", "Mat");
  PetscOptionsObject->options = ((PetscObject)A)->options;
  if (!error) error = ArrowSetFromOptions(A, state, PetscOptionsObject);
  PetscOptionsEnd();
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
