/* A Set and a Get function for each option. As elsewhere in PETSc, Set does nothing to a matrix of another type. */
#include "mat/attach.h"

static PetscErrorCode GetSettings(Mat A, ArrowSettings *settings)
{
  MatArrowState state;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscCall(ArrowStateGet(A, &state));
  PetscCall(ArrowEnsureOptions(A, state));
  *settings = state->settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetField(Mat A, size_t offset, size_t size, const void *value)
{
  ArrowSettings settings;
  PetscBool     isArrow;

  PetscFunctionBegin;
  PetscCall(ArrowIsArrow(A, &isArrow));
  if (!isArrow) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetSettings(A, &settings));
  memcpy((char *)&settings + offset, value, size);
  PetscCall(ArrowChangeSettings(A, (MatArrowState)A->spptr, &settings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetField(Mat A, size_t offset, size_t size, void *value)
{
  ArrowSettings settings = {0};

  PetscFunctionBegin;
  PetscAssertPointer(value, 2);
  PetscCall(GetSettings(A, &settings));
  memcpy(value, (const char *)&settings + offset, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowSetAlgorithm - Sets the schedule of a product: arrow, or one of the baselines HP-1D and 1.5D

  Logically Collective

  Input Parameters:
+ A         - the matrix
- algorithm - `MAT_ARROW_ALGORITHM_ARROW`, `MAT_ARROW_ALGORITHM_HP1D` or `MAT_ARROW_ALGORITHM_15D`

  Options Database Key:
. -mat_arrow_algorithm <arrow,hp1d,15d> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetAlgorithm()`
@*/
PetscErrorCode MatArrowSetAlgorithm(Mat A, MatArrowAlgorithm algorithm)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(A, algorithm, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.algorithm), sizeof(algorithm), &algorithm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetAlgorithm - Gets the setting of `MatArrowSetAlgorithm()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. algorithm - `MAT_ARROW_ALGORITHM_ARROW`, `MAT_ARROW_ALGORITHM_HP1D` or `MAT_ARROW_ALGORITHM_15D`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetAlgorithm()`
@*/
PetscErrorCode MatArrowGetAlgorithm(Mat A, MatArrowAlgorithm *algorithm)
{
  return GetField(A, offsetof(ArrowSettings, method.algorithm), sizeof(*algorithm), algorithm);
}

/*@
  MatArrowSetReplication - Sets the copies of X in the 1.5D schedule, whose square may not exceed the ranks; `PETSC_DECIDE` takes the
  most that fit

  Logically Collective

  Input Parameters:
+ A           - the matrix
- replication - the number of copies, or `PETSC_DECIDE`

  Options Database Key:
. -mat_arrow_replication <c> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetReplication()`
@*/
PetscErrorCode MatArrowSetReplication(Mat A, PetscInt replication)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, replication, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.replication), sizeof(replication), &replication));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetReplication - Gets the setting of `MatArrowSetReplication()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. replication - the number of copies, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetReplication()`
@*/
PetscErrorCode MatArrowGetReplication(Mat A, PetscInt *replication)
{
  return GetField(A, offsetof(ArrowSettings, method.replication), sizeof(*replication), replication);
}

/*@
  MatArrowSetArrangement - Sets the order that keeps neighbours close, in levels and in the arrow layout

  Logically Collective

  Input Parameters:
+ A           - the matrix
- arrangement - a `MatArrowArrangement`; `MAT_ARROW_ARRANGEMENT_AUTO` chooses by cost

  Options Database Key:
. -mat_arrow_arrangement <auto,natural,forest,separator,hypergraph> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetArrangement()`
@*/
PetscErrorCode MatArrowSetArrangement(Mat A, MatArrowArrangement arrangement)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(A, arrangement, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.arrangement), sizeof(arrangement), &arrangement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetArrangement - Gets the setting of `MatArrowSetArrangement()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. arrangement - a `MatArrowArrangement`; `MAT_ARROW_ARRANGEMENT_AUTO` chooses by cost

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetArrangement()`
@*/
PetscErrorCode MatArrowGetArrangement(Mat A, MatArrowArrangement *arrangement)
{
  return GetField(A, offsetof(ArrowSettings, method.arrangement), sizeof(*arrangement), arrangement);
}

/*@
  MatArrowSetWidth - Sets the size of head and blocks, which selects the published algorithm; `PETSC_DECIDE` chooses by cost

  Logically Collective

  Input Parameters:
+ A     - the matrix
- width - the arrow width b, or `PETSC_DECIDE`

  Options Database Key:
. -mat_arrow_width <b> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetWidth()`
@*/
PetscErrorCode MatArrowSetWidth(Mat A, PetscInt width)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, width, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.width), sizeof(width), &width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetWidth - Gets the setting of `MatArrowSetWidth()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. width - the arrow width b, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetWidth()`
@*/
PetscErrorCode MatArrowGetWidth(Mat A, PetscInt *width)
{
  return GetField(A, offsetof(ArrowSettings, method.width), sizeof(*width), width);
}

/*@
  MatArrowSetMaxLevels - Sets the most levels, of which the last takes whatever remains; `PETSC_DECIDE` sets no limit

  Logically Collective

  Input Parameters:
+ A      - the matrix
- levels - the most levels, or `PETSC_DECIDE`

  Options Database Key:
. -mat_arrow_max_levels <levels> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetMaxLevels()`
@*/
PetscErrorCode MatArrowSetMaxLevels(Mat A, PetscInt levels)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, levels, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.maxLevels), sizeof(levels), &levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetMaxLevels - Gets the setting of `MatArrowSetMaxLevels()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. levels - the most levels, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetMaxLevels()`
@*/
PetscErrorCode MatArrowGetMaxLevels(Mat A, PetscInt *levels)
{
  return GetField(A, offsetof(ArrowSettings, method.maxLevels), sizeof(*levels), levels);
}

