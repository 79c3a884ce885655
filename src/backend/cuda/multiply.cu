/* Our own block product, for row-major panels.

   Warps take equal numbers of nonzeros, whatever the rows' lengths (Yang, Buluç and Owens, arXiv 1803.08601). A warp first copies its
   nonzeros to shared memory, so that they are read once and coalesced (Huang et al., GE-SpMM, arXiv 2007.03179). Then neighbouring lanes
   take neighbouring columns of X. With few columns, the warp splits into groups that each take a segment. Every sum is made by one
   thread in a fixed order, so results repeat. */
#include "backend/cuda/scalar.cuh"

namespace
{

constexpr unsigned WARP = 32, WARPS = THREADS / WARP;
static_assert(ARROW_TASK_SEGMENTS <= WARP, "each lane copies one segment");

struct Task {
  Scalar  value[ARROW_TASK_NONZEROS];
  int32_t column[ARROW_TASK_NONZEROS], end[ARROW_TASK_SEGMENTS], target[ARROW_TASK_SEGMENTS], segments;
};

template <typename Value> __device__ Value Read(const void *array, size_t index)
{
  COUNT_BYTES(sizeof(Value));
  return static_cast<const Value *>(array)[index];
}

__device__ void Write(void *array, size_t index, const Scalar &value)
{
  COUNT_BYTES(sizeof(Scalar));
  static_cast<Scalar *>(array)[index] = value;
}

__device__ void CopyTask(const ArrowDeviceRows &rows, size_t index, int32_t lane, Task &task)
{
  const int32_t segment = Read<int32_t>(rows.firstSegment, index), segments = Read<int32_t>(rows.firstSegment, index + 1) - segment;
  const int32_t first = Read<int32_t>(rows.start, segment), nonzeros = Read<int32_t>(rows.start, segment + segments) - first;

  if (!lane) task.segments = segments;
  if (lane < segments) {
    task.end[lane]    = Read<int32_t>(rows.start, segment + lane + 1) - first;
    task.target[lane] = Read<int32_t>(rows.target, segment + lane);
  }
  for (int32_t e = lane; e < nonzeros; e += WARP) {
    task.column[e] = Read<int32_t>(rows.column, first + e);
    task.value[e]  = Read<Scalar>(rows.value, first + e);
  }
}

__device__ Scalar ReadOperand(const ArrowDeviceRows &rows, int32_t row, size_t c)
{
  if (row < rows.ownRows) return Read<Scalar>(rows.x, row * rows.k + c);
  row -= rows.ownRows;
  return row < rows.ghostRows ? Read<Scalar>(rows.ghosts, row * rows.k + c) : Read<Scalar>(rows.sums, (row - rows.ghostRows) * rows.k + c);
}

__device__ void FinishEntry(const ArrowDeviceFinish &finish, const Terms &terms, size_t row, size_t k, size_t c, Scalar sum)
{
  const size_t in = row * k + c, out = row * finish.rowStride + c * finish.columnStride;

  sum = Times(terms.a, sum);
  if (finish.x) Add(sum, Times(terms.b, Read<Scalar>(finish.x, in)));
  if (finish.previous) Add(sum, Times(terms.c, Read<Scalar>(finish.previous, in)));
  if (finish.first) Add(sum, Times(terms.d, Read<Scalar>(finish.first, in)));
  if (finish.relu && sum.part[0] < 0) sum = Scalar{};
  if (finish.add) Add(sum, Read<Scalar>(finish.y, out));
  Write(finish.y, out, sum);
}

/* `lanes` is the size of a group, a power of two */
__global__ void Multiply(ArrowDeviceRows rows, ArrowDeviceFinish finish, Terms terms, int32_t lanes)
{
  __shared__ Task tasks[WARPS];
  Task           &task  = tasks[threadIdx.x / WARP];
  const size_t    index = size_t{blockIdx.x} * WARPS + threadIdx.x / WARP;
  const auto      lane  = static_cast<int32_t>(threadIdx.x % WARP);

  if (index < rows.tasks) CopyTask(rows, index, lane, task);
  __syncthreads();
  if (index >= rows.tasks) return;
  for (int32_t s = lane / lanes; s < task.segments; s += static_cast<int32_t>(WARP) / lanes) {
    for (size_t c = lane % lanes; c < rows.k; c += lanes) {
      Scalar sum = {};

      for (int32_t e = s ? task.end[s - 1] : 0; e < task.end[s]; e++) Add(sum, Times(task.value[e], ReadOperand(rows, task.column[e], c)));
      if (task.target[s] < 0) Write(rows.sums, ~task.target[s] * rows.k + c, sum);
      else FinishEntry(finish, terms, task.target[s], rows.k, c, sum);
    }
  }
}

} // namespace

cudaError_t ArrowDeviceMultiply(cudaStream_t stream, const ArrowDeviceRows *rows, const ArrowDeviceFinish *finish)
{
  int32_t lanes = 1;

  while (lanes < static_cast<int32_t>(WARP) && static_cast<size_t>(lanes) < rows->k) lanes *= 2;
  if (rows->tasks && rows->k)
    LAUNCH(Multiply, static_cast<unsigned>((rows->tasks + WARPS - 1) / WARPS), THREADS, stream, *rows, *finish,
           *static_cast<const Terms *>(finish->coefficients), lanes);
  return cudaGetLastError();
}
