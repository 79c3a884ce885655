/* Words and numbers, whatever the locale. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include "io/text/text.h"
#include <float.h>
#include <locale.h>

PetscBool ArrowSpanIs(ArrowSpan span, const char word[])
{
  while (span.at < span.end && *word && ArrowLower(*span.at) == *word) {
    span.at++;
    word++;
  }
  return (PetscBool)(span.at == span.end && !*word);
}

PetscBool ArrowParseCount(ArrowSpan span, PetscInt64 *count)
{
  uint64_t value = 0;

  if (span.at < span.end && *span.at == '+') span.at++;
  if (span.at == span.end) return PETSC_FALSE;
  for (; span.at < span.end; span.at++) {
    if (!ArrowIsDigit(*span.at) || value > INT64_MAX / 10) return PETSC_FALSE;
    value = 10 * value + (uint64_t)(*span.at - '0');
  }
  *count = (PetscInt64)value;
  return (PetscBool)(value <= INT64_MAX);
}

static PetscBool TakeExponent(ArrowSpan span, int64_t *exponent)
{
  PetscInt64 size;

  if (span.at == span.end) return PETSC_TRUE;
  if (ArrowLower(*span.at) != 'e' && ArrowLower(*span.at) != 'd') return PETSC_FALSE;
  span.at++;
  const PetscBool negative = (PetscBool)(span.end - span.at > 1 && span.at[0] == '-' && ArrowIsDigit(span.at[1]));

  span.at += negative;
  if (!ArrowParseCount(span, &size)) return PETSC_FALSE;
  *exponent += (negative ? -1 : 1) * PetscMin(size, INT32_MAX);
  return PETSC_TRUE;
}

/* By strtod(), on a copy that is spelt as the C locale wants it */
static PetscBool Convert(ArrowSpan span, char point, double *value)
{
  const size_t   length = (size_t)(span.end - span.at);
  char          *copy = (char *)calloc(length + 1, 1), *end = NULL;
  const locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0), callers = uselocale(plain);

  for (size_t t = 0; copy && t < length; t++) {
    const char c = ArrowLower(span.at[t]);

    copy[t] = (char)(c == point ? '.' : c == 'd' ? 'e' : strchr("0123456789e+-", c) ? c : '?');
  }
  if (copy) *value = strtod(copy, &end);
  const PetscBool isNumber = (PetscBool)(copy && end == copy + length && isfinite(*value));

  (void)uselocale(callers);
  if (plain) freelocale(plain);
  free(copy);
  return isNumber;
}

/* Up to 19 digits and the powers of ten up to 27 are exact in an extended long double. Its result rounds to the right double unless it
   lies within its own error of a halfway point, and those rare cases are left to Convert(). */
static PetscBool ConvertQuickly(ArrowSpan span, char point, double *value)
{
  static const long double powers[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,  1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                       1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L, 1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
  uint64_t                 whole    = 0;
  int64_t                  digits = ArrowTakeDigits(&span, &whole), exponent = 0;

  if (span.at < span.end && *span.at == point) {
    span.at++;
    exponent = -ArrowTakeDigits(&span, &whole);
    digits -= exponent;
  }
  if (LDBL_MANT_DIG < 64 || digits < 1 || digits > 19 || !TakeExponent(span, &exponent) || llabs(exponent) > 54) return PETSC_FALSE;
  const long double scale = powers[llabs(exponent) / 2] * powers[(llabs(exponent) + 1) / 2];
  const long double near  = exponent < 0 ? (long double)whole / scale : (long double)whole * scale;

  *value = (double)(near * (1 - 0x1p-61L));
  return (PetscBool)(*value == (double)(near * (1 + 0x1p-61L)));
}

PetscBool ArrowParseReal(ArrowSpan span, char point, double *value)
{
  const double sign = span.at < span.end && *span.at == '-' ? -1 : 1;

  span.at += span.at < span.end && (*span.at == '-' || *span.at == '+');
  if (span.at < span.end && (ArrowIsDigit(*span.at) || *span.at == point)) {
    if (!ConvertQuickly(span, point, value) && !Convert(span, point, value)) return PETSC_FALSE;
    *value *= sign;
    return PETSC_TRUE;
  }
  *value = ArrowSpanIs(span, "nan") ? NAN : sign * INFINITY;
  return (PetscBool)(ArrowSpanIs(span, "nan") || ArrowSpanIs(span, "inf") || ArrowSpanIs(span, "infinity"));
}
