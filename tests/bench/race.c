/* usage: race FILE [-k 32] [-repeat 11] [-serial_share]

   Times AIJ, arrow in both layouts, a step of MatArrowIterate(), the streaming floor, one process with one thread and with a thread
   for each rank, and the peers, in turn, round after round. Checks every result, and prints the medians as CSV. Needs real scalars and
   32-bit indices, as the peers do.

   With -serial_share it prints only the share of the threads' set-up that stays serial, which needs OMP_WAIT_POLICY=passive. */
#include "peers.h"
#include "tools/contest.h"
#include <time.h>
#include <unistd.h>

enum { PRODUCTS = 3, ITERATE = PRODUCTS, ITERATE_SINGLE, FLOOR, ALONE, FIRST_PEER = ALONE + 5, MOST_RUNNERS = FIRST_PEER + 4, STEPS = 12 };
static const char *const names[FIRST_PEER] = {
  [ITERATE] = "iterate", "iterate-single", "floor", "thread", "threads", "thread-iterate", "threads-iterate", "threads-iterate-single"};
static const double TOLERANCE = 1e-11, SINGLE_TOLERANCE = 1e-3;

typedef struct {
  ToolContest contest;
  PetscMPIInt rank, size;
  Mat         X; /* for the iteration */
  double     *from, *to, withNonzeros;
  size_t      bytes;
  Mat        *whole;                    /* on rank 0 */
  Mat         alone[4], aloneX, aloneY; /* on rank 0: in the caller's layout and the arrow layout, each with one thread and with all */
  double      serialShare[2];           /* of the set-up in those layouts */
  Peer       *peers[MOST_RUNNERS];
  int         runners;
} Race;

/* The other ranks sleep, so that rank 0's threads have their cores. Each look at the barrier takes one away for a while. Idle threads
   spin for some milliseconds, which must end before the ranks get their cores back. */
static PetscErrorCode WaitQuietly(void)
{
  enum { NAP_MICROSECONDS = 50000 };
  MPI_Request request;

  (void)usleep(NAP_MICROSECONDS);
  PetscCallMPI(MPI_Ibarrier(PETSC_COMM_WORLD, &request));
  for (int done = 0; !done; (void)usleep(done ? 0 : NAP_MICROSECONDS)) PetscCallMPI(MPI_Test(&request, &done, MPI_STATUS_IGNORE));
  return PETSC_SUCCESS;
}

