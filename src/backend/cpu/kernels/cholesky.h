/* The loops of a Cholesky factorisation by supernodes, and of its solves. They call no BLAS, as several threads run them at once, which
   not every BLAS allows, and most supernodes are too small for one. */

typedef PetscReal BundleRow __attribute__((vector_size(ARROW_BUNDLE * sizeof(PetscScalar)), aligned(sizeof(PetscReal)), may_alias));
typedef PetscReal Lanes __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(PetscReal)), may_alias));

/* A product is made in patches whose sums fill 12 registers */
enum { PATCH_ROWS = 6, PATCH_VECTORS = 2, PATCH_COLUMNS = PATCH_VECTORS * sizeof(Lanes) / sizeof(PetscScalar) };
/* With fewer multiplications, packing costs more than it saves */
enum { LEAST_PACKED_WORK = 128 };

INLINE void SubtractTimes(BundleRow *from, PetscScalar a, const BundleRow *x)
{
  *from -= PetscRealPart(a) * *x;
#if defined(PETSC_USE_COMPLEX)
  #define OTHER_PART(j) ((j) ^ 1)
  *from -= PetscImaginaryPart(a) * (BundleRow){-1, 1, -1, 1, -1, 1, -1, 1} * SHUFFLE(8, *x, *x, OTHER_PART);
#endif
}

/* Two sums, so that one need not wait for the other */
INLINE void SubtractDot(BundleRow *from, size_t n, const PetscScalar a[], const BundleRow x[])
{
  BundleRow even = *from, odd = {0};

  for (size_t p = 0; p + 1 < n; p += 2) {
    SubtractTimes(&even, a[p], &x[p]);
    SubtractTimes(&odd, a[p + 1], &x[p + 1]);
  }
  if (n % 2) SubtractTimes(&even, a[n - 1], &x[n - 1]);
  *from = even + odd;
}

INLINE void SolveWithSquare(size_t width, const PetscScalar square[], BundleRow x[])
{
  for (size_t j = 1; j < width; j++) SubtractDot(&x[j], j, square + j * width, x);
}

INLINE void ForwardNode(const size_t width, size_t rows, const PetscInt row[], const PetscScalar value[], BundleRow own[], BundleRow x[],
                        PetscInt top, BundleRow beyond[])
{
  SolveWithSquare(width, value, own);
  for (size_t i = 0; i < rows; i++) SubtractDot(row[i] < top ? &x[row[i]] : &beyond[row[i] - top], width, value + (width + i) * width, own);
}

TARGET static void Forward(ArrowSupernodes L, PetscInt first, PetscInt end, PetscScalar x[], PetscInt top, PetscScalar beyond[])
{
  BundleRow *const all = (BundleRow *)x;

  for (const ArrowSupernode *s = L.node + first; s < L.node + end; s++) {
    const size_t width = s[1].column - s->column, rows = s[1].row - s->row;

    /* Most of a road graph's are single columns */
    if (width == 1) ForwardNode(1, rows, L.row + s->row, L.value + s->value, all + s->column, all, top, (BundleRow *)beyond);
    else ForwardNode(width, rows, L.row + s->row, L.value + s->value, all + s->column, all, top, (BundleRow *)beyond);
  }
}

/* Takes so many columns' products with the rows below the square off `own` */
INLINE void SubtractColumns(const size_t columns, size_t width, size_t rows, const PetscInt row[], const PetscScalar value[],
                            const BundleRow x[], BundleRow own[])
{
  BundleRow sum[8];

  for (size_t c = 0; c < columns; c++) sum[c] = own[c];
  for (size_t i = 0; i < rows; i++) {
#pragma GCC unroll 8
    for (size_t c = 0; c < columns; c++) SubtractTimes(&sum[c], PetscConj(value[i * width + c]), &x[row[i]]);
  }
  for (size_t c = 0; c < columns; c++) own[c] = sum[c];
}

