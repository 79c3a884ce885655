/* The limits of the process's control group, as Slurm and containers set them. It is inline, as the program needs it too. */
#pragma once

#include "sys/compat.h"

typedef enum { ARROW_CGROUP_CORES, ARROW_CGROUP_BYTES } ArrowResource;

/* Up to two numbers. What is not there or not positive, such as "max" or -1, stays as it is. */
static inline void ArrowReadNumbers(const char folder[], const char name[], double numbers[2])
{
  char  text[PETSC_MAX_PATH_LEN + 64], *end;
  FILE *file;

  if (snprintf(text, sizeof(text), "%s/%s", folder, name) < 0 || !(file = fopen(text, "r"))) return;
  if (fgets(text, sizeof(text), file) && strtod(text, &end) > 0) {
    numbers[0] = strtod(text, NULL);
    if (strtod(end, NULL) > 0) numbers[1] = strtod(end, NULL);
  }
  (void)fclose(file);
}

/* The two versions of the interface differ in their files' names, so a folder has only its own */
static inline double ArrowLimitOfGroup(const char folder[], ArrowResource resource)
{
  double limit[2] = {INFINITY, 1}, period[2] = {0};

  ArrowReadNumbers(folder, resource == ARROW_CGROUP_CORES ? "cpu.max" : "memory.max", limit);
  ArrowReadNumbers(folder, resource == ARROW_CGROUP_CORES ? "cpu.cfs_quota_us" : "memory.limit_in_bytes", limit);
  if (resource == ARROW_CGROUP_CORES) ArrowReadNumbers(folder, "cpu.cfs_period_us", period);
  return limit[0] / (period[0] > 0 ? period[0] : limit[1]);
}

/* The tightest limit of the group and of those above it, or infinity. Paths start at `root`, which is "" but in tests. In a container the
   group's own folder is often missing, and its limits are then in the topmost. */
static inline double ArrowCgroupLimit(const char root[], ArrowResource resource)
{
  const char *const controller = resource == ARROW_CGROUP_CORES ? "cpu" : "memory";
  char              line[PETSC_MAX_PATH_LEN], folder[PETSC_MAX_PATH_LEN];
  double            limit = INFINITY;

  (void)snprintf(line, sizeof(line), "%s/proc/self/cgroup", root);
  FILE *const file = fopen(line, "r");

  /* Each line is NUMBER:CONTROLLERS:PATH, and the second version has no controllers there */
  while (file && fgets(line, sizeof(line), file)) {
    char *const names = strchr(line, ':'), *const path = names ? strchr(names + 1, ':') : NULL;
    PetscBool isOurs = (PetscBool)(path && path == names + 1);

    for (const char *name = names; name < path; name += 1 + strcspn(name + 1, ",:"))
      isOurs = (PetscBool)(isOurs || (strcspn(name + 1, ",:") == strlen(controller) && !strncmp(name + 1, controller, strlen(controller))));
    for (char *cut = isOurs ? path + strcspn(path, "\n") : NULL; cut; cut = strrchr(path, '/')) {
      *cut = 0;
      if (snprintf(folder, sizeof(folder), "%s/sys/fs/cgroup/%s%s", root, path == names + 1 ? "" : controller, path + 1) > 0)
        limit = fmin(limit, ArrowLimitOfGroup(folder, resource));
    }
  }
  if (file) (void)fclose(file);
  return limit;
}
