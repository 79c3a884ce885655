/* All costs are in nanoseconds. Unless a constant says otherwise, it was measured on one or two cores of an AMD EPYC, with 16 pairs of
   the graphs in share/doc/performance.md. */
#include "spectral/choose.h"
#include "basis/orthogonal.h"
#include "spectral/probe.h"

/* All that a choice may depend on */
typedef struct {
  const ArrowRequest  *request;
  const ArrowFindings *found;
  const ArrowHistory  *history;
  PetscInt             wanted;
} Case;

/* As a filter, any of Lanczos's */
enum { ANY = -1 };

static int Failures(Case c, int filter, int precision, ArrowOutcome outcome)
{
  int count = 0;

  for (int f = 0; f < ARROW_FILTERS; f++) {
    for (int p = 0; p < ARROW_PRECISIONS; p++) {
      if ((filter == ANY ? f != ARROW_FILTER_PRECONDITIONER : filter == f) && (precision == ANY || precision == p))
        count += c.history->outcomes[f][p][outcome];
    }
  }
  return count;
}

/* Whether rounding has kept this filter from the tolerance in PETSc's precision */
static PetscBool IsDefeated(Case c, int filter)
{
  const PetscBool inverts = (PetscBool)(filter == ANY || filter == ARROW_FILTER_INVERSE);

  return (PetscBool)(Failures(c, filter, MAT_ARROW_PRECISION_NATIVE, ARROW_INEXACT) ||
                     (inverts && Failures(c, ARROW_FILTER_INVERSE, ANY, ARROW_LIFTS_TOO_FEW)));
}

/* ---- Products ---- */

/* In a step with one bundle: an entry, a row's own work, a row that travels, and an entry that misses the cache */
static const double ENTRY = 2.5, ROW = 10, TRAVELLING_ROW = 10, MISS = 3.5;
/* For each entry, with the plan and blocks that follow: a cover, an order for the cache, and the arrow layout */
static const double COVER = 50, CACHE_ORDER = 225, ARROW_LAYOUT = 675;
/* Estimates of what they save: a cover of the busiest rank's excess, and an order of the misses and the traffic. Graphs with hubs have a
   small diameter and no good order. */
static const double COVER_SAVING = 0.3, MESH_SAVING = 0.8, SMALL_WORLD_SAVING = 0.16;
/* Lanczos takes about this many steps for each of a probe that has resolved the edge. Before the probe, a solve is taken to need as many
   as on a social graph. */
static const double STEPS_A_PROBE_STEP = 10, USUAL_STEPS = 70, USUAL_STEPS_A_PAIR = 8;

/* Each stall shows a solve to be at least so many times longer than the probe had it */
static const double STEPS_A_STALL = 100;

static double StepCost(const ArrowTraits *t)
{
  return (ENTRY * t->work + TRAVELLING_ROW * t->traffic + ROW * (double)t->rows / t->ranks) / ArrowWorkersFor(t->threads, t->work);
}

/* Of the polynomial, with one bundle each. Where the probe has not resolved the edge, it is taken to get there as on a plane mesh. */
static double ExpectedSteps(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;
  const double         probe    = (double)spectrum->steps * (spectrum->isResolved ? 1 : sqrt(PetscMax((double)spectrum->excess, 1)));

  return STEPS_A_PROBE_STEP * probe * PetscMax((double)c.wanted / 16, 0.7) * pow(STEPS_A_STALL, c.found->stalls);
}

static ArrowOrder ChooseOrder(const ArrowTraits *t, double steps)
{
  if (!t->mayReorder) return ARROW_ORDER_GIVEN;
  /* Threads make the steps cheaper, but hardly the order */
  const double serialSteps = steps / ArrowWorkersFor(t->threads, t->work), saving = t->hasHubs ? SMALL_WORLD_SAVING : MESH_SAVING;
  const double avoidable = MISS * (t->misses[0] + t->misses[1]) + TRAVELLING_ROW * t->traffic / (t->work + 1);
  const double byCache   = serialSteps * saving * MISS * t->misses[0] - CACHE_ORDER;
  const double byLayout  = serialSteps * (saving * avoidable + ENTRY * (1 - 1 / t->balance)) - ARROW_LAYOUT;

  if (!(byCache > 0 || byLayout > 0)) return ARROW_ORDER_GIVEN;
  return byCache >= byLayout ? ARROW_ORDER_FOR_CACHE : ARROW_ORDER_ARROW;
}

/* ---- The basis ---- */

/* The fewest blocks between two restarts, with what a restart keeps beyond the wanted pairs; and how often a stalled basis may double */
enum { LEAST_ROOM = 4, MOST_DOUBLINGS = 3 };
/* A plan that has missed an eigenvalue gets a new start, so many times in all */
enum { MOST_MISSES = 3 };
/* So many are in use beside a basis */
enum { SPARE_BUNDLES = 4 };
/* Where the caller has set no limit, a basis has twice the wanted columns, within these bounds on the rest. With fewer, a polynomial takes
   a tenth to a third more products. An inverse takes no more solves with as few as Krylov-Schur has, unless it also lifts an unwanted
   side of the target. */
enum { LEAST_EXTRA = 48, MOST_EXTRA = 500, INVERSE_EXTRA = 16 };

PetscInt ArrowChooseBasisWidth(PetscInt wanted)
{
  return wanted + PetscClipInterval(wanted, LEAST_EXTRA, MOST_EXTRA);
}

/* The locked vectors and the kept ones may each leave a bundle partly empty */
static PetscInt FewestBundles(PetscInt wanted, PetscInt block)
{
  return ArrowBundlesFor(wanted + 1) + 1 + LEAST_ROOM * block;
}

/* A narrow block needs fewer products, and a wide one fewer passes over the basis. A bundle is best for up to so many pairs. */
enum { PAIRS_A_BUNDLE = 128 };

