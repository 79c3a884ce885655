#include "layout/price.h"
#include "partition/scotch.h"

/* Moving a dense row costs about as much as this many nonzeros, and traffic below this share of the work is not worth saving */
static const double ROW_COST = 8, NEGLIGIBLE = 0.05;
/* Measured on two ranks: trying an arrangement takes about as long as this many products */
static const double PRICES[] = {
  [MAT_ARROW_ARRANGEMENT_FOREST] = 15, [MAT_ARROW_ARRANGEMENT_SEPARATOR] = 60, [MAT_ARROW_ARRANGEMENT_HYPERGRAPH] = 200};
/* PT-Scotch takes so many times longer on the social shape */
static const double TANGLED = 40;
/* In products too */
static const double COPY_PRICE = 15;
/* The share of the traffic that a better arrangement is expected to save */
static const double HOPED_SAVING = 0.8;

/* Work out of balance is paid in full, and twice the accepted imbalance also doubles the traffic's cost */
double ArrowLayoutScore(MatArrowCost cost)
{
  const double mean = (double)cost.work / (double)cost.balance, excess = PetscMax((double)cost.balance - ARROW_BALANCED, 0.0);

  return ROW_COST * (double)cost.traffic * (1 + pow(excess / (ARROW_BALANCED - 1), 2)) + mean * excess;
}

double ArrowHopedSaving(MatArrowCost cost)
{
  if ((double)cost.balance <= ARROW_BALANCED && ROW_COST * (double)cost.traffic <= NEGLIGIBLE * (double)cost.work) return 0;
  return HOPED_SAVING * ArrowLayoutScore(cost);
}

/* A product gains from every rank, but a partitioner hardly from more than PT-Scotch gets */
double ArrowPriceOfLayout(MatArrowArrangement kind, PetscMPIInt parts, PetscBool isTangled, MatArrowCost cost)
{
  const double idle = kind == MAT_ARROW_ARRANGEMENT_FOREST ? 1 : PetscMax((double)parts / ARROW_SCOTCH_RANKS, 1);

  return PRICES[kind] * (isTangled && kind == MAT_ARROW_ARRANGEMENT_SEPARATOR ? TANGLED : 1) * idle * (double)PetscMax(cost.work, 1);
}

/* Each row is sent and received, both ways */
double ArrowCostOfCarrying(double rows)
{
  return 4 * ROW_COST * rows;
}

double ArrowPriceOfCopy(MatArrowCost cost)
{
  return COPY_PRICE * (double)cost.work;
}
