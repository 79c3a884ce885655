/* Words and numbers, whatever the locale. */
#include "io/text.h"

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

static PetscBool TakeExponent(ArrowSpan span, Decimal *decimal)
{
  PetscInt64 size;

  if (span.at == span.end) return PETSC_TRUE;
  if (Lower(*span.at) != 'e' && Lower(*span.at) != 'd') return PETSC_FALSE;
  span.at++;
  const PetscBool negative = (PetscBool)(span.end - span.at > 1 && span.at[0] == '-' && IsDigit(span.at[1]));

  span.at += negative;
  if (!ArrowParseCount(span, &size)) return PETSC_FALSE;
  decimal->exponent += (negative ? -1 : 1) * PetscMin(size, INT32_MAX);
  return PETSC_TRUE;
}

static double Convert(Decimal *decimal)
{
  static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const int64_t       size     = PetscMin(llabs(decimal->exponent), 9999);
  char               *end      = decimal->digits + decimal->count;

  if (!decimal->count) return 0;
  /* Both operands are exact, so one rounding gives the right answer */
  if (decimal->count <= 15 && size <= 22) {
    int64_t whole = 0;

    for (int t = 0; t < decimal->count; t++) whole = 10 * whole + decimal->digits[t] - '0';
    return decimal->exponent < 0 ? (double)whole / powers[size] : (double)whole * powers[size];
  }
  /* Without a point, the text means the same in every locale */
  *end++ = 'e';
  *end++ = decimal->exponent < 0 ? '-' : '+';
  for (int64_t place = 1000; place; place /= 10) *end++ = (char)('0' + size / place % 10);
  *end = 0;
  return strtod(decimal->digits, NULL);
}

PetscBool ArrowParseReal(ArrowSpan span, char point, double *value)
{
  const double sign = span.at < span.end && *span.at == '-' ? -1 : 1;
  Decimal      decimal;

  decimal.count    = 0;
  decimal.exponent = 0;
  span.at += span.at < span.end && (*span.at == '-' || *span.at == '+');
  if (TakeDigits(&span, point, &decimal)) {
    if (!TakeExponent(span, &decimal)) return PETSC_FALSE;
    *value = sign * Convert(&decimal);
    return (PetscBool)(isfinite(*value) != 0);
  }
  *value = ArrowSpanIs(span, "nan") ? NAN : sign * INFINITY;
  return (PetscBool)(ArrowSpanIs(span, "nan") || ArrowSpanIs(span, "inf") || ArrowSpanIs(span, "infinity"));
}