static void SizeBasis(const ArrowRequest *request, const ArrowTraits *t, PetscInt wanted, PetscInt locked, int doublings,
                      ArrowEigenPlan *plan)
{
  const PetscBool isLean = (PetscBool)(request->mayGrow && plan->filter == ARROW_FILTER_INVERSE && request->which <= ARROW_NEAREST);
  const PetscInt  allowed =
    ArrowBundlesFor(PetscMin(request->columns - locked, isLean ? wanted + PetscMax(wanted, INVERSE_EXTRA) : request->columns));
  PetscInt block = wanted <= PAIRS_A_BUNDLE ? 1 : wanted <= 2 * PAIRS_A_BUNDLE ? 2 : ARROW_WIDEST_BLOCK / ARROW_BUNDLE;

  block = PetscClipInterval(t->passBundles[plan->precision], block, ARROW_WIDEST_BLOCK / ARROW_BUNDLE);
  while (block > 1 && FewestBundles(wanted, block) > allowed) block /= 2;
  plan->block   = block * ARROW_BUNDLE;
  plan->bundles = (PetscMax(allowed, FewestBundles(wanted, block)) << doublings) + block;
}

/* A basis needs new directions to go on in. Where there might be none, it takes the whole space, unless rounding has defeated that. */
static void ShapeBasis(Case c, ArrowEigenPlan *plan)
{
  const ArrowTraits *t         = &c.found->traits;
  const int          doublings = Failures(c, plan->filter == ARROW_FILTER_INVERSE ? ARROW_FILTER_INVERSE : ANY, ANY, ARROW_STALLED);
  const PetscInt     most      = (ArrowFinite(t) - 1) / ARROW_BUNDLE - 1;

  /* Pairs that await the guard's word will mostly stay */
  const PetscInt sought = PetscMax(c.wanted - (c.found->locked - c.found->sure), 1);

  SizeBasis(c.request, t, sought, c.request->mayGrow ? c.found->sure : c.found->locked, doublings, plan);
  const double doubled = 2.0 * (double)t->rows / t->ranks * (double)plan->bundles * ARROW_BUNDLE * sizeof(PetscScalar);

  plan->mayStall = (PetscBool)(c.request->mayGrow && doublings < MOST_DOUBLINGS && doubled <= c.found->memory / 4 && plan->bundles <= most);
  if (IsDefeated(c, ANY) && plan->bundles > most) {
    plan->block   = ARROW_BUNDLE;
    plan->bundles = PetscMax(most, FewestBundles(c.wanted, 1) + 1);
  }
  plan->action = plan->bundles > most ? ARROW_WHOLE_SPACE : ARROW_LANCZOS;
}

ArrowKernelUse ArrowChooseKernelUse(const ArrowRequest *request, const ArrowTraits *traits)
{
  const PetscInt wanted = PetscMin(request->wanted, traits->dimension);
  const double   steps  = USUAL_STEPS + USUAL_STEPS_A_PAIR * (double)wanted;
  ArrowEigenPlan plan   = {.wanted = wanted};

  SizeBasis(request, traits, wanted, 0, 0, &plan);
  return (ArrowKernelUse){.seeksCover    = (PetscBool)(steps * COVER_SAVING * ENTRY * traits->excess > COVER),
                          .deviceBundles = plan.bundles + ArrowBundlesFor(wanted) + ArrowBundlesFor(ArrowDeflated(traits)) + SPARE_BUNDLES,
                          .prefersDevice = request->prefersDevice};
}

/* ---- The precision ---- */

/* With fewer entries, single precision has nothing to gain */
enum { LEAST_SINGLE_WORK = 20000 };
/* The gain that a filter in single precision may have, and the least gap, relative to the norm, that it resolves */
static const PetscReal SINGLE_GAIN = 1000, SINGLE_GAP = 1e-5;

static PetscBool MayUseSingle(Case c)
{
  const ArrowTraits *t = &c.found->traits;

  return (PetscBool)(c.request->allowsSingle && t->hasSingle && t->work * t->ranks >= LEAST_SINGLE_WORK &&
                     !Failures(c, ANY, MAT_ARROW_PRECISION_SINGLE, ARROW_INEXACT) && !IsDefeated(c, ANY));
}

static PetscBool SingleSuffices(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;

  return (PetscBool)(c.found->singleError < c.request->tolerance && !spectrum->hasCluster &&
                     spectrum->last - spectrum->edge > SINGLE_GAP * ArrowNorm(spectrum) && spectrum->top * spectrum->last > 0);
}

/* ---- The polynomial ---- */

/* It lifts the last wanted eigenvalue to the cosh of this. More would save orthogonalisation but waste products, since Lanczos makes
   better use of a degree than a fixed polynomial does. */
static const double LIFT = 2.3;
/* A block costs more than a step, so no filter at all pays only where one step already gives this growth */
static const double PLAIN_GROWTH = 1.5;
/* Within a cluster, Lanczos gains a step only once all else has died away, and a restart loses what is only partly there. So for a
   cluster one block must do nearly all of that. Beyond this degree, it is wasteful to take more steps than the probe needed to set the
   cluster apart. Both are from the test case eps_clusters. */
static const double CLUSTER_LIFT = 14, CLUSTER_DEGREE = 11;
/* The degree is usually 0.4 times the probe's steps. Far more shows outliers at the other end, which the probe got rid of as Lanczos
   does, while a polynomial must span them. Up to the first figure, a filter also amplifies little that the probe could have missed. Both
   are from the test case eps_outliers. */
static const double MOST_DEGREE_A_STEP = 0.7, HOPELESS_DEGREE_A_STEP = 1.5;
/* Of a polish: Rayleigh-Ritz separates the wanted vectors again, but rounding must leave something of each */
static const double MOST_POLISH_GAIN = 0.01 / PETSC_SQRT_MACHINE_EPSILON;
/* What single precision leaves is noise all over the spectrum, so a short filter with a distant edge removes most of it. Each further
   round doubles the degree. The others are what the first round and any other are to do to the error. */
static const PetscReal FIRST_POLISH_DEGREE = 8, FIRST_REDUCTION = 100, MOST_REDUCTION = 1000;

static double GreatestGrowth(const ArrowSpectrum *spectrum, const ArrowPolynomial *p)
{
  return PetscMax(ArrowGrowth(p, spectrum->least), ArrowGrowth(p, spectrum->greatest));
}

