/* Which format a file has, and which parser reads it. */
#include "io/bytes/archive.h"
#include "io/formats/formats.h"
#include "io/text/table.h"
#include <strings.h>

static const char *const DESCRIPTIONS[] = {[ARROW_FORMAT_MATRIX_MARKET] = "Matrix Market",
                                           [ARROW_FORMAT_EDGE_LIST]     = "an edge list",
                                           [ARROW_FORMAT_METIS]         = "METIS",
                                           [ARROW_FORMAT_PETSC]         = "PETSc binary",
                                           [ARROW_FORMAT_NUMPY]         = "a dense NumPy array",
                                           [ARROW_FORMAT_EDGE_INDEX]    = "a NumPy edge index",
                                           [ARROW_FORMAT_DIMACS]        = "DIMACS",
                                           [ARROW_FORMAT_MATLAB]        = "MATLAB",
                                           [ARROW_FORMAT_SCIPY]         = "a SciPy sparse matrix",
                                           [ARROW_FORMAT_DENSE_TABLE]   = "a table"};

/* As ids may be any text, much that is no edge list could pass for one */
static void RefuseForeignFormat(ArrowText *text, ArrowSpan firstRecord)
{
  static const struct {
    const char *extension, *start, *name, *reader;
  } formats[]         = {{".graphml", "<graphml", "GraphML", "read_graphml"},
                         {".gexf", "<gexf", "GEXF", "read_gexf"},
                         {".xml", "<?xml", "GraphML or other XML", "read_graphml"},
                         {".gml", "graph [", "GML", "read_gml"},
                         {".gml", "creator \"", "GML", "read_gml"},
                         {".paj", "*vertices", "Pajek", "read_pajek"},
                         {".paj", "*network", "Pajek", "read_pajek"},
                         {".dot", "digraph ", "Graphviz", "nx_pydot.read_dot"},
                         {".json", "{", "JSON", NULL},
                         {".json", "[[", "JSON", NULL},
                         {".html", "<!doctype", "a web page", NULL},
                         {".html", "<html", "a web page", NULL},
                         {".lfs", "version https:", "a Git LFS pointer", NULL}};
  const size_t length = (size_t)(firstRecord.end - firstRecord.at);

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(formats); t++) {
    const size_t    n      = strlen(formats[t].start);
    const PetscBool starts = (PetscBool)((length >= n && !strncasecmp(firstRecord.at, formats[t].start, n)) ||
                                         (formats[t].start[n - 1] == '[' && ArrowSpanIs(firstRecord, "graph")));

    if (!starts && !ArrowHasExtension(text->source->name, formats[t].extension)) continue;
    if (formats[t].reader)
      ArrowSourceFail(text->source, 0,
                      "this is %s, which is not read; convert it with Python's networkx: nx.write_edgelist(nx.%s(FILE), 'edges.tsv', "
                      "delimiter='\\t'), and give -read_undirected if it is",
                      formats[t].name, formats[t].reader);
    else ArrowSourceFail(text->source, 0, "this is %s, not a graph or matrix in a format that we know", formats[t].name);
  }
}

/* "dl n=5", "DL, N = 5", "dl nr=2", or "DL" on a line of its own */
static PetscBool IsUCINET(ArrowSpan line)
{
  if (line.end - line.at < 2 || !ArrowSpanIs((ArrowSpan){line.at, line.at + 2}, "dl")) return PETSC_FALSE;
  return (PetscBool)(line.end - line.at == 2 ||
                     ((ArrowIsBlank(line.at[2]) || line.at[2] == ',') && memchr(line.at, '=', line.end - line.at)));
}

/* LGL has a line "# VERTEX" above each vertex's neighbours, which stand one on a line, perhaps with a weight. An edge list with such
   comments has a second id on every line. */
