/* Finding the graph in an archive, and unpacking it. A name in an archive is only ever compared, never used as a path. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier) */
#include "io/bytes/archive.h"
#include <locale.h>
#include <strings.h>
#include <unistd.h>

enum { TAR_MAGIC_AT = 257, PROBE = 512 };

/* Any gzip layer has been taken off these bytes */
static PetscBool IsPacked(ArrowSource *source)
{
  char      start[PROBE] = {0};
  const int got          = gzread(source->file, start, sizeof(start));

  (void)gzrewind(source->file);
  return (PetscBool)(got > 6 && (!memcmp(start, "PK\3\4", 4) || (!memcmp(start, "BZh", 3) && !memcmp(start + 4, "1AY&SY", 6)) ||
                                 !memcmp(start, "\3757zXZ", 6) ||
                                 (got == PROBE && !memcmp(start + TAR_MAGIC_AT, "ustar", 5) && memchr(start, 0, TAR_MAGIC_AT))));
}

#if ARROW_HAVE_LIBARCHIVE
  #include <archive.h>
  #include <archive_entry.h>

enum { BLOCK = 1 << 17 };

typedef struct {
  ArrowSource    *source;
  struct archive *archive;
  double          unpacked;     /* bytes, over all members */
  locale_t        utf8, locale; /* libarchive gives no name that the thread's locale cannot spell */
  const char     *name;         /* of the current member */
} Walk;

static PetscBool FailInArchive(Walk *walk)
{
  const char *const cause = archive_error_string(walk->archive);

  return ArrowSourceFail(walk->source, 0, "the archive is truncated or corrupt: %s", cause ? cause : "no cause is known");
}

static PetscBool Charge(Walk *walk, double bytes)
{
  walk->unpacked += bytes;
  return ArrowSourceAllows(walk->source, walk->unpacked);
}

static void WalkStart(ArrowSource *source, Walk *walk)
{
  *walk        = (Walk){.source = source, .archive = archive_read_new(), .utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0)};
  walk->locale = uselocale(walk->utf8);
  /* Only these, as libarchive would start other programs for some */
  (void)archive_read_support_filter_gzip(walk->archive);
  (void)archive_read_support_filter_bzip2(walk->archive);
  (void)archive_read_support_filter_xz(walk->archive);
  (void)archive_read_support_format_tar(walk->archive);
  (void)archive_read_support_format_zip(walk->archive);
  (void)archive_read_support_format_raw(walk->archive);
  if (archive_read_open_filename(walk->archive, source->path, BLOCK) != ARCHIVE_OK) (void)FailInArchive(walk);
}

static void WalkEnd(Walk *walk)
{
  (void)archive_read_free(walk->archive);
  (void)uselocale(walk->locale);
  if (walk->utf8) freelocale(walk->utf8);
}

