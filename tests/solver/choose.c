/* The solver's policy, as a table from what is asked, measured and has failed to the next plan. */
#include "../suite/suite.h"
#include "spectral/choose.h"

typedef struct {
  ArrowRequest  request;
  ArrowFindings found;
  ArrowHistory  history;
} Given;

enum { NATIVE = MAT_ARROW_PRECISION_NATIVE, SINGLE = MAT_ARROW_PRECISION_SINGLE };
enum { NONE = ARROW_FILTER_NONE, POLYNOMIAL = ARROW_FILTER_POLYNOMIAL, INVERSE = ARROW_FILTER_INVERSE };

/* 16 pairs of a mesh of 100,000 vertices, after a probe that has resolved the edge */
static Given Mesh(void)
{
  return (Given){
    .request = {.wanted = 16, .columns = 64, .mayGrow = PETSC_TRUE, .tolerance = 1e-8, .allowsSingle = PETSC_TRUE},
    .found   = {
        .traits = {.rows       = 100000,
                   .dimension  = 100000,
                   .ranks      = 1,
                   .threads    = 1,
                   .hasSingle  = PETSC_TRUE,
                   .mayReorder = PETSC_TRUE,
                   .entries    = 1000000,
                   .work       = 900000,
                   .balance    = 1},
        .memory = 8e9,
        .spectrum =
          {.least = -1, .greatest = 1, .top = 0.999, .last = 0.996, .edge = 0.988, .excess = 1, .isResolved = PETSC_TRUE, .steps = 45},
        .singleError = 5e-9}};
}

/* Each of these changes that in one respect */
#define CHANGE(name, statements)                                                                                                           \
  static void name(PETSC_UNUSED Given *c)                                                                                                  \
  {                                                                                                                                        \
    statements;                                                                                                                            \
  }
#define FAILED(filter, precision, outcome) c->history.outcomes[filter][precision][outcome]++

CHANGE(Same, (void)0)
CHANGE(Unprobed, c->found.spectrum = (ArrowSpectrum){0})
CHANGE(Tiny, c->found.traits.dimension = 40)
CHANGE(Shell, c->found.traits.entries = c->found.traits.hasSingle = c->found.traits.mayReorder = 0)
CHANGE(Gram, Shell(c); c->found.traits.hasSingle = PETSC_TRUE; c->found.traits.passBundles[NATIVE] = 2;
       c->found.traits.passBundles[SINGLE] = 4)
CHANGE(LongRows, c->found.traits.work = 1e8)
CHANGE(Loose, c->request.tolerance = 1e-4)
CHANGE(Tight, c->request.tolerance = 1e-12)
CHANGE(Cluster, c->found.spectrum.hasCluster = PETSC_TRUE)
CHANGE(Clear, c->found.spectrum.greatest = 10; c->found.spectrum.top = 10; c->found.spectrum.last = 9; c->found.spectrum.edge = 1)
CHANGE(Scattered, c->found.traits.misses[0] = 0.9)
CHANGE(Many, c->request.wanted = 100; c->request.columns = 200)
CHANGE(VeryMany, c->request.wanted = 300; c->request.columns = 600)
CHANGE(FewColumns, c->request.columns = 340)
CHANGE(Bounded, c->request.mayGrow = PETSC_FALSE)
CHANGE(LittleMemory, c->found.memory = 1e8)
CHANGE(Crowded, c->found.spectrum.isResolved = PETSC_FALSE; c->found.spectrum.steps = 16; c->found.spectrum.excess = 500)
CHANGE(Hubs, c->found.traits.hasHubs = PETSC_TRUE)
CHANGE(Leaks, c->found.traits.leaks = PETSC_TRUE)
CHANGE(Never, c->request.inversion = ARROW_INVERT_NEVER)
CHANGE(Always, c->request.inversion = ARROW_INVERT_ALWAYS)
CHANGE(Named, c->request.namesSolver = PETSC_TRUE)
CHANGE(Sparse, c->found.factor.steps = c->found.spectrum.steps; c->found.factor.isAtHand = PETSC_TRUE; c->found.factor.fill.entries = 1e6;
       c->found.factor.fill.flops = 2e7)
