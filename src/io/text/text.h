/* Lines of text as people save them: UTF-8 or UTF-16, with or without a byte-order mark, and any of the three line endings. */
#pragma once

#include "io/bytes/source.h"

typedef struct {
  const char *at, *end;
} ArrowSpan;

/* Stands for any such character of a UTF-16 file */
#define ARROW_BEYOND_ASCII 0xFF

typedef struct {
  ArrowSource *source;
  int          unit; /* bytes in a character */
  PetscBool    bigEndian;
  char         newline;
  PetscInt64   first, length;         /* the first character's byte, and the count of characters */
  PetscInt64   offset, limit;         /* where the next line starts, and before which it must start */
  PetscInt64   line;                  /* of the line last given; within a rank's share, counted from the share's start */
  PetscInt64   linesBefore, lastLine; /* before this rank's share, and of the file; known after ArrowTextFinish() */
  PetscInt64   shareStart;
  PetscBool    hasDecimalComma; /* in some value so far */
  PetscInt64   lineOfThousands; /* the first with a value such as 1.500, or 0 */
  char         thousands[32];
  const char  *lineStart; /* of the line last given, with its indentation */
  char        *buffer;
  size_t       capacity, next, filled;
} ArrowText;

PETSC_INTERN void ArrowTextOpen(ArrowSource *source, ArrowText *text);
PETSC_INTERN void ArrowTextClose(ArrowText *text);
/* The next line without its indentation and trailing blanks. None after a fault. */
PETSC_INTERN PetscBool ArrowTextNext(ArrowText *text, ArrowSpan *line);
/* The next *record*, which is a line that is neither blank nor a comment */
PETSC_INTERN PetscBool ArrowTextNextRecord(ArrowText *text, ArrowSpan *line);
/* Goes to the first line that starts at or after a character */
PETSC_INTERN void ArrowTextSeek(ArrowText *text, PetscInt64 offset);
/* All ranks stand after the header: gives each its share of the remaining lines */
PETSC_INTERN void ArrowTextSplit(ArrowText *text);
/* Turns line numbers within shares into the file's, and agrees on faults. */
PETSC_INTERN PetscErrorCode ArrowTextFinish(ArrowText *text);
/* The file's line that holds this rank's record with that index */
PETSC_INTERN PetscInt64 ArrowTextLineOfRecord(ArrowText *text, PetscInt64 record);

static inline PetscBool ArrowIsBlank(char c)
{
  return (PetscBool)(c <= ' ' && (c == ' ' || c == '\t' || c == '\r' || c == '\f' || c == '\v'));
}

static inline char ArrowLower(char c)
{
  return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline PetscBool ArrowIsDigit(char c)
{
  return (PetscBool)(c >= '0' && c <= '9');
}

static inline PetscBool ArrowIsComment(ArrowSpan line)
{
  return (PetscBool)(line.at < line.end && (*line.at == '%' || *line.at == '#'));
}

static inline PetscBool ArrowIsRecord(ArrowSpan line)
{
  return (PetscBool)(line.at < line.end && !ArrowIsComment(line));
}

/* Takes the next run of characters between blanks off the line; empty at its end */
static inline ArrowSpan ArrowTakeWord(ArrowSpan *line)
{
  ArrowSpan word;

  while (line->at < line->end && ArrowIsBlank(*line->at)) line->at++;
  word.at = line->at;
  while (line->at < line->end && !ArrowIsBlank(*line->at)) line->at++;
  word.end = line->at;
  return word;
}

/* Appends the digits at the span's start to a number, and returns how many. Beyond 19 digits in all, the number may have wrapped. */
static inline int64_t ArrowTakeDigits(ArrowSpan *span, uint64_t *number)
{
  const char *const first = span->at, *at = first;
  uint64_t          value = *number;

  for (; at < span->end && ArrowIsDigit(*at); at++) value = 10 * value + (unsigned)(*at - '0');
  *number  = value;
  span->at = at;
  return at - first;
}

/* For "%.*s" */
#define ARROW_QUOTE(span) (int)PetscMin((span).end - (span).at, 40), (span).at

/* In any letter case; `word` is in lower case */
PETSC_INTERN PetscBool ArrowSpanIs(ArrowSpan span, const char word[]);
/* A whole number from 0 that fits 63 bits */
PETSC_INTERN PetscBool ArrowParseCount(ArrowSpan span, PetscInt64 *count);
/* Correctly rounded and independent of the locale. Takes Fortran's D exponents, inf and nan; refuses what overflows. */
PETSC_INTERN PetscBool ArrowParseReal(ArrowSpan span, char point, double *value);