static PetscInt LimitDegree(const ArrowSpectrum *spectrum, const ArrowPolynomial *p, double degree, double mostGain)
{
  return (PetscInt)PetscMin(degree, log(mostGain) / GreatestGrowth(spectrum, p));
}

static ArrowPolynomialDesign Finish(const ArrowTraits *t, const ArrowSpectrum *spectrum, ArrowPolynomial p, double mostGain)
{
  if (p.degree < 2) return (ArrowPolynomialDesign){0};
  if (ArrowDeflated(t)) {
    const double growth = PetscMax(ArrowGrowth(&p, t->leastDeflated), ArrowGrowth(&p, t->greatestDeflated));

    const double longest = t->leaks ? 1 : PetscMax(log(10 * mostGain) / growth, 1);

    /* Both factors of the degree are odd */
    if (longest < (double)p.degree) {
      const PetscInt strides = (PetscInt)ceil((double)p.degree / longest) | 1;

      p.period = (p.degree / strides - 1) | 1;
      p.period = PetscMax(p.period, 1);
      p.degree = p.period * ((p.degree / p.period - 1) | 1);
    }
  }
  return (ArrowPolynomialDesign){p, spectrum->edge + (spectrum->last - spectrum->edge) / 10, spectrum->hasCluster};
}

/* It amplifies no eigenvalue more than `mostGain` times */
static ArrowPolynomialDesign DesignForLanczos(const ArrowTraits *t, const ArrowSpectrum *spectrum, PetscReal mostGain)
{
  const double    steps = (double)spectrum->steps;
  ArrowPolynomial p;
  const double    growth = ArrowDampBelow(spectrum, spectrum->edge, &p);

  if (growth * HOPELESS_DEGREE_A_STEP * steps > LIFT) {
    const double lift = spectrum->hasCluster ? CLUSTER_LIFT : LIFT;
    const double most = spectrum->hasCluster ? PetscMax(steps, CLUSTER_DEGREE) : MOST_DEGREE_A_STEP * steps + 1;
    /* Rounding down to an odd degree takes up to 2 off */
    const double enough = growth < PLAIN_GROWTH || spectrum->hasCluster ? lift / growth + 2 : 1;

    mostGain *= (PetscReal)exp(lift - LIFT);
    p.degree = LimitDegree(spectrum, &p, PetscMin(enough, most), (double)mostGain);
    if (p.degree % 2 == 0) p.degree--;
  }
  return Finish(t, spectrum, p, (double)mostGain);
}

/* What outlasts two rounds lies close to the wanted values, where a filter does less than it is asked to */
ArrowPolynomialDesign ArrowChoosePolish(const ArrowTraits *traits, const ArrowSpectrum *spectrum, int round, PetscReal excess)
{
  const PetscReal reduction =
    excess > 0 ? PetscClipInterval(PetscPowRealInt(4 * excess, PetscMax(round, 1)), 4, MOST_REDUCTION) : FIRST_REDUCTION;
  const double    lift = acosh((double)reduction), degree = ldexp((double)FIRST_POLISH_DEGREE, round);
  ArrowPolynomial p;
  const double    growth = ArrowDampBelow(spectrum, PetscMin(spectrum->edge, ArrowEdgeForGrowth(spectrum, lift / degree)), &p);

  if (growth > 0) p.degree = LimitDegree(spectrum, &p, PetscMin(lift / growth + 0.5, 2.0 * (double)spectrum->steps), MOST_POLISH_GAIN);
  return Finish(traits, spectrum, p, MOST_POLISH_GAIN);
}

static void PlanPolynomial(Case c, ArrowEigenPlan *plan)
{
  const PetscBool isSingle = (PetscBool)(MayUseSingle(c) && SingleSuffices(c));
  /* Rounding in the largest value must leave the tolerance to the smallest */
  const PetscReal gain = isSingle ? SINGLE_GAIN : PetscClipInterval(c.request->tolerance / (100 * PETSC_MACHINE_EPSILON), 30, 1e6);

  /* The probe has put the edge too high */
  for (int t = Failures(c, ARROW_FILTER_POLYNOMIAL, ANY, ARROW_LIFTS_TOO_FEW); t > 0; t--) {
    plan->spectrum.last = plan->spectrum.edge;
    plan->spectrum.edge -= 2 * (ArrowCeiling(&plan->spectrum) - plan->spectrum.edge);
  }
  plan->precision     = isSingle ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE;
  plan->polynomial    = DesignForLanczos(&c.found->traits, &plan->spectrum, gain);
  plan->filter        = plan->polynomial.chebyshev.degree ? ARROW_FILTER_POLYNOMIAL : ARROW_FILTER_NONE;
  plan->expectedSteps = ExpectedSteps(c);
  plan->order         = ChooseOrder(&c.found->traits, plan->expectedSteps);
}

/* ---- LOBPCG ---- */

/* These constants are from the problems of share/doc/generalised.md. */

/* LOBPCG's time for each column of its block: for each row and column again, and for each entry. The inverse's prices are cautious. */
static const double LOBPCG_ROW = 8, LOBPCG_ENTRY = 60, CAUTION = 3;
/* A block that has failed is doubled, and an interior problem's shift moved, so many times */
enum { MOST_WIDENINGS = 2, MOST_MOVES = 2 };

static int AllFailures(Case c, int filter)
{
  int count = 0;

  for (int outcome = ARROW_LIFTS_TOO_FEW; outcome < ARROW_OUTCOMES; outcome++) count += Failures(c, filter, ANY, (ArrowOutcome)outcome);
  return count;
}

/* The last wanted pair converges by its gap to the first beyond the block */
static PetscInt LobpcgBundles(Case c)
{
  const PetscInt bundles = ArrowBundlesFor(c.wanted + 4 + c.wanted / 5) << AllFailures(c, ARROW_FILTER_PRECONDITIONER);

  return PetscMin(bundles, ArrowFinite(&c.found->traits) / ARROW_BUNDLE);
}

