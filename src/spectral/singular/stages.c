/* Singular triplets from the eigensolver on a Gram matrix.

   That squares the values, so rounding in the largest hides those far below it. Where it does, the triplets near the top are *settled*:
   both their vectors are projected out of the products, and the next *stage* starts from the largest value that is left.

   Only the residuals with the rectangle itself may call a triplet converged. */
#include "spectral/singular/stages.h"
#include "sys/memory.h"

/* Of a stage's top. Down to the first it leaves residuals near rounding; below the second it may overlook a value. */
static const PetscReal SETTLING_REACH = 1e-2, SEEING_REACH = 60 * PETSC_SQRT_MACHINE_EPSILON;
/* In units of rounding of the largest value: what is taken for zero, a residual that is clean enough to be projected out, and the
   largest that may be put down to rounding */
enum { ZERO_FLOOR = 100, SETTLING_FLOOR = 1000, HIGH_FLOOR = 10000 };
/* One huge entry makes rounding larger than the other values. So such a residual must also be this small beside its value or the usual
 * size.
 */
static const PetscReal HARMLESS = 30 * PETSC_SQRT_MACHINE_EPSILON;
/* However loose the tolerance, the long vectors are so nearly orthogonal */
static const PetscReal WORST_OVERLAP = 1e-3;

typedef struct {
  const ArrowRequest   *request;
  ArrowRectangle       *r;
  ArrowBundles          initial;
  PetscInt              guesses;
  ArrowSingularSummary *summary;
  ArrowTriplets        *triplets;

  uint64_t  seed;
  PetscReal firstUnit, norm;
  PetscReal usualSize; /* of a row, or of a settled value far below the largest */
  PetscInt  settled;
  PetscBool allowsSingle, isCareful; /* a careful attempt goes on to rounding, whatever the tolerance */
  PetscBool restIsZero, wasStopped;
} Stages;

static PetscReal Rounding(const Stages *s, int units)
{
  return (PetscReal)units * PETSC_MACHINE_EPSILON * s->norm;
}

/* ---- The eigensolver's view ---- */

