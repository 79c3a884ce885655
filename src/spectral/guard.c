/* The guard: looks for an eigenvalue above a height in what the locked pairs leave, after a method whose start may have lacked it.

   It runs chains. A chain's vectors are orthonormal polynomials p_j of the operator, applied to its start. So an eigenvector at x whose
   share of the start is c has c p_j(x) of each, and those squares add up to 1 at most. Once the sum of the p_j(x)^2 is large, only an
   eigenvector that the start all but lacks can still hide at x or beyond.

   A random start z has about as much of it as of any other direction. But suppose that the record's reference B has nothing above h.
   Then v^H (A - B) z = v^H (x - B) z, for an eigenvector v at x, and that is random too, with at least x - h times the spread. Where A is
   near B, (A - B) z is short, so it is a start that is rich in all that could be missing. */
#include "spectral/method/chains.h"
#include "spectral/phases.h"

/* About the chance that it overlooks an eigenvalue which lies right at the height. That of a higher one is far less. */
static const double RISK = 1e-4;
/* The next two are from the sweeps of tests/bench/kinds.py. The reference must make a start so many times richer, to be worth a whole
 * bundle of chains */
static const double LEAST_ENRICHMENT = 6;
/* For a new reference it goes on by this share of its steps, which clears a height well below the last pair */
static const double FURTHER = 0.4;
/* The caller may stop it after so many steps */
enum { STEPS_AN_ITERATION = 200 };

/* In the order in which one overrules another */
typedef enum { CLEAR, UNDECIDED, OCCUPIED } Verdict;

/* The polynomials of one chain, at one end of the spectrum */
typedef struct {
  double  previous, current, sum;
  Verdict verdict;
} Point;

typedef struct {
  double   height;
  double   spread; /* of a missing eigenvector's part in the start, beside that in a random unit vector */
  PetscInt steps;  /* that it has followed */
  Point    points[ARROW_BUNDLE][2];
} Watch;

static void Follow(const ArrowChain *chain, PetscInt j, double sign, double height, Point *p)
{
  if (j >= chain->length) p->verdict = CLEAR;
  else {
    const double next = (height - sign * (double)chain->alpha[j]) * p->current - (double)chain->beta[j] * p->previous;

    p->previous = p->current;
    p->current  = next / PetscMax((double)chain->beta[j + 1], DBL_EPSILON * DBL_EPSILON);
    p->sum += p->current * p->current;
    /* A change of sign shows a Ritz value beyond the height */
    if (next <= 0) p->verdict = OCCUPIED;
  }
}

/* Catches up with the chains */
static Verdict Look(const ArrowChains *chains, Watch *w)
{
  const ArrowWhich which   = chains->filter.which;
  const double     odds    = (double)chains->filter.op->traits.rows / pow(RISK, 2.0 / (double)chains->width);
  Verdict          verdict = CLEAR;

  for (int t = 0; t < chains->width * ArrowEnds(which); t++) {
    const int         end = t % ArrowEnds(which), c = t / ArrowEnds(which);
    const ArrowChain *chain  = &chains->chain[c];
    const double      enough = odds * PetscSqr((double)chain->beta[0] / w->spread);
    Point *const      p      = &w->points[c][end];

    if (!w->steps) *p = (Point){0, 1, 1, enough < 1 ? CLEAR : UNDECIDED};
    for (PetscInt j = w->steps; j < chains->steps && p->verdict == UNDECIDED; j++) {
      Follow(chain, j, which == ARROW_SMALLEST || end ? -1 : 1, w->height, p);
      if (p->verdict == UNDECIDED && p->sum > enough) p->verdict = CLEAR;
    }
    verdict = PetscMax(verdict, p->verdict);
  }
  w->steps = chains->steps;
  return verdict;
}