static PetscBool MayUseLobpcg(Case c)
{
  return (PetscBool)((c.request->which == ARROW_LARGEST || c.request->which == ARROW_SMALLEST) &&
                     c.request->method != ARROW_METHOD_LANCZOS && AllFailures(c, ARROW_FILTER_PRECONDITIONER) <= MOST_WIDENINGS &&
                     ARROW_BUNDLE * LobpcgBundles(c) >= c.wanted);
}

static void PlanLobpcg(Case c, ArrowEigenPlan *plan)
{
  plan->action   = ARROW_LOBPCG;
  plan->filter   = ARROW_FILTER_PRECONDITIONER;
  plan->block    = ARROW_BUNDLE * LobpcgBundles(c);
  plan->bundles  = 3 * LobpcgBundles(c);
  plan->mayStall = (PetscBool)(c.found->traits.entries > 0);
}

static double LobpcgCost(Case c)
{
  const ArrowTraits *t       = &c.found->traits;
  const double       columns = (double)(ARROW_BUNDLE * LobpcgBundles(c));

  return CAUTION * columns * (LOBPCG_ROW * (double)t->rows * columns + LOBPCG_ENTRY * (double)t->entries) / t->ranks;
}

/* The hubs of a Laplacian stretch its spectrum, which a polynomial filter must span and a preconditioner scales away. On the graphs of
   share/doc/performance.md without such a diagonal, the filter is faster. */
static PetscBool LobpcgBeatsPolynomial(Case c)
{
  enum { LEAST_SPREAD = 100 };

  return (PetscBool)(c.request->which == ARROW_SMALLEST && c.found->traits.diagonalSpread >= LEAST_SPREAD && c.found->traits.hasSingle &&
                     c.request->inversion == ARROW_INVERT_IF_CHEAP && !AllFailures(c, ARROW_FILTER_PRECONDITIONER) && MayUseLobpcg(c) &&
                     !c.found->stalls);
}

/* ---- The inverse ---- */

/* When the probe stops to ask about the inverse, and how many times too many eigenvalues above the edge then foretell a long polynomial.
   On a graph with hubs, the count falls too fast for an early forecast. The first look leaves bounds too loose to guess a shift from, so
   it needs a deflated eigenvalue at the end. After a long probe, ordering the matrix costs little beside the polynomial, whatever the
   graph. */
enum { FIRST_LOOK = 8, FIRST_EXCESS = 750, EARLY_LOOK = 16, EARLY_EXCESS = 60, USUAL_LOOK = 40, USUAL_EXCESS = 9, LONG_PROBE = 150 };
/* So many iterations cost about as much as a new probe and start */
enum { INVERSE_WORTH = 6 };
/* An inverse takes about so many solves with single vectors, and a shift may be tried twice */
static const double SOLVES = 60, SOLVES_A_PAIR = 5, FACTORISATIONS = 1.5;

/* A flop of the factorisation, and an entry of the factor in a solve */
typedef struct {
  double flop, solvedEntry;
} Price;
static const Price OWN = {0.12, 2}, IN_PARALLEL = {0.12, 30};
/* Of a rank's memory, so that its node is safe even if all its ranks hold a factor */
static const double MEMORY_SHARE = 0.5;
/* Bytes for each entry, with what the symbolic phase and the copies of the matrix take */
static const double FACTOR_BYTES = sizeof(PetscScalar) + 3 * sizeof(PetscInt), MATRIX_BYTES = 5 * (sizeof(PetscScalar) + sizeof(PetscInt));

static const char NEEDS_ENTRIES[] = "it needs a sparse matrix's entries, and a deflation space of eigenvectors";
static const char TOO_LARGE[] = "would not fit in memory", TOO_SLOW[] = "would be slower than doing without";

static PetscBool MayInvert(Case c)
{
  return (PetscBool)(c.request->inversion != ARROW_INVERT_NEVER && !IsDefeated(c, ARROW_FILTER_INVERSE) &&
                     !Failures(c, ARROW_FILTER_INVERSE, ANY, ARROW_BROKE));
}

/* An inverse is blind to the huge entries whose rounding defeats the others. It waits only for bounds. */
static PetscBool MustInvert(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;

  return (PetscBool)((IsDefeated(c, ANY) || c.request->inversion == ARROW_INVERT_ALWAYS) &&
                     (spectrum->isResolved || spectrum->steps >= EARLY_LOOK));
}

static PetscBool IsWorthAsking(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;
  const ArrowTraits   *t        = &c.found->traits;
  const PetscInt       look = spectrum->steps, asked = c.found->factor.steps;

  if (c.found->factor.wasForced) return PETSC_FALSE;
  if (look && c.found->stalls > c.found->factor.stalls) return PETSC_TRUE;
  if (spectrum->isResolved || asked == look) return PETSC_FALSE;
  if (look == LONG_PROBE || asked) return (PetscBool)(look == LONG_PROBE);
  if (look == USUAL_LOOK) return (PetscBool)(spectrum->excess >= USUAL_EXCESS);
  if (look == EARLY_LOOK) return (PetscBool)(!t->hasHubs && spectrum->excess >= EARLY_EXCESS);
  return (PetscBool)(look == FIRST_LOOK && !t->hasHubs && spectrum->excess >= FIRST_EXCESS && spectrum->which != ARROW_LARGEST_MAGNITUDE &&
                     ArrowDeflatedCeiling(t, spectrum->which) >= spectrum->top);
}

/* For the largest magnitudes, an end that lies far below the other needs no factor */
static ArrowWhich ContendingEnds(const ArrowSpectrum *spectrum)
{
  const PetscReal far = (PetscReal)0.9 * spectrum->edge;

  if (spectrum->which != ARROW_LARGEST_MAGNITUDE || spectrum->steps < EARLY_LOOK) return spectrum->which;
  return -spectrum->least < far ? ARROW_LARGEST : spectrum->greatest < far ? ARROW_SMALLEST : ARROW_LARGEST_MAGNITUDE;
}

double ArrowBytesOfFactor(const ArrowTraits *traits, ArrowFill fill)
{
  const double share = fill.elsewhere > 0 ? ArrowOnBusiestRank(fill) / fill.entries : 1;

  return share * (FACTOR_BYTES * fill.entries + MATRIX_BYTES * (double)traits->entries);
}