CHANGE(Dense, Sparse(c); c->found.factor.fill.entries = 5e7; c->found.factor.fill.flops = 1e12)
CHANGE(Outlier, c->found.spectrum.hasOutlier = PETSC_TRUE; c->found.spectrum.greatest = c->found.spectrum.top = 100)
CHANGE(Blocks, c->found.traits.hasBlockProduct = PETSC_TRUE)
CHANGE(One, c->request.wanted = 1)
CHANGE(Sector, c->request.keepsSector = PETSC_TRUE)
CHANGE(Guesses, c->found.guesses.count = c->request.wanted)
CHANGE(Near, Guesses(c); c->found.guesses.wereTried = PETSC_TRUE; c->found.guesses.residual = 1e-4)
CHANGE(Pencil, Unprobed(c); c->found.traits.hasMass = PETSC_TRUE; c->request.which = ARROW_SMALLEST)
CHANGE(Massless, c->found.traits.massless = 10)
CHANGE(Interior, Unprobed(c); c->request.which = ARROW_NEAREST)
CHANGE(Degrees, Hubs(c); c->found.traits.diagonalSpread = 500; c->request.which = ARROW_SMALLEST)
CHANGE(LobpcgStalled, FAILED(ARROW_FILTER_PRECONDITIONER, NATIVE, ARROW_STALLED))
CHANGE(Far, Near(c); c->found.guesses.residual = 0.1)
CHANGE(Exact, Near(c); c->found.guesses.havePassed = PETSC_TRUE)
CHANGE(Copies, c->found.guesses.haveCopies = PETSC_TRUE)
CHANGE(Losing, c->found.guesses.solves = c->found.guesses.losses = 3)
/* The factor has been found too dear since */
CHANGE(Stalled, FAILED(POLYNOMIAL, SINGLE, ARROW_STALLED); c->found.factor.stalls = ++c->found.stalls)
CHANGE(JustStalled, FAILED(POLYNOMIAL, SINGLE, ARROW_STALLED); c->found.stalls++)
CHANGE(TooFew, FAILED(POLYNOMIAL, SINGLE, ARROW_LIFTS_TOO_FEW))
CHANGE(SingleInexact, FAILED(POLYNOMIAL, SINGLE, ARROW_INEXACT))
CHANGE(Inexact, FAILED(POLYNOMIAL, NATIVE, ARROW_INEXACT))
CHANGE(InverseInexact, FAILED(INVERSE, NATIVE, ARROW_INEXACT))
CHANGE(PlainInexact, FAILED(NONE, NATIVE, ARROW_INEXACT))
CHANGE(Broke, FAILED(INVERSE, NATIVE, ARROW_BROKE))
CHANGE(Missed, FAILED(INVERSE, NATIVE, ARROW_MISSED))

static void Describe(const ArrowEigenPlan *plan, size_t size, char text[])
{
  static const char *const actions[] = {"try the guesses", "probe",       "count the fill",   "Lanczos",
                                        "LOBPCG",          "whole space", "keep the guesses", "give up"};
  static const char *const filters[] = {"none", "polynomial", "inverse"};

  if (plan->action == ARROW_PROBE)
    (void)snprintf(text, size, "probe to %d, %s", (int)plan->probeSteps, MatArrowPrecisions[plan->precision]);
  else if (plan->action == ARROW_LOBPCG) (void)snprintf(text, size, "LOBPCG by %d", (int)plan->block);
  else if (plan->action != ARROW_LANCZOS) (void)snprintf(text, size, "%s", actions[plan->action]);
  else
    (void)snprintf(text, size, "%s %d, %s, %d by %d%s%s%s%s", filters[plan->filter], (int)plan->polynomial.chebyshev.degree,
                   MatArrowPrecisions[plan->precision], (int)plan->bundles * ARROW_BUNDLE, (int)plan->block,
                   plan->mayStall ? "" : ", fixed", plan->order == ARROW_ORDER_GIVEN ? "" : ", reordered",
                   plan->isWarm   ? ", warm"
                   : plan->guards ? ", guarded"
                                  : "",
                   plan->worth && plan->filter != ARROW_FILTER_INVERSE ? ", for the outliers" : "");
}