INLINE void BackwardNode(const size_t width, size_t rows, const PetscInt row[], const PetscScalar value[], PetscReal weight,
                         const BundleRow x[], BundleRow own[])
{
  /* Few enough that the lines which one group of columns has read are in the first cache for the next */
  enum { ROWS_TOGETHER = 16 };

  for (size_t j = 0; j < width; j++) own[j] *= weight * PetscRealPart(value[j * width + j]);
  for (size_t i = 0; i < rows; i += ROWS_TOGETHER) {
    const PetscScalar *const below = value + (width + i) * width;
    const size_t             n     = PetscMin(rows - i, ROWS_TOGETHER);
    size_t                   j     = 0;

    for (; j + 8 <= width; j += 8) SubtractColumns(8, width, n, row + i, below + j, x, own + j);
    for (; j + 2 <= width; j += 2) SubtractColumns(2, width, n, row + i, below + j, x, own + j);
    if (j < width) SubtractColumns(1, width, n, row + i, below + j, x, own + j);
  }
  for (size_t j = width - 1; j > 0; j--) {
    const BundleRow done = own[j];

    for (size_t p = 0; p < j; p++) SubtractTimes(&own[p], PetscConj(value[j * width + p]), &done);
  }
}

TARGET static void Backward(ArrowSupernodes L, PetscInt first, PetscInt end, PetscReal weight, PetscScalar x[])
{
  BundleRow *const all = (BundleRow *)x;

  for (PetscInt t = end - 1; t >= first; t--) {
    const ArrowSupernode *const s     = L.node + t;
    const size_t                width = s[1].column - s->column, rows = s[1].row - s->row;

    if (width == 1) BackwardNode(1, rows, L.row + s->row, L.value + s->value, weight, all, all + s->column);
    else BackwardNode(width, rows, L.row + s->row, L.value + s->value, weight, all, all + s->column);
  }
}

/* The conjugates of ARROW_BUNDLE rows are the columns of a bundle, so this is a forward solve */
TARGET static void Divide(ArrowSupernodes L, PetscInt node, PetscInt firstRow, PetscInt endRow)
{
  const size_t       width  = L.node[node + 1].column - L.node[node].column;
  PetscScalar *const square = L.value + L.node[node].value;
  PetscScalar        bundle[ARROW_WIDEST_SUPERNODE][ARROW_BUNDLE];

  for (PetscInt i = firstRow; i < endRow; i += ARROW_BUNDLE) {
    PetscScalar *const rows = square + (width + i) * width;
    const size_t       n    = PetscMin(endRow - i, ARROW_BUNDLE);

    for (size_t c = 0; c < ARROW_BUNDLE; c++) {
      for (size_t j = 0; j < width; j++) bundle[j][c] = PetscConj(rows[PetscMin(c, n - 1) * width + j]);
    }
    SolveWithSquare(width, square, (BundleRow *)bundle);
    for (size_t c = 0; c < n; c++) {
      for (size_t j = 0; j < width; j++) rows[c * width + j] = PetscConj(bundle[j][c]) * PetscRealPart(square[j * width + j]);
    }
  }
}

/* The two supernodes of an update */
typedef struct {
  size_t             width, targetWidth;
  const PetscInt    *row, *place;
  const PetscScalar *below;
  PetscScalar       *target; /* its column c is the matrix's firstColumn + c */
  PetscInt           firstColumn;
  PetscReal          pivot[ARROW_WIDEST_SUPERNODE];
} UpdateParts;

INLINE void UpdateByEntries(const UpdateParts *u, ArrowUpdate update)
{
  for (PetscInt i = update.firstRow; i < update.endRow; i++) {
    PetscScalar *const target = u->target + u->place[u->row[i]] * u->targetWidth;

    for (PetscInt j = update.first; j < PetscMin(update.end, i + 1); j++) {
      PetscScalar sum = 0;

      for (size_t p = 0; p < u->width; p++) sum += u->below[i * u->width + p] * u->pivot[p] * PetscConj(u->below[j * u->width + p]);
      target[u->row[j] - u->firstColumn] -= sum;
    }
  }
}

/* D L^H for a patch's columns. A complex product is a real one of twice the depth, in which each row is followed by itself times i. */
typedef PetscScalar PackedColumns[ARROW_WIDEST_SUPERNODE * ARROW_REALS][PATCH_COLUMNS];