double ArrowBytesForFactor(double memory)
{
  return MEMORY_SHARE * memory;
}

/* What the factor of each end may take */
typedef struct {
  double time, bytes; /* the second on one rank */
  double solves;
} Budget;

/* PETSC_INFINITY is finite, and would overflow under -fp_trap */
static const double ANY_TIME = (double)INFINITY;

static Budget BudgetOfMemory(double memory)
{
  return (Budget){ANY_TIME, ArrowBytesForFactor(memory), 1};
}

static Budget BudgetOfFactor(Case c, PetscBool isForced)
{
  const ArrowTraits *t    = &c.found->traits;
  const int          ends = ArrowEnds(ContendingEnds(&c.found->spectrum));

  return (Budget){isForced ? ANY_TIME : ExpectedSteps(c) * StepCost(t) / ends, ArrowBytesForFactor(c.found->memory) / ends,
                  SOLVES + SOLVES_A_PAIR * (double)c.wanted};
}

/* On all ranks together */
static double EntriesThatFit(const ArrowTraits *t, Budget budget)
{
  return (budget.bytes * t->ranks - MATRIX_BYTES * (double)t->entries) / FACTOR_BYTES;
}

/* No kind of factor could be within the budget beyond this */
static ArrowFillLimit LimitFill(const ArrowTraits *t, Budget budget, PetscBool guessesFirst)
{
  return (ArrowFillLimit){.most         = {.entries = PetscMin(EntriesThatFit(t, budget), budget.time / budget.solves / OWN.solvedEntry),
                                           .flops   = budget.time / FACTORISATIONS / OWN.flop},
                          .guessesFirst = guessesFirst,
                          .mayGather    = (PetscBool)(MATRIX_BYTES * (double)t->entries < budget.bytes && t->entries <= PETSC_MPI_INT_MAX),
                          .threads      = t->threads};
}

static double InverseCost(Price price, ArrowFill fill, double solves)
{
  return FACTORISATIONS * fill.flops * price.flop + solves * ArrowOnBusiestRank(fill) * price.solvedEntry;
}

/* The cheapest kind that fits. Returns why it will not do, or NULL. */
static const char *ChooseFactor(const ArrowTraits *t, ArrowFill fill, Budget budget, ArrowFactorKind *kind)
{
  double cost = InverseCost(OWN, fill, budget.solves);

  if (fill.entries > EntriesThatFit(t, budget)) return TOO_LARGE;
  if (!ArrowIsWithin(fill, LimitFill(t, budget, PETSC_FALSE).most)) return TOO_SLOW;
  *kind = ARROW_FACTOR_OWN;
  if (ArrowBytesOfFactor(t, fill) > budget.bytes || ArrowOnBusiestRank(fill) >= (double)PETSC_MAX_INT) {
    *kind = ARROW_FACTOR_PARALLEL;
    /* The root is an estimate */
    cost = InverseCost(IN_PARALLEL, (ArrowFill){.entries = fill.entries, .flops = fill.flops}, budget.solves) / sqrt(t->ranks);
    if (cost <= budget.time && (!PetscDefined(HAVE_MUMPS) || 2 * fill.entries > EntriesThatFit(t, budget))) return TOO_LARGE;
  }
  return cost > budget.time ? TOO_SLOW : NULL;
}

ArrowFillLimit ArrowChooseFillLimit(const ArrowTraits *traits, double memory)
{
  return LimitFill(traits, BudgetOfMemory(memory), PETSC_FALSE);
}

PetscBool ArrowChooseCounter(const ArrowTraits *traits, double memory, ArrowFill fill, ArrowFactorKind *kind)
{
  return (PetscBool)!ChooseFactor(traits, fill, BudgetOfMemory(memory), kind);
}

/* The iterations that cost as much as the factorisations for a new shift. An iteration solves about half a basis. */
static double IterationsAFactor(Case c, ArrowFactorKind kind)
{
  const ArrowFill fill  = c.found->factor.fill;
  const Price     price = kind == ARROW_FACTOR_PARALLEL ? IN_PARALLEL : OWN;

  if (!(fill.entries > 0)) return 0;
  return 2 * InverseCost(price, fill, 0) /
         (ArrowOnBusiestRank(fill) * price.solvedEntry * (double)PetscMax(c.wanted, INVERSE_EXTRA) / ARROW_BUNDLE);
}

/* A shift beyond a deflated eigenvalue would be too far from the wanted ones if that is an outlier. */
static PetscBool PassesDeflated(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;
  const PetscReal      ceiling  = ArrowCeiling(spectrum);

  return (PetscBool)(c.found->locked || ArrowDeflatedCeiling(&c.found->traits, spectrum->which) > ceiling + (ceiling - spectrum->edge));
}

/* Returns whether the plan is now the inverse, or a question about it */
static PetscBool PlanInverse(Case c, ArrowEigenPlan *plan)
{
  const ArrowTraits *t        = &c.found->traits;
  const PetscBool    isForced = (PetscBool)(MustInvert(c) || c.request->inversion == ARROW_INVERT_ALWAYS);
  const PetscBool    asks     = (PetscBool)(MustInvert(c) ? !c.found->factor.wasForced : IsWorthAsking(c));

  if (!MayInvert(c) || !(asks || c.found->factor.isAtHand)) return PETSC_FALSE;
  if (!t->entries || t->leaks) {
    if (c.request->inversion == ARROW_INVERT_ALWAYS) plan->aboutInverse = NEEDS_ENTRIES;
    return PETSC_FALSE;
  }
  Budget budget = BudgetOfFactor(c, isForced);

  /* Graphs take it a few times the iterations that meshes do */
  if (!isForced && LobpcgBeatsPolynomial(c)) budget.time = PetscMin(budget.time, 2 * LobpcgCost(c));
  plan->passesDeflated = PassesDeflated(c);
  if (c.request->namesSolver) {
    plan->aboutInverse = "the options name its solver";
    plan->factor       = ARROW_FACTOR_NAMED;
  } else if (EntriesThatFit(t, budget) <= 0) {
    plan->aboutInverse = "the matrix is too large to order";
    return PETSC_FALSE;
  } else if (c.found->factor.isAtHand) {
    plan->aboutInverse = ChooseFactor(t, c.found->factor.fill, budget, &plan->factor);
    if (plan->aboutInverse) return PETSC_FALSE;
    plan->aboutInverse = "is cheap";
  } else {
    plan->action   = ARROW_COUNT_FILL;
    plan->isForced = isForced;
    /* Ordering could take too long beside a short polynomial, so a rough guess must be in favour first */
    plan->fillLimit = LimitFill(t, budget, (PetscBool)(!isForced && !c.found->stalls && plan->spectrum.steps < LONG_PROBE));
    return PETSC_TRUE;
  }
  plan->filter         = ARROW_FILTER_INVERSE;
  plan->worth          = INVERSE_WORTH + (PetscInt)PetscMin(IterationsAFactor(c, plan->factor), 1000);
  plan->spectrum.which = ContendingEnds(&plan->spectrum);
  ShapeBasis(c, plan);
  return PETSC_TRUE;
}

