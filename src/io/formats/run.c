/* Decoding runs of binary numbers. */
#include "io/formats/run.h"

void ArrowRunStart(ArrowRun *numbers, PetscInt64 base, PetscInt64 first, PetscInt64 end)
{
  numbers->offset = base + first * numbers->size;
  numbers->left   = (end - first) * numbers->size;
  numbers->next = numbers->filled = 0;
}

/* Zero after a fault */
static uint64_t NextWord(ArrowRun *numbers, int size)
{
  if (numbers->next == numbers->filled) {
    numbers->next   = 0;
    numbers->filled = (size_t)PetscMin(numbers->left, (PetscInt64)sizeof(numbers->block));
    if (!numbers->filled || !ArrowSourceRead(numbers->source, numbers->offset, numbers->filled, numbers->block)) return numbers->filled = 0;
    numbers->offset += (PetscInt64)numbers->filled;
    numbers->left -= (PetscInt64)numbers->filled;
  }
  numbers->next += size;
  return ArrowDecode(numbers->block + numbers->next - size, size, numbers->bigEndian);
}

PetscInt64 ArrowRunNextInteger(ArrowRun *numbers)
{
  const uint64_t word = NextWord(numbers, numbers->size);

  return numbers->kind == 'u' ? (PetscInt64)word : ArrowExtendSign(word, numbers->size);
}

/* IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction */
static double DecodeHalf(uint64_t word)
{
  const int    exponent = (int)(word >> 10 & 31), fraction = (int)(word & 1023);
  const double size = exponent == 31 ? (fraction ? NAN : INFINITY) : ldexp(exponent ? 1024 + fraction : 2 * fraction, exponent - 25);

  return word >> 15 ? -size : size;
}

static double NextFloat(ArrowRun *numbers, int size)
{
  const uint64_t word = NextWord(numbers, size);

  return size == 8 ? (ArrowFloat){.word = word}.wide : size == 4 ? (ArrowFloat){.halfWord = (uint32_t)word}.single : DecodeHalf(word);
}

PetscScalar ArrowRunNextScalar(ArrowRun *numbers)
{
  if (numbers->kind == 'i') return (double)ArrowRunNextInteger(numbers);
  if (numbers->kind == 'u') return (double)NextWord(numbers, numbers->size);
  if (numbers->kind == 'f') return NextFloat(numbers, numbers->size);
  const double real = NextFloat(numbers, numbers->size / 2);

  return ArrowScalar(real, NextFloat(numbers, numbers->size / 2));
}

/* Checks the sizes, against the file too. Collective, and agrees. */
PetscErrorCode ArrowRunAcceptSizes(ArrowSource *source, PetscInt64 rows, PetscInt64 columns, double count, double bytes,
                                   const ArrowRun *values, ArrowEntries *entries)
{
  PetscFunctionBegin;
  if (rows < 0 || columns < 0 || count < 0) ArrowSourceFail(source, 0, "corrupt: the header has a negative size");
  else if (bytes > (double)source->size)
    ArrowSourceFail(source, 0, "truncated: the header promises %.0f bytes, and there are %" PetscInt64_FMT, bytes, source->size);
  else if (values->kind == 'c' && !PetscDefined(USE_COMPLEX)) ArrowSourceFail(source, 0, ARROW_NEEDS_COMPLEX);
  PetscCall(ArrowSourceCheckSizes(source, 0, rows, columns, count));
  entries->rows    = (PetscInt)rows;
  entries->columns = (PetscInt)columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowRunParseDense(ArrowRun *values, PetscInt64 base, PetscInt64 rows, PetscInt64 columns, PetscBool byColumns,
                                  ArrowEntries *entries)
{
  const double count = (double)rows * (double)columns;
  PetscInt64   first, end;

  PetscFunctionBegin;
  PetscCall(ArrowRunAcceptSizes(values->source, rows, columns, count, (double)base + count * values->size, values, entries));
  if (values->source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  ArrowSourceShare(values->source, rows * columns, &first, &end);
  ArrowRunStart(values, base, first, end);
  for (PetscInt64 t = first; t < end && rows && columns; t++) {
    const PetscScalar value = ArrowRunNextScalar(values);

    if (value != 0) PetscCall(ArrowEntriesAdd(entries, byColumns ? t % rows : t / columns, byColumns ? t / rows : t % columns, value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
