/* How an edge list is laid out, as its first lines and the options say. */
#pragma once

#include "io/formats/formats.h"
#include "io/text/table.h"

#define ARROW_IF_ADJACENCY_LIST                                                                                                            \
  "; an adjacency list is not read, so convert one in Python: nx.write_edgelist(nx.read_adjlist(FILE), 'edges.txt'), and give "            \
  "-read_undirected"

typedef struct {
  int                    source, target, weight, direction; /* columns from 0, or -1 for none */
  int                    width;                             /* of the first edge */
  PetscBool              isWidthFixed;                      /* no line may have more cells, as they would have no meaning */
  PetscBool              hasDictionaries;                   /* in the weight's column, as networkx writes them */
  PetscBool              isUndirected, isBipartite;         /* as the file declares */
  PetscBool              isTwoSided;                        /* the two ends have ids of their own, as the options ask */
  PetscInt64             sides[2];                          /* the declared sizes of a bipartite graph, or 0 */
  int                    headerLines;                       /* records before the first edge */
  const ArrowSampleLine *header;                            /* the last line before the edges that is known to be none, or NULL */
} ArrowColumns;

/* Where ids are text, a first line of text is no sign of a header. A doubt becomes a note or a fault of the source. */
PETSC_INTERN void ArrowChooseColumns(ArrowSource *source, const ArrowSample *sample, const ArrowReadOptions *options, PetscBool idsAreText,
                                     ArrowColumns *columns);