CASE(policy)
{
  /* A plan for Lanczos reads: the filter and its degree, the precision, the columns of the basis and of a block */
  static const struct {
    void (*changes[5])(Given *);
    const char *plan;
  } table[] = {
    {{Same}, "polynomial 19, single, 68 by 4"},
    {{Unprobed}, "probe to 8, single"},
    {{Unprobed, Tiny}, "whole space"},
    {{Tight}, "polynomial 19, native, 68 by 4"},
    {{Cluster}, "polynomial 45, native, 68 by 4"},
    {{Clear}, "none 0, single, 68 by 4"},
    {{Scattered}, "polynomial 19, single, 68 by 4, reordered"},
    {{Scattered, Hubs}, "polynomial 19, single, 68 by 4, reordered"},
    {{Many}, "polynomial 19, single, 204 by 4"},
    {{VeryMany}, "polynomial 19, single, 616 by 16"},
    {{VeryMany, FewColumns}, "polynomial 19, single, 348 by 8"},
    {{Bounded}, "polynomial 19, single, 68 by 4, fixed"},
    {{LittleMemory}, "polynomial 19, single, 68 by 4, fixed"},

    {{Crowded}, "count the fill"},
    {{Crowded, Hubs}, "probe to 40, single"},
    {{Crowded, Never}, "probe to 40, single"},
    {{Crowded, Leaks}, "probe to 40, single"},
    {{Crowded, LittleMemory}, "probe to 40, single"},
    {{Crowded, Sparse}, "inverse 0, native, 44 by 4"},
    {{Crowded, Sparse, Bounded}, "inverse 0, native, 68 by 4, fixed"},
    {{Crowded, Dense}, "probe to 40, single"},
    {{Crowded, Named}, "inverse 0, native, 44 by 4"},
    {{Always}, "count the fill"},
    {{Always, Dense}, "inverse 0, native, 44 by 4"},
    {{Always, Unprobed}, "probe to 8, single"},

    {{Outlier}, "none 0, native, 68 by 4, for the outliers"},
    {{Outlier, Crowded}, "none 0, native, 68 by 4, for the outliers"},
    {{Unprobed, Shell}, "none 0, native, 68 by 1, fixed, guarded"},
    {{Unprobed, Shell, Blocks}, "none 0, native, 68 by 4, fixed"},
    {{Unprobed, Shell, Blocks, One}, "none 0, native, 68 by 1, fixed, guarded"},
    {{Unprobed, Shell, Never}, "probe to 8, native"},
    {{Unprobed, Sector}, "none 0, native, 68 by 1, fixed"},

    {{Unprobed, Guesses}, "try the guesses"},
    {{Unprobed, Shell, Near, Losing}, "none 0, native, 68 by 1, fixed, guarded"},
    {{Unprobed, Shell, Near, Copies}, "none 0, native, 68 by 1, fixed, guarded"},
    {{Unprobed, Exact}, "keep the guesses"},
    {{Unprobed, Shell, Near}, "none 0, native, 68 by 1, fixed, warm"},
    {{Unprobed, Shell, Far}, "none 0, native, 68 by 1, fixed, guarded"},
    {{Near}, "polynomial 19, single, 68 by 4"},
    {{One, Near}, "polynomial 19, single, 68 by 4, warm"},
    {{One, Near, Crowded, Sparse}, "inverse 0, native, 28 by 4"},

    {{JustStalled}, "count the fill"},
    {{Stalled}, "polynomial 19, single, 132 by 4"},
    {{Stalled, Stalled, Stalled}, "polynomial 19, single, 516 by 4, fixed"},
    {{TooFew}, "polynomial 11, single, 68 by 4"},
    {{SingleInexact}, "polynomial 19, native, 68 by 4"},
    {{Inexact}, "count the fill"},
    {{Inexact, Never}, "none 0, native, 68 by 4"},
    {{Inexact, InverseInexact}, "none 0, native, 68 by 4"},
    {{Inexact, InverseInexact, PlainInexact}, "give up"},
    {{Crowded, Sparse, Broke}, "probe to 40, single"},
    {{Crowded, Sparse, Missed}, "inverse 0, native, 44 by 4"},
    {{Crowded, Sparse, Missed, Missed, Missed}, "give up"},
    {{Gram, Unprobed, LongRows}, "none 0, native, 120 by 8"},
    {{Gram, Unprobed, LongRows, Many}, "none 0, native, 508 by 8"},
    {{Gram, Unprobed, LongRows, Many, Bounded}, "none 0, native, 208 by 8, fixed"},
    {{Gram, Unprobed, LongRows, Many, LittleMemory}, "none 0, native, 208 by 8, fixed"},
    {{Gram, Unprobed, LongRows, Loose}, "none 0, single, 128 by 16"},
    {{Gram, Unprobed, LongRows, Stalled}, "probe to 8, single"},
    {{Gram, Unprobed}, "probe to 8, single"},
    {{Gram}, "polynomial 19, single, 72 by 8"},

    {{Pencil}, "count the fill"},
    {{Pencil, Sparse}, "inverse 0, native, 44 by 4"},
    {{Pencil, Dense}, "LOBPCG by 24"},
    {{Pencil, Shell}, "LOBPCG by 24"},
    {{Pencil, Sparse, Leaks}, "LOBPCG by 24"},
    {{Pencil, Tiny, Massless}, "count the fill"},
    {{Pencil, Dense, LobpcgStalled}, "inverse 0, native, 44 by 4"},
    {{Pencil, Dense, LobpcgStalled, LittleMemory}, "LOBPCG by 48"},
    {{Interior, Dense}, "inverse 0, native, 44 by 4"},
    {{Interior, Dense, LittleMemory}, "give up"},
    {{Degrees}, "LOBPCG by 24"},
  };
  int wrong = 0;

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(table); t++) {
    Given given = Mesh();
    char  text[100];

    for (int c = 0; c < 5 && table[t].changes[c]; c++) table[t].changes[c](&given);
    const ArrowEigenPlan plan = ArrowChoose(&given.request, &given.found, &given.history);

    Describe(&plan, sizeof(text), text);
    if (!strcmp(text, table[t].plan)) continue;
    PetscCall(PetscPrintf(WORLD, "Row %zu gives \"%s\", not \"%s\"\n", t, text, table[t].plan));
    wrong++;
  }
  CHECK(!wrong);
  return PETSC_SUCCESS;
}
