/* Reads from an EPS what is solved and what is asked for. */
#include "eps/bv.h"
#include "eps/epsarrow.h"
#include "operator/convert.h"
#include "operator/entries.h"

/* With its entries in AIJ's form, if they can be had */
static PetscErrorCode GetMatrix(EPS eps, PetscInt number, PetscBool takesDense, Mat *A, PetscBool *isFromDevice)
{
  PetscBool isSquare;
  Mat       given;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(eps->st, number, &given));
  /* PETSc's conversion to a parallel SELL matrix leaves this undone */
  PetscCall(PetscLayoutSetUp(given->rmap));
  PetscCall(PetscLayoutSetUp(given->cmap));
  PetscCall(PetscLayoutCompare(given->rmap, given->cmap, &isSquare));
  PetscCheck(isSquare, PetscObjectComm((PetscObject)eps), PETSC_ERR_ARG_SIZ, "The matrix's rows and columns must have the same owners");
  PetscCall(ArrowCopyAsAIJ(given, takesDense, A, isFromDevice));
  if (!*A) PetscCall(PetscObjectReference((PetscObject)(*A = given)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsAtAnEnd(EPS eps)
{
  return (PetscBool)(eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL || eps->which == EPS_SMALLEST_REAL);
}

PetscErrorCode ArrowReadProblem(EPS eps, ArrowProblem *problem, PetscBool *isFromDevice)
{
  const PetscBool mayNeedFactor = (PetscBool)(eps->isgeneralized || !IsAtAnEnd(eps) || ArrowHasThreshold(eps));
  ArrowBundles    like          = {.backend = &ArrowBackendResident, .kernels = ArrowGetKernels(MAT_ARROW_KERNEL_AUTO)};
  Mat             A;

  PetscFunctionBegin;
  if (eps->isgeneralized) PetscCall(GetMatrix(eps, 1, PETSC_TRUE, &problem->M, isFromDevice));
  PetscCall(GetMatrix(eps, 0, mayNeedFactor, &problem->A, isFromDevice));
  PetscCall(STGetMatrix(eps->st, 0, &A));
  like.rows = A->rmap;
  PetscCall(ArrowThreadsOfMatrix(problem->A, &like.threads));
  problem->deflated = eps->nds;
  problem->guesses  = eps->nini;
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(eps->nds), &problem->deflation));
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, ArrowBundlesFor(eps->nini), &problem->initial));
  PetscCall(ArrowReadColumns(eps->V, -eps->nds, eps->nds, problem->deflation));
  PetscCall(ArrowReadColumns(eps->V, 0, eps->nini, problem->initial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsExact(PC pc, PetscBool *isExact)
{
  return PetscObjectTypeCompareAny((PetscObject)pc, isExact, PCLU, PCCHOLESKY, PCREDUNDANT, PCSVD, "");
}

/* A PC under our prefix is LOBPCG's, unless it is exact or has a KSP around it, which makes it the inverse's. The ST's counts too if LOBPCG
   is asked for, or if it is a multigrid method. */
static PetscErrorCode ReadPreconditioner(EPS eps, ArrowRequest *request)
{
  const PetscObject object  = (PetscObject)eps;
  const PetscBool   insists = (PetscBool)(request->method == ARROW_METHOD_LOBPCG);
  PetscBool         hasPC, hasKSP, isExact = PETSC_FALSE, isMultigrid;
  PC                pc;

  PetscFunctionBegin;
  if (request->method == ARROW_METHOD_LANCZOS || request->inversion == ARROW_INVERT_ALWAYS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-eps_arrow_pc_type", &hasPC));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, "-eps_arrow_ksp_type", &hasKSP));
  if (hasPC && (insists || !hasKSP)) {
    PetscCall(PCCreate(object->comm, &request->preconditioner));
    PetscCall(PetscObjectSetOptions((PetscObject)request->preconditioner, object->options));
    PetscCall(PCSetOptionsPrefix(request->preconditioner, object->prefix));
    PetscCall(PCAppendOptionsPrefix(request->preconditioner, "eps_arrow_"));
    PetscCall(PCSetFromOptions(request->preconditioner));
    if (!insists) PetscCall(IsExact(request->preconditioner, &isExact));
    if (isExact) PetscCall(PCDestroy(&request->preconditioner));
    else request->namesSolver = PETSC_FALSE;
  } else if (!hasPC && eps->st->ksp && (insists || eps->isgeneralized)) {
    PetscCall(KSPGetPC(eps->st->ksp, &pc));
    PetscCall(IsExact(pc, &isExact));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &isMultigrid, PCGAMG, PCHYPRE, PCML, ""));
    if (isMultigrid || (insists && !isExact && ((PetscObject)pc)->type_name))
      PetscCall(PetscObjectReference((PetscObject)(request->preconditioner = pc)));
  }
  if (request->preconditioner && request->which <= ARROW_SMALLEST) request->method = ARROW_METHOD_LOBPCG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArrowWhich ReadWhich(EPS eps, EPSArrowSide side)
{
  if (IsAtAnEnd(eps))
    return eps->which == EPS_LARGEST_REAL ? ARROW_LARGEST : eps->which == EPS_SMALLEST_REAL ? ARROW_SMALLEST : ARROW_LARGEST_MAGNITUDE;
  if (eps->which == EPS_ALL || side == EPS_ARROW_SIDE_BOTH) return ARROW_NEAREST;
  return side == EPS_ARROW_SIDE_ABOVE ? ARROW_NEXT_ABOVE : ARROW_NEXT_BELOW;
}

PetscErrorCode ArrowReadRequest(EPS eps, ArrowRequest *request)
{
  const EPS_Arrow              *arrow        = (const EPS_Arrow *)eps->data;
  const ArrowSolverSettings    *settings     = &arrow->settings;
  static const ArrowInversion   inversions[] = {[EPS_ARROW_FILTER_AUTO]       = ARROW_INVERT_IF_CHEAP,
                                                [EPS_ARROW_FILTER_POLYNOMIAL] = ARROW_INVERT_NEVER,
                                                [EPS_ARROW_FILTER_INVERSE]    = ARROW_INVERT_ALWAYS};
  static const ArrowEigenMethod methods[]    = {[EPS_ARROW_METHOD_AUTO]    = ARROW_METHOD_ANY,
                                                [EPS_ARROW_METHOD_LANCZOS] = ARROW_METHOD_LANCZOS,
                                                [EPS_ARROW_METHOD_LOBPCG]  = ARROW_METHOD_LOBPCG};

  PetscFunctionBegin;
  *request = (ArrowRequest){.which   = ReadWhich(eps, settings->side),
                            .target  = eps->which == EPS_TARGET_MAGNITUDE || eps->which == EPS_TARGET_REAL ? PetscRealPart(eps->target) : 0,
                            .wanted  = PetscMin(PetscMax(eps->nev, 1), eps->n - eps->nds),
                            .columns = PetscMin(eps->ncv, eps->nev + eps->mpd),
                            .mayGrow = (PetscBool)(eps->ncv == arrow->ownColumns && eps->mpd == arrow->ownColumns),
                            .tolerance      = eps->tol,
                            .method         = methods[settings->method],
                            .inversion      = inversions[settings->filter],
                            .mergesTwins    = settings->mergesTwins,
                            .allowsSingle   = (PetscBool)(settings->precision == EPS_ARROW_PRECISION_AUTO),
                            .allowsRounding = (PetscBool)(eps->conv != EPS_CONV_USER),
                            .keepsSector    = (PetscBool)(settings->keepsSector && eps->nini > 0),
                            .owner          = (PetscObject)eps,
                            .context        = eps};
  PetscCall(ArrowOptionsNameSolver(request->owner, &request->namesSolver));
  PetscCall(ReadPreconditioner(eps, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}
