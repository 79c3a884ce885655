/* The format that a dense matrix is written in, by its file's name. The program checks names with this before it starts to work. */
#pragma once

#include "sys/compat.h"
#include <strings.h>

typedef enum { ARROW_DENSE_NUMPY, ARROW_DENSE_MATRIX_MARKET, ARROW_DENSE_PETSC, ARROW_DENSE_TABLE } ArrowDenseFormat;

static inline PetscErrorCode ArrowDenseFormatOfName(MPI_Comm comm, const char path[], ArrowDenseFormat *format)
{
  static const struct {
    const char      *extension;
    ArrowDenseFormat format;
  } known[]             = {{".npy", ARROW_DENSE_NUMPY}, {".mtx", ARROW_DENSE_MATRIX_MARKET}, {".petsc", ARROW_DENSE_PETSC},
                           {".bin", ARROW_DENSE_PETSC}, {".dat", ARROW_DENSE_PETSC},         {".csv", ARROW_DENSE_TABLE},
                           {".tsv", ARROW_DENSE_TABLE}, {".txt", ARROW_DENSE_TABLE}};
  const char *const dot = path ? strrchr(path, '.') : NULL;

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(known) && dot; t++) {
    *format = known[t].format;
    if (!strcasecmp(dot, known[t].extension)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(comm, PETSC_ERR_ARG_WRONG, "%s: the name must end in .npy, .mtx, .petsc, .bin, .dat, .csv, .tsv or .txt", path ? path : "(null)");
}
