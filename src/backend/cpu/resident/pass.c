/* Several steps as one pass of a wavefront. */
#include "backend/cpu/resident/resident.h"

static PetscInt64 WorkOfTasks(const ArrowResident *r, PetscInt first, PetscInt end)
{
  PetscInt64 work = 0;

  for (const ArrowTask *task = r->wavefront.tasks + first; task < r->wavefront.tasks + end; task++)
    work += ArrowWorkBefore(ArrowWorkOfStep(r), task->end) - ArrowWorkBefore(ArrowWorkOfStep(r), task->first);
  return work;
}

void ArrowCountLoadOfPass(ArrowEngine engine, const ArrowResident *r)
{
  const ArrowWavefront *wavefront = &r->wavefront;

  for (int worker = 0; worker < engine->workers; worker++)
    engine->load[0] = PetscMax(engine->load[0], (double)WorkOfTasks(r, wavefront->partStart[worker], wavefront->partStart[worker + 1]));
  engine->load[0] += (double)WorkOfTasks(r, wavefront->start[1], wavefront->start[wavefront->depth + 1]) / engine->workers;
  engine->load[1] = (double)WorkOfTasks(r, 0, wavefront->start[wavefront->depth + 1]) / engine->workers;
}

/* The tiles of these tasks that lie between two amounts of their work. The last pass leaves out the tasks beyond the last step. */
static void RunTasks(const ArrowResident *r, const ArrowSteps *steps, ArrowRange tasks, PetscInt64 from, PetscInt64 to)
{
  const PetscInt      origin = steps->step - steps->step % r->wavefront.depth, depth = PetscMin(r->wavefront.depth, steps->count - origin);
  const ArrowTileWork work = ArrowWorkOfStep(r);
  ArrowRule           rules[ARROW_DEEPEST][2];
  PetscInt64          done = 0;

  for (PetscInt step = 0; step < depth; step++) {
    rules[step][0] = rules[step][1] = ArrowRuleOfStep(r, steps, origin + step, 0);
    rules[step][1].flags |= ARROW_COLD_IN | ARROW_COLD_OUT;
  }
  for (const ArrowTask *task = r->wavefront.tasks + tasks.first; task < r->wavefront.tasks + tasks.end && done < to; task++) {
    const PetscInt64 before = ArrowWorkBefore(work, task->first), all = ArrowWorkBefore(work, task->end) - before;
    const ArrowRange whole = {task->first, task->end};
    const PetscInt   first = from <= done ? whole.first : ArrowCutAtWork(work, whole, before + from - done);
    const PetscInt   end = to >= done + all ? whole.end : ArrowCutAtWork(work, whole, before + to - done), step = origin + task->step;

    done += all;
    if (task->step < depth)
      ArrowMultiplyRun(r, &r->sweep.emit, first, end, &rules[task->step][task->isCold], ArrowRowOf(r, step, 0), ArrowRowOf(r, step + 1, 0));
  }
}

static void ChunksByWorker(const void *context, int worker, PETSC_UNUSED int workers)
{
  const ArrowStepLoop *loop  = (const ArrowStepLoop *)context;
  const PetscInt      *start = loop->r->wavefront.partStart;

  RunTasks(loop->r, loop->steps, (ArrowRange){start[worker], start[worker + 1]}, 0, INT64_MAX);
}

/* Tasks of one step near the boundary, which are independent */
static void BoundaryByWorker(const void *context, int worker, int workers)
{
  const ArrowStepLoop *loop = (const ArrowStepLoop *)context;
  const PetscInt64     all  = WorkOfTasks(loop->r, loop->range.first, loop->range.end);

  RunTasks(loop->r, loop->steps, loop->range, all * worker / workers, all * (worker + 1) / workers);
}

/* The chunks take all steps of a pass during its first; the other steps have only the rows near the boundary left to do */
void ArrowStageWavefront(ArrowStepLoop loop, ArrowStage stage)
{
  const ArrowResident *r    = loop.r;
  const PetscInt       step = loop.steps->step, within = step % r->wavefront.depth;

  if (stage == ARROW_STAGE_GATHER && step) ArrowClearSums(r, step);
  if (stage == ARROW_STAGE_INTERIOR_LATE && !within) ArrowRunWorkers(r->sweep.workers, ChunksByWorker, &loop);
  if (stage != ARROW_STAGE_FINISH) return;
  /* A turn's tasks run by step, and only those of one step may run together */
  for (PetscInt end = r->wavefront.start[within + 2], first = r->wavefront.start[within + 1]; first < end; first = loop.range.end) {
    for (loop.range = (ArrowRange){first, first};
         loop.range.end < end && r->wavefront.tasks[loop.range.end].step == r->wavefront.tasks[first].step;)
      loop.range.end++;
    ArrowRunWorkers(r->sweep.workers, BoundaryByWorker, &loop);
  }
  if (step + 1 < loop.steps->count && r->sweep.keepStart[r->sweep.push.ntiles]) ArrowGatherAll(r, step + 1);
}
