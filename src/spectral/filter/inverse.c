/* The inverse filter's factorisations. */
#include "spectral/filter/inverse.h"
#include "sys/log.h"
#include "sys/route.h"

/* Lanczos is only as accurate as its solves */
static const PetscReal ITERATIVE_TOLERANCE = 1e4 * PETSC_MACHINE_EPSILON;

static PetscBool UsesCHOLMOD(const ArrowInverse *inverse)
{
  return (PetscBool)(inverse->package && !strcmp(inverse->package, MATSOLVERCHOLMOD));
}

static PetscErrorCode CreateKSP(const ArrowInverse *inverse, KSP *ksp)
{
  /* Of PETSc's Cholesky factorisations, only CHOLMOD takes a complex Hermitian matrix */
  const PetscBool needsLU = (PetscBool)(PetscDefined(USE_COMPLEX) && !UsesCHOLMOD(inverse));
  Mat             shifted;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)inverse->matrix), ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, inverse->owner->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, inverse->owner->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, inverse->owner->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, "eps_arrow_"));
  PetscCall(MatDuplicate(inverse->matrix, MAT_DO_NOT_COPY_VALUES, &shifted));
  PetscCall(KSPSetOperators(*ksp, shifted, shifted));
  PetscCall(MatDestroy(&shifted));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetTolerances(*ksp, ITERATIVE_TOLERANCE, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(PCSetType(pc, needsLU ? PCLU : PCCHOLESKY));
  if (inverse->package) PetscCall(PCFactorSetMatSolverType(pc, inverse->package));
  if (inverse->holders) PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGNATURAL));
  /* The matrix is meant to be all but singular */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only options reach CHOLMOD's settings. The first keeps it from ordering the matrix again to compare. The others turn the finished factor
   into plain columns, which halves the time of a solve where most blocks are tiny. */
