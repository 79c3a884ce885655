/* Debian's PETSc has no PNG support, and zlib does all of the format's work but the chunk frames. */
#include "io/formats/png.h"
#include "io/bytes/sink.h"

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

PetscErrorCode ArrowWritePNG(MPI_Comm comm, const char path[], ArrowPixelRow pixels[])
{
  static const int light[] = {158, 202, 235}, dark[] = {8, 24, 80};
  const size_t     side = ARROW_PICTURE_SIDE, size = side * (side + 1);
  uLongf           n          = compressBound(size);
  unsigned char    header[13] = {[8] = 8, [9] = 3}, palette[3 * ARROW_SHADES]; /* 8 bits a pixel, into the palette */
  unsigned char   *lines, *packed;
  ArrowSink        sink;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(size, &lines, n, &packed));
  /* Each line starts with a filter byte of 0 */
  for (size_t y = 0; y < side; y++) memcpy(lines + y * (side + 1) + 1, pixels[y], side);
  PetscCheck(compress(packed, &n, lines, size) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "zlib cannot compress %s", path);
  ArrowEncode(side, 4, PETSC_TRUE, header);
  ArrowEncode(side, 4, PETSC_TRUE, header + 4);
  for (int t = 0; t < 3 * ARROW_SHADES; t++)
    palette[t] = (unsigned char)(t < 3 ? 255 : light[t % 3] + (dark[t % 3] - light[t % 3]) * (t / 3) / ARROW_SHADES);
  ArrowSinkOpen(comm, path, &sink);
  ArrowSinkWriteOnce(&sink, 8, "\x89PNG\r\n\x1a\n");
  PutChunk(&sink, "IHDR", sizeof(header), header);
  PutChunk(&sink, "PLTE", sizeof(palette), palette);
  PutChunk(&sink, "IDAT", n, packed);
  PutChunk(&sink, "IEND", 0, header);
  PetscCall(PetscFree2(lines, packed));
  PetscCall(ArrowSinkClose(1, &sink));
  PetscFunctionReturn(PETSC_SUCCESS);
}