/*@
  MatArrowSetPrune - Sets whether the vertices of highest degree go to the head

  Logically Collective

  Input Parameters:
+ A     - the matrix
- prune - `PETSC_TRUE` to put the vertices of highest degree in the head

  Options Database Key:
. -mat_arrow_prune <bool> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetPrune()`
@*/
PetscErrorCode MatArrowSetPrune(Mat A, PetscBool prune)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(A, prune, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.prune), sizeof(prune), &prune));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetPrune - Gets the setting of `MatArrowSetPrune()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. prune - `PETSC_TRUE` to put the vertices of highest degree in the head

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetPrune()`
@*/
PetscErrorCode MatArrowGetPrune(Mat A, PetscBool *prune)
{
  return GetField(A, offsetof(ArrowSettings, method.prune), sizeof(*prune), prune);
}

/*@
  MatArrowSetBand - Sets whether levels of an explicit width keep a band instead of blocks

  Logically Collective

  Input Parameters:
+ A    - the matrix
- band - `PETSC_TRUE` for a band, `PETSC_FALSE` for blocks

  Options Database Key:
. -mat_arrow_band <bool> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetBand()`
@*/
PetscErrorCode MatArrowSetBand(Mat A, PetscBool band)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(A, band, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.band), sizeof(band), &band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetBand - Gets the setting of `MatArrowSetBand()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. band - `PETSC_TRUE` for a band, `PETSC_FALSE` for blocks

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetBand()`
@*/
PetscErrorCode MatArrowGetBand(Mat A, PetscBool *band)
{
  return GetField(A, offsetof(ArrowSettings, method.band), sizeof(*band), band);
}

/*@
  MatArrowSetSeed - Sets the seed of the random forest and of the hypergraph partitioner

  Logically Collective

  Input Parameters:
+ A    - the matrix
- seed - the seed, which may be any integer

  Options Database Key:
. -mat_arrow_seed <seed> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetSeed()`
@*/
PetscErrorCode MatArrowSetSeed(Mat A, PetscInt seed)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, seed, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.seed), sizeof(seed), &seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetSeed - Gets the setting of `MatArrowSetSeed()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. seed - the seed, which may be any integer

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetSeed()`
@*/
PetscErrorCode MatArrowGetSeed(Mat A, PetscInt *seed)
{
  return GetField(A, offsetof(ArrowSettings, method.seed), sizeof(*seed), seed);
}

/*@
  MatArrowSetBackend - Sets where blocks are multiplied

  Logically Collective

  Input Parameters:
+ A       - the matrix
- backend - `MAT_ARROW_BACKEND_AUTO`, `MAT_ARROW_BACKEND_CPU` or `MAT_ARROW_BACKEND_CUDA`

  Options Database Key:
. -mat_arrow_backend <auto,cpu,cuda> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetBackend()`
@*/
PetscErrorCode MatArrowSetBackend(Mat A, MatArrowBackend backend)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(A, backend, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, backend), sizeof(backend), &backend));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetBackend - Gets the setting of `MatArrowSetBackend()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. backend - `MAT_ARROW_BACKEND_AUTO`, `MAT_ARROW_BACKEND_CPU` or `MAT_ARROW_BACKEND_CUDA`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetBackend()`
@*/
PetscErrorCode MatArrowGetBackend(Mat A, MatArrowBackend *backend)
{
  return GetField(A, offsetof(ArrowSettings, backend), sizeof(*backend), backend);
}

