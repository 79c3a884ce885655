/* Stands in for libcurl in the wheel. conda-forge's HDF5 needs that only to open files on S3, which matio never asks of it. The real one
   would bring 25 MB of other libraries, and one of them is under the GPL. */
#include <stdio.h>
#include <stdlib.h>

static void Refuse(void)
{
  (void)fputs("petscarrow: this HDF5 cannot use the network\n", stderr);
  abort();
}

#define STAND_IN_FOR(name) void name(void) __attribute__((alias("Refuse")))

STAND_IN_FOR(curl_easy_cleanup);
STAND_IN_FOR(curl_easy_init);
STAND_IN_FOR(curl_easy_perform);
STAND_IN_FOR(curl_easy_setopt);
STAND_IN_FOR(curl_global_cleanup);
STAND_IN_FOR(curl_global_init);
STAND_IN_FOR(curl_slist_append);
STAND_IN_FOR(curl_slist_free_all);
