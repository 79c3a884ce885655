/* A strict test double of a GPU. It aborts on any misuse, since a real one might go on and give wrong results. */
#pragma once

#include "cuda_runtime_api.h"
#include <functional>

#define REQUIRE(condition) ((condition) ? (void)0 : Misuse(__func__, #condition))

[[noreturn]] void Misuse(const char *where, const char *what);
/* The work runs only once something waits for it */
void Enqueue(cudaStream_t stream, std::function<void()> work);
void RunAllWork();
/* The current device, which gets a context */
int UseDevice();
/* Counts the call, and tells whether it is one that the test wants to fail */
bool        AllocationFails();
cudaError_t Remember(cudaError_t error);
/* Objects that must exist when they are used, and be destroyed once */
void Track(const void *object);
void Untrack(const void *object);
bool IsLive(const void *object);
