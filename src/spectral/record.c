/* Reads and writes the record, in the reduced problem's rows and their given order. */
#include "spectral/phases.h"

PetscErrorCode ArrowRecordClear(ArrowRecord *record)
{
  PetscFunctionBegin;
  for (int t = 0; t < ARROW_EARLIER_GUESSES; t++) PetscCall(ArrowBundlesDestroy(&record->guesses[t]));
  PetscCall(ArrowBundlesDestroy(&record->reference));
  PetscCall(ArrowFactorDestroy(&record->factor));
  PetscCall(PetscLayoutDestroy(&record->rows));
  *record = (ArrowRecord){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its seed is far from those of the starts */
static PetscErrorCode CreateFixedBundle(ArrowBundles like, ArrowBundles *Z)
{
  uint64_t seed = UINT64_MAX / 3;

  PetscFunctionBegin;
  PetscCall(ArrowBundlesCreate(like, MAT_ARROW_PRECISION_NATIVE, 1, Z));
  PetscCall(ArrowBundlesSetRandom(*Z, ARROW_BUNDLE, &seed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces what the record has by a copy on the host, with the record's own rows, which outlive the matrix */
static PetscErrorCode Keep(const ArrowRecord *record, ArrowBundles X, ArrowBundles *kept)
{
  ArrowBundles like = ArrowLikeOnHost(X);

  PetscFunctionBegin;
  like.rows = record->rows;
  PetscCall(ArrowBundlesDestroy(kept));
  PetscCall(ArrowBundlesCreate(like, X.precision, X.count, kept));
  PetscCall(ArrowBundlesTransfer(X, ArrowColumns(X), *kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleOperator(ArrowSolve *s)
{
  ArrowBundles Z, image;

  PetscFunctionBegin;
  PetscCall(CreateFixedBundle(s->op.like, &Z));
  PetscCall(ArrowBundlesCreate(Z, Z.precision, 1, &image));
  PetscCall(ArrowOperatorMultiply(&s->op, Z, image));
  PetscCall(Keep(s->record, image, &s->sample));
  PetscCall(ArrowBundlesDestroy(&image));
  PetscCall(ArrowBundlesDestroy(&Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowOpenRecord(ArrowSolve *s)
{
  ArrowRecord *const record = s->record;
  const PetscLayout  rows   = s->op.like.rows;
  PetscBool          fits   = PETSC_FALSE;

  PetscFunctionBegin;
  if (record->rows && record->which == s->request->which) PetscCall(PetscLayoutCompare(record->rows, rows, &fits));
  if (!fits) {
    PetscCall(ArrowRecordClear(record));
    PetscCall(PetscLayoutReference(rows, &record->rows));
    record->which = s->request->which;
  }
  s->findings.guesses.solves       = record->solves;
  s->findings.guesses.losses       = record->losses;
  s->findings.guesses.coldProducts = record->coldProducts;
  if (ArrowChooseToSample(s->request, &s->findings)) PetscCall(SampleOperator(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRecordGuesses(ArrowSolve *s)
{
  ArrowBundles *const earlier = s->record->guesses;

  PetscFunctionBegin;
  for (int t = ARROW_EARLIER_GUESSES - 1; t; t--) ArrowSwap(ArrowBundles, earlier[t], earlier[t - 1]);
  PetscCall(Keep(s->record, s->problem.initial, earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The heights of the wanted end move by as much as its top has */
void ArrowRecallSpectrum(const ArrowSolve *s, PetscReal top, ArrowSpectrum *spectrum)
{
  /* Of the spectrum's width, for the far end, which nothing follows */
  static const PetscReal SLACK  = 0.05;
  const ArrowRecord     *record = s->record;
  const PetscReal        factor = record->spectrumScale / s->op.scale;

  if (!record->spectrum.steps || record->wanted != s->request->wanted) return;
  *spectrum             = record->spectrum;
  const PetscReal moved = top - factor * spectrum->top,
                  slack = PetscAbsReal(moved) + SLACK * factor * (spectrum->greatest - spectrum->least);

  spectrum->least    = factor * spectrum->least - (spectrum->which == ARROW_SMALLEST ? moved : slack);
  spectrum->greatest = factor * spectrum->greatest + (spectrum->which == ARROW_LARGEST ? moved : slack);
  spectrum->last     = factor * spectrum->last + moved;
  spectrum->edge     = factor * spectrum->edge + moved;
  spectrum->top      = top;
}

PetscErrorCode ArrowRetireInverse(ArrowSolve *s)
{
  PetscFunctionBegin;
  if (s->inverse.ends) {
    PetscCall(ArrowFactorDestroy(&s->record->factor));
    s->record->factor    = s->inverse.factor[0];
    s->inverse.factor[0] = (ArrowFactor){0};
  }
  PetscCall(ArrowInverseDestroy(&s->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from the sample what the pairs have above the height */
static PetscErrorCode MakeReference(ArrowSolve *s, const ArrowPairs *pairs, PetscReal height)
{
  const ArrowWhich   which = s->request->which;
  const ArrowBundles X     = ArrowSlice(pairs->vectors, 0, ArrowBundlesFor(pairs->count));
  const PetscReal    level = which == ARROW_LARGEST ? height : which == ARROW_SMALLEST ? -height : 0;
  PetscScalar       *C;
  ArrowBundles       Z;

  PetscFunctionBegin;
  PetscCall(CreateFixedBundle(X, &Z));
  PetscCall(PetscMalloc1((size_t)ArrowColumns(X) * ARROW_BUNDLE, &C));
  PetscCall(ArrowOperatorDot(&s->op, X, Z, C));
  for (PetscInt i = 0; i < ArrowColumns(X) * ARROW_BUNDLE; i++) {
    const PetscInt t = i % ArrowColumns(X);

    C[i] *= t < pairs->count ? (pairs->value[t] - level) / s->op.scale : 0;
  }
  PetscCall(ArrowBundlesSubtract(X, C, s->sample));
  ArrowSwap(ArrowBundles, s->sample, s->record->reference);
  s->record->referenceScale  = s->op.scale;
  s->record->referenceHeight = height;
  PetscCall(PetscFree(C));
  PetscCall(ArrowBundlesDestroy(&Z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the inverse ran, its shift is the tightest bound */
static void RecordSpectrum(const ArrowSolve *s, const ArrowPairs *pairs)
{
  ArrowSpectrum *const spectrum = &s->record->spectrum;

  *spectrum                = s->plan.spectrum;
  spectrum->which          = s->request->which;
  s->record->wanted        = s->request->wanted;
  s->record->spectrumScale = s->op.scale;
  spectrum->top            = ArrowHeight(spectrum->which, pairs->value[0]) / s->op.scale;
  if (s->plan.filter != ARROW_FILTER_INVERSE) return;
  spectrum->greatest = PetscMin(spectrum->greatest, spectrum->which == ARROW_SMALLEST ? PETSC_MAX_REAL : s->shift);
  spectrum->least    = PetscMax(spectrum->least, spectrum->which == ARROW_LARGEST ? PETSC_MIN_REAL : -s->shift);
}

PetscErrorCode ArrowCloseRecord(ArrowSolve *s)
{
  ArrowRecord *const record = s->record;
  const ArrowPairs  *pairs  = &s->pairs;
  const PetscBool    isWarm = s->plan.isWarm;

  PetscFunctionBegin;
  record->solves++;
  if (s->outcome != ARROW_FOUND || !pairs->count || pairs->converged < pairs->count) PetscFunctionReturn(PETSC_SUCCESS);
  if (isWarm || s->summary->wasMisguided) record->losses = s->summary->products > record->coldProducts ? record->losses + 1 : 0;
  else record->coldProducts = s->summary->products;
  if (s->summary->stages > (PetscInt)isWarm) record->spectrum.steps = 0;
  else if (s->hasProbed) RecordSpectrum(s, pairs);
  if (s->sample.count && !s->summary->usedReference)
    PetscCall(MakeReference(s, pairs, isWarm ? s->clearHeight : ArrowHeight(record->which, pairs->value[pairs->count - 1])));
  PetscFunctionReturn(PETSC_SUCCESS);
}
