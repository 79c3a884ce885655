/* usage: race FILE [-k 32] [-repeat 11]

   Times AIJ, arrow in both layouts, a step of MatArrowIterate(), the streaming floor and the peers, in turn, round after round.
   Checks every result, and prints the medians as CSV. Needs real scalars and 32-bit indices, as the peers do. */
#include "peers.h"
#include "tools/contest.h"
#include <unistd.h>

enum { PRODUCTS = 3, ITERATE = PRODUCTS, ITERATE_SINGLE, FLOOR, FIRST_PEER, MOST_RUNNERS = FIRST_PEER + 4, STEPS = 12 };
static const double TOLERANCE = 1e-11, SINGLE_TOLERANCE = 1e-3;

typedef struct {
  ToolContest contest;
  PetscMPIInt rank, size;
  Mat         X; /* for the iteration */
  double     *from, *to, withNonzeros;
  size_t      bytes;
  Mat        *whole; /* on rank 0 */
  Peer       *peers[MOST_RUNNERS];
  int         runners;
} Race;

/* The other ranks sleep, so that rank 0's threads have their cores */
static PetscErrorCode WaitQuietly(void)
{
  MPI_Request request;

  PetscCallMPI(MPI_Ibarrier(PETSC_COMM_WORLD, &request));
  for (int done = 0; !done; (void)usleep(done ? 0 : 2000)) PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreatePeers(Mat A, Race *race)
{
  PeerMatrix         matrix = {.rows = A->rmap->N, .columns = A->cmap->N};
  const PetscScalar *x, *y;
  PetscMemType       memory;
  IS                 all;
  Mat                X, Y;

  for (race->runners = FIRST_PEER; PeerName(race->runners - FIRST_PEER);) race->runners++;
  PetscCall(ISCreateStride(PETSC_COMM_SELF, race->rank ? 0 : A->rmap->N, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(A, 1, &all, &all, MAT_INITIAL_MATRIX, &race->whole));
  PetscCall(ISDestroy(&all));
  if (race->rank) return WaitQuietly();
  PetscCall(MatSeqAIJGetCSRAndMemType(race->whole[0], &matrix.start, &matrix.column, (PetscScalar **)&matrix.value, &memory));
  PetscCall(ToolCreateRandom(race->whole[0]->cmap, race->contest.k, 1, &X));
  PetscCall(MatMatMult(race->whole[0], X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  PetscCall(MatDenseGetArrayRead(X, &x));
  PetscCall(MatDenseGetArrayRead(Y, &y));
  for (int r = FIRST_PEER; r < race->runners; r++) {
    race->peers[r] = PeerCreate(r - FIRST_PEER, &matrix, race->contest.k, x, race->size);
    PeerMultiply(race->peers[r]);
    PetscCheck(PeerDifference(race->peers[r], y) < (strstr(PeerName(r - FIRST_PEER), "single") ? SINGLE_TOLERANCE : TOLERANCE),
               PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s differs from AIJ", PeerName(r - FIRST_PEER));
  }
  PetscCall(MatDenseRestoreArrayRead(X, &x));
  PetscCall(MatDenseRestoreArrayRead(Y, &y));
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&X));
  return WaitQuietly();
}

static PetscErrorCode SetUp(Mat A, Race *race)
{
  const ToolEntrant *ordered = &race->contest.entrants[PRODUCTS - 1];
  MatInfo            info;
  PetscReal          difference;

  PetscCall(ToolChooseMethods("arrow,arrow-ordered", &race->contest));
  PetscCall(ToolContestRun(A, &race->contest));
  PetscCall(MatDuplicate(ordered->X, MAT_COPY_VALUES, &race->X));
  PetscCall(MatArrowIterate(ordered->A, 1, NULL, NULL, race->X));
  PetscCall(ToolDifference(race->X, ordered->Y, &difference));
  PetscCheck(difference < TOLERANCE, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "A step differs from a product");
  race->bytes = (size_t)ToolBytes(A->rmap->n, race->contest.k);
  race->from  = PeerAllocate(race->bytes / sizeof(double));
  race->to    = PeerAllocate(race->bytes / sizeof(double));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  race->withNonzeros = 1 + info.nz_used * (sizeof(PetscScalar) + sizeof(PetscInt)) / (2 * ToolBytes(A->rmap->N, race->contest.k));
  return CreatePeers(A, race);
}

/* A step is a whole call with ReLU, X's way in and out included, over its number of steps */
static PetscErrorCode Run(Race *race, int runner, double *seconds)
{
  ToolEntrant *const ordered  = &race->contest.entrants[PRODUCTS - 1];
  const PetscBool    iterates = (PetscBool)(runner == ITERATE || runner == ITERATE_SINGLE);

  if (iterates) PetscCall(MatCopy(ordered->X, race->X, SAME_NONZERO_PATTERN));
  PetscCall(MatArrowSetPrecision(ordered->A, runner == ITERATE_SINGLE ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();

  if (runner < PRODUCTS) PetscCall(ToolEntrantMultiply(&race->contest.entrants[runner]));
  else if (iterates) PetscCall(MatArrowIterate(ordered->A, STEPS, MatArrowSigmaReLU, NULL, race->X));
  else if (runner == FLOOR) memcpy(race->to, race->from, race->bytes);
  else if (!race->rank) PeerMultiply(race->peers[runner]);
  *seconds = (MPI_Wtime() - start) * (runner == FLOOR ? race->withNonzeros : iterates ? 1.0 / STEPS : 1);
  if (runner >= FIRST_PEER) PetscCall(WaitQuietly());
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode Report(Race *race, PetscInt repeat)
{
  double *times;

  PetscCall(PetscMalloc1((size_t)race->runners * repeat, &times));
  /* Steps set themselves up on their first call */
  for (int r = ITERATE; r <= ITERATE_SINGLE; r++) PetscCall(Run(race, r, times));
  for (PetscInt round = 0; round < repeat; round++) {
    for (int r = 0; r < race->runners; r++) PetscCall(Run(race, r, &times[(size_t)r * repeat + round]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method,median_ms,setup_s,plan_mb\n"));
  for (int r = 0; r < race->runners; r++) {
    const ToolEntrant *e    = &race->contest.entrants[PetscMin(r, PRODUCTS - 1)];
    const char        *name = r < PRODUCTS          ? e->method.name
                              : r == ITERATE        ? "iterate"
                              : r == ITERATE_SINGLE ? "iterate-single"
                              : r == FLOOR          ? "floor"
                                                    : PeerName(r - FIRST_PEER);

    PetscCall(PetscSortReal(repeat, times + (size_t)r * repeat));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s,%.4f,%.4f,%.2f\n", name, 1e3 * times[(size_t)r * repeat + repeat / 2],
                          r < PRODUCTS ? e->setUp : NAN, r < PRODUCTS ? e->info.planMemory / 1e6 : NAN));
  }
  return PetscFree(times);
}

int main(int argc, char *argv[])
{
  Race      race   = {.contest = {.k = 32, .repeat = 1}};
  ToolInput input  = {.name = argc > 1 ? argv[1] : "stars:1000000"};
  PetscInt  repeat = 11;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &race.rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &race.size));
  PetscCall(ToolGetCount("-k", 1, &race.contest.k));
  PetscCall(ToolGetCount("-repeat", 1, &repeat));
  PetscCall(ToolRead(&input));
  PetscCall(SetUp(input.A, &race));
  PetscCall(Report(&race, repeat));
  for (int r = FIRST_PEER; r < race.runners && !race.rank; r++) PeerDestroy(race.peers[r]);
  free(race.from);
  free(race.to);
  PetscCall(MatDestroySubMatrices(1, &race.whole));
  PetscCall(MatDestroy(&race.X));
  PetscCall(ToolContestDestroy(&race.contest));
  PetscCall(MatDestroy(&input.A));
  return PetscFinalize();
}