static double Seconds(clockid_t clock)
{
  struct timespec now;

  (void)clock_gettime(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static PetscErrorCode RunAlone(Race *race, int which, double *seconds)
{
  const Mat A = race->alone[PetscMin(which, 3)];

  if (which >= 2) PetscCall(MatCopy(race->aloneX, race->aloneY, SAME_NONZERO_PATTERN));
  PetscCall(MatArrowSetPrecision(A, which == 4 ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE));
  if (which == 1 || which >= 3) PeerWakeThreads(race->size);
  *seconds = MPI_Wtime();
  if (which < 2) PetscCall(MatMatMult(A, race->aloneX, MAT_REUSE_MATRIX, PETSC_DEFAULT, &race->aloneY));
  else PetscCall(MatArrowIterate(A, STEPS, MatArrowSigmaReLU, NULL, race->aloneY));
  *seconds = (MPI_Wtime() - *seconds) / (which < 2 ? 1 : STEPS);
  return PETSC_SUCCESS;
}

/* The serial share comes from processor times, so idle threads must sleep: what the other threads spend, the caller spends as well */
static PetscErrorCode SetUpAlone(Race *race, Mat expected)
{
  PetscReal difference;
  double    unused;

  PetscCall(MatDuplicate(expected, MAT_COPY_VALUES, &race->aloneY));
  for (int which = 1; which < 4; which += 2) {
    double process[3], caller[3];

    if (which == 1) PetscCall(MatConvert(race->whole[0], MATARROW, MAT_INITIAL_MATRIX, &race->alone[1]));
    PetscCall(MatArrowSetThreads(race->alone[1], race->size));
    for (int t = 0; t < 3; t++) {
      process[t] = Seconds(CLOCK_PROCESS_CPUTIME_ID);
      caller[t]  = Seconds(CLOCK_THREAD_CPUTIME_ID);
      if (which == 3 && !t) PetscCall(MatArrowCreateOrdered(race->alone[1], &race->alone[3], NULL));
      if (t < 2) PetscCall(RunAlone(race, which, &unused));
    }
    const double all = 2 * process[1] - process[0] - process[2], others = all - (2 * caller[1] - caller[0] - caller[2]);

    race->serialShare[which / 2] = 1 - others * race->size / (race->size - 1) / all;
    if (which == 1) PetscCall(ToolDifference(race->aloneY, expected, &difference));
    PetscCheck(difference < TOLERANCE, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Threads differ from AIJ");
    PetscCall(MatDuplicate(race->alone[which], MAT_COPY_VALUES, &race->alone[which - 1]));
    PetscCall(MatArrowSetThreads(race->alone[which - 1], 1));
  }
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
  race->aloneX = X;
  PetscCall(SetUpAlone(race, Y));
  PetscCall(MatDestroy(&Y));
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
  if (!race->rank && runner >= FIRST_PEER) PeerWakeThreads(race->size);
  const double start = MPI_Wtime();

  if (runner < PRODUCTS) PetscCall(ToolEntrantMultiply(&race->contest.entrants[runner]));
  else if (iterates) PetscCall(MatArrowIterate(ordered->A, STEPS, MatArrowSigmaReLU, NULL, race->X));
  else if (runner == FLOOR) memcpy(race->to, race->from, race->bytes);
  else if (!race->rank && runner >= FIRST_PEER) PeerMultiply(race->peers[runner]);
  *seconds = (MPI_Wtime() - start) * (runner == FLOOR ? race->withNonzeros : iterates ? 1.0 / STEPS : 1);
  if (!race->rank && runner >= ALONE && runner < FIRST_PEER) PetscCall(RunAlone(race, runner - ALONE, seconds));
  if (runner >= ALONE) PetscCall(WaitQuietly());
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static PetscErrorCode Report(Race *race, PetscInt repeat)
{
  double *times;

  PetscCall(PetscMalloc1((size_t)race->runners * repeat, &times));
  /* Steps set themselves up on their first call */
  for (int r = ITERATE; r < FIRST_PEER; r++) PetscCall(Run(race, r, times));
  for (PetscInt round = 0; round < repeat; round++) {
    for (int r = 0; r < race->runners; r++) PetscCall(Run(race, r, &times[(size_t)r * repeat + round]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method,median_ms,setup_s,plan_mb\n"));
  for (int r = 0; r < race->runners; r++) {
    const ToolEntrant *e    = &race->contest.entrants[PetscMin(r, PRODUCTS - 1)];
    const char        *name = r < PRODUCTS ? e->method.name : r < FIRST_PEER ? names[r] : PeerName(r - FIRST_PEER);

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
  PetscBool reportsShare;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscArrowInitializePackage());
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &race.rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &race.size));
  /* As mpiexec binds ranks. Left to itself, Linux often wakes a thread on the core of the one that woke it. */
  PeerBindThreads(race.rank, race.rank ? 1 : race.size);
  PetscCall(ToolGetCount("-k", 1, &race.contest.k));
  PetscCall(ToolGetCount("-repeat", 1, &repeat));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-serial_share", &reportsShare));
  PetscCall(ToolRead(&input));
  PetscCall(SetUp(input.A, &race));
  if (reportsShare) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.2f %.2f\n", race.serialShare[0], race.serialShare[1]));
  else PetscCall(Report(&race, repeat));
  for (int r = FIRST_PEER; r < race.runners && !race.rank; r++) PeerDestroy(race.peers[r]);
  for (int t = 0; t < 4; t++) PetscCall(MatDestroy(&race.alone[t]));
  PetscCall(MatDestroy(&race.aloneX));
  PetscCall(MatDestroy(&race.aloneY));
  free(race.from);
  free(race.to);
  PetscCall(MatDestroySubMatrices(1, &race.whole));
  PetscCall(MatDestroy(&race.X));
  PetscCall(ToolContestDestroy(&race.contest));
  PetscCall(MatDestroy(&input.A));
  return PetscFinalize();
}