/* ---- Lanczos on A itself ---- */

/* Of the top over the last wanted eigenvalue. From there on, rounding keeps a polynomial short, and a shift is far from most pairs. */
static const double OUTLYING_GROWTH = 4;
/* From this growth on, a single product lifts the top a thousandfold, and the probe sees little below it */
static const double STEEP_GROWTH = 7.6;
/* Up to this one, rounding still allows a cubic, which is all that a Gram matrix's values need */
static const double CUBIC_GROWTH = 4.6;
/* A new probe and start cost about so many iterations, and one more for so many pairs */
enum { PLAIN_WORTH = 3, PAIRS_AN_ITERATION = 8 };

/* Outliers at the wanted end converge at once without a filter. They are then locked, and the rest gets a plan of its own. */
static PetscBool HasOutliers(Case c)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;
  ArrowPolynomial      p;

  if (!spectrum->hasOutlier || c.wanted < 2 || c.found->stalls || IsDefeated(c, ARROW_FILTER_NONE)) return PETSC_FALSE;
  /* They also spoil the forecast that would ask for a factor */
  if (!c.found->traits.hasHubs && c.request->inversion == ARROW_INVERT_IF_CHEAP && IsWorthAsking(c)) return PETSC_TRUE;
  const double growth = ArrowDampBelow(spectrum, spectrum->edge, &p), least = c.found->traits.passBundles[0] ? CUBIC_GROWTH : 0;

  return (PetscBool)(growth > 0 && GreatestGrowth(spectrum, &p) > PetscClipInterval(OUTLYING_GROWTH * growth, least, STEEP_GROWTH));
}

/* A product without entries is taken to be dear, unless the caller has asked for the polynomial */
static PetscBool SparesProducts(Case c)
{
  return (PetscBool)(!c.found->traits.entries && c.request->inversion != ARROW_INVERT_NEVER);
}

/* No probe and no filter, and one column at a time unless a bundle's product is cheaper than its columns' */
static void PlanFewProducts(Case c, ArrowEigenPlan *plan)
{
  plan->guards   = (PetscBool)(!c.found->traits.hasBlockProduct || c.request->wanted < ARROW_BUNDLE);
  plan->block    = plan->guards ? 1 : ARROW_BUNDLE;
  plan->mayStall = PETSC_FALSE;
  if (c.request->inversion == ARROW_INVERT_ALWAYS) plan->aboutInverse = NEEDS_ENTRIES;
}

/* ---- Warm starts ---- */

/* These constants are from the sweeps of tests/bench/kinds.py. */

/* Of the matrix's scale: guesses with a larger residual save less than the guard costs */
static const PetscReal WARM_RESIDUAL = 3e-3;
/* With entries, a step of the guard costs several of the filter's. Beyond so many pairs, whose gaps are small, it costs more than a
   start from the guesses saves. It may take this share of a cold solve's products, and in any case so many steps. */
enum { MOST_WARM_PAIRS = 2, FEWEST_GUARD_STEPS = 40 };
static const double GUARD_SHARE = 0.5;
/* A warm solve can lose, above all where the last wanted eigenvalue has a copy. The first may, as it pays for a reference. After so many
   losses, only one solve in a period tries again. As often, the probe renews the spectrum. */
enum { MOST_LOSSES = 2, PERIOD = 8 };

PetscBool ArrowChooseToSample(const ArrowRequest *request, const ArrowFindings *findings)
{
  const ArrowTraits *t = &findings->traits;

  return (PetscBool)(ArrowHasPlainLanczos(request, t) && !request->keepsSector && !request->isForTriplets && !ArrowDeflated(t) &&
                     (!t->entries || findings->guesses.count >= request->wanted));
}

static PetscBool AreNear(const ArrowGuesses *guesses)
{
  return (PetscBool)(guesses->wereTried && guesses->residual <= WARM_RESIDUAL);
}

PetscBool ArrowChooseToRecall(const ArrowFindings *findings)
{
  return (PetscBool)(AreNear(&findings->guesses) && findings->guesses.solves % PERIOD);
}

static PetscBool MayRefineGuesses(Case c)
{
  const ArrowGuesses *guesses = &c.found->guesses;

  if (guesses->losses >= MOST_LOSSES && guesses->solves % PERIOD) return PETSC_FALSE;
  /* A single vector cannot carry two copies */
  return (PetscBool)(c.found->traits.entries ? c.wanted <= MOST_WARM_PAIRS : !guesses->haveCopies);
}

static void WarmUp(Case c, ArrowEigenPlan *plan)
{
  const double steps = GUARD_SHARE * (double)c.found->guesses.coldProducts / ARROW_BUNDLE;

  plan->isWarm = plan->guards = PETSC_TRUE;
  plan->isTrusted             = PETSC_FALSE;
  plan->worth                 = 0;
  if (c.found->traits.entries) plan->guardSteps = (PetscInt)PetscClipInterval(steps, FEWEST_GUARD_STEPS, 1e9);
}

