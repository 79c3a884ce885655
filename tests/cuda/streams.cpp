/* Devices, streams and events. FAKE_CUDA_DEVICES sets the number of devices; FAKE_CUDA_DROP names a synchronising call to ignore.
   Work runs as late as it may, or with FAKE_CUDA_SEED at random moments, in any order that streams and events allow. */
#include "double.h"
#include <cstdlib>
#include <cstring>
#include <deque>
#include <list>
#include <random>

struct FakeStream {
  std::deque<std::function<void()>> waiting;
  size_t                            done       = 0;
  int                               device     = 0;
  bool                              isBlocking = true; /* it and the default stream wait for each other */
};

/* A point in a stream */
struct FakeEvent {
  FakeStream *stream = nullptr;
  size_t      after  = 0;
};

namespace
{

/* Kept after their destruction, since events may still point at them */
std::list<FakeStream> streams(1); /* NOLINT(cert-err58-cpp): the first is the default stream */
cudaError_t           lastError = cudaSuccess;
int                   current   = -1;

bool IsDropped(const char *call)
{
  const char *dropped = getenv("FAKE_CUDA_DROP");

  /* Only after the self-check's product, which would fail first */
  return dropped && !strcmp(dropped, call) && fakeDevice.products > 1;
}

FakeEvent EndOf(FakeStream *stream)
{
  return {stream, stream->done + stream->waiting.size()};
}

void RunTo(FakeEvent point)
{
  while (point.stream && point.stream->done < point.after) {
    const std::function<void()> work = std::move(point.stream->waiting.front());

    point.stream->waiting.pop_front();
    point.stream->done++;
    work();
  }
}

FakeStream *Resolve(cudaStream_t stream)
{
  REQUIRE(!stream || (IsLive(stream) && stream->device == UseDevice()));
  return stream ? stream : &streams.front();
}

void RunSomeWork()
{
  static const char *const seed = getenv("FAKE_CUDA_SEED");
  static std::mt19937      random(seed ? strtoul(seed, nullptr, 10) : 0); /* NOLINT(cert-msc51-cpp) */

  for (FakeStream &stream : streams) {
    if (seed && !stream.waiting.empty() && random() % 3 == 0) RunTo({&stream, stream.done + 1 + random() % stream.waiting.size()});
  }
}

} // namespace

void Enqueue(cudaStream_t stream, std::function<void()> work)
{
  FakeStream *const queue = Resolve(stream);

  for (FakeStream &other : streams) {
    const bool mustWait = stream ? queue->isBlocking && &other == &streams.front() : other.isBlocking && &other != queue;

    if (mustWait && !other.waiting.empty()) queue->waiting.emplace_back([point = EndOf(&other)] { RunTo(point); });
  }
  queue->waiting.push_back(std::move(work));
  RunSomeWork();
}

void RunAllWork()
{
  for (FakeStream &stream : streams) RunTo(EndOf(&stream));
}

int UseDevice()
{
  current = std::max(current, 0);
  fakeDevice.contexts |= 1U << current;
  return current;
}

cudaError_t Remember(cudaError_t error)
{
  return lastError = error;
}

cudaError_t cudaGetLastError()
{
  const cudaError_t error = lastError;

  lastError = cudaSuccess;
  return error;
}

const char *cudaGetErrorString(cudaError_t error)
{
  if (error == cudaErrorNoKernelImageForDevice) return "no kernel image is available for execution on the device";
  return error == cudaErrorNoDevice ? "no CUDA-capable device is detected" : error == cudaErrorMemoryAllocation ? "out of memory" : "other";
}

cudaError_t cudaGetDeviceCount(int *count)
{
  const char *devices = getenv("FAKE_CUDA_DEVICES");

  *count = devices ? static_cast<int>(strtol(devices, nullptr, 10)) : 2;
  return *count ? cudaSuccess : Remember(cudaErrorNoDevice);
}

cudaError_t cudaGetDevice(int *device)
{
  *device = std::max(current, 0);
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device)
{
  int count;

  REQUIRE(cudaGetDeviceCount(&count) == cudaSuccess && device >= 0 && device < count);
  current = device;
  UseDevice();
  return cudaSuccess;
}

/* A context is its device's number from 1 */
int cuCtxGetCurrent(void **context)
{
  *context = reinterpret_cast<void *>(static_cast<intptr_t>(current) + 1);
  return 0;
}

int cuCtxSetCurrent(void *context)
{
  current = static_cast<int>(reinterpret_cast<intptr_t>(context)) - 1;
  return 0;
}

cudaError_t cudaDeviceSynchronize()
{
  fakeDevice.waits++;
  fakeDevice.deviceWaits++;
  if (IsDropped(__func__)) return cudaSuccess;
  RunAllWork();
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *stream, unsigned flags)
{
  if (AllocationFails()) return Remember(cudaErrorMemoryAllocation);
  Track(*stream = &streams.emplace_back());
  (*stream)->device     = UseDevice();
  (*stream)->isBlocking = flags != cudaStreamNonBlocking;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream)
{
  Untrack(stream);
  RunTo(EndOf(stream));
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream)
{
  fakeDevice.waits++;
  Enqueue(stream, [] {});
  if (!IsDropped(__func__)) RunTo(EndOf(Resolve(stream)));
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags)
{
  REQUIRE(IsLive(event) && !flags);
  if (!IsDropped(__func__)) Enqueue(stream, [point = *event] { RunTo(point); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned /*flags*/)
{
  if (AllocationFails()) return Remember(cudaErrorMemoryAllocation);
  Track(*event = new FakeEvent);
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event)
{
  Untrack(event);
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream)
{
  REQUIRE(IsLive(event));
  *event = EndOf(Resolve(stream));
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event)
{
  REQUIRE(IsLive(event));
  fakeDevice.waits++;
  if (!IsDropped(__func__)) RunTo(*event);
  return cudaSuccess;
}
