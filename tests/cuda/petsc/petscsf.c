/* Wrappers that stand in for a PetscSF that takes device memory. It knows only the default stream, which ours do not wait for. With
   GPU-aware MPI a message lands at once; with -late_messages it lands by a copy on that stream, as it does without. */
#include "../../suite/suite.h"
#include "cuda_runtime_api.h"
#include <petscsf.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses the names */
/* The exchanges of device memory that are under way: at most an expand and a fold */
static PetscSF onDevice[2];

PetscBool fakeSendsFromDevice = PETSC_FALSE;

static PetscSF *Find(PetscSF sf)
{
  return onDevice[0] == sf ? &onDevice[0] : onDevice[1] == sf ? &onDevice[1] : NULL;
}

static void *Reach(PetscSF sf, const void *pointer)
{
  return Find(sf) ? FakeReach(pointer, 0) : (void *)pointer;
}

static PetscErrorCode BeginOnDevice(PetscSF sf)
{
  CHECK(Find(NULL) && cudaStreamSynchronize(NULL) == cudaSuccess);
  *Find(NULL) = sf;
  return PETSC_SUCCESS;
}

static PetscErrorCode DelayArrival(PetscSF sf, MPI_Datatype unit, PetscBool atRoots, void *to)
{
  PetscBool isLate = PETSC_FALSE;
  PetscInt  roots, leaves;
  int       size;

  PetscCall(PetscOptionsGetBool(NULL, NULL, "-late_messages", &isLate, NULL));
  PetscCall(PetscSFGetGraph(sf, &roots, &leaves, NULL, NULL));
  PetscCallMPI(MPI_Type_size(unit, &size));
  const size_t bytes = (size_t)(atRoots ? roots : leaves) * size;
  char        *arrived;

  if (!Find(sf) || !isLate || !bytes) return PETSC_SUCCESS;
  PetscCall(PetscMalloc1(bytes, &arrived));
  memcpy(arrived, Reach(sf, to), bytes);
  memset(Reach(sf, to), -1, bytes);
  CHECK(cudaMemcpyAsync(to, arrived, bytes, cudaMemcpyHostToDevice, NULL) == cudaSuccess);
  fakeDevice.uploaded -= bytes;
  return PetscFree(arrived);
}

#define WRAP(Kind, atRoots)                                                                                                                \
  PetscErrorCode __real_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF, MPI_Datatype, const void *, void *, MPI_Op);                                           \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF, MPI_Datatype, PetscMemType, const void *, PetscMemType, void *, MPI_Op);  \
  PetscErrorCode __wrap_PetscSF##Kind##WithMemTypeBegin(PetscSF sf, MPI_Datatype unit, PetscMemType fromType, const void *from,            \
                                                        PetscMemType toType, void *to, MPI_Op op)                                          \
  {                                                                                                                                        \
    CHECK(fromType == toType && !(fakeSendsFromDevice && !PetscMemTypeDevice(fromType)));                                                  \
    if (PetscMemTypeDevice(fromType)) PetscCall(BeginOnDevice(sf));                                                                        \
    return PetscSF##Kind##Begin(sf, unit, Reach(sf, from), Reach(sf, to), op);                                                             \
  }                                                                                                                                        \
  PetscErrorCode __wrap_PetscSF##Kind##End(PetscSF sf, MPI_Datatype unit, const void *from, void *to, MPI_Op op)                           \
  {                                                                                                                                        \
    PetscCall(__real_PetscSF##Kind##End(sf, unit, Reach(sf, from), Reach(sf, to), op));                                                    \
    PetscCall(DelayArrival(sf, unit, atRoots, to));                                                                                        \
    if (Find(sf)) *Find(sf) = NULL;                                                                                                        \
    return PETSC_SUCCESS;                                                                                                                  \
  }
WRAP(Bcast, PETSC_FALSE)
WRAP(Reduce, PETSC_TRUE)
/* NOLINTEND(bugprone-reserved-identifier) */