/* Goes to the next regular file. A size that it declares is charged before anything is unpacked. */
static PetscBool WalkOn(Walk *walk, double *declared)
{
  struct archive_entry *entry;

  while (!walk->source->failed) {
    const int status = archive_read_next_header(walk->archive, &entry);

    if (status == ARCHIVE_EOF) break;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) return FailInArchive(walk);
    *declared  = PetscMax((double)archive_entry_size(entry), 0);
    walk->name = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "?";
    if (Charge(walk, *declared + PROBE) && archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static const char *BaseName(const char name[])
{
  return strrchr(name, '/') ? strrchr(name, '/') + 1 : name;
}

/* SuiteSparse keeps the matrix in NAME/NAME.mtx, beside others, and KONECT in NAME/out.NAME. Any data but a list of edges could be X. */
static int Likeness(const char name[], PetscBool isDense)
{
  static const char *const asides[] = {".", "readme", "license", "meta.", "ent.", "rel."};
  const char *const        base     = BaseName(name);
  const size_t             stem     = strlen(base) > 4 ? strlen(base) - 4 : 0;

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(asides); t++) {
    if (!strncasecmp(base, asides[t], strlen(asides[t]))) return 0;
  }
  if (ArrowHasExtension(base, ".html .md .pdf .png .json .bib .ids")) return 0;
  if (isDense) return strstr(base, "edge") || !strncmp(base, "out.", 4) ? 1 : 2;
  if (!strncmp(base, "out.", 4) ||
      (ArrowHasExtension(base, ".mtx") && (size_t)(base - name) > stem && !strncmp(base - stem - 1, base, stem)))
    return 3;
  if (ArrowHasExtension(base, ".mtx .edges .edgelist .graph .gr .cites .mat .petsc _A.txt")) return 2;
  return strstr(base, "edge") && !strstr(base, "num-edge") && !strstr(base, "edge-feat") ? 2 : 1;
}

static ArrowPacking ChooseMember(ArrowSource *source, PetscBool isDense, size_t capacity, char member[])
{
  char   rival[128] = "";
  int    best = 0, sciPyParts = 0, starts = 0;
  double declared;
  Walk   walk;

  WalkStart(source, &walk);
  while (WalkOn(&walk, &declared)) {
    const int likeness = Likeness(walk.name, isDense);

    if (!strcmp(walk.name, "[Content_Types].xml") || !strcmp(walk.name, "mimetype"))
      ArrowSourceFail(source, 0, "this is a spreadsheet or another office file; save it as CSV");
    sciPyParts += !strcmp(walk.name, "format.npy") || !strcmp(walk.name, "shape.npy");
    starts += strstr(walk.name, "indptr") != NULL;
    if (likeness >= best) (void)snprintf(rival, sizeof(rival), "%s", likeness > best ? "" : walk.name);
    if (likeness > best) (void)snprintf(member, capacity, "%s", walk.name);
    best = PetscMax(best, likeness);
    /* A compressed file has one member, whose size only unpacking would tell */
    if (archive_format(walk.archive) == ARCHIVE_FORMAT_RAW) break;
  }
  WalkEnd(&walk);
  if (sciPyParts == 2) return ARROW_PACKING_SCIPY;
  if (starts && !isDense)
    ArrowSourceFail(source, 0,
                    "it holds a sparse matrix's parts under names of its own; in Python, build the matrix from np.load(FILE) and save it "
                    "with scipy.sparse.save_npz('a.npz', csr_matrix((data, indices, indptr), shape))");
  else if (!best)
    ArrowSourceFail(source, 0, "the archive has no file that looks like data; name one with -read_member (for X, -read_x_member)");
  else if (rival[0])
    ArrowSourceFail(source, 0, "the archive has both '%.100s' and '%.100s'; name one with -read_member (for X, -read_x_member)", member,
                    rival);
  return ARROW_PACKING_ARCHIVE;
}

static void CopyMember(Walk *walk, double declared, int file)
{
  char block[1 << 15];

  walk->unpacked -= declared;
  while (!walk->source->failed) {
    const la_ssize_t got = archive_read_data(walk->archive, block, sizeof(block));

    if (got < 0) (void)FailInArchive(walk);
    if (got <= 0) break;
    if (Charge(walk, (double)got) && write(file, block, (size_t)got) != got)
      ArrowSourceFail(walk->source, 0, "cannot unpack it, as the temporary folder is full; set TMPDIR");
  }
}

/* The name that tells the format: the member's, or a compressed file's own without its last extension */
static void Rename(const Walk *walk)
{
  ArrowSource *const source = walk->source;

  if (archive_format(walk->archive) != ARCHIVE_FORMAT_RAW) (void)snprintf(source->name, sizeof(source->name), "%s", walk->name);
  else if (strrchr(source->name, '.')) *strrchr(source->name, '.') = 0;
  source->isUnpacked = PETSC_TRUE;
  source->isMember   = (PetscBool)(archive_format(walk->archive) != ARCHIVE_FORMAT_RAW);
}

void ArrowArchiveUnpack(ArrowSource *source, const char member[])
{
  const char *const folder = getenv("TMPDIR");
  char              temporary[PETSC_MAX_PATH_LEN];
  double            declared = 0;
  PetscBool         found    = PETSC_FALSE;
  Walk              walk;

  (void)snprintf(temporary, sizeof(temporary), "%s/petscarrow.XXXXXX", folder && folder[0] ? folder : "/tmp");
  const int file = mkstemp(temporary);

  if (file < 0) ArrowSourceFail(source, 0, "cannot make a temporary file to unpack it: %s; set TMPDIR", strerror(errno));
  else (void)unlink(temporary);
  WalkStart(source, &walk);
  while (!found && WalkOn(&walk, &declared)) found = (PetscBool)(!strcmp(walk.name, member) || !strcmp(BaseName(walk.name), member));
  if (found) {
    Rename(&walk);
    CopyMember(&walk, declared, file);
    /* bzip2 and xz check their data further on */
    while (archive_format(walk.archive) != ARCHIVE_FORMAT_RAW && archive_filter_count(walk.archive) > 1 && gzdirect(source->file) &&
           WalkOn(&walk, &declared))
      continue;
  } else ArrowSourceFail(source, 0, "the archive has no file '%s'; to name a variable of a MATLAB file in it, unpack that first", member);
  WalkEnd(&walk);
  if (file >= 0) ArrowSourceAdopt(source, file);
}
#else
  #define ChooseMember(source, isDense, capacity, member) ((void)(isDense), (void)(capacity), ARROW_PACKING_ARCHIVE)

void ArrowArchiveUnpack(ArrowSource *source, PETSC_UNUSED const char member[])
{
  ArrowSourceFail(
    source, 0,
    "this is an archive or a spreadsheet, and petscarrow was built without libarchive; unpack it, or install libarchive and build again");
}
#endif

ArrowPacking ArrowArchiveInspect(ArrowSource *source, PetscBool isDense, size_t capacity, char member[])
{
  if (source->failed || !IsPacked(source)) return ARROW_PACKING_NONE;
  return member[0] ? ARROW_PACKING_ARCHIVE : ChooseMember(source, isDense, capacity, member);
}