static PetscErrorCode ErrorOfPair(void *context, PetscReal square, PetscReal residual, PetscReal *error)
{
  const Stages *const s    = (const Stages *)context;
  const PetscReal     root = PetscSqrtReal(PetscMax(square, 0));

  PetscFunctionBegin;
  if (residual == 0 || root == 0) *error = residual > 0 ? PETSC_MAX_REAL : 0;
  else if (s->isCareful) *error = residual / square;
  else PetscCall(s->request->error(s->request->context, s->r->unit * root, s->r->unit * (residual / root), error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last triplet is never found before verification */
static PetscErrorCode Report(void *context, PetscInt found, PetscInt count, const PetscReal squares[], const PetscReal errors[],
                             PetscBool *stops)
{
  Stages *const        s        = (Stages *)context;
  ArrowTriplets *const triplets = s->triplets;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < count; t++) {
    triplets->value[s->settled + t] = s->r->unit * PetscSqrtReal(PetscMax(squares[t], 0));
    triplets->error[s->settled + t] = errors[t];
  }
  PetscCall(s->request->report(s->request->context, PetscMin(s->settled + found, triplets->wanted - 1), s->settled + count, triplets->value,
                               triplets->error, stops));
  s->wasStopped = *stops;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- One attempt ---- */

/* The geometric mean of the lengths of the long side's rows, from their products with a random unit vector */
static PetscErrorCode FindUsualRow(Stages *s, ArrowBundles images)
{
  enum { MOST_SAMPLED = 10000 };
  const size_t n       = images.rows->n;
  double       sums[2] = {0};

  PetscFunctionBegin;
  for (size_t i = 0; i < n; i += n / MOST_SAMPLED + 1) {
    const double size = (double)PetscAbsScalar(ArrowNativeColumn(images, 0)[i * ARROW_BUNDLE]);

    sums[0] += size > 0;
    sums[1] += size > 0 ? log(size) : 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, images.rows->comm));
  s->usualSize = (PetscReal)(exp(sums[1] / PetscMax(sums[0], 1)) * sqrt((double)s->r->like[s->r->shortSide].rows->N));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the rectangle's unit from random products with what the settled triplets leave */
static PetscErrorCode SizeUpRest(Stages *s, ArrowBundles settled)
{
  ArrowRectangle *const r = s->r;
  PetscReal             lengths[ARROW_BUNDLE], length = 0;
  ArrowBundles          x, y;
  int                   exponent;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(r->like[r->shortSide], MAT_ARROW_PRECISION_NATIVE, 1, &x));
  PetscCall(ArrowBundlesCreate(r->like[r->longSide], MAT_ARROW_PRECISION_NATIVE, 1, &y));
  PetscCall(ArrowBundlesSetRandom(x, ARROW_BUNDLE, &s->seed));
  PetscCall(ArrowBundlesProject(ArrowEuclidean, settled, x));
  r->unit              = 1;
  PetscErrorCode error = ArrowRectangleMultiply(r, r->longSide, x, y);

  if (!error) error = ArrowBundlesProject(ArrowEuclidean, r->removed, y);
  if (!error) error = ArrowBundlesNorms(y, lengths);
  if (!error && !s->settled) error = FindUsualRow(s, y);
  PetscCall(ArrowBundlesDestroy(&x));
  PetscCall(ArrowBundlesDestroy(&y));
  PetscCall(error);
  for (int c = 0; c < ARROW_BUNDLE; c++) length += lengths[c] / ARROW_BUNDLE;
  /* About the Frobenius norm, which bounds the values */
  const PetscReal bound = length * PetscSqrtReal((PetscReal)x.rows->N);

  PetscCheck(bound < PETSC_MAX_REAL / 4, x.rows->comm, PETSC_ERR_FP, "The matrix's products are infinite or not a number");
  s->restIsZero = (PetscBool)(bound <= PetscMin(Rounding(s, ZERO_FLOOR), HARMLESS * s->usualSize));
  (void)frexp((double)PetscMax(length, PetscMax(PetscSqr(PETSC_MACHINE_EPSILON) * s->norm, 16 / PETSC_MAX_REAL)), &exponent);
  r->unit = (PetscReal)ldexp(1, exponent);
  if (!s->settled) s->firstUnit = r->unit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendPairs(Stages *s, ArrowPairs *pairs)
{
  ArrowBundles *const V = &s->triplets->vectors[s->r->shortSide];
  PetscScalar        *column;

  PetscFunctionBegin;
  s->triplets->count = s->settled + pairs->count;
  if (!s->settled && pairs->count) {
    s->norm = s->r->unit * PetscSqrtReal(pairs->norm);
    ArrowSwap(ArrowBundles, *V, pairs->vectors);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(V->rows->n, &column));
  for (PetscInt t = 0; t < pairs->count; t++) {
    PetscCall(ArrowBundlesGetColumn(pairs->vectors, t, column));
    PetscCall(ArrowBundlesSetColumn(*V, s->settled + t, column));
  }
  PetscCall(PetscFree(column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveGram(Stages *s, ArrowBundles settled)
{
  ArrowProblem problem = {.rectangle = s->r, .deflation = settled, .deflated = s->settled, .initial = s->initial, .guesses = s->guesses};
  ArrowRequest request = *s->request;
  ArrowRecord  record  = {0};
  ArrowPairs   pairs   = {0};

  PetscFunctionBegin;
  request.wanted        = s->triplets->wanted - s->settled;
  request.tolerance     = s->isCareful ? 10 * PETSC_MACHINE_EPSILON : request.tolerance;
  request.allowsSingle  = s->allowsSingle;
  request.isForTriplets = request.allowsRounding = PETSC_TRUE;
  request.context                                = s;
  request.error                                  = ErrorOfPair;
  request.report                                 = Report;
  PetscErrorCode error                           = ArrowEigensolve(&request, &problem, &record, &s->summary->eigensolver, &pairs);

  if (!error) error = AppendPairs(s, &pairs);
  PetscCall(ArrowPairsDestroy(&pairs));
  PetscCall(ArrowRecordClear(&record));
  PetscCall(error);
  s->initial.count = s->guesses = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any orthonormal vectors will do for the value 0 */
static PetscErrorCode CompleteWithZeros(Stages *s)
{
  const ArrowBundles V    = s->triplets->vectors[s->r->shortSide];
  const PetscInt     used = ArrowBundlesFor(s->settled);

  PetscFunctionBegin;
  s->triplets->count = s->triplets->wanted;
  PetscCall(ArrowBundlesZero(ArrowSlice(V, used, V.count - used)));
  PetscCall(ArrowOrthonormalizeColumns(V, s->settled, s->triplets->count, &s->seed, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Attempt(Stages *s)
{
  ArrowRectangle *const r = s->r;
  /* The smallest values' vectors lack the larger ones, against which they would be straightened */
  const PetscReal overlap = s->request->which == ARROW_LARGEST ? PetscMin(s->request->tolerance, WORST_OVERLAP) : 1;
  ArrowBundles    settled;

  PetscFunctionBegin;
  PetscCall(ArrowKeepColumns(s->triplets->vectors[r->shortSide], s->settled, &settled));
  PetscCall(ArrowKeepColumns(s->triplets->vectors[r->longSide], s->settled, &r->removed));
  PetscCall(SizeUpRest(s, settled));
  PetscCall(s->restIsZero ? CompleteWithZeros(s) : SolveGram(s, settled));
  r->unit          = s->firstUnit;
  r->removed.count = 0;
  PetscCall(ArrowMeasureTriplets(r, overlap, &s->seed, s->triplets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Verification ---- */

/* Whether the stage that found this triplet reaches down to it */
static PetscBool IsWithin(const Stages *s, PetscInt t, PetscReal reach)
{
  const PetscReal *value = s->triplets->value;

  return (PetscBool)(t <= s->settled || s->restIsZero || s->request->which != ARROW_LARGEST || value[t] >= reach * value[s->settled]);
}

static PetscErrorCode Judge(const Stages *s, PetscInt t, PetscBool *passes)
{
  ArrowTriplets *const triplets = s->triplets;
  const PetscReal      value = triplets->value[t], back = triplets->residual[s->r->shortSide][t];
  const PetscReal      residual = PetscHypotReal(triplets->residual[s->r->longSide][t], back);

  PetscFunctionBegin;
  PetscCall(s->request->error(s->request->context, value, residual, &triplets->error[t]));
  *passes = (PetscBool)(triplets->error[t] < s->request->tolerance && IsWithin(s, t, SEEING_REACH));
  if (*passes) PetscFunctionReturn(PETSC_SUCCESS);
  *passes = (PetscBool)(s->request->allowsRounding && IsWithin(s, t, SETTLING_REACH) && residual <= Rounding(s, HIGH_FLOOR) &&
                        back <= HARMLESS * PetscMax(value, s->usualSize));
  /* The error of such a triplet is relative to the matrix */
  if (*passes) triplets->error[t] = residual > 0 ? residual / s->norm : 0;
  else
    PetscCall(PetscInfo(s->request->owner, "The residuals of %g are %g and %g\n", (double)value, (double)triplets->residual[0][t],
                        (double)triplets->residual[1][t]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountConverged(const Stages *s)
{
  ArrowTriplets *const triplets = s->triplets;
  PetscBool            passes   = PETSC_FALSE;

  PetscFunctionBegin;
  triplets->converged = 0;
  for (PetscInt t = 0; t < triplets->count; t++) {
    PetscCall(Judge(s, t, &passes));
    if (passes && triplets->converged == t) triplets->converged++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The stages ---- */

/* Gives whether there is anything left to try */
static PetscBool PlanNextAttempt(Stages *s)
{
  const ArrowTriplets *triplets  = s->triplets;
  const PetscBool      wasSingle = (PetscBool)(s->allowsSingle && s->summary->eigensolver.plan.precision == MAT_ARROW_PRECISION_SINGLE);
  PetscInt             end       = s->settled;

  s->allowsSingle = PETSC_FALSE;
  if (wasSingle) return PETSC_TRUE;
  if (s->restIsZero || s->request->which != ARROW_LARGEST) return PETSC_FALSE;
  while (end < triplets->converged && IsWithin(s, end, SETTLING_REACH) &&
         (s->isCareful || triplets->residual[s->r->shortSide][end] <= Rounding(s, SETTLING_FLOOR)))
    end++;
  if (end == s->settled && s->isCareful) return PETSC_FALSE;
  s->isCareful = (PetscBool)(end == s->settled);
  s->summary->stages += !s->isCareful;
  for (; s->settled < end; s->settled++) {
    const PetscReal value = triplets->value[s->settled];

    /* The values fade into rounding, and do not drop there from a cliff */
    if (value <= PETSC_SQRT_MACHINE_EPSILON * s->norm) s->usualSize = PetscMax(s->usualSize, value);
  }
  return PETSC_TRUE;
}

static const char *ExplainShortfall(const Stages *s)
{
  if (s->triplets->converged == s->triplets->wanted || s->wasStopped) return NULL;
  if (s->request->which != ARROW_LARGEST) return "the smallest values are too far below the largest for a Gram matrix, which squares them";
  if (!ArrowRectangleHasEntries(s->r))
    return "the products are inexact, or not each other's transposes, or the range of the entries is too wide";
  return "rounding keeps further triplets from the tolerance: the range of the entries is too wide";
}

PetscErrorCode ArrowFindTriplets(const ArrowRequest *request, ArrowRectangle *r, ArrowBundles initial, PetscInt guesses,
                                 ArrowSingularSummary *summary, ArrowTriplets *triplets)
{
  /* Its own random vectors are far from the eigensolver's */
  const uint64_t seed = UINT64_MAX / 5 + (request->seed << 32);
  Stages         s    = {request, r, initial, guesses, summary, triplets, seed, .allowsSingle = request->allowsSingle};

  PetscFunctionBegin;
  summary->stages = 1;
  PetscCall(ArrowTripletsCreate(r, request->wanted, triplets));
  do {
    PetscCall(Attempt(&s));
    PetscCall(CountConverged(&s));
    PetscCall(ArrowNoteMemory(request->owner, "the triplets' verification"));
  } while (triplets->converged < triplets->wanted && !s.wasStopped && PlanNextAttempt(&s));
  summary->products  = r->products;
  summary->shortfall = ExplainShortfall(&s);
  PetscFunctionReturn(PETSC_SUCCESS);
}
