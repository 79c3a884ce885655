/* Words and numbers, whatever the locale. */
#include "io/text/text.h"
#include <float.h>

static inline char Lower(char c)
{
  return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline PetscBool IsDigit(char c)
{
  return (PetscBool)(c >= '0' && c <= '9');
}

PetscBool ArrowSpanIs(ArrowSpan span, const char word[])
{
  while (span.at < span.end && *word && Lower(*span.at) == *word) {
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
    if (!IsDigit(*span.at) || value > INT64_MAX / 10) return PETSC_FALSE;
    value = 10 * value + (uint64_t)(*span.at - '0');
  }
  *count = (PetscInt64)value;
  return (PetscBool)(value <= INT64_MAX);
}

/* Enough for any double's halfway case; a nonzero digit stands in for all later ones */
enum { MOST_DIGITS = 800 };

typedef struct {
  char    digits[MOST_DIGITS + 32]; /* without leading zeros or a point */
  int     count;
  int64_t exponent;
} Decimal;

static PetscBool TakeDigits(ArrowSpan *span, char point, Decimal *decimal)
{
  PetscBool any = PETSC_FALSE, fraction = PETSC_FALSE;

  for (; span->at < span->end; span->at++) {
    const char c = *span->at;

    if (c == point && !fraction) {
      fraction = PETSC_TRUE;
      continue;
    }
    if (!IsDigit(c)) break;
    any = PETSC_TRUE;
    decimal->exponent -= fraction;
    if (decimal->count == MOST_DIGITS) {
      decimal->exponent++;
      if (c != '0') decimal->digits[MOST_DIGITS - 1] = '1';
    } else if (decimal->count || c != '0') decimal->digits[decimal->count++] = c;
  }
  return any;
}

static PetscBool TakeExponent(ArrowSpan span, int64_t *exponent)
{
  PetscInt64 size;

  if (span.at == span.end) return PETSC_TRUE;
  if (Lower(*span.at) != 'e' && Lower(*span.at) != 'd') return PETSC_FALSE;
  span.at++;
  const PetscBool negative = (PetscBool)(span.end - span.at > 1 && span.at[0] == '-' && IsDigit(span.at[1]));

  span.at += negative;
  if (!ArrowParseCount(span, &size)) return PETSC_FALSE;
  *exponent += (negative ? -1 : 1) * PetscMin(size, INT32_MAX);
  return PETSC_TRUE;
}

static double Convert(Decimal *decimal)
{
  const int64_t size = PetscMin(llabs(decimal->exponent), 9999);
  char         *end  = decimal->digits + decimal->count;

  if (!decimal->count) return 0;
  /* Without a point, the text means the same in every locale */
  *end++ = 'e';
  *end++ = decimal->exponent < 0 ? '-' : '+';
  for (int64_t place = 1000; place; place /= 10) *end++ = (char)('0' + size / place % 10);
  *end = 0;
  return strtod(decimal->digits, NULL);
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
  Decimal      decimal;

  decimal.count    = 0;
  decimal.exponent = 0;
  span.at += span.at < span.end && (*span.at == '-' || *span.at == '+');
  if (ConvertQuickly(span, point, value)) {
    *value *= sign;
    return PETSC_TRUE;
  }
  if (TakeDigits(&span, point, &decimal)) {
    if (!TakeExponent(span, &decimal.exponent)) return PETSC_FALSE;
    *value = sign * Convert(&decimal);
    return (PetscBool)(isfinite(*value) != 0);
  }
  *value = ArrowSpanIs(span, "nan") ? NAN : sign * INFINITY;
  return (PetscBool)(ArrowSpanIs(span, "nan") || ArrowSpanIs(span, "inf") || ArrowSpanIs(span, "infinity"));
}