static PetscBool IsLGL(ArrowText *text)
{
  enum { LINES = 50 };
  ArrowSpan  line;
  PetscInt64 id;
  PetscBool  lacksIds = ArrowHasExtension(text->source->name, ".lgl");
  int        vertices = 0;

  ArrowTextSeek(text, 0);
  while (text->line < LINES && ArrowTextNext(text, &line)) {
    const ArrowSpan first = ArrowTakeWord(&line), second = ArrowTakeWord(&line);
    const PetscBool isVertex = (PetscBool)(ArrowSpanIs(first, "#") && !ArrowIsEmpty(second));

    if (ArrowIsEmpty(first)) continue;
    if (!ArrowIsEmpty(ArrowTakeWord(&line)) ||
        (!isVertex && (!vertices || memchr(first.at, ',', first.end - first.at) || memchr(first.at, ';', first.end - first.at) ||
                       memchr(first.at, '|', first.end - first.at) || ArrowIsComment(first))))
      return PETSC_FALSE;
    vertices += isVertex;
    if (!isVertex && (ArrowIsEmpty(second) || (ArrowCellIsNumber(second) && !ArrowCellParseId(second, &id)))) lacksIds = PETSC_TRUE;
  }
  return (PetscBool)(lacksIds && vertices >= (ArrowHasExtension(text->source->name, ".lgl") ? 1 : 2));
}

/* These have headers that would pass for vertices, or lines that would pass for edges */
static void RefuseGraphWithHeader(ArrowText *text, ArrowSpan firstRecord)
{
  if (ArrowHasExtension(text->source->name, ".tntp") ||
      (firstRecord.end - firstRecord.at > 10 && !strncasecmp(firstRecord.at, "<number of ", 11)))
    ArrowSourceFail(
      text->source, 0,
      "this is TNTP, which is not read; take a network's links out with: awk '$1 ~ /^[0-9]/ {print $1, $2}' FILE > edges.txt");
  else if (IsUCINET(firstRecord))
    ArrowSourceFail(text->source, 0,
                    "this is UCINET's DL, which is not read; write its ties as an edge list: a source, a target and perhaps a weight on "
                    "each line, and no header");
  else if (IsLGL(text))
    ArrowSourceFail(text->source, 0,
                    "this is LGL, which is not read; give -read_undirected, and convert it with: awk '/^#/ {v = $2; next} NF {print v, "
                    "$0}' FILE > edges.txt");
}

/* Its third line has the type, such as RUA, and its fourth Fortran's formats */
static PetscBool IsBoeing(PetscInt64 number, ArrowSpan line, PetscBool *hasType)
{
  if (number == 3)
    *hasType = (PetscBool)(line.end - line.at > 4 && line.at[3] == ' ' && strchr("AaEe", line.at[2]) && strchr("RCPIQrcpiq", line.at[0]));
  return (PetscBool)(number == 4 && *hasType && line.at < line.end && *line.at == '(');
}

/* A banner decides. Without one, METIS files and edge lists can look alike, so the name does. */
static void DetectTextFormat(ArrowText *text, PetscBool isDense, ArrowFormat *format)
{
  const char *name = text->source->name;
  ArrowSpan   line;
  PetscInt64  sizes[2];
  PetscBool   got, hasType = PETSC_FALSE;

  *format = isDense ? ARROW_FORMAT_DENSE_TABLE : ARROW_FORMAT_EDGE_LIST;
  if (ArrowHasExtension(name, ".mtx .mm")) *format = ARROW_FORMAT_MATRIX_MARKET;
  if (!isDense && ArrowHasExtension(name, ".graph .mgraph .metis")) *format = ARROW_FORMAT_METIS;
  while ((got = ArrowTextNext(text, &line)) && !ArrowIsRecord(line)) {
    if (ArrowIsMatrixMarketBanner(line)) *format = ARROW_FORMAT_MATRIX_MARKET;
    if (line.end - line.at > 14 && !memcmp(line.at, "# type: sparse", 14))
      ArrowSourceFail(text->source, 0,
                      "this is a sparse matrix in Octave's text format, which is not read; in Octave: load FILE; save -v7 a.mat");
  }
  if (got && *format != ARROW_FORMAT_MATRIX_MARKET && !ArrowIsDigit(*line.at)) RefuseForeignFormat(text, line);
  if (got && *format == ARROW_FORMAT_EDGE_LIST) RefuseGraphWithHeader(text, line);
  ArrowTextSeek(text, 0);
  while (got && text->line < 4 && ArrowTextNext(text, &line)) {
    if (IsBoeing(text->line, line, &hasType))
      ArrowSourceFail(text->source, 0,
                      "this is Harwell- or Rutherford-Boeing, which is not read; the SuiteSparse collection and Matrix Market offer their "
                      "matrices as .mtx too");
  }
  ArrowTextSeek(text, 0);
  if (!isDense && ArrowFindDimacsProblem(text, sizes)) *format = ARROW_FORMAT_DIMACS;
  ArrowTextSeek(text, 0);
}

