/* The product with up to ARROW_NARROW columns, on the caller's column-major arrays. */

enum { VALUES_AHEAD = 128, LONG_ROW = 8 };

/* Where the entries of a narrow operand lie */
typedef struct {
  size_t row, column;
} Steps;

/* One group of rows. In a long row of one column, even and odd entries have their own sums, so that additions need not wait for each other.
 */
INLINE void MultiplyGroup(ArrowTile *at, int32_t count, const int32_t length, const int isLong, const int add, const int k,
                          const PetscScalar *in, const Steps from, PetscScalar *out, const Steps to)
{
  const PetscScalar *value = (const PetscScalar *)at->value;

  for (const int32_t *const end = at->target + count; at->target < end; at->target++, at->slot += length, value += length) {
    PetscScalar *const row = out + *at->target * to.row;
    PetscScalar        even[ARROW_NARROW], odd[ARROW_NARROW] = {0};
    int32_t            e = 0;

    __builtin_prefetch(value + VALUES_AHEAD);
    for (int c = 0; c < k; c++) even[c] = add ? row[c * to.column] : 0;
    for (; isLong && e + 1 < length; e += 2) {
      for (int c = 0; c < k; c++) {
        even[c] += value[e] * in[at->slot[e] * from.row + c * from.column];
        odd[c] += value[e + 1] * in[at->slot[e + 1] * from.row + c * from.column];
      }
    }
    for (; e < length; e++) {
      for (int c = 0; c < k; c++) even[c] += value[e] * in[at->slot[e] * from.row + c * from.column];
    }
    for (int c = 0; c < k; c++) row[c * to.column] = isLong ? even[c] + odd[c] : even[c];
  }
  at->value = value;
}

/* The shortest rows are the commonest, and as constants they need no loop */
INLINE void MultiplyGroups(const ArrowTile *tile, const int add, const int k, const PetscScalar *in, const Steps from, PetscScalar *out,
                           const Steps to)
{
  ArrowTile at = *tile;

  for (const ArrowRowGroup *group = tile->group; group < tile->group + tile->ngroups; group++) {
    if (group->length == 0) MultiplyGroup(&at, group->count, 0, 0, add, k, in, from, out, to);
    else if (group->length == 1) MultiplyGroup(&at, group->count, 1, 0, add, k, in, from, out, to);
    else if (group->length == 2) MultiplyGroup(&at, group->count, 2, 0, add, k, in, from, out, to);
    else if (group->length == 3) MultiplyGroup(&at, group->count, 3, 0, add, k, in, from, out, to);
    else if (k > 1 || group->length < LONG_ROW) MultiplyGroup(&at, group->count, group->length, 0, add, k, in, from, out, to);
    else MultiplyGroup(&at, group->count, group->length, 1, add, k, in, from, out, to);
  }
}

INLINE void MultiplyInPlace(const ArrowTile *tile, PetscBool add, const int k, const PetscScalar *in, size_t ldin, PetscScalar *out,
                            size_t ldout)
{
  const Steps panel = {k, 1}, to = ldout || k == 1 ? (Steps){1, ldout} : panel;

  if (add) MultiplyGroups(tile, 1, k, in, ldin || k == 1 ? (Steps){1, ldin} : panel, out, to);
  else MultiplyGroups(tile, 0, k, in, (Steps){1, ldin}, out, (Steps){1, ldout});
}

TARGET static void MultiplyNarrow(const ArrowTile *tile, PetscBool add, PetscInt k, const PetscScalar *in, size_t ldin, PetscScalar *out,
                                  size_t ldout)
{
  if (k == 1) MultiplyInPlace(tile, add, 1, in, ldin, out, ldout);
  else if (k == 2) MultiplyInPlace(tile, add, 2, in, ldin, out, ldout);
  else MultiplyInPlace(tile, add, 3, in, ldin, out, ldout);
}