INLINE void PackColumns(const UpdateParts *u, PetscInt first, PetscInt end, PackedColumns packed)
{
  for (PetscInt c = 0; c < PATCH_COLUMNS; c++) {
    const PetscScalar *const row = u->below + PetscMin(first + c, end - 1) * u->width;

    for (size_t p = 0; p < u->width; p++) {
      packed[p * ARROW_REALS][c] = u->pivot[p] * PetscConj(row[p]);
#if defined(PETSC_USE_COMPLEX)
      packed[2 * p + 1][c] = PetscCMPLX(u->pivot[p] * PetscImaginaryPart(row[p]), u->pivot[p] * PetscRealPart(row[p]));
#endif
    }
  }
}

/* Of the rows from i and the columns from j on, as far as the update has them */
INLINE void UpdatePatch(const UpdateParts *u, ArrowUpdate update, PetscInt i, PetscInt j, PackedColumns packed)
{
  const PetscInt   rows = PetscMin(update.endRow - i, PATCH_ROWS), columns = PetscMin(update.end - j, PATCH_COLUMNS);
  const PetscBool  isRun = (PetscBool)(columns == PATCH_COLUMNS && u->row[j + columns - 1] - u->row[j] == columns - 1);
  const PetscReal *left[PATCH_ROWS];
  Lanes            sum[PATCH_ROWS][PATCH_VECTORS] = {{{0}}};

  for (int r = 0; r < PATCH_ROWS; r++) left[r] = (const PetscReal *)(u->below + (i + PetscMin(r, rows - 1)) * u->width);
  for (size_t p = 0; p < u->width * ARROW_REALS; p++) {
#pragma GCC unroll 6
    for (int r = 0; r < PATCH_ROWS; r++) {
      for (int v = 0; v < PATCH_VECTORS; v++) sum[r][v] += left[r][p] * ((const Lanes *)packed[p])[v];
    }
  }
#pragma GCC unroll 6
  for (int r = 0; r < PATCH_ROWS; r++) {
    if (r >= rows) break;
    PetscScalar *const target = u->target + u->place[u->row[i + r]] * u->targetWidth;
    PetscScalar        entries[PATCH_COLUMNS];

    if (isRun) {
      for (int v = 0; v < PATCH_VECTORS; v++) ((Lanes *)(target + (u->row[j] - u->firstColumn)))[v] -= sum[r][v];
      continue;
    }
    for (int v = 0; v < PATCH_VECTORS; v++) ((Lanes *)entries)[v] = sum[r][v];
    for (PetscInt c = 0; c < columns; c++) target[u->row[j + c] - u->firstColumn] -= entries[c];
  }
}

TARGET static void Update(ArrowSupernodes L, ArrowUpdate update)
{
  const ArrowSupernode *const from = L.node + update.from, *const to = L.node + update.to;
  const PetscInt columns = update.end - update.first;
  PackedColumns  packed[(ARROW_WIDEST_SUPERNODE + PATCH_COLUMNS - 1) / PATCH_COLUMNS] __attribute__((aligned(ARROW_LINE)));
  UpdateParts    u;

  u.width       = from[1].column - from->column;
  u.targetWidth = to[1].column - to->column;
  u.row         = L.row + from->row;
  u.place       = update.place;
  u.below       = L.value + from->value + u.width * u.width;
  u.target      = L.value + to->value;
  u.firstColumn = to->column;
  for (size_t p = 0; p < u.width; p++) u.pivot[p] = 1 / PetscRealPart(L.value[from->value + p * u.width + p]);
  if ((size_t)(update.endRow - update.firstRow) * columns * u.width < LEAST_PACKED_WORK) {
    UpdateByEntries(&u, update);
    return;
  }
  for (PetscInt j = 0; j < columns; j += PATCH_COLUMNS) PackColumns(&u, update.first + j, update.end, packed[j / PATCH_COLUMNS]);
  for (PetscInt i = update.firstRow; i < update.endRow; i += PATCH_ROWS) {
    for (PetscInt j = 0; j < columns && update.first + j < i + PATCH_ROWS; j += PATCH_COLUMNS)
      UpdatePatch(&u, update, i, update.first + j, packed[j / PATCH_COLUMNS]);
  }
}
