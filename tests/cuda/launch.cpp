/* Runs the back end's own kernels, thread by thread. */
#include "double.h"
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
  return static_cast<Value *>(FakeReach(pointer, 0));
}

template <typename... Parameters, typename... Arguments>
void Launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, cudaStream_t stream, Arguments... arguments)
{
  REQUIRE(blocks >= 1 && blocks < 1U << 31 && threads >= 1 && threads <= 1024);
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

#include "backend/cuda/kernels.cu"
/* NOLINTEND(bugprone-reserved-identifier,bugprone-suspicious-include) */