/* Returns whether the plan is now to try the guesses, or to keep them as they are */
static PetscBool PlanGuesses(Case c, ArrowEigenPlan *plan)
{
  const ArrowGuesses *guesses = &c.found->guesses;

  if (guesses->havePassed) {
    plan->action = ARROW_KEEP_GUESSES;
    if (!c.found->traits.entries && !c.found->traits.passBundles[0]) plan->block = 1;
    WarmUp(c, plan);
  } else if (guesses->count >= c.wanted && !guesses->wereTried) {
    plan->action       = ARROW_TRY_GUESSES;
    plan->extrapolates = MayRefineGuesses(c);
  }
  return (PetscBool)(plan->action != ARROW_LANCZOS);
}

/* Anything random would leave the sector, and a filter would enlarge the rounding that does */
static void PlanSector(ArrowEigenPlan *plan)
{
  plan->block    = 1;
  plan->mayStall = PETSC_FALSE;
}

/* ---- The plan ---- */

PetscBool ArrowChooseToLock(const ArrowEigenPlan *plan, ArrowOutcome outcome, PetscInt converged)
{
  if (outcome == ARROW_INEXACT)
    return (PetscBool)(converged && !plan->isWarm && plan->precision == MAT_ARROW_PRECISION_NATIVE && plan->action == ARROW_LANCZOS);
  return (PetscBool)(outcome == ARROW_FOUND_SOME || (outcome == ARROW_FOUND && plan->guards));
}

static void PlanProbe(Case c, ArrowEigenPlan *plan)
{
  static const PetscInt looks[] = {FIRST_LOOK, EARLY_LOOK, USUAL_LOOK, LONG_PROBE, ARROW_LONGEST_PROBE};
  const PetscInt       *next    = looks;

  while (*next <= plan->spectrum.steps) next++;
  plan->action     = ARROW_PROBE;
  plan->probeSteps = *next;
  plan->precision  = MayUseSingle(c) ? MAT_ARROW_PRECISION_SINGLE : MAT_ARROW_PRECISION_NATIVE;
}

/* Lanczos with a filter, or what must first be known for one */
static void PlanFilter(Case c, ArrowEigenPlan *plan)
{
  const ArrowSpectrum *spectrum = &c.found->spectrum;
  const PetscBool      canProbe = (PetscBool)(!spectrum->isResolved && spectrum->steps < ARROW_LONGEST_PROBE);

  if (HasOutliers(c)) plan->worth = PLAIN_WORTH + c.wanted / PAIRS_AN_ITERATION;
  else if (PlanInverse(c, plan)) return;
  else if (canProbe && !IsDefeated(c, ARROW_FILTER_INVERSE) && !(LobpcgBeatsPolynomial(c) && spectrum->steps >= LONG_PROBE))
    PlanProbe(c, plan);
  else if (LobpcgBeatsPolynomial(c) && !IsDefeated(c, ANY)) PlanLobpcg(c, plan);
  else if (!IsDefeated(c, ANY)) PlanPolynomial(c, plan);
}

/* ---- Gram matrices on the kernels ---- */

/* These constants are from the problems of share/doc/svd.md. */

/* Single precision needs no polish from this tolerance on */
static const PetscReal SINGLE_TOLERANCE = 1e-5;
/* Rounding leaves less than this along most of a basis, step after step */
static const PetscReal SLACK = 100 * PETSC_MACHINE_EPSILON;
/* Lanczos mostly ends within so many columns a pair, and then needs no restart */
enum { COLUMNS_A_PAIR = 5 };
/* Up to this degree its estimates are close enough to trust. Beyond it, a second check costs little beside the solve. */
enum { MOST_TRUSTED_DEGREE = 3 };

/* Leading singular values mostly stand clear, so a probe and a filter pay only where a pass costs less than orthogonalisation */
static PetscBool PassesAreCheap(Case c)
{
  const ArrowTraits *t = &c.found->traits;

  return (PetscBool)(t->work * t->ranks < (double)t->rows * (double)(c.wanted + 4 * ARROW_BUNDLE));
}

static void PlanPasses(Case c, ArrowEigenPlan *plan)
{
  const ArrowTraits *t       = &c.found->traits;
  const PetscBool    isLoose = (PetscBool)(c.request->tolerance >= SINGLE_TOLERANCE);
  const double       fitting = c.found->memory / 8 / ((double)t->rows / t->ranks * sizeof(PetscScalar));
  ArrowRequest       wider   = *c.request;

  if (PassesAreCheap(c) || c.found->stalls) PlanFilter(c, plan);
  else if (isLoose && MayUseSingle(c) && !c.found->guesses.count) plan->precision = MAT_ARROW_PRECISION_SINGLE;
  if (plan->action != ARROW_LANCZOS) return;
  plan->isTrusted = (PetscBool)(plan->polynomial.chebyshev.degree <= MOST_TRUSTED_DEGREE && !plan->spectrum.hasCluster && !plan->worth &&
                                (isLoose || plan->precision == MAT_ARROW_PRECISION_NATIVE));
  if (plan->isTrusted && plan->precision == MAT_ARROW_PRECISION_NATIVE && c.request->tolerance > 1000 * SLACK) plan->slack = SLACK;
  if (plan->isTrusted && wider.mayGrow) {
    const PetscInt wide = c.wanted + PetscClipInterval((COLUMNS_A_PAIR - 1) * c.wanted, 2 * LEAST_EXTRA, MOST_EXTRA);

    wider.columns = PetscMax(wider.columns, (PetscInt)PetscMin((double)PetscMin(wide, t->dimension / 2), fitting));
  }
  ArrowEigenPlan shaped = *plan;

  /* Where that would take the whole space, the first shape stays */
  ShapeBasis((Case){&wider, c.found, c.history, c.wanted}, &shaped);
  if (shaped.action == ARROW_LANCZOS) *plan = shaped;
}

/* ---- Pencils and interior problems ---- */

