/* Generated graphs that imitate the families on which the decomposition was published. Each edge is a function of its number and the
   seed, so ranks make their shares independently and the graph is the same on any number of them. */
#include "io/formats/formats.h"
#include <sys/stat.h>

typedef struct {
  PetscInt64 n;
  uint64_t   seed;
  uint64_t   state; /* of the current edge's random numbers */
} Dice;

/* An edge with a negative end is left out */
typedef struct {
  PetscInt64 from, to;
} Edge;

static double Roll(Dice *dice)
{
  return ArrowUniform(ArrowHash(dice->state++));
}

static PetscInt64 Below(Dice *dice, PetscInt64 limit)
{
  return (PetscInt64)(Roll(dice) * (double)limit);
}

/* i below the limit, with a chance that falls like (i + 1)^-exponent */
static PetscInt64 Zipf(Dice *dice, PetscInt64 limit, double exponent)
{
  const double rise = exponent == 1 ? 1e-6 : 1 - exponent, low = pow(0.5, rise), high = pow((double)PetscMax(limit, 1) + 0.5, rise);
  const double x = pow(low + Roll(dice) * (high - low), 1 / rise) - 0.5;

  return PetscMax(0, PetscMin((PetscInt64)x, limit - 1));
}

/* A random permutation without a table: a Feistel network, repeated until it lands below the limit */
static PetscInt64 Shuffle(const Dice *dice, PetscInt64 limit, PetscInt64 i)
{
  int half = 1;

  while (limit > (PetscInt64)1 << 2 * half) half++;
  do {
    const uint64_t mask = ((uint64_t)1 << half) - 1;
    uint64_t       left = (uint64_t)i >> half, right = (uint64_t)i & mask;

    for (uint64_t round = 0; round < 4; round++) {
      const uint64_t mixed = left ^ (ArrowHash(dice->seed + 4 * right + round) & mask);

      left  = right;
      right = mixed;
    }
    i = (PetscInt64)(left << half | right);
  } while (i >= limit);
  return i;
}

static Edge Scrambled(const Dice *dice, PetscInt64 from, PetscInt64 to)
{
  return (Edge){Shuffle(dice, dice->n, from % dice->n), Shuffle(dice, dice->n, to % dice->n)};
}

/* Internet traffic: one vertex is adjacent to 92% of the others */
static Edge Stars(Dice *dice, PetscInt64 t)
{
  const PetscInt64 leaf = t + 1 < dice->n ? t + 1 : Below(dice, dice->n);

  if (t + 1 >= dice->n) return Scrambled(dice, leaf, Zipf(dice, dice->n / 10, 0.9));
  return Scrambled(dice, leaf, Roll(dice) < 0.92 ? 0 : 1 + Zipf(dice, dice->n / 50, 1.2));
}

/* Genome k-mers: long chains with few forks, numbered at random */
static Edge Kmer(Dice *dice, PetscInt64 t)
{
  if (t + 1 < dice->n) return Roll(dice) < 0.98 ? Scrambled(dice, t, t + 1) : (Edge){-1, -1};
  const PetscInt64 fork = Below(dice, dice->n), reach = Roll(dice) < 0.9 ? 198 : dice->n;

  return Scrambled(dice, fork, fork + 2 + Below(dice, reach));
}

/* Roads: a square grid of crossings. The points along a street are numbered in turn, and the streets at random. */
static Edge Road(Dice *dice, PetscInt64 t)
{
  enum { POINTS = 8 };
  const PetscInt64 side = (PetscInt64)sqrt((double)dice->n / (1 + 2 * POINTS)), streets = 2 * side * (side - 1);
  const PetscInt64 street = t / (POINTS + 1), piece = t % (POINTS + 1);

  if (street >= streets) return (Edge){-1, -1};
  const PetscInt64 line = street / 2 / (side - 1), along = street / 2 % (side - 1), stride = street % 2 ? side : 1;
  const PetscInt64 crossing = along * stride + line * (side / stride),
                   point    = side * side + POINTS * Shuffle(dice, streets, street) + piece;

  return (Edge){piece ? point - 1 : crossing, piece < POINTS ? point : crossing + stride};
}

