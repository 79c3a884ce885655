/* Factors that only count eigenvalues. */
#include "spectral/choose.h"
#include "spectral/normalize.h"
#include "sys/memory.h"

PetscErrorCode ArrowRefuseFactor(PetscObject owner, const ArrowTraits *traits, ArrowFill fill, double memory, const char need[])
{
  PetscFunctionBegin;
  SETERRQ(
    owner->comm, PETSC_ERR_SUP,
    "%s needs a sparse factor, which would take about %.3g GB of memory, for %.2e entries; a rank can give it %.3g GB. The smallest or the "
    "largest eigenvalues need none, if M is definite",
    need, ArrowBytesOfFactor(traits, fill) / 1e9, fill.entries, ArrowBytesForFactor(memory) / 1e9);
}

PetscErrorCode ArrowCreateCounter(PetscObject owner, const ArrowProblem *problem, PetscReal scale, ArrowFactor *earlier,
                                  ArrowFactor *counter)
{
  ArrowTraits traits;
  ArrowFill   fill;
  double      memory;

  PetscFunctionBegin;
  PetscCall(ArrowProblemGetTraits(problem, &traits));
  PetscCall(ArrowMemoryOfRank(owner->comm, &memory));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MIN, owner->comm));
  ArrowFactorKind kind;

  PetscCall(ArrowFactorCreate(problem->A, problem->M, scale, problem->deflation.kernels, owner, counter));
  PetscCall(ArrowFactorEstimate(counter, earlier, ArrowChooseFillLimit(&traits, memory), &fill));
  if (!ArrowChooseCounter(&traits, memory, fill, &kind)) PetscCall(ArrowRefuseFactor(owner, &traits, fill, memory, "Counting eigenvalues"));
  PetscCall(ArrowFactorSetKind(counter, kind, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