static PetscErrorCode ParseText(ArrowSource *source, const ArrowReadOptions *options, ArrowFormat *format, ArrowEntries *entries)
{
  ArrowText text;

  PetscFunctionBegin;
  ArrowTextOpen(source, &text);
  if (*format == ARROW_FORMAT_AUTO) DetectTextFormat(&text, options->isDense, format);
  if (*format == ARROW_FORMAT_MATRIX_MARKET) PetscCall(ArrowParseMatrixMarket(&text, entries));
  else if (*format == ARROW_FORMAT_METIS) PetscCall(ArrowParseMetis(&text, entries));
  else if (*format == ARROW_FORMAT_DIMACS) PetscCall(ArrowParseDimacs(&text, entries));
  else if (*format == ARROW_FORMAT_DENSE_TABLE) PetscCall(ArrowParseDenseTable(&text, options, entries));
  else PetscCall(ArrowParseEdgeList(&text, options, entries));
  ArrowTextClose(&text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(ArrowSource *source, const ArrowReadOptions *options, ArrowFormat *format, ArrowEntries *entries)
{
  unsigned char start[8] = {0};

  PetscFunctionBegin;
  if (*format == ARROW_FORMAT_AUTO) (void)ArrowSourceRead(source, 0, (size_t)PetscMin(source->size, 8), start);
  if (ArrowPetscIntegerSize(start)) *format = ARROW_FORMAT_PETSC;
  if (!memcmp(start, ARROW_NUMPY_MAGIC, 6)) *format = ARROW_FORMAT_NUMPY;
  if (!memcmp(start, "MATLAB ", 7) && start[7] >= '5' && start[7] <= '7') *format = ARROW_FORMAT_MATLAB;
  /* Version 4 starts with a small number */
  if (*format == ARROW_FORMAT_AUTO && ArrowHasExtension(source->name, ".mat") && ((!start[0] && !start[1]) || (!start[2] && !start[3])))
    *format = ARROW_FORMAT_MATLAB;
  if (*format == ARROW_FORMAT_PETSC) PetscCall(ArrowParsePetsc(source, entries));
  else if (*format == ARROW_FORMAT_NUMPY) PetscCall(ArrowParseNumPy(source, options, entries));
  else if (*format == ARROW_FORMAT_EDGE_INDEX) PetscCall(ArrowParseEdgeIndex(source, options, entries));
  else if (*format == ARROW_FORMAT_SCIPY) PetscCall(ArrowParseSciPy(source, entries));
  else if (*format == ARROW_FORMAT_MATLAB) PetscCall(ArrowParseMatlab(source, options, entries));
  else PetscCall(ParseText(source, options, format, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowParseFile(MPI_Comm comm, const char path[], const ArrowReadOptions *options, ArrowSource *source, ArrowEntries *entries)
{
  ArrowFormat format = options->format;
  char        member[sizeof(options->member)];

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(member, options->member, sizeof(member)));
  ArrowSourceCreate(comm, path, options->expansion, source);
  const ArrowPacking packing = ArrowArchiveInspect(source, options->isDense, sizeof(member), member);

  if (packing == ARROW_PACKING_ARCHIVE && !source->failed) ArrowArchiveUnpack(source, member);
  if (packing == ARROW_PACKING_SCIPY) format = ARROW_FORMAT_SCIPY;
  PetscCall(ArrowSourceCheckIsShared(source));
  if (source->failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Parse(source, options, &format, entries));
  if (!source->summary[0]) ArrowSourceDescribe(source, "%s", DESCRIPTIONS[format]);
  if (source->isMember) ArrowSourceDescribe(source, "; from %.100s", source->name);
  if (options->isDense && !options->member[0] && (source->isMember || format == ARROW_FORMAT_MATLAB))
    ArrowSourceNote(source, "X was read as %s; -read_x_member names another", source->summary);
  if (entries->count >= (size_t)PETSC_MAX_INT)
    ArrowSourceFail(source, 0, "one rank's share of the entries is more than PetscInt can count; use more ranks");
  PetscCall(ArrowSourceAgree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