/* Goes on until the high watch is clear. It also heeds whatever shows by then above the low one. Out of steps, it assumes the worst. */
static PetscErrorCode Search(ArrowSolve *s, ArrowChains *chains, Watch low, Watch high, Verdict *verdict)
{
  PetscBool stops = PETSC_FALSE;

  PetscFunctionBegin;
  for (;;) {
    int mine = Look(chains, &low) == OCCUPIED ? OCCUPIED : (int)Look(chains, &high);

    /* Ranks on different processors could round differently */
    PetscCallMPI(MPI_Bcast(&mine, 1, MPI_INT, 0, chains->vectors.rows->comm));
    *verdict = (Verdict)mine;
    if (*verdict == UNDECIDED && chains->steps && chains->steps == s->plan.guardSteps) *verdict = OCCUPIED;
    if (*verdict != UNDECIDED || stops) break;
    PetscCall(ArrowChainsStep(chains));
    if (chains->steps % STEPS_AN_ITERATION == 0)
      PetscCall(s->request->report(s->request->context, s->findings.sure, s->locked.count, s->locked.value, s->locked.error, &stops));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers a height that chains from a random start have cleared, as far as they allow after some more steps */
static PetscErrorCode LowerClearHeight(ArrowChains *chains, double further, double *height)
{
  enum { HALVINGS = 50 };
  const PetscInt until = (PetscInt)((1 + further) * (double)chains->steps);
  double         below = *height - 1;

  PetscFunctionBegin;
  while (chains->steps < until) PetscCall(ArrowChainsStep(chains));
  for (int t = 0; t < HALVINGS; t++) {
    Watch middle = {.height = (below + *height) / 2, .spread = 1};

    *(Look(chains, &middle) == CLEAR ? height : &below) = middle.height;
  }
  PetscCallMPI(MPI_Bcast(height, 1, MPI_DOUBLE, 0, chains->vectors.rows->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a random start has missed is a copy of a value that it found, and a copy of the last does not matter. Gives PETSC_MAX_REAL if
   there is no other. */
static PetscReal HeightOfCopies(const ArrowSolve *s, PetscReal last, PetscReal margin)
{
  for (PetscInt t = s->locked.count - 2; t >= s->findings.sure; t--) {
    const PetscReal gap = ArrowHeight(s->request->which, s->locked.value[t]) / s->op.scale - last;

    /* A copy need not be exact */
    if (gap > 2 * margin) return last + gap - PetscMax(margin, gap / 10);
  }
  return PETSC_MAX_REAL;
}

/* Makes the start (A - B) z if that is rich enough, and then sets the watch's spread */
static PetscErrorCode TryReference(ArrowSolve *s, ArrowBundles start, Watch *w)
{
  const ArrowRecord *record = s->record;
  const double       spread = w->height - (double)(record->referenceHeight / s->op.scale);
  PetscReal          lengths[ARROW_BUNDLE];
  ArrowBundles       change;

  PetscFunctionBegin;
  if (!s->sample.count || !record->reference.count || !(spread > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArrowBundlesCreate(s->sample, s->sample.precision, 1, &change));
  PetscCall(ArrowBundlesCopy(s->sample, change));
  PetscCall(ArrowBundlesAdd(-record->referenceScale / s->op.scale, record->reference, change));
  PetscCall(ArrowBundlesTransfer(change, ARROW_BUNDLE, start));
  PetscCall(ArrowBundlesDestroy(&change));
  PetscCall(ArrowOperatorDeflate(&s->op, start));
  PetscCall(ArrowBundlesNorms(start, lengths));
  s->summary->usedReference = (PetscBool)(LEAST_ENRICHMENT * (double)lengths[0] < spread);
  if (s->summary->usedReference) w->spread = spread;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunChains(ArrowSolve *s, Watch low, Watch high, ArrowChains *chains, Verdict *verdict)
{
  const ArrowFilter plain = ArrowPolynomialFilter(&s->op, s->request->which, &(ArrowPolynomialDesign){0});

  PetscFunctionBegin;
  PetscCall(ArrowMakeRoom(s, &(ArrowEigenPlan){.bundles = ARROW_CHAIN_RING}));
  const ArrowBundles ring = ArrowSlice(s->room, 0, ARROW_CHAIN_RING);

  if (s->plan.isWarm) {
    PetscCall(TryReference(s, ArrowSlice(ring, 0, 1), &low));
    high = low;
  }
  if (s->summary->usedReference) PetscCall(ArrowChainsCreate(&plain, ring, ARROW_BUNDLE, NULL, chains));
  else PetscCall(ArrowChainsCreate(&plain, ring, PetscMin(s->plan.block, ARROW_BUNDLE), &s->seed, chains));
  PetscCall(Search(s, chains, low, high, verdict));
  if (*verdict == CLEAR && s->plan.isWarm && !s->summary->usedReference) {
    PetscCall(LowerClearHeight(chains, s->record->solves ? FURTHER : 0, &low.height));
    s->clearHeight = (PetscReal)low.height * s->op.scale;
  }
  PetscCall(PetscInfo(s->request->owner, "After %" PetscInt_FMT " steps of %" PetscInt_FMT " chains, the guard has found %s\n",
                      chains->steps, chains->width, *verdict == OCCUPIED ? "that an eigenvalue may be missing" : "nothing missing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGuard(ArrowSolve *s)
{
  const PetscReal margin = (s->locked.worstResidual / 2 + ArrowRoundingOfPairs(&s->locked)) / s->op.scale;
  const PetscReal last   = ArrowHeight(s->request->which, s->locked.value[s->locked.count - 1]) / s->op.scale;
  const Watch     low    = {.height = (double)(last + margin), .spread = 1},
              high       = {.height = (double)HeightOfCopies(s, last, margin), .spread = 1};
  Verdict     verdict    = CLEAR;
  ArrowChains chains     = {0};

  PetscFunctionBegin;
  if (s->op.traits.dimension && (s->plan.isWarm || high.height < (double)PETSC_MAX_REAL)) {
    const PetscErrorCode error = RunChains(s, low, high, &chains, &verdict);

    PetscCall(ArrowChainsDestroy(&chains));
    PetscCall(error);
  }
  if (verdict == CLEAR) s->findings.sure = s->locked.count;
  if (verdict == UNDECIDED) s->outcome = ARROW_STOPPED;
  else if (s->findings.sure < s->locked.wanted) s->outcome = ARROW_FOUND_SOME;
  if (verdict == OCCUPIED && s->plan.isWarm) PetscCall(ArrowDropLockedPairs(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
