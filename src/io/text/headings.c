/* Column names are read word by word, so that SourceId, source_id and "Source Node" all name the source. */
#include "io/text/headings.h"

/* Each word stands between spaces */
static const char SOURCES[] = " source src from fromnodeid origin start sender ",
                  TARGETS[] = " target tgt dst to tonodeid destination dest end receiver recipient ";
static const char WEIGHTS[] = " weight weights value w ",
                  AMOUNTS[] = " score count rating cost distance length capacity sign strength amount similarity ";
static const char TIMES[]   = " time times timestamp timestamps ts unixts unixtime date datetime year month day epoch created t ";
static const char LABELS[] = " label labels type kind class category relation color colour key name timeset ", NAMES[] = " name label ";
static const char IDS[] = " id ids index idx eid edgeid rowid ", EDGES[] = " edge edges link ";
static const char VERTICES[] = " node nodes nodeid vertex user userid item protein gene page paper author ";

/* Sorts of things, from ARROW_PEOPLE on. A word may also stand here without its last "s" or "id". */
static const char *const SORTS[] = {" user uid customer client member reader listener viewer visitor buyer reviewer author coauthor actor "
                                    "student patient person account friend follower followee following followed contact ",
                                    " item iid product movie film book song track album anime game app asin isbn sku article paper "
                                    "document doc page post video business venue ",
                                    " artist ",
                                    " term word token tag keyword feature ",
                                    " cell barcode sample ",
                                    " gene protein ",
                                    " row ",
                                    " column col ",
                                    " node vertex neighbor neighbour "};

static inline PetscBool IsLetter(char c)
{
  return (PetscBool)(ArrowLower(c) >= 'a' && ArrowLower(c) <= 'z');
}

/* A word ends with its letters, or where a capital follows a small letter */
static ArrowSpan TakeWord(ArrowSpan *name)
{
  while (name->at < name->end && !IsLetter(*name->at)) name->at++;
  const char *const first = name->at;

  while (name->at < name->end && IsLetter(*name->at) && !(name->at > first && *name->at < 'a' && name->at[-1] >= 'a')) name->at++;
  return (ArrowSpan){first, name->at};
}

static PetscBool Lists(const char list[], ArrowSpan word)
{
  const size_t length     = (size_t)(word.end - word.at);
  char         spaced[24] = " ";

  if (!length || length > sizeof(spaced) - 3) return PETSC_FALSE;
  for (size_t t = 0; t < length; t++) spaced[t + 1] = ArrowLower(word.at[t]);
  spaced[length + 1] = ' ';
  return (PetscBool)(strstr(list, spaced) != NULL);
}

static PetscBool Mentions(ArrowSpan name, const char list[])
{
  while (name.at < name.end) {
    if (Lists(list, TakeWord(&name))) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Whether each of the name's words is in one of the lists */
static PetscBool SaysOnly(ArrowSpan name, const char list[], const char second[], const char third[])
{
  for (ArrowSpan word = TakeWord(&name); !ArrowIsEmpty(word); word = TakeWord(&name)) {
    if (!Lists(list, word) && !Lists(second, word) && !Lists(third, word)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static ArrowHeading ReadKind(ArrowSpan name)
{
  if (ArrowIsEmpty(name) || Mentions(name, " unnamed ")) return (ArrowHeading){ARROW_HEADING_BLANK, 1, PETSC_TRUE, 0};
  if (Mentions(name, WEIGHTS))
    return (ArrowHeading){ARROW_HEADING_WEIGHT, 2 + Lists(WEIGHTS, name) + ArrowSpanIs(name, "weight"), SaysOnly(name, WEIGHTS, EDGES, ""),
                          0};
  if (Mentions(name, TIMES)) return (ArrowHeading){ARROW_HEADING_TIME, 1, SaysOnly(name, TIMES, " at stamp unix ", ""), 0};
  for (int isTarget = 0; isTarget < 2; isTarget++) {
    const char *const words = isTarget ? TARGETS : SOURCES;

    if (Mentions(name, words) && (Mentions(name, NAMES) || !Mentions(name, LABELS)))
      return (ArrowHeading){isTarget ? ARROW_HEADING_TARGET : ARROW_HEADING_SOURCE,
                            2 + 2 * Lists(words, name) + Mentions(name, IDS) - Mentions(name, NAMES), SaysOnly(name, words, IDS, VERTICES),
                            0};
  }
  if (Mentions(name, AMOUNTS)) return (ArrowHeading){ARROW_HEADING_WEIGHT, 1, Lists(AMOUNTS, name), 0};
  if (Mentions(name, LABELS) || Mentions(name, EDGES)) return (ArrowHeading){ARROW_HEADING_LABEL, 1, SaysOnly(name, LABELS, EDGES, IDS), 0};
  if (Lists(IDS, name)) return (ArrowHeading){ARROW_HEADING_ID, 1, PETSC_TRUE, 0};
  if (Mentions(name, VERTICES) || Mentions(name, IDS)) return (ArrowHeading){ARROW_HEADING_VERTEX, 1, SaysOnly(name, VERTICES, IDS, ""), 0};
  return (ArrowHeading){ARROW_HEADING_UNKNOWN, 1, PETSC_FALSE, 0};
}

static PetscBool ListsStem(const char list[], ArrowSpan word)
{
  const ptrdiff_t length = word.end - word.at;

  if (length > 2 && ArrowSpanIs((ArrowSpan){word.end - 2, word.end}, "id") && Lists(list, (ArrowSpan){word.at, word.end - 2}))
    return PETSC_TRUE;
  return (PetscBool)(Lists(list, word) ||
                     (length > 1 && ArrowLower(word.end[-1]) == 's' && Lists(list, (ArrowSpan){word.at, word.end - 1})));
}

static int ReadThings(ArrowSpan name)
{
  int things = ARROW_NO_THINGS;

  for (ArrowSpan word = TakeWord(&name); !ArrowIsEmpty(word); word = TakeWord(&name)) {
    for (size_t sort = 0; sort < PETSC_STATIC_ARRAY_LENGTH(SORTS); sort++) {
      if (ListsStem(SORTS[sort], word)) return ARROW_PEOPLE + (int)sort;
    }
    if (word.end - word.at > 2 && !Lists(IDS, word) && !Lists(NAMES, word)) things = ARROW_UNKNOWN_THINGS;
  }
  return things;
}

ArrowHeading ArrowReadHeading(ArrowSpan cell)
{
  ArrowHeading heading = ReadKind(ArrowUnquote(cell));

  heading.things = ReadThings(ArrowUnquote(cell));
  return heading;
}

/* What people are paired with is mostly not people, unless its name says so */
PetscBool ArrowNameTwoSorts(ArrowHeading a, ArrowHeading b)
{
  const int least = PetscMin(a.things, b.things), most = PetscMax(a.things, b.things);

  return (PetscBool)(least != most && (least >= ARROW_PEOPLE || (least == ARROW_UNKNOWN_THINGS && most == ARROW_PEOPLE)));
}