/* Returns whether the plan is now the inverse, or a question about it. Unless it is forced, it must be faster than LOBPCG. */
static PetscBool PlanInverseAlone(Case c, PetscBool isForced, ArrowEigenPlan *plan)
{
  const ArrowTraits *t      = &c.found->traits;
  Budget             budget = BudgetOfFactor(c, PETSC_TRUE);

  if (!isForced) budget.time = LobpcgCost(c);
  if (c.request->namesSolver) {
    plan->aboutInverse = "the options name its solver";
    plan->factor       = ARROW_FACTOR_NAMED;
  } else if (c.found->factor.isAtHand) {
    plan->aboutInverse = ChooseFactor(t, c.found->factor.fill, budget, &plan->factor);
    if (plan->aboutInverse) return PETSC_FALSE;
    plan->aboutInverse = isForced ? "is needed" : "is cheap";
    /* It pivots */
    if (Failures(c, ARROW_FILTER_INVERSE, ANY, ARROW_BROKE) && PetscDefined(HAVE_MUMPS)) plan->factor = ARROW_FACTOR_PARALLEL;
  } else if (c.found->factor.isRefused && (c.found->factor.wasForced || !isForced)) return PETSC_FALSE;
  else {
    plan->action    = ARROW_COUNT_FILL;
    plan->isForced  = isForced;
    plan->fillLimit = LimitFill(t, budget, (PetscBool)!isForced);
    return PETSC_TRUE;
  }
  plan->filter         = ARROW_FILTER_INVERSE;
  plan->passesDeflated = (PetscBool)(ArrowDeflated(t) > 0);
  plan->failures       = AllFailures(c, ARROW_FILTER_INVERSE) - Failures(c, ARROW_FILTER_INVERSE, ANY, ARROW_BROKE);
  if (!ArrowIsInterior(c.request->which)) plan->worth = INVERSE_WORTH + (PetscInt)PetscMin(IterationsAFactor(c, plan->factor), 1000);
  ShapeBasis(c, plan);
  return PETSC_TRUE;
}

static PetscBool MayInvertAlone(Case c)
{
  if (!c.found->traits.entries || Failures(c, ARROW_FILTER_INVERSE, ANY, ARROW_BROKE) > 1) return PETSC_FALSE;
  return (PetscBool)(ArrowIsInterior(c.request->which) ? AllFailures(c, ARROW_FILTER_INVERSE) <= MOST_MOVES
                                                       : !IsDefeated(c, ARROW_FILTER_INVERSE));
}

/* Neither a probe of the matrix nor a polynomial of it would help */
static void PlanWithoutPolynomial(Case c, ArrowEigenPlan *plan)
{
  const ArrowRequest *request  = c.request;
  const PetscBool     iterates = MayUseLobpcg(c), isFirstTry = (PetscBool)!AllFailures(c, ARROW_FILTER_PRECONDITIONER);
  const PetscBool     isAskedFor =
    (PetscBool)(request->method == ARROW_METHOD_LOBPCG || request->inversion == ARROW_INVERT_NEVER || request->preconditioner);
  const PetscBool isForced = (PetscBool)(!iterates || !isFirstTry || request->inversion == ARROW_INVERT_ALWAYS);

  /* The scale stands in for the norm */
  plan->spectrum = (ArrowSpectrum){.which = request->which, .least = -1, .greatest = 1};
  if (plan->action == ARROW_WHOLE_SPACE) {
    /* Scaling by M can give a pencil huge entries, which only an inverse is blind to */
    const PetscBool mayBeDirect = (PetscBool)(!c.found->traits.massless && !AllFailures(c, ARROW_FILTER_NONE));
    const PetscBool inverts     = (PetscBool)(MayInvertAlone(c) && (c.found->traits.hasMass || !mayBeDirect) &&
                                          (c.found->traits.hasMass || ArrowIsInterior(request->which)));

    if (!(inverts && PlanInverseAlone(c, PETSC_TRUE, plan)) && !mayBeDirect) plan->action = ARROW_GIVE_UP;
    return;
  }
  /* An inverse would not keep to a deflation space that leaks */
  const PetscBool iteratesFirst = (PetscBool)(iterates && (isAskedFor || c.found->traits.leaks) && isFirstTry);

  if (!iteratesFirst && MayInvertAlone(c) && PlanInverseAlone(c, isForced, plan)) return;
  if (iterates) PlanLobpcg(c, plan);
  else plan->action = ARROW_GIVE_UP;
}

ArrowEigenPlan ArrowChoose(const ArrowRequest *request, const ArrowFindings *findings, const ArrowHistory *history)
{
  const Case     c    = {request, findings, history, PetscMin(request->wanted - findings->sure, ArrowFinite(&findings->traits))};
  ArrowEigenPlan plan = {.wanted = c.wanted, .spectrum = findings->spectrum, .filter = ARROW_FILTER_NONE};

  if (Failures(c, ANY, ANY, ARROW_MISSED) >= MOST_MISSES) return (ArrowEigenPlan){.action = ARROW_GIVE_UP};
  ShapeBasis(c, &plan);
  if (!ArrowHasPlainLanczos(request, &findings->traits) && !request->keepsSector) {
    PlanWithoutPolynomial(c, &plan);
    return plan;
  }
  if (request->keepsSector) PlanSector(&plan);
  else if (plan.action == ARROW_LANCZOS && !PlanGuesses(c, &plan)) {
    if (findings->traits.passBundles[0]) PlanPasses(c, &plan);
    else if (!SparesProducts(c)) PlanFilter(c, &plan);
    else PlanFewProducts(c, &plan);
  }
  if (plan.action <= ARROW_COUNT_FILL || plan.filter >= ARROW_FILTER_INVERSE) return plan;
  /* An inverse is done too soon to gain from a warm start, and a new order would leave the record behind */
  if (plan.action == ARROW_LANCZOS && AreNear(&findings->guesses) && MayRefineGuesses(c) && plan.order == ARROW_ORDER_GIVEN)
    WarmUp(c, &plan);
  /* Where a filter is defeated, there is none. That amplifies nothing, so it is the last resort, until its residuals stop falling. */
  if (IsDefeated(c, ANY)) plan.mayStall = PETSC_TRUE;
  if (IsDefeated(c, ARROW_FILTER_NONE) || (IsDefeated(c, ANY) && Failures(c, ARROW_FILTER_NONE, ANY, ARROW_STALLED)))
    plan.action = ARROW_GIVE_UP;
  return plan;
}