/* The web, directed: most links stay near their page, and the others go to popular ones */
static Edge Web(Dice *dice, PETSC_UNUSED PetscInt64 t)
{
  const PetscInt64 page = Below(dice, dice->n);

  if (Roll(dice) >= 0.85) return (Edge){page, Shuffle(dice, dice->n, Zipf(dice, dice->n, 1))};
  const double hop = fmod(rint(20 * tan(M_PI * (Roll(dice) - 0.5))), (double)dice->n);

  return (Edge){page, (page + dice->n + (PetscInt64)hop) % dice->n};
}

/* A social network: power-law degrees and no locality */
static Edge Social(Dice *dice, PETSC_UNUSED PetscInt64 t)
{
  const PetscInt64 followed = Zipf(dice, dice->n, 0.85);

  return Scrambled(dice, followed, Zipf(dice, dice->n, 0.6));
}

/* A seven-point stencil on the largest cube that fits, in natural order: AIJ's best case */
static Edge Mesh(Dice *dice, PetscInt64 t)
{
  const PetscInt64 side = (PetscInt64)cbrt((double)dice->n + 0.5), point = t / 4, strides[] = {0, 1, side, side * side},
                   stride = strides[t % 4];

  if (point >= side * side * side || (stride && point / stride % side == side - 1)) return (Edge){-1, -1};
  return (Edge){point, point + stride};
}

typedef struct {
  const char *name;
  Edge (*edge)(Dice *, PetscInt64);
  double    edgesPerRow;
  PetscBool isDirected;
} Shape;

static const Shape shapes[] = {{"stars", Stars, 1.05, PETSC_FALSE},   {"kmer", Kmer, 1.07, PETSC_FALSE},
                               {"road", Road, 1.06, PETSC_FALSE},     {"web", Web, 9.3, PETSC_TRUE},
                               {"social", Social, 12.3, PETSC_FALSE}, {"mesh", Mesh, 4, PETSC_FALSE}};

static PetscErrorCode Generate(ArrowSource *source, const Shape *shape, Dice *dice, ArrowEntries *entries)
{
  PetscLayout edges;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(source->comm, PETSC_DECIDE, (PetscInt)(shape->edgesPerRow * (double)dice->n), 1, &edges));
  entries->rows = entries->columns = (PetscInt)dice->n;
  entries->capacity                = 2 * (size_t)edges->n;
  PetscCall(PetscMalloc1(entries->capacity, &entries->triples));
  for (PetscInt t = edges->rstart; t < edges->rend; t++) {
    dice->state              = ArrowHashPair(dice->seed, (uint64_t)t);
    const PetscScalar weight = 0.5 + Roll(dice);
    const Edge        edge   = shape->edge(dice, t);

    if (edge.from < 0) continue;
    PetscCall(ArrowEntriesAdd(entries, edge.from, edge.to, weight));
    if (!shape->isDirected) PetscCall(ArrowEntriesAdd(entries, edge.to, edge.from, weight));
  }
  PetscCall(PetscLayoutDestroy(&edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrowGenerateShape(MPI_Comm comm, const char name[], ArrowSource *source, ArrowEntries *entries, PetscBool *isShape)
{
  struct stat file;

  PetscFunctionBegin;
  *isShape = PETSC_FALSE;
  for (const Shape *shape = shapes; shape < shapes + PETSC_STATIC_ARRAY_LENGTH(shapes); shape++) {
    const size_t length = strlen(shape->name);
    char        *end;

    if (strncmp(name, shape->name, length) != 0 || name[length] != ':' || !stat(name, &file)) continue;
    const double most = PetscMin((double)PETSC_MAX_INT, 1e12) / (2 * shape->edgesPerRow);
    Dice         dice = {.n = strtoll(name + length + 1, &end, 10)};

    *isShape  = PETSC_TRUE;
    *source   = (ArrowSource){.comm = comm, .path = name, .summary = "a generated graph"};
    dice.seed = ArrowHash(*end == ':' ? strtoull(end + 1, &end, 10) : 1);
    if (*end || dice.n < 1 || (double)dice.n >= most)
      ArrowSourceFail(source, 0, "expected %s:ROWS[:SEED], with 1 to %.0f rows", shape->name, most);
    else PetscCall(Generate(source, shape, &dice, entries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
