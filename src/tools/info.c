#include "tools/contest.h"
#include "sys/route.h"

static PetscErrorCode SetToOnes(Mat block)
{
  MatInfo      info;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(block, &values));
  for (PetscInt t = 0; t < (PetscInt)info.nz_used; t++) values[t] = 1;
  PetscCall(MatSeqAIJRestoreArray(block, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts by a product of ones with the pattern */
static PetscErrorCode PrintDegrees(Mat A)
{
  Mat pattern, blocks[2] = {NULL, NULL};
  Vec along[2];

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &pattern));
  if (A->rmap->size > 1) PetscCall(MatMPIAIJGetSeqAIJ(pattern, &blocks[0], &blocks[1], NULL));
  else blocks[0] = pattern;
  for (int b = 0; b < 2 && blocks[b]; b++) PetscCall(SetToOnes(blocks[b]));
  PetscCall(MatCreateVecs(pattern, &along[1], &along[0]));
  for (int byColumns = 0; byColumns < 2; byColumns++) {
    const PetscLayout  layout = byColumns ? A->cmap : A->rmap;
    const PetscScalar *degree;
    PetscInt64         largest = 0, sums[2] = {0, 0};

    PetscCall(VecSet(along[!byColumns], 1));
    PetscCall(byColumns ? MatMultTranspose(pattern, along[0], along[1]) : MatMult(pattern, along[1], along[0]));
    PetscCall(VecGetArrayRead(along[byColumns], &degree));
    for (PetscInt i = 0; i < layout->n; i++) {
      largest = PetscMax(largest, (PetscInt64)PetscRealPart(degree[i]));
      sums[0] += (PetscInt64)PetscRealPart(degree[i]);
      sums[1] += degree[i] == 0;
    }
    PetscCall(VecRestoreArrayRead(along[byColumns], &degree));
    PetscCall(ArrowReduce(layout->comm, MPI_MAX, 1, &largest));
    PetscCall(ArrowReduce(layout->comm, MPI_SUM, 2, sums));
    PetscCall(PetscPrintf(layout->comm, "nonzeros a %s: mean %.2f, largest %" PetscInt64_FMT ", %" PetscInt64_FMT " empty\n",
                          byColumns ? "column" : "row", (double)sums[0] / (double)PetscMax(layout->N, 1), largest, sums[1]));
  }
  PetscCall(VecDestroy(&along[0]));
  PetscCall(VecDestroy(&along[1]));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTraffic(Mat A, PetscInt ranks)
{
  MatArrowInfo info;

  PetscFunctionBegin;
  ToolProgress("planning for %" PetscInt_FMT " ranks", ranks);
  PetscCall(MatArrowPredict(A, (PetscMPIInt)ranks, PETSC_FALSE, &info));
  ToolProgress(NULL);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "modelled for %" PetscInt_FMT " ranks: the busiest moves %" PetscInt64_FMT " dense rows (AIJ: %" PetscInt64_FMT
                        ") and has %.2f times the mean work (AIJ: %.2f)\n",
                        ranks, info.cost.traffic, info.aij.traffic, (double)info.cost.balance, (double)info.aij.balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintVerdict(Mat A, ToolContest *contest)
{
  const ToolEntrant *const arrow = &contest->entrants[1];

  PetscFunctionBegin;
  PetscCall(ToolChooseMethods("arrow", contest));
  PetscCall(ToolContestRun(A, contest));
  const double speedUp = contest->entrants[0].median / arrow->median, clearly = 1.1;

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "measured here with %" PetscInt_FMT " columns: a product is %.1f times as fast as AIJ's\n",
                        contest->k, speedUp));
  if (speedUp > clearly)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "arrow will help after about %" PetscInt64_FMT " products\n",
                          (PetscInt64)ToolBreakEven(contest, arrow)));
  else
    PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "arrow will not help much in this order and on these ranks; `bench` also tries the arrow layout\n"));
  PetscCall(ToolContestDestroy(contest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolInfo(ToolInput *input)
{
  ToolContest contest = {.k = 32, .repeat = 3};
  PetscInt    ranks   = 16, components;
  Mat         hermitian;

  PetscFunctionBegin;
  PetscCall(ToolGetCount("-k", 1, &contest.k));
  PetscCall(ToolGetCount("-ranks", 1, &ranks));
  PetscCall(ToolRead(input));
  PetscCall(ToolDescribe(input));
  PetscCall(PrintDegrees(input->A));
  PetscCall(PetscArrowGetHermitianPart(input->A, &hermitian));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %s\n", PetscDefined(USE_COMPLEX) ? "Hermitian" : "symmetric",
                        hermitian == input->A ? "yes"
                        : hermitian           ? "up to rounding"
                                              : "no"));
  PetscCall(MatDestroy(&hermitian));
  if (input->A->rmap->N == input->A->cmap->N) {
    PetscCall(ToolPrintComponents(input, &components));
    PetscCall(PrintTraffic(input->A, ranks));
  }
  PetscCall(PrintVerdict(input->A, &contest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
