/* Pictures of the density of nonzeros or points. Debian's PETSc has no PNG support, and zlib does all of the format's work but the chunk
 * frames. */
#include "tools/tool.h"
#include "io/bytes/sink.h"
#include "io/bytes/source.h"
#include "sys/aij.h"
#include "sys/route.h"

/* A head of one vertex must still show, so a cell is several pixels wide */
enum { MOST_CELLS = 160, SIDE = 480, SHADES = 256 };

static PetscErrorCode CountCells(Mat A, PetscInt64 leading, PetscInt cells, PetscInt64 count[])
{
  ArrowAIJ aij;

  PetscFunctionBegin;
  PetscCall(ArrowAIJGet(A, &aij));
  for (int b = 0; b < aij.nblocks; b++) {
    for (PetscInt i = 0; i < A->rmap->n; i++) {
      for (PetscInt t = aij.block[b].start[i]; t < aij.block[b].start[i + 1]; t++) {
        const PetscInt64 row    = A->rmap->rstart + i,
                         column = b ? aij.ghost[aij.block[b].column[t]] : A->cmap->rstart + aij.block[b].column[t];

        if (row < leading && column < leading) count[row * cells / leading * cells + column * cells / leading]++;
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each line starts with PNG's filter byte. Shade 0 is empty, and the others follow the logarithm of the count. */
static void Shade(PetscInt cells, const PetscInt64 count[], unsigned char lines[])
{
  PetscInt64 most = 2;

  for (PetscInt t = 0; t < cells * cells; t++) most = PetscMax(most, count[t]);
  for (int y = 0; y < SIDE; y++) {
    *lines++ = 0;
    for (int x = 0; x < SIDE; x++) {
      const PetscInt64 n = count[y * cells / SIDE * cells + x * cells / SIDE];

      *lines++ = (unsigned char)(n ? 1 + (SHADES - 2) * log((double)n) / log((double)most) : 0);
    }
  }
}

static void PutChunk(ArrowSink *sink, const char type[4], size_t n, const unsigned char data[])
{
  unsigned char word[4];

  ArrowEncode(n, 4, PETSC_TRUE, word);
  ArrowSinkWriteOnce(sink, 4, word);
  ArrowSinkWriteOnce(sink, 4, type);
  ArrowSinkWriteOnce(sink, n, data);
  ArrowEncode(crc32_z(crc32_z(0, (const unsigned char *)type, 4), data, n), 4, PETSC_TRUE, word);
  ArrowSinkWriteOnce(sink, 4, word);
}

static PetscErrorCode WritePNG(MPI_Comm comm, const char path[], size_t n, const unsigned char packed[])
{
  static const int light[] = {158, 202, 235}, dark[] = {8, 24, 80};
  unsigned char    header[13] = {[8] = 8, [9] = 3}, palette[3 * SHADES]; /* 8 bits a pixel, into the palette */
  ArrowSink        sink;

  PetscFunctionBegin;
  ArrowEncode(SIDE, 4, PETSC_TRUE, header);
  ArrowEncode(SIDE, 4, PETSC_TRUE, header + 4);
  for (int t = 0; t < 3 * SHADES; t++)
    palette[t] = (unsigned char)(t < 3 ? 255 : light[t % 3] + (dark[t % 3] - light[t % 3]) * (t / 3) / SHADES);
  PetscCall(ArrowSinkOpen(comm, path, &sink));
  ArrowSinkWriteOnce(&sink, 8, "\x89PNG\r\n\x1a\n");
  PutChunk(&sink, "IHDR", sizeof(header), header);
  PutChunk(&sink, "PLTE", sizeof(palette), palette);
  PutChunk(&sink, "IDAT", n, packed);
  PutChunk(&sink, "IEND", 0, header);
  PetscCall(ArrowSinkClose(&sink));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Draw(MPI_Comm comm, PetscInt cells, PetscInt64 count[], const char path[])
{
  const uLong    size = (uLong)SIDE * (SIDE + 1);
  uLongf         n    = compressBound(size);
  unsigned char *lines, *packed;

  PetscFunctionBegin;
  PetscCall(ArrowReduce(comm, MPI_SUM, (PetscMPIInt)(cells * cells), count));
  PetscCall(PetscCalloc2(size, &lines, n, &packed));
  Shade(cells, count, lines);
  PetscCheck(compress(packed, &n, lines, size) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib cannot compress %s", path);
  PetscCall(WritePNG(comm, path, n, packed));
  PetscCall(PetscFree2(lines, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolWritePicture(Mat A, PetscInt leading, const char path[])
{
  const PetscInt cells = PetscMax(PetscMin(leading, MOST_CELLS), 1);
  PetscInt64    *count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)cells * cells, &count));
  PetscCall(CountCells(A, leading, cells, count));
  PetscCall(Draw(PetscObjectComm((PetscObject)A), cells, count, path));
  PetscCall(PetscFree(count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell of each local point along one axis, within a margin. An axis that X lacks has them all in the middle. */
static PetscErrorCode PlaceOnAxis(Mat X, PetscInt axis, PetscInt cell[])
{
  enum { MARGIN = 4 };
  const PetscScalar *x;
  PetscReal          least, greatest;
  Vec                column;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < X->rmap->n; i++) cell[i] = MOST_CELLS / 2;
  if (axis >= X->cmap->N) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDenseGetColumnVecRead(X, axis, &column));
  PetscCall(VecMin(column, NULL, &least));
  PetscCall(VecMax(column, NULL, &greatest));
  PetscCall(VecGetArrayRead(column, &x));
  for (PetscInt i = 0; i < X->rmap->n && greatest > least; i++)
    cell[i] = MARGIN + (PetscInt)((MOST_CELLS - 2 * MARGIN) * (PetscRealPart(x[i]) - least) / (greatest - least));
  PetscCall(VecRestoreArrayRead(column, &x));
  PetscCall(MatDenseRestoreColumnVecRead(X, axis, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ToolWriteScatterPlot(Mat X, const char path[])
{
  PetscInt64 *count;
  PetscInt   *across, *up;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3((size_t)MOST_CELLS * MOST_CELLS, &count, X->rmap->n, &across, X->rmap->n, &up));
  PetscCall(PlaceOnAxis(X, 0, across));
  PetscCall(PlaceOnAxis(X, 1, up));
  for (PetscInt i = 0; i < X->rmap->n; i++) count[(MOST_CELLS - 1 - up[i]) * MOST_CELLS + across[i]]++;
  PetscCall(Draw(PetscObjectComm((PetscObject)X), MOST_CELLS, count, path));
  PetscCall(PetscFree3(count, across, up));
  PetscFunctionReturn(PETSC_SUCCESS);
}
