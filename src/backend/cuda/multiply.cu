/* Our own block product, for row-major panels.

   A block takes one task and a few columns. It first copies the task's nonzeros to shared memory, so that they are read coalesced (Huang et
   al., GE-SpMM, arXiv 2007.03179). Its threads then form groups with a lane for each column, and every group takes an equal run of the
   nonzeros, whatever the rows' lengths (Yang, Buluç and Owens, arXiv 1803.08601). The sums pass through shared memory, from where they are
   stored along Y's rows or its columns. They are made in a fixed order, so results repeat. */
#include "backend/cuda/scalar.cuh"

namespace
{

/* A thread has this many loads of X in flight, and a group is at most a cache line wide */
constexpr int TASK_THREADS = ARROW_TASK_SEGMENTS, IN_FLIGHT = 4, MOST_LANES = 128 / sizeof(Scalar);

/* Runs start a power of two apart, and would all meet in one bank */
__host__ __device__ constexpr int Padded(int entry)
{
  return entry + entry / 16;
}

template <int LANES> struct Task {
  Scalar        value[Padded(ARROW_TASK_NONZEROS)];
  const Scalar *operand[Padded(ARROW_TASK_NONZEROS)]; /* the row that a nonzero multiplies */
  int32_t       end[ARROW_TASK_SEGMENTS], target[ARROW_TASK_SEGMENTS];
  Scalar        tail[ARROW_TASK_SEGMENTS][LANES | 1]; /* a segment's sum within the run that ends it */
  Scalar        carry[TASK_THREADS / LANES][LANES];   /* a run's sum within the segment that it leaves open */
};

struct Extent {
  int32_t segment, segments, first, nonzeros;
  int32_t run; /* nonzeros of a group */
  size_t  column;
};

template <int LANES> __device__ Extent ExtentOfBlock(const ArrowDeviceRows &rows)
{
  constexpr int32_t ROUND  = TASK_THREADS / LANES * IN_FLIGHT;
  const auto        chunks = static_cast<unsigned>((rows.k + LANES - 1) / LANES);
  Extent            extent;

  extent.segment  = GLOBAL(const int32_t, rows.firstSegment, blockIdx.x / chunks);
  extent.segments = GLOBAL(const int32_t, rows.firstSegment, blockIdx.x / chunks + 1) - extent.segment;
  extent.first    = GLOBAL(const int32_t, rows.start, extent.segment);
  extent.nonzeros = GLOBAL(const int32_t, rows.start, extent.segment + extent.segments) - extent.first;
  extent.run      = (extent.nonzeros + ROUND - 1) / ROUND * IN_FLIGHT;
  extent.column   = size_t{blockIdx.x % chunks} * LANES;
  return extent;
}

/* Choosing the panel here keeps branches away from the loads of X, which would otherwise go one at a time */
__device__ const Scalar *OperandRow(const ArrowDeviceRows &rows, int32_t row)
{
  if (row < rows.ownRows) return static_cast<const Scalar *>(rows.x) + row * rows.k;
  row -= rows.ownRows;
  if (row < rows.ghostRows) return static_cast<const Scalar *>(rows.ghosts) + row * rows.k;
  return static_cast<const Scalar *>(rows.sums) + (row - rows.ghostRows) * rows.k;
}

template <int LANES> __device__ void CopyTask(const ArrowDeviceRows &rows, const Extent &extent, int32_t thread, Task<LANES> &task)
{
  if (thread < extent.segments) {
    task.end[thread]    = GLOBAL(const int32_t, rows.start, extent.segment + thread + 1) - extent.first;
    task.target[thread] = GLOBAL(const int32_t, rows.target, extent.segment + thread);
  }
  for (int32_t e = thread; e < extent.nonzeros; e += TASK_THREADS) {
    task.operand[Padded(e)] = OperandRow(rows, GLOBAL(const int32_t, rows.column, extent.first + e));
    task.value[Padded(e)]   = GLOBAL(const Scalar, rows.value, extent.first + e);
  }
}

__device__ int32_t SegmentOfEntry(const int32_t end[], int32_t segments, int32_t entry)
{
  int32_t low = 0, high = segments - 1;

  while (low < high) {
    const int32_t middle = (low + high) / 2;

    if (end[middle] > entry) high = middle;
    else low = middle + 1;
  }
  return low;
}

template <int LANES> __device__ void SumRun(const Extent &extent, int32_t group, int32_t lane, Task<LANES> &task)
{
  const int32_t first = group * extent.run, end = first + extent.run < extent.nonzeros ? first + extent.run : extent.nonzeros;
  int32_t       segment = SegmentOfEntry(task.end, extent.segments, first);
  Scalar        sum     = {};

  for (int32_t batch = first; batch < end; batch += IN_FLIGHT) {
    Scalar x[IN_FLIGHT] = {};

    for (int32_t t = 0; t < IN_FLIGHT; t++) {
      const Scalar *const row = task.operand[Padded(batch + t < end ? batch + t : batch)];

      if (batch + t < end) x[t] = OPERAND(const Scalar, row, extent.column + lane);
    }
    for (int32_t t = 0; t < IN_FLIGHT; t++) {
      if (batch + t >= end) break;
      while (task.end[segment] <= batch + t) segment++;
      Add(sum, Times(task.value[Padded(batch + t)], x[t]));
      if (task.end[segment] > batch + t + 1) continue;
      task.tail[segment][lane] = sum;
      sum                      = Scalar{};
    }
  }
  task.carry[group][lane] = sum;
}

template <int LANES> __device__ Scalar SumOfSegment(const Task<LANES> &task, int32_t run, int32_t segment, int32_t lane)
{
  const int32_t first = segment ? task.end[segment - 1] : 0, last = task.end[segment] - 1;
  Scalar        sum = {};

  if (last < first) return sum;
  for (int32_t group = first / run; group < last / run; group++) Add(sum, task.carry[group][lane]);
  Add(sum, task.tail[segment][lane]);
  return sum;
}

__device__ void FinishEntry(const ArrowDeviceFinish &finish, const Terms &terms, size_t row, size_t k, size_t c, Scalar sum)
{
  const size_t in = row * k + c, out = row * finish.rowStride + c * finish.columnStride;

  sum = Times(terms.a, sum);
  if (finish.x) Add(sum, Times(terms.b, GLOBAL(const Scalar, finish.x, in)));
  if (finish.previous) Add(sum, Times(terms.c, GLOBAL(const Scalar, finish.previous, in)));
  if (finish.first) Add(sum, Times(terms.d, GLOBAL(const Scalar, finish.first, in)));
  if (finish.relu && sum.reals[0] < 0) sum = Scalar{};
  if (finish.add) Add(sum, GLOBAL(const Scalar, finish.y, out));
  RESULT(Scalar, finish.y, out) = sum;
}

template <int LANES> __global__ void Multiply(ArrowDeviceRows rows, ArrowDeviceFinish finish, Terms terms)
{
  __shared__ Task<LANES> task;
  const Extent           extent    = ExtentOfBlock<LANES>(rows);
  const auto             thread    = static_cast<int32_t>(threadIdx.x);
  const bool             byColumns = finish.columnStride != 1;

  CopyTask(rows, extent, thread, task);
  __syncthreads();
  if (extent.column + thread % LANES < rows.k) SumRun(extent, thread / LANES, thread % LANES, task);
  __syncthreads();
  for (int32_t pass = 0; pass < LANES; pass++) {
    const int32_t segment = byColumns ? thread : (pass * TASK_THREADS + thread) / LANES, lane = byColumns ? pass : thread % LANES;
    const size_t  c = extent.column + lane;

    if (segment >= extent.segments || c >= rows.k) break;
    const Scalar sum = SumOfSegment(task, extent.run, segment, lane);

    if (task.target[segment] < 0) GLOBAL(Scalar, rows.sums, ~task.target[segment] * rows.k + c) = sum;
    else FinishEntry(finish, terms, task.target[segment], rows.k, c, sum);
  }
}

/* With the fewest lanes, from LANES on, that cover the columns */
template <int LANES> cudaError_t LaunchMultiply(cudaStream_t stream, const ArrowDeviceRows &rows, const ArrowDeviceFinish &finish)
{
  const size_t blocks = rows.tasks * ((rows.k + LANES - 1) / LANES);

  if constexpr (LANES < MOST_LANES) {
    if (rows.k > LANES) return LaunchMultiply<2 * LANES>(stream, rows, finish);
  }
  if (blocks > INT32_MAX) return cudaErrorInvalidValue;
  return LAUNCH(Multiply<LANES>, blocks, TASK_THREADS, stream, rows, finish, *static_cast<const Terms *>(finish.coefficients));
}

} // namespace

cudaError_t ArrowDeviceMultiply(cudaStream_t stream, const ArrowDeviceRows *rows, const ArrowDeviceFinish *finish)
{
  return rows->tasks && rows->k ? LaunchMultiply<1>(stream, *rows, *finish) : cudaSuccess;
}
