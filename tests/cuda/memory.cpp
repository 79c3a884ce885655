/* Device addresses lie in a range that the host cannot touch. Their contents live elsewhere, and start as NaN. */
#include "double.h"
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <set>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

FakeDevice fakeDevice;

namespace
{

constexpr size_t RANGE = size_t{1} << 38, ALIGNMENT = 256, MARGIN = 64;
constexpr char   POISON = -1;

/* Aligned as the addresses are, so that sectors can be counted */
template <typename Value> struct Aligned : std::allocator<Value> {
  template <typename Other> struct rebind {
    using other = Aligned<Other>;
  };
  Value *allocate(size_t n)
  {
    return static_cast<Value *>(operator new (n * sizeof(Value), std::align_val_t{ALIGNMENT}));
  }
  void deallocate(Value *pointer, size_t /*n*/)
  {
    operator delete (pointer, std::align_val_t{ALIGNMENT});
  }
};

using Contents = std::vector<char, Aligned<char>>;
using Regions  = std::map<const char *, Contents>;
Regions                onDevice, pinned;
std::set<const void *> objects;
char                  *range;
size_t                 handedOut;

void OnFault(int /*signal*/, siginfo_t *info, void * /*context*/)
{
  static const char message[] = "fake CUDA: the host touched device memory\n";

  if (static_cast<size_t>(static_cast<char *>(info->si_addr) - range) < RANGE && write(STDERR_FILENO, message, sizeof(message) - 1) < 0)
    _exit(2);
  abort();
}

void ReserveRange()
{
  struct sigaction action = {};

  range = static_cast<char *>(mmap(nullptr, RANGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  REQUIRE(range != MAP_FAILED);
  action.sa_sigaction = OnFault;
  action.sa_flags     = SA_SIGINFO;
  sigaction(SIGSEGV, &action, nullptr);
}

/* NULL unless one allocation holds all the bytes */
char *Find(Regions &regions, const void *pointer, size_t bytes)
{
  const char *const address = static_cast<const char *>(pointer);
  auto              region  = regions.upper_bound(address);

  if (region == regions.begin()) return nullptr;
  --region;
  const auto offset = static_cast<size_t>(address - region->first);

  return offset + bytes <= region->second.size() - MARGIN ? region->second.data() + offset : nullptr;
}

/* Freeing waits for the whole device, as the real call does */
size_t Free(Regions &regions, void *pointer)
{
  const auto region = regions.find(static_cast<char *>(pointer));

  REQUIRE(region != regions.end());
  RunAllWork();
  const size_t bytes = region->second.size() - MARGIN;

  for (size_t t = bytes; t < bytes + MARGIN; t++) REQUIRE(region->second[t] == POISON);
  regions.erase(region);
  Untrack(pointer);
  return bytes;
}

} // namespace

void Misuse(const char *where, const char *what)
{
  (void)fprintf(stderr, "fake CUDA: %s requires %s\n", where, what);
  abort();
}

void Track(const void *object)
{
  objects.insert(object);
  fakeDevice.live++;
}

void Untrack(const void *object)
{
  REQUIRE(objects.erase(object));
  fakeDevice.live--;
}

bool IsLive(const void *object)
{
  return objects.count(object) != 0;
}

bool AllocationFails()
{
  return ++fakeDevice.allocations >= fakeDevice.failing && fakeDevice.failing;
}

void *FakeReach(const void *pointer, size_t bytes)
{
  char *const isDeviceMemory = Find(onDevice, pointer, bytes);

  REQUIRE(isDeviceMemory);
  return isDeviceMemory;
}

cudaError_t cudaMalloc(void **pointer, size_t bytes)
{
  if (!range) ReserveRange();
  UseDevice();
  if (AllocationFails() || (fakeDevice.capacity && fakeDevice.inUse + bytes > fakeDevice.capacity))
    return Remember(cudaErrorMemoryAllocation);
  REQUIRE(bytes && handedOut + bytes < RANGE);
  *pointer = range + handedOut;
  onDevice[range + handedOut].assign(bytes + MARGIN, POISON);
  handedOut += (bytes / ALIGNMENT + 2) * ALIGNMENT;
  fakeDevice.inUse += bytes;
  Track(*pointer);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void **pointer, size_t bytes)
{
  if (AllocationFails()) return Remember(cudaErrorMemoryAllocation);
  Contents contents(bytes + MARGIN, POISON);

  *pointer = contents.data();
  pinned.emplace(static_cast<char *>(*pointer), std::move(contents));
  Track(*pointer);
  return cudaSuccess;
}

cudaError_t cudaFree(void *pointer)
{
  UseDevice();
  if (pointer) fakeDevice.inUse -= Free(onDevice, pointer);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void *pointer)
{
  Free(pinned, pointer);
  return cudaSuccess;
}

/* Pinned memory is read or written when the copy runs, which is as late as possible */
cudaError_t cudaMemcpyAsync(void *to, const void *from, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream)
{
  if (kind == cudaMemcpyDeviceToDevice) {
    Enqueue(stream, [bytes, to = FakeReach(to, bytes), from = FakeReach(from, bytes)] { memcpy(to, from, bytes); });
    return cudaSuccess;
  }
  const bool up = kind == cudaMemcpyHostToDevice, isPinned = Find(pinned, up ? from : to, bytes);

  (up ? fakeDevice.uploaded : fakeDevice.downloaded) += bytes;
  if (up) to = FakeReach(to, bytes);
  else from = FakeReach(from, bytes);
  if (isPinned) Enqueue(stream, [=] { memcpy(to, from, bytes); });
  else if (!up) {
    Enqueue(stream, [=] { memcpy(to, from, bytes); });
    cudaStreamSynchronize(stream);
  } else {
    const std::vector<char> staged(static_cast<const char *>(from), static_cast<const char *>(from) + bytes);

    fakeDevice.pageable += bytes;
    Enqueue(stream, [=] { memcpy(to, staged.data(), bytes); });
  }
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void *to, int value, size_t bytes, cudaStream_t stream)
{
  to = FakeReach(to, bytes);
  Enqueue(stream, [=] { memset(to, value, bytes); });
  return cudaSuccess;
}