static PetscErrorCode SetUpCHOLMOD(KSP ksp, PetscBool solvesByColumns)
{
  static const char *const settings[][2] = {
    {"nmethods", "1"}, {"final_asis", "0"}, {"final_super", "0"}, {"final_ll", "1"}, {"final_resymbol", "1"}};
  enum { SETTINGS = PETSC_STATIC_ARRAY_LENGTH(settings) };
  const int   count = solvesByColumns ? SETTINGS : 1;
  char        option[SETTINGS][256];
  const char *prefix;
  PetscBool   isUsers[SETTINGS] = {PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  for (int t = 0; t < count; t++) {
    PetscCall(PetscSNPrintf(option[t], sizeof(option[t]), "-%smat_cholmod_%s", prefix, settings[t][0]));
    PetscCall(PetscOptionsHasName(NULL, NULL, option[t], &isUsers[t]));
    if (!isUsers[t]) PetscCall(PetscOptionsSetValue(NULL, option[t], settings[t][1]));
  }
  /* It would start four threads for each small loop, however few cores the rank has */
  const int            levels = ArrowLimitNesting(0);
  const PetscErrorCode error  = KSPSetUp(ksp);

  (void)ArrowLimitNesting(levels);
  for (int t = 0; t < count; t++) {
    if (!isUsers[t]) PetscCall(PetscOptionsClearValue(NULL, option[t]));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `negative` is -1 where the solver cannot tell */
static PetscErrorCode Factorize(const ArrowInverse *inverse, KSP ksp, PetscInt *negative)
{
  const PetscBool isCHOLMODInBlocks = UsesCHOLMOD(inverse);
  PCFailedReason  failure;
  PetscBool       isCholesky;
  Mat             factor = NULL;
  PC              pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &isCholesky));
  if (isCholesky) {
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &factor));
    /* MUMPS counts all negative pivots only without ScaLAPACK */
    PetscTryMethod(factor, "MatMumpsSetIcntl_C", (Mat, PetscInt, PetscInt), (factor, 13, 1));
  }
  PetscCall(isCHOLMODInBlocks ? SetUpCHOLMOD(ksp, inverse->solvesByColumns) : KSPSetUp(ksp));
  PetscCall(PCGetFailedReason(pc, &failure));
  /* CHOLMOD's factorisation by blocks fails at a negative pivot */
  *negative = failure != PC_NOERROR ? 1 : isCHOLMODInBlocks ? 0 : -1;
  if (failure == PC_NOERROR && factor && factor->ops->getinertia) PetscCall(MatGetInertia(factor, negative, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteError(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char function[],
                                PETSC_UNUSED const char file[], PetscErrorCode error, PetscErrorType type, const char message[],
                                void *owner)
{
  if (type == PETSC_ERROR_INITIAL) (void)PetscInfo((PetscObject)owner, "The factorisation failed: %s\n", message);
  return error;
}

static PetscErrorCode SetShiftOfEnd(ArrowInverse *inverse, int end, PetscReal *leastDiagonal, PetscInt *negative)
{
  PetscReal least;
  Mat       shifted;
  Vec       diagonal;

  PetscFunctionBegin;
  /* Plain columns would not be factorised by blocks again */
  if (inverse->solvesByColumns) PetscCall(KSPDestroy(&inverse->ksp[end]));
  if (!inverse->ksp[end]) PetscCall(CreateKSP(inverse, &inverse->ksp[end]));
  PetscCall(KSPGetOperators(inverse->ksp[end], &shifted, NULL));
  PetscCall(MatCopy(inverse->matrix, shifted, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(shifted, -ArrowSignOfEnd(inverse, end)));
  PetscCall(MatShift(shifted, inverse->shift));
  PetscCall(MatSetOption(shifted, MAT_HERMITIAN, PETSC_TRUE));
  PetscCall(MatCreateVecs(shifted, NULL, &diagonal));
  PetscCall(MatGetDiagonal(shifted, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *leastDiagonal = PetscMin(*leastDiagonal, least);
  *negative      = 1;
  if (!(least > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPushErrorHandler(NoteError, inverse->owner));
  const PetscErrorCode error = Factorize(inverse, inverse->ksp[end], negative);

  PetscCall(PetscPopErrorHandler());
  if (error) *negative = 1;
  /* A failure sticks to a factor */
  if (*negative > 0) PetscCall(KSPDestroy(&inverse->ksp[end]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowInverseSetShift(ArrowInverse *inverse, PetscReal shift, PetscBool *works)
{
  const MPI_Comm comm      = inverse->op->A->rmap->comm;
  PetscInt64     doubts[2] = {0};
  PetscInt       negative  = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(ARROW_Factor, 0, 0, 0, 0));
  inverse->shift     = shift;
  inverse->unit      = PETSC_MAX_REAL;
  inverse->hasFailed = PETSC_FALSE;
  PetscCall(ArrowFactorViewRestore(&inverse->view));
  for (int end = 0; end < (inverse->matrix ? ArrowInverseEnds(inverse) : 0); end++) {
    PetscCall(SetShiftOfEnd(inverse, end, &inverse->unit, &negative));
    doubts[0] += negative > 0;
    doubts[1] += negative < 0;
  }
  if (inverse->order && ArrowInverseEnds(inverse) == 1 && inverse->ksp[0] && !doubts[0])
    PetscCall(ArrowFactorViewGet(inverse->ksp[0], ArrowOperatorThreads(inverse->op), &inverse->view));
  PetscCall(ArrowReduce(comm, MPI_MAX, 2, doubts));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inverse->unit, 1, MPIU_REAL, MPIU_MIN, comm));
  *works               = (PetscBool)!doubts[0];
  inverse->isCertified = (PetscBool)(!doubts[1] || shift > inverse->gershgorin);
  PetscCall(PetscLogEventEnd(ARROW_Factor, 0, 0, 0, 0));
  PetscCall(PetscInfo(inverse->owner, "The shift %.12g %s\n", (double)(shift * inverse->op->scale), *works ? "works" : "fails"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArrowInverseInvert(const ArrowInverse *inverse, PetscReal value, PetscReal *eigenvalue)
{
  const PetscReal s = inverse->shift, sign = ArrowSignOfEnd(inverse, 0), ratio = s / inverse->unit * value;

  /* Both ends together take lambda to 2 unit lambda / (s^2 - lambda^2) */
  if (ArrowInverseEnds(inverse) == 2) *eigenvalue = s * ratio / (1 + PetscSqrtReal(1 + ratio * ratio));
  else if (sign * value > 0) *eigenvalue = sign * s - inverse->unit / value;
  else return PETSC_FALSE;
  return (PetscBool)(value != 0);
}

PetscErrorCode ArrowInverseDestroy(ArrowInverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(ArrowFactorViewRestore(&inverse->view));
  for (int end = 0; end < 2; end++) PetscCall(KSPDestroy(&inverse->ksp[end]));
  PetscCall(MatDestroy(&inverse->B));
  PetscCall(MatDestroy(&inverse->X));
  PetscCall(PetscFree(inverse->allocation));
  PetscCall(ISDestroy(&inverse->order));
  PetscCall(MatDestroy(&inverse->matrix));
  PetscCall(ArrowRowsDestroy(&inverse->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
