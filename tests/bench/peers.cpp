#include "peers.h"
#include <Eigen/Sparse>
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <iterator>
#include <omp.h>
#include <sched.h>
#include <sys/mman.h>
#include <vector>
#if HAVE_MKL
  #include <mkl_service.h>
  #include <mkl_spblas.h>

/* MKL asks this to choose between its vector kernels and generic ones, so it gets its best on every vendor's processor */
extern "C" int mkl_serv_intel_cpu_true()
{
  return 1;
}
#endif

struct Peer {
  PeerMatrix         A;
  int                k;
  bool               isEigen, byRows, isSingle;
  double            *x, *y; /* a peer in single precision keeps floats in them */
  std::vector<float> singleValues;
#if HAVE_MKL
  sparse_matrix_t handle;
#endif

  size_t At(size_t rows, size_t i, size_t c) const
  {
    return byRows ? i * k + c : c * rows + i;
  }
};

const char *PeerName(int number)
{
  static const char *const names[] = {"eigen", "mkl-rows", "mkl-columns", "mkl-single"};

  return number < (HAVE_MKL ? 4 : 1) ? names[number] : nullptr;
}

void PeerBindThreads(int first, [[maybe_unused]] int threads)
{
  cpu_set_t        allowed;
  std::vector<int> cores;

  if (sched_getaffinity(0, sizeof(allowed), &allowed)) abort();
  for (int core = 0; core < CPU_SETSIZE; core++) {
    if (CPU_ISSET(core, &allowed)) cores.push_back(core);
  }
#pragma omp parallel num_threads(threads)
  {
    cpu_set_t one;

    CPU_ZERO(&one);
    CPU_SET(cores[(first + omp_get_thread_num()) % cores.size()], &one);
    if (sched_setaffinity(0, sizeof(one), &one)) abort();
  }
}

void PeerWakeThreads([[maybe_unused]] int threads)
{
#pragma omp parallel num_threads(threads)
  {
#pragma omp barrier
  }
}

double *PeerAllocate(size_t n)
{
  const size_t page = 2 << 20, bytes = (n * sizeof(double) / page + 1) * page;
  void *const  memory = aligned_alloc(page, bytes);

  if (!memory) abort();
  madvise(memory, bytes, MADV_HUGEPAGE);
  return static_cast<double *>(memset(memory, 0, bytes));
}

#if HAVE_MKL
static const matrix_descr general = {SPARSE_MATRIX_TYPE_GENERAL, SPARSE_FILL_MODE_FULL, SPARSE_DIAG_NON_UNIT};

static void Require(sparse_status_t status)
{
  if (status != SPARSE_STATUS_SUCCESS) abort();
}

static sparse_layout_t LayoutOf(const Peer *peer)
{
  return peer->byRows ? SPARSE_LAYOUT_ROW_MAJOR : SPARSE_LAYOUT_COLUMN_MAJOR;
}
#endif

Peer *PeerCreate(int number, const PeerMatrix *A, int k, const double x[], int threads)
{
  Peer *const peer = new Peer();

  peer->A        = *A;
  peer->k        = k;
  peer->isEigen  = number == 0;
  peer->byRows   = number != 2;
  peer->isSingle = number == 3;
  peer->x        = PeerAllocate(static_cast<size_t>(A->columns) * k);
  peer->y        = PeerAllocate(static_cast<size_t>(A->rows) * k);
  for (size_t i = 0; i < static_cast<size_t>(A->columns); i++) {
    for (size_t c = 0; c < static_cast<size_t>(k); c++) {
      if (peer->isSingle) reinterpret_cast<float *>(peer->x)[peer->At(A->columns, i, c)] = static_cast<float>(x[c * A->columns + i]);
      else peer->x[peer->At(A->columns, i, c)] = x[c * A->columns + i];
    }
  }
  omp_set_num_threads(threads);
#if HAVE_MKL
  if (peer->isEigen) return peer;
  int *const start = const_cast<int *>(A->start);

  mkl_set_dynamic(0);
  mkl_set_num_threads(threads);
  if (peer->isSingle) {
    peer->singleValues.assign(A->value, A->value + A->start[A->rows]);
    Require(mkl_sparse_s_create_csr(&peer->handle, SPARSE_INDEX_BASE_ZERO, A->rows, A->columns, start, start + 1,
                                    const_cast<int *>(A->column), peer->singleValues.data()));
  } else
    Require(mkl_sparse_d_create_csr(&peer->handle, SPARSE_INDEX_BASE_ZERO, A->rows, A->columns, start, start + 1,
                                    const_cast<int *>(A->column), const_cast<double *>(A->value)));
  Require(mkl_sparse_set_mm_hint(peer->handle, SPARSE_OPERATION_NON_TRANSPOSE, general, LayoutOf(peer), k, 1000));
  Require(mkl_sparse_set_memory_hint(peer->handle, SPARSE_MEMORY_AGGRESSIVE));
  Require(mkl_sparse_optimize(peer->handle));
#endif
  return peer;
}

void PeerMultiply(Peer *peer)
{
  using Dense         = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const PeerMatrix &A = peer->A;

  if (peer->isEigen) {
    const Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor>> sparse(A.rows, A.columns, A.start[A.rows], A.start, A.column,
                                                                                A.value);

    Eigen::Map<Dense, Eigen::Aligned64>(peer->y, A.rows, peer->k).noalias() =
      sparse * Eigen::Map<const Dense, Eigen::Aligned64>(peer->x, A.columns, peer->k);
    return;
  }
#if HAVE_MKL
  if (peer->isSingle)
    Require(mkl_sparse_s_mm(SPARSE_OPERATION_NON_TRANSPOSE, 1, peer->handle, general, LayoutOf(peer), reinterpret_cast<float *>(peer->x),
                            peer->k, peer->k, 0, reinterpret_cast<float *>(peer->y), peer->k));
  else
    Require(mkl_sparse_d_mm(SPARSE_OPERATION_NON_TRANSPOSE, 1, peer->handle, general, LayoutOf(peer), peer->x, peer->k,
                            peer->byRows ? peer->k : A.columns, 0, peer->y, peer->byRows ? peer->k : A.rows));
#endif
}

double PeerDifference(const Peer *peer, const double y[])
{
  const size_t rows       = peer->A.rows;
  double       difference = 0, largest = 0;

  for (size_t i = 0; i < rows; i++) {
    for (size_t c = 0; c < static_cast<size_t>(peer->k); c++) {
      const size_t at    = peer->At(rows, i, c);
      const double error = std::abs((peer->isSingle ? reinterpret_cast<const float *>(peer->y)[at] : peer->y[at]) - y[c * rows + i]);

      if (std::isnan(error)) return error;
      difference = std::max(difference, error);
      largest    = std::max(largest, std::abs(y[c * rows + i]));
    }
  }
  return difference / largest;
}

void PeerDestroy(Peer *peer)
{
#if HAVE_MKL
  if (!peer->isEigen) Require(mkl_sparse_destroy(peer->handle));
#endif
  free(peer->x);
  free(peer->y);
  delete peer;
}