/*@
  MatArrowSetKernel - Sets the instruction set of the CPU kernels; any but auto also keeps every product from AIJ's kernel

  Logically Collective

  Input Parameters:
+ A      - the matrix
- kernel - a `MatArrowKernel`; `MAT_ARROW_KERNEL_AUTO` takes the best that the processor has

  Options Database Key:
. -mat_arrow_kernel <auto,portable,avx2,avx512> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetKernel()`
@*/
PetscErrorCode MatArrowSetKernel(Mat A, MatArrowKernel kernel)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(A, kernel, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, kernel), sizeof(kernel), &kernel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetKernel - Gets the setting of `MatArrowSetKernel()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. kernel - a `MatArrowKernel`; `MAT_ARROW_KERNEL_AUTO` takes the best that the processor has

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetKernel()`
@*/
PetscErrorCode MatArrowGetKernel(Mat A, MatArrowKernel *kernel)
{
  return GetField(A, offsetof(ArrowSettings, kernel), sizeof(*kernel), kernel);
}

/*@
  MatArrowSetPrecision - Sets the precision in which `MatArrowIterate()` and `MatArrowRecurrence()` keep X, the values and the
  messages; plain products are not affected

  Logically Collective

  Input Parameters:
+ A         - the matrix
- precision - `MAT_ARROW_PRECISION_NATIVE` or `MAT_ARROW_PRECISION_SINGLE`

  Options Database Key:
. -mat_arrow_precision <native,single> - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetPrecision()`
@*/
PetscErrorCode MatArrowSetPrecision(Mat A, MatArrowPrecision precision)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(A, precision, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, precision), sizeof(precision), &precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetPrecision - Gets the setting of `MatArrowSetPrecision()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. precision - `MAT_ARROW_PRECISION_NATIVE` or `MAT_ARROW_PRECISION_SINGLE`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetPrecision()`
@*/
PetscErrorCode MatArrowGetPrecision(Mat A, MatArrowPrecision *precision)
{
  return GetField(A, offsetof(ArrowSettings, precision), sizeof(*precision), precision);
}

/*@
  MatArrowSetProducts - Sets how many products of 32 columns the set-up may count on; a partitioner runs only if they would
  pay for it

  Logically Collective

  Input Parameters:
+ A        - the matrix
- products - their number, or `PETSC_DECIDE`

  Options Database Key:
. -mat_arrow_products <n> - the same

  Note:
  With `PETSC_DECIDE`, `MatArrowCreateOrdered()` counts on 50, or on as many as the matrix has done. Runs of steps then move to a better
  layout of their own, once the earlier ones would have paid for it. A number turns that off.

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetProducts()`
@*/
PetscErrorCode MatArrowSetProducts(Mat A, PetscInt products)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, products, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, method.products), sizeof(products), &products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetProducts - Gets the setting of `MatArrowSetProducts()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. products - their number, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetProducts()`
@*/
PetscErrorCode MatArrowGetProducts(Mat A, PetscInt *products)
{
  return GetField(A, offsetof(ArrowSettings, method.products), sizeof(*products), products);
}

/*@
  MatArrowSetThreads - Sets how many threads each rank's products use

  Logically Collective

  Input Parameters:
+ A       - the matrix
- threads - a number; `MAT_ARROW_ALL_CORES`; or `PETSC_DECIDE`, the default, for one

  Options Database Key:
. -mat_arrow_threads <n> - the same, with 0 for all cores

  Note:
  Unless a number is given, OMP_NUM_THREADS counts if it is set, but never beyond the cores that the rank may use. Results repeat bit for
  bit with the same number of threads. Only the calling thread calls MPI, PETSc or a sigma.

  Level: beginner

.seealso: `MATARROW`, `MatArrowGetThreads()`
@*/
PetscErrorCode MatArrowSetThreads(Mat A, PetscInt threads)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveInt(A, threads, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, threads), sizeof(threads), &threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetThreads - Gets how many threads this rank's products may use

  Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. threads - the number that the setting stands for; a small matrix uses fewer

  Level: beginner

.seealso: `MatArrowSetThreads()`
@*/
PetscErrorCode MatArrowGetThreads(Mat A, PetscInt *threads)
{
  PetscFunctionBegin;
  PetscCall(GetField(A, offsetof(ArrowSettings, threads), sizeof(*threads), threads));
  *threads = ArrowThreadsOfSetting(*threads);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowSetView - Sets whether each plan is shown at its first product

  Logically Collective

  Input Parameters:
+ A    - the matrix
- view - `PETSC_TRUE` to show each plan

  Options Database Key:
. -mat_arrow_view - the same

  Level: intermediate

.seealso: `MATARROW`, `MatArrowGetView()`
@*/
PetscErrorCode MatArrowSetView(Mat A, PetscBool view)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscValidLogicalCollectiveBool(A, view, 2);
  PetscCall(SetField(A, offsetof(ArrowSettings, view), sizeof(view), &view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  MatArrowGetView - Gets the setting of `MatArrowSetView()`

  Logically Collective

  Input Parameter:
. A - an arrow matrix

  Output Parameter:
. view - `PETSC_TRUE` to show each plan

  Level: intermediate

.seealso: `MATARROW`, `MatArrowSetView()`
@*/
PetscErrorCode MatArrowGetView(Mat A, PetscBool *view)
{
  return GetField(A, offsetof(ArrowSettings, view), sizeof(*view), view);
}
