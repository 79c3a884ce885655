/* Bytes and messages as Open MPI's monitoring counts them, beside the planner's own figures. */
#include "suite.h"
#include "tools/contest.h"

/* What this rank has sent to each rank so far */
typedef struct {
  MPI_T_pvar_session session;
  MPI_T_pvar_handle  handles[2];
} Monitor;

static PetscErrorCode MonitorStart(Monitor *monitor)
{
  static const char *const names[] = {"pml_monitoring_messages_size", "pml_monitoring_messages_count"};
  int                      provided, index, count;

  PetscCallMPI(MPI_T_init_thread(MPI_THREAD_SINGLE, &provided));
  PetscCallMPI(MPI_T_pvar_session_create(&monitor->session));
  for (int t = 0; t < 2; t++) {
    PetscCheck(MPI_T_pvar_get_index(names[t], MPI_T_PVAR_CLASS_SIZE, &index) == MPI_SUCCESS, WORLD, PETSC_ERR_SUP,
               "This needs Open MPI with --mca pml ob1,monitoring --mca pml_monitoring_enable 1");
    PetscCallMPI(MPI_T_pvar_handle_alloc(monitor->session, index, &WORLD, &monitor->handles[t], &count));
    CHECK(count == Ranks());
    PetscCallMPI(MPI_T_pvar_start(monitor->session, monitor->handles[t]));
  }
  return PETSC_SUCCESS;
}

/* The busiest rank's bytes and messages, sent plus received, in one product */
static PetscErrorCode Count(const Monitor *monitor, ToolEntrant *entrant, PetscInt64 busiest[2])
{
  size_t     *sent;
  PetscInt64 *moved;

  PetscCall(PetscCalloc2(4 * (size_t)Ranks(), &sent, Ranks(), &moved));
  for (size_t t = 0; t < 4; t++) {
    if (t == 2) PetscCall(ToolEntrantMultiply(entrant));
    PetscCallMPI(MPI_T_pvar_read(monitor->session, monitor->handles[t % 2], sent + t * Ranks()));
  }
  for (size_t t = 0; t < 2; t++) {
    PetscCall(PetscArrayzero(moved, Ranks()));
    for (PetscMPIInt r = 0; r < Ranks(); r++) {
      const PetscInt64 amount = (PetscInt64)(sent[(t + 2) * Ranks() + r] - sent[t * Ranks() + r]);

      moved[r] += amount;
      moved[Rank()] += amount;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, moved, Ranks(), MPIU_INT64, MPI_SUM, WORLD));
    busiest[t] = 0;
    for (PetscMPIInt r = 0; r < Ranks(); r++) busiest[t] = PetscMax(busiest[t], moved[r]);
  }
  return PetscFree2(sent, moved);
}

/* Prints CSV for the matrix of -matrix and the methods of -methods */
CASE(input_traffic)
{
  ToolContest contest = {.k = 32};
  Monitor     monitor;
  Mat         A;

  PetscCall(LoadInput(&A));
  PetscCall(ToolGetMethods("arrow", &contest));
  PetscCall(ToolContestSetUp(A, &contest));
  PetscCall(MonitorStart(&monitor));
  PetscCall(PetscPrintf(WORLD, "method,bytes,messages,planned_bytes,planned_messages,balance,rounds\n"));
  for (ToolEntrant *e = contest.entrants; e < contest.entrants + contest.n; e++) {
    PetscInt64 counted[2] = {0, 0};

    PetscCall(Count(&monitor, e, counted));
    if (!e->method.isAIJ) PetscCall(MatArrowGetInfo(e->A, &e->info));
    PetscCall(PetscPrintf(WORLD, "%s,%" PetscInt64_FMT ",%" PetscInt64_FMT ",%.0f,%" PetscInt64_FMT ",%.3f,%" PetscInt_FMT "\n",
                          e->method.name, counted[0], counted[1], ToolBytes(e->info.cost.traffic, contest.k), e->info.cost.messages,
                          (double)e->info.cost.balance, e->info.rounds));
  }
  PetscCallMPI(MPI_T_pvar_session_free(&monitor.session));
  PetscCallMPI(MPI_T_finalize());
  PetscCall(ToolContestDestroy(&contest));
  return MatDestroy(&A);
}
