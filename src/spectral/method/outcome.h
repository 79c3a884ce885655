/* How an attempt at a problem ends. */
#pragma once

typedef enum {
  ARROW_RUNNING,
  ARROW_FOUND,         /* all the wanted pairs */
  ARROW_FOUND_SOME,    /* which are locked, for another plan to find the rest */
  ARROW_STOPPED,       /* by the caller */
  ARROW_LIFTS_TOO_FEW, /* the filter damps some wanted eigenvalues */
  ARROW_STALLED,       /* restarts gain nothing */
  ARROW_INEXACT,       /* the pairs do not pass verification */
  ARROW_MISSED,        /* a count shows more eigenvalues above the last than were found */
  ARROW_BROKE,         /* a factorisation or a solve has failed */
  ARROW_OUTCOMES
} ArrowOutcome;
