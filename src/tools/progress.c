/* A thread draws the line, since the main one may be inside one library call for minutes. */
#include "tools/tool.h"
#include <pthread.h>
#include <time.h>

enum { TICKS_A_SECOND = 4 };

static struct {
  pthread_mutex_t lock;
  pthread_cond_t  stopping;
  pthread_t       thread;
  FILE           *terminal; /* NULL when stopped */
  char            text[64];
  int             ticks; /* since the line was last cleared */
} line = {.lock = PTHREAD_MUTEX_INITIALIZER, .stopping = PTHREAD_COND_INITIALIZER};

static void *Tick(PETSC_UNUSED void *unused)
{
  struct timespec next;

  pthread_mutex_lock(&line.lock);
  while (line.terminal) {
    if (line.text[0] && ++line.ticks > 1) (void)fprintf(line.terminal, "\r\033[K%s ... %d s\r", line.text, line.ticks / TICKS_A_SECOND);
    clock_gettime(CLOCK_REALTIME, &next);
    next.tv_nsec += 1000000000L / TICKS_A_SECOND;
    next.tv_sec += next.tv_nsec / 1000000000L;
    next.tv_nsec %= 1000000000L;
    pthread_cond_timedwait(&line.stopping, &line.lock, &next);
  }
  pthread_mutex_unlock(&line.lock);
  return NULL;
}

/* Under mpiexec the standard streams are never the terminal, and this way redirected output stays clean too */
void ToolProgressStart(void)
{
  line.terminal = fopen("/dev/tty", "w");
  if (!line.terminal) return;
  (void)setvbuf(line.terminal, NULL, _IONBF, 0);
  if (!pthread_create(&line.thread, NULL, Tick, NULL)) return;
  (void)fclose(line.terminal);
  line.terminal = NULL;
}

void ToolProgress(const char format[], ...)
{
  va_list arguments;

  if (!line.terminal) return;
  pthread_mutex_lock(&line.lock);
  if (format) {
    va_start(arguments, format);
    (void)vsnprintf(line.text, sizeof(line.text), format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
    va_end(arguments);
  } else {
    if (line.ticks > 1) (void)fputs("\r\033[K", line.terminal);
    line.text[0] = 0;
    line.ticks   = 0;
  }
  pthread_mutex_unlock(&line.lock);
}

void ToolShowIteration(PetscInt iteration, PetscInt converged, PetscInt wanted)
{
  ToolProgress("iteration %" PetscInt_FMT ", %" PetscInt_FMT " of %" PetscInt_FMT " converged", iteration, converged, wanted);
}

void ToolProgressStop(void)
{
  FILE *const terminal = line.terminal;

  if (!terminal) return;
  ToolProgress(NULL);
  pthread_mutex_lock(&line.lock);
  line.terminal = NULL;
  pthread_cond_signal(&line.stopping);
  pthread_mutex_unlock(&line.lock);
  pthread_join(line.thread, NULL);
  (void)fclose(terminal);
}
