/* Runs the back end's own kernels, thread by thread. FAKE_CUDA_LAUNCH=fail refuses launches, and =skip accepts and drops them. */
#include "backend/cuda/kernels.h"
#include "double.h"
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <tuple>

namespace
{

struct {
  unsigned x;
} threadIdx, blockIdx, gridDim;

/* A block runs again and again from its start, all threads one barrier further each time. That is right for a kernel that writes only
   shared memory before its last barrier; and one that lacks a barrier reads what other threads have yet to write. */
int barriersToPass, barriersMet;

/* The lanes of a warp make one request when they reach the same line of the source for the same time */
struct Request {
  std::set<uintptr_t> sectors;
  size_t              lanes;
  FakeTraffic        *kind;
};
std::map<std::tuple<unsigned, int, int>, Request> requests;
std::map<int, int>                                visits;

template <typename Value> Value &Access(FakeTraffic *kind, int line, Value *address)
{
  if (!fakeDevice.countsTraffic) return *address;
  Request &request = requests[{threadIdx.x / 32, line, visits[line]++}];

  request.sectors.insert(reinterpret_cast<uintptr_t>(address) / 32);
  request.lanes++;
  request.kind = kind;
  return *address;
}

void CountRequests()
{
  for (const auto &[where, request] : requests) {
    request.kind->requests++;
    request.kind->lanes += request.lanes;
    request.kind->sectors += request.sectors.size();
  }
}

template <typename Run> void RunBlock(unsigned threads, Run run)
{
  bool isWaiting = true;

  for (barriersToPass = 0; isWaiting; barriersToPass++) {
    requests.clear();
    for (unsigned t = 0; t < threads; t++) {
      /* Nothing promises an order */
      threadIdx.x = blockIdx.x % 2 ? threads - 1 - t : t;
      barriersMet = 0;
      visits.clear();
      run();
      REQUIRE(!t || isWaiting == (barriersMet > barriersToPass));
      isWaiting = barriersMet > barriersToPass;
    }
  }
  CountRequests();
}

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
cudaError_t Launch(void (*kernel)(Parameters...), size_t blocks, unsigned threads, cudaStream_t stream, Arguments... arguments)
{
  REQUIRE(blocks >= 1 && blocks < 1U << 31 && threads >= 1 && threads <= 1024);
  if (const char *const fault = getenv("FAKE_CUDA_LAUNCH"))
    return strcmp(fault, "fail") ? cudaSuccess : Remember(cudaErrorNoKernelImageForDevice);
  fakeDevice.launches++;
  fakeDevice.products += (std::is_same_v<Parameters, ArrowDeviceRows> || ...);
  Enqueue(stream, [=] {
    const std::tuple<Parameters...> reachable(Translate(arguments)...);

    gridDim.x = static_cast<unsigned>(blocks);
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) RunBlock(threads, [&] { std::apply(kernel, reachable); });
  });
  return cudaSuccess;
}

} // namespace

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-suspicious-include,bugprone-macro-parentheses) */
#define __global__
#define __host__
#define __device__
#define __shared__ static
#define __syncthreads()                                                                                                                    \
  if (++barriersMet > barriersToPass) return
#define LAUNCH                      Launch
#define GLOBAL(Type, array, index)  Access(&fakeDevice.other, __LINE__, (Type *)(array) + (index))
#define OPERAND(Type, array, index) Access(&fakeDevice.operands, __LINE__, (Type *)(array) + (index))
#define RESULT(Type, array, index)  Access(&fakeDevice.results, __LINE__, (Type *)(array) + (index))

#include "backend/cuda/kernels.cu"
#include "backend/cuda/multiply.cu"
/* NOLINTEND(bugprone-reserved-identifier,bugprone-suspicious-include,bugprone-macro-parentheses) */
