/* Pictures of the density of nonzeros, or of points. */
#include "io/formats/png.h"
#include "sys/aij.h"
#include "sys/route.h"

/* A head of one vertex must still show, so a cell is several pixels wide */
enum { SIDE = ARROW_PICTURE_SIDE, MOST_CELLS = 160, DARKEST = ARROW_SHADES - 1 };
/* The frame of a plot, in pixels from the left and from the top, and its cells */
enum { PLOT_LEFT = 40, PLOT_TOP = 8, PLOT_SIDE = 432, PLOT_CELLS = PLOT_SIDE / 2 };

static PetscErrorCode CountCells(Mat A, PetscInt64 leading, PetscInt cells, PetscInt64 count[])
{
  ArrowAIJ aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt i = 0; i < A->rmap->n; i++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) {
        const PetscInt64 row = A->rmap->rstart + i, column = ArrowAIJColumn(A, &aij, b, t);

        if (row < leading && column < leading) count[row * cells / leading * cells + column * cells / leading]++;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums the ranks' counts, and shades a square of the picture by their logarithm */
static PetscErrorCode Shade(MPI_Comm comm, PetscInt cells, PetscInt64 count[], int left, int top, int side, ArrowPixelRow pixels[])
{
  PetscInt64 most = 2;

  PetscFunctionBegin;
  PetscCall(ArrowReduce(comm, MPI_SUM, (PetscMPIInt)(cells * cells), count));
  for (PetscInt t = 0; t < cells * cells; t++) most = PetscMax(most, count[t]);
  for (int y = 0; y < side; y++) {
    for (int x = 0; x < side; x++) {
      const PetscInt64 n = count[y * cells / side * cells + x * cells / side];

      pixels[top + y][left + x] = (unsigned char)(n ? 1 + (DARKEST - 1) * log((double)n) / log((double)most) : 0);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  PetscArrowDrawPattern - Writes a PNG picture of the density of a matrix's nonzeros

  Collective

  Input Parameters:
+ A       - an assembled `MATAIJ` or `MATARROW` matrix
. leading - how many of its first rows and columns to show
- path    - the file

  Level: beginner

.seealso: `MatArrowGetLevel()`, `PetscArrowDrawPoints()`
@*/
PetscErrorCode PetscArrowDrawPattern(Mat A, PetscInt leading, const char path[])
{
  const PetscInt cells = PetscClipInterval(leading, 1, MOST_CELLS);
  PetscInt64    *count;
  ArrowPixelRow *pixels;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(path, 3);
  PetscCall(PetscCalloc2((size_t)cells * cells, &count, SIDE, &pixels));
  PetscCall(CountCells(A, leading, cells, count));
  PetscCall(Shade(PetscObjectComm((PetscObject)A), cells, count, 0, 0, SIDE, pixels));
  const PetscErrorCode error = ArrowWritePNG(PetscObjectComm((PetscObject)A), path, pixels);

  PetscCall(PetscFree2(count, pixels));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Narrows the range down to the value that has this many of all ranks' points below it */
static PetscErrorCode FindQuantile(PetscLayout rows, const PetscScalar x[], PetscInt64 rank, PetscReal low, PetscReal high,
                                   PetscReal *quantile)
{
  PetscFunctionBegin;
  for (int halving = 0; halving < 40; halving++) {
    PetscInt64 below = 0;

    *quantile = (low + high) / 2;
    for (PetscInt i = 0; i < rows->n; i++) below += PetscRealPart(x[i]) < *quantile;
    PetscCall(ArrowReduce(rows->comm, MPI_SUM, 1, &below));
    *(below > rank ? &high : &low) = *quantile;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An axis spans the middle 96% of the points and up to a quarter more at each end, so that outliers cannot set its scale. They are drawn
   at its ends. If those points differ only by a solver's error, it spans them all. */
static PetscErrorCode PlaceOnAxis(Mat X, PetscInt axis, PetscReal ends[2], PetscInt cell[])
{
  const PetscInt64   outliers = X->rmap->N / 50;
  const PetscScalar *x;
  PetscReal          low = 0, high = 0;
  Vec                column;

  PetscFunctionBegin;
  PetscCall(MatDenseGetColumnVecRead(X, axis, &column));
  PetscCall(VecMin(column, NULL, &ends[0]));
  PetscCall(VecMax(column, NULL, &ends[1]));
  PetscCall(VecGetArrayRead(column, &x));
  PetscCall(FindQuantile(X->rmap, x, outliers, ends[0], ends[1], &low));
  PetscCall(FindQuantile(X->rmap, x, X->rmap->N - 1 - outliers, ends[0], ends[1], &high));
  if (high - low > 1e-9 * (ends[1] - ends[0])) {
    ends[0] = PetscMax(ends[0], low - (high - low) / 4);
    ends[1] = PetscMin(ends[1], high + (high - low) / 4);
  }
  for (PetscInt i = 0; i < X->rmap->n; i++) {
    const double share = (double)((PetscRealPart(x[i]) - ends[0]) / (ends[1] - ends[0]));

    cell[i] = 2 + (PetscInt)((PLOT_CELLS - 5) * (isfinite(share) ? PetscClipInterval(share, 0, 1) : 0.5));
  }
  PetscCall(VecRestoreArrayRead(column, &x));
  PetscCall(MatDenseRestoreColumnVecRead(X, axis, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes along an axis, from its start (0), about its middle (1) or up to its end (2). A glyph is 5 rows of 3 dots, an octal digit a row.
 */
static void Label(int axis, int alignment, const char text[], ArrowPixelRow pixels[])
{
  static const char characters[] = "0123456789-+.ecordinat";
  static const int  glyphs[]     = {075557, 026227, 071747, 071717, 055711, 074717, 074757, 071122, 075757, 075717, 000700,
                                    002720, 000002, 074647, 034443, 025552, 065655, 065556, 072227, 075555, 025755, 072222};
  enum { DOT = 2, GAP = 10 };
  const int length = (int)strlen(text), start = alignment * (PLOT_SIDE - 4 * DOT * length) / 2;

  for (int t = 0; t < length; t++) {
    const char *const known = strchr(characters, text[t]);

    for (int pixel = 0; known && pixel < 15 * DOT * DOT; pixel++) {
      const int x = pixel % (3 * DOT), y = pixel / (3 * DOT), along = start + 4 * DOT * t + x;

      if (!(glyphs[known - characters] >> (14 - y / DOT * 3 - x / DOT) & 1)) continue;
      if (axis) pixels[PLOT_TOP + PLOT_SIDE - 1 - along][PLOT_LEFT - GAP - 5 * DOT + y] = DARKEST;
      else pixels[PLOT_TOP + PLOT_SIDE + GAP + y][PLOT_LEFT + along] = DARKEST;
    }
  }
}

static void DrawAxis(int axis, const PetscReal ends[2], ArrowPixelRow pixels[])
{
  char text[32];

  for (int t = -1; t <= PLOT_SIDE; t++) {
    for (int edge = -1; edge <= PLOT_SIDE; edge += PLOT_SIDE + 1)
      pixels[PLOT_TOP + (axis ? t : edge)][PLOT_LEFT + (axis ? edge : t)] = DARKEST;
  }
  Label(axis, 1, axis ? "coordinate 2" : "coordinate 1", pixels);
  for (int end = 0; end < 2; end++) {
    (void)snprintf(text, sizeof(text), "%.3g", (double)ends[end]);
    Label(axis, 2 * end, text, pixels);
  }
}

/*@C
  PetscArrowDrawPoints - Writes a PNG picture of the density of points in the plane

  Collective

  Input Parameters:
+ X    - a dense matrix whose first two columns are the coordinates
- path - the file

  Note:
  Quantiles set the scale, and outliers are drawn at the frame.

  Level: beginner

.seealso: `PetscArrowEmbed()`, `PetscArrowDrawPattern()`
@*/
PetscErrorCode PetscArrowDrawPoints(Mat X, const char path[])
{
  PetscInt64    *count;
  PetscInt      *cell[2];
  ArrowPixelRow *pixels;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(X, MAT_CLASSID, 1);
  PetscAssertPointer(path, 2);
  PetscCall(PetscCalloc4((size_t)PLOT_CELLS * PLOT_CELLS, &count, X->rmap->n, &cell[0], X->rmap->n, &cell[1], SIDE, &pixels));
  for (int axis = 0; axis < 2; axis++) {
    PetscReal ends[2] = {0, 0};

    for (PetscInt i = 0; i < X->rmap->n; i++) cell[axis][i] = PLOT_CELLS / 2;
    if (axis < X->cmap->N) PetscCall(PlaceOnAxis(X, axis, ends, cell[axis]));
    DrawAxis(axis, ends, pixels);
  }
  for (PetscInt i = 0; i < X->rmap->n; i++) count[(PLOT_CELLS - 1 - cell[1][i]) * PLOT_CELLS + cell[0][i]]++;
  PetscCall(Shade(PetscObjectComm((PetscObject)X), PLOT_CELLS, count, PLOT_LEFT, PLOT_TOP, PLOT_SIDE, pixels));
  const PetscErrorCode error = ArrowWritePNG(PetscObjectComm((PetscObject)X), path, pixels);

  PetscCall(PetscFree4(count, cell[0], cell[1], pixels));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
