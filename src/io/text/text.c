#include "io/text/text.h"

enum { BLOCK = 1 << 18, PROBE = 4096, LONGEST_LINE = 1 << 26 };

/* Characters beyond ASCII can only be in comments and names, so UTF-16 shrinks to one byte each */
static void Narrow(const ArrowText *text, size_t n, char bytes[])
{
  for (size_t t = 0; t < n; t++) {
    const uint64_t code = ArrowDecode((const unsigned char *)bytes + 2 * t, 2, text->bigEndian);

    bytes[t] = (char)(code < 128 ? code : code == 0xA0 ? ' ' : ARROW_BEYOND_ASCII);
  }
}

/* Appends to the buffer, and leaves `filled` as it is at the end of the file */
static void Refill(ArrowText *text)
{
  const size_t     held = text->filled - text->next;
  const PetscInt64 from = text->offset + (PetscInt64)held;
  const size_t     n    = (size_t)PetscMin(text->length - from, (PetscInt64)PetscMax(BLOCK, held));

  if (held >= LONGEST_LINE)
    ArrowSourceFail(text->source, 0, "a line is longer than the limit of %d million characters", LONGEST_LINE / 1000000);
  if (text->source->failed) return;
  if (held) memmove(text->buffer, text->buffer + text->next, held);
  text->next   = 0;
  text->filled = held;
  if (held + n * text->unit + 1 > text->capacity) {
    char *const larger = (char *)realloc(text->buffer, text->capacity = held + n * text->unit + 1);

    if (larger) text->buffer = larger;
    else ArrowSourceFail(text->source, 0, "out of memory for a line of %zu characters", held);
  }
  if (!ArrowSourceRead(text->source, text->first + from * text->unit, n * text->unit, text->buffer + held)) return;
  if (text->unit == 2) Narrow(text, n, text->buffer + held);
  text->filled += n;
}

static void DetectEncoding(ArrowText *text)
{
  unsigned char b[4] = {1, 1, 1, 1};

  text->unit = 1;
  if (!ArrowSourceRead(text->source, 0, (size_t)PetscMin(text->source->size, 4), b)) return;
  if ((!b[2] && !b[3]) || (!b[0] && !b[1])) ArrowSourceFail(text->source, 1, "this is binary data or UTF-32; save it as UTF-8");
  else if (b[0] == 'P' && b[1] == 'K' && b[2] == 3)
    ArrowSourceFail(text->source, 1, "this is an archive inside another; unpack the outer one");
  else if (b[0] == 0xEF && b[1] == 0xBB && b[2] == 0xBF) text->first = 3;
  else if ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] == 0xFE && b[1] == 0xFF) || !b[0] || !b[1]) {
    text->unit      = 2;
    text->first     = b[0] && b[1] ? 2 : 0;
    text->bigEndian = (PetscBool)(b[0] == 0xFE || !b[0]);
  }
  text->limit = text->length = (text->source->size - text->first) / text->unit;
}

void ArrowTextOpen(ArrowSource *source, ArrowText *text)
{
  *text = (ArrowText){.source = source, .newline = '\n'};
  DetectEncoding(text);
  Refill(text);
  if (text->filled && !memchr(text->buffer, '\n', text->filled) && memchr(text->buffer, '\r', text->filled - 1)) text->newline = '\r';
  if (text->filled && memchr(text->buffer, 0, PetscMin(text->filled, PROBE)))
    ArrowSourceFail(source, 1, "this is binary data in no format that we know");
}

void ArrowTextClose(ArrowText *text)
{
  free(text->buffer);
}

PetscBool ArrowTextNext(ArrowText *text, ArrowSpan *line)
{
  const char *end;

  for (;;) {
    if (text->offset >= text->limit || text->source->failed) return PETSC_FALSE;
    const size_t held = text->filled - text->next;

    end = held ? (const char *)memchr(text->buffer + text->next, text->newline, held) : NULL;
    if (end || text->offset + (PetscInt64)held == text->length) break;
    Refill(text);
  }
  *line              = (ArrowSpan){text->buffer + text->next, end ? end : text->buffer + text->filled};
  const size_t taken = (size_t)(line->end - line->at) + (end != NULL);

  text->next += taken;
  text->offset += (PetscInt64)taken;
  text->line++;
  text->lineStart = line->at;
  while (line->at < line->end && ArrowIsBlank(*line->at)) line->at++;
  /* DOS programs end a file with Control-Z */
  while (line->at < line->end && (ArrowIsBlank(line->end[-1]) || line->end[-1] == 0x1A)) line->end--;
  return PETSC_TRUE;
}

PetscBool ArrowTextNextRecord(ArrowText *text, ArrowSpan *line)
{
  while (ArrowTextNext(text, line)) {
    if (ArrowIsRecord(*line)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

void ArrowTextSeek(ArrowText *text, PetscInt64 offset)
{
  ArrowSpan ending;

  text->next = text->filled = 0;
  text->offset              = PetscMax(offset - 1, 0);
  if (offset) (void)ArrowTextNext(text, &ending);
  text->line = 0;
}

void ArrowTextSplit(ArrowText *text)
{
  PetscInt64 first, end;

  ArrowSourceShare(text->source, text->length - text->offset, &first, &end);
  text->linesBefore = text->line;
  text->shareStart  = text->offset + first;
  text->limit       = text->offset + end;
  ArrowTextSeek(text, text->shareStart);
}

PetscErrorCode ArrowTextFinish(ArrowText *text)
{
  PetscInt64 before;

  PetscFunctionBegin;
  PetscCall(ArrowPrefixSum(text->source->comm, text->line, &before, &text->lastLine));
  text->lastLine += text->linesBefore;
  text->linesBefore += before;
  if (text->source->failed && text->source->faultLine) text->source->faultLine += text->linesBefore;
  PetscCall(ArrowSourceAgree(text->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt64 ArrowTextLineOfRecord(ArrowText *text, PetscInt64 record)
{
  ArrowSpan span;

  ArrowTextSeek(text, text->shareStart);
  while (record >= 0 && ArrowTextNextRecord(text, &span)) record--;
  return text->linesBefore + text->line;
}
