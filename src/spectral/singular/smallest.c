/* The smallest triplets of a small matrix, where the Gram matrix alone does not give them. Stages work only from the top down, so this
 * finds all. */
#include "spectral/singular/smallest.h"
#include "sys/memory.h"

enum { MOST_VALUES = 1000 };

/* Replaces all of a matrix's triplets by the last ones, smallest first */
static PetscErrorCode KeepSmallest(PetscInt count, ArrowTriplets *triplets)
{
  const PetscInt all    = triplets->count;
  const size_t   height = ArrowColumns(triplets->vectors[0]);
  PetscScalar   *choice;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(height * ArrowBundlesFor(count) * ARROW_BUNDLE, &choice));
  for (PetscInt t = 0; t < count; t++) choice[t * height + all - 1 - t] = 1;
  for (int side = 0; side < ARROW_BOTH_SIDES; side++)
    PetscCall(ArrowBundlesCombine(triplets->vectors[side], choice, ArrowSlice(triplets->vectors[side], 0, ArrowBundlesFor(count))));
  for (PetscInt t = 0; t < all / 2; t++) {
    ArrowSwap(PetscReal, triplets->value[t], triplets->value[all - 1 - t]);
    ArrowSwap(PetscReal, triplets->error[t], triplets->error[all - 1 - t]);
  }
  triplets->wanted = triplets->count = triplets->converged = count;
  PetscCall(PetscFree(choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the way to the smallest values, the others are of no use to the caller */
static PetscErrorCode ReportNothing(void *context, PETSC_UNUSED PetscInt found, PETSC_UNUSED PetscInt count, const PetscReal values[],
                                    const PetscReal errors[], PetscBool *stops)
{
  const ArrowRequest *request = (const ArrowRequest *)context;

  return request->report(request->context, 0, 0, values, errors, stops);
}

static PetscErrorCode PassErrorOn(void *context, PetscReal value, PetscReal residual, PetscReal *error)
{
  const ArrowRequest *request = (const ArrowRequest *)context;

  return request->error(request->context, value, residual, error);
}

PetscErrorCode ArrowFindSmallestAmongAll(const ArrowRequest *request, ArrowRectangle *r, ArrowSingularSummary *summary,
                                         ArrowTriplets *triplets)
{
  const PetscLayout longer = r->like[r->longSide].rows;
  ArrowRequest      given = *request, all = given;
  double            memory;

  PetscFunctionBegin;
  all.wanted = all.columns = r->like[r->shortSide].rows->N;
  all.which                = ARROW_LARGEST;
  all.context              = &given;
  all.error                = PassErrorOn;
  all.report               = ReportNothing;
  PetscCall(ArrowMemoryOfRank(longer->comm, &memory));
  memory -= 4.0 * (double)longer->n * (double)all.wanted * sizeof(PetscScalar);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &memory, 1, MPI_DOUBLE, MPI_MIN, longer->comm));
  if (all.wanted > MOST_VALUES || memory < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowTripletsDestroy(triplets));
  PetscCall(ArrowFindTriplets(&all, r, r->like[r->shortSide], 0, summary, triplets));
  if (triplets->converged == all.wanted) PetscCall(KeepSmallest(given.wanted, triplets));
  else triplets->count = triplets->converged = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
