/* Runs the back end's own kernels, thread by thread. FAKE_CUDA_LAUNCH=fail refuses launches, and =skip accepts and drops them. */
#include "backend/cuda/kernels.h"
#include "double.h"
#include <cstdlib>
#include <cstring>
#include <tuple>

namespace
{

struct {
  unsigned x;
} threadIdx, blockIdx, gridDim;

/* A block runs twice: all threads up to their barrier, then all from the start and through it. That is right for a kernel with one
   barrier that writes only shared memory before it; and one that lacks its barrier reads what other threads have yet to write. */
bool passesBarrier, metBarrier;

template <typename Value> Value Translate(Value value)
{
  return value;
}

template <typename Value> Value *Translate(Value *pointer)
{
  return pointer ? static_cast<Value *>(FakeReach(pointer, 0)) : nullptr;
}

ArrowDeviceRows Translate(const ArrowDeviceRows &r)
{
  return {r.tasks,
          r.k,
          Translate(r.firstSegment),
          Translate(r.start),
          Translate(r.target),
          Translate(r.column),
          Translate(r.value),
          r.ownRows,
          r.ghostRows,
          Translate(r.x),
          Translate(r.ghosts),
          Translate(r.sums)};
}

ArrowDeviceFinish Translate(const ArrowDeviceFinish &f)
{
  return {nullptr, Translate(f.x), Translate(f.previous), Translate(f.first), f.relu, f.add, Translate(f.y), f.rowStride, f.columnStride};
}

template <typename... Parameters, typename... Arguments>
void Launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, cudaStream_t stream, Arguments... arguments)
{
  REQUIRE(blocks >= 1 && blocks < 1U << 31 && threads >= 1 && threads <= 1024);
  if (const char *const fault = getenv("FAKE_CUDA_LAUNCH")) {
    if (!strcmp(fault, "fail")) Remember(cudaErrorNoKernelImageForDevice);
    return;
  }
  fakeDevice.launches++;
  fakeDevice.products += (std::is_same_v<Parameters, ArrowDeviceRows> || ...);
  Enqueue(stream, [=] {
    const std::tuple<Parameters...> reachable(Translate(arguments)...);

    gridDim.x = blocks;
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
      passesBarrier = metBarrier = false;
      do {
        passesBarrier = metBarrier;
        for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) std::apply(kernel, reachable);
      } while (metBarrier && !passesBarrier);
    }
  });
}

} // namespace

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-suspicious-include) */
#define __global__
#define __device__
#define __shared__ static
#define __syncthreads()                                                                                                                    \
  metBarrier = true;                                                                                                                       \
  if (!passesBarrier) return
#define LAUNCH Launch
/* In the second run only, which does all of a block's work once */
#define COUNT_BYTES(bytes) (fakeDevice.moved += passesBarrier ? (bytes) : 0)

#include "backend/cuda/kernels.cu"
#include "backend/cuda/multiply.cu"
/* NOLINTEND(bugprone-reserved-identifier,bugprone-suspicious-include) */
