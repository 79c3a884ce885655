#include "tools/tool.h"
#include "sys/launch.h"
#include <signal.h>
#if ARROW_HAVE_SLEPC
  #include <slepcsys.h>
#else
  #define SlepcInitialize PetscInitialize
  #define SlepcFinalize   PetscFinalize
#endif

typedef struct {
  const char *name;
  PetscErrorCode (*run)(ToolInput *);
  const char *summary, *options;
} Command;

#define LAYOUT_OPTIONS                                                                                                                     \
  "  -layout caller|arrow  keep the file's order, or reorder once (default: caller, or arrow with -load)\n"                                \
  "  -load PATH            use a saved decomposition\n"
#define METHOD_OPTIONS                                                                                                                     \
  "  -methods LIST         of aij, hp1d, 15d, arrow, hp1d-ordered, 15d-ordered, arrow-ordered and published, with commas\n"                \
  "  -csv                  print CSV\n"
#define K_OPTION "  -k 32                 columns of X\n"

static const Command commands[] = {
  {"info", ToolInfo, "size, degrees, and whether arrow will help",
   K_OPTION "  -ranks 16             ranks for which to count the traffic\n"},
  {"decompose", ToolDecompose, "the levels, with a picture of each",
   "  -png PREFIX           write PREFIX0.png and so on (default: NAME-level; none for no pictures)\n"
   "  -save PATH            save the decomposition, for -load on any number of ranks\n"
   "  -layout caller|arrow  keep the file's order, or reorder once (default: arrow)\n"
   "  -load PATH            use a saved decomposition\n"},
  {"multiply", ToolMultiply, "Y = A X, for one step or many",
   "  -x PATH               read X (.npy, .mtx, PETSc binary or a table); by default it is random\n" K_OPTION
   "  -seed 1               of the random X\n"
   "  -steps 1              products in a row\n"
   "  -alpha 0              weight of the first X in each step: X <- (1 - alpha) A X + alpha X0\n"
   "  -hops                 write each step's result too: for -y y.npy, as y-1.npy and so on\n"
   "  -mat_arrow_precision single  take the steps in float32, and write that\n"
   "  -relu                 zero the negative entries after each step\n"
   "  -y PATH               write Y (.npy, .mtx, .petsc, .csv or .tsv)\n" LAYOUT_OPTIONS},
  {"eigs", ToolEigs, "eigenvalues and eigenvectors, by SLEPc",
   "  -eps_nev 1            how many; every other -eps_ and -st_ option of SLEPc works too\n"
   "  -mass FILE            solve A x = lambda M x, with this M\n"
   "  -vectors PATH         write the eigenvectors in the file's order (.npy, .mtx, .petsc, .csv or .tsv)\n"
   "  -mat_type aij         solve with PETSc's own matrix, to compare\n" LAYOUT_OPTIONS},
  {"embed", ToolEmbed, "coordinates for a graph's vertices: its Laplacian eigenmap",
   "  -k 16                 coordinates\n"
   "  -vectors PATH         write them in the file's order (.npy, .mtx, .petsc, .csv or .tsv)\n"
   "  -values PATH          write their eigenvalues\n"
   "  -png PATH             draw the first two coordinates\n"},
  {"svd", ToolSVD, "the largest singular values and their vectors, or principal components",
   "  -k 10                 how many\n"
   "  -center               subtract each column's mean, for principal components\n"
   "  -scale                divide each column by its standard deviation\n"
   "  -values PATH          write the values (.npy, .mtx, .petsc, .csv or .tsv)\n"
   "  -left PATH            write the left vectors, with a line for each row\n"
   "  -right PATH           write the right vectors, with a line for each column\n"
   "                        without these three: NAME-values.csv, NAME-left.csv and NAME-right.csv; none writes nothing\n"
   "  -svd_tol 1e-8         of the residuals; other -svd_ options of SLEPc work too\n"},
  {"bench", ToolBench, "time AIJ, HP-1D, 1.5D and arrow on these ranks",
   K_OPTION "  -repeat 9             timed products of each method\n"
            "  -transpose            multiply by the transpose\n" METHOD_OPTIONS},
  {"predict", ToolPredict, "traffic and modelled time on more ranks than you have",
   K_OPTION "  -ranks LIST           with commas (default: 16,32,64,128,256,512,1024)\n"
            "  -ranks_per_node 1     for the traffic between nodes\n"
            "  -alpha 2e-6           seconds a message\n"
            "  -beta 8e-10           seconds a byte (10 Gbit/s)\n" METHOD_OPTIONS},
  {"demo", ToolDemo, "multiply once with arrow and with AIJ, and compare", K_OPTION},
  {"convert", ToolConvert, "save the matrix in another format",
   "  -o PATH               .mtx, an edge list (.csv or .tsv), or else PETSc binary for MatLoad()\n"},
};

static const char common[] = "\nFILE is Matrix Market, an edge list, METIS (.graph), DIMACS, PETSc binary, .npy, .npz or .mat.\n"
                             "It may be compressed or in an archive.\n"
                             "SHAPE:ROWS[:SEED] generates a graph instead: stars, kmer, road, web, social or mesh.\n"
                             "  -read_undirected      give each edge both directions\n"
                             "  -read_operator adjacency|laplacian|normalized|random_walk|normalized_laplacian|gcn\n"
                             "  -read_self_loops      add the identity before the operator is formed\n"
                             "  -read_largest_component  keep only that\n"
                             "  -read_source_column N, -read_target_column N, -read_weight_column N, -read_header N  lay an edge list out\n"
                             "  -read_two_sided       an edge list of users and items, each with their own ids, as rows and columns\n"
                             "  -read_vertices N      keep an edge list's vertices that have no edges\n"
                             "  -mat_arrow_threads N  of each rank (default: all cores for one rank, else 1)\n"
                             "  -quiet                show no progress\n"
                             "PETSc's options pass through, such as -mat_arrow_width or -log_view; -help lists them.\n"
#if defined(PETSC_HAVE_MPIUNI)
                             "This build has no MPI, and runs on threads.\n";
#else
                             "Start it with mpiexec to use several ranks.\n";
#endif

static void PrintHelp(const Command *command, FILE *to)
{
  (void)fprintf(to, "usage: petscarrow %s FILE [options]\n\n", command ? command->name : "COMMAND");
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(commands) && !command; t++)
    (void)fprintf(to, "  %-10s %s\n", commands[t].name, commands[t].summary);
  if (command) (void)fprintf(to, "%s\n%s", command->summary, command->options);
  else (void)fprintf(to, "\n`petscarrow COMMAND --help` lists a command's options.\n");
  (void)fputs(common, to);
}

static char failure[4096];

/* Keeps the cause, for one line instead of a traceback from every rank */
static PetscErrorCode KeepFirstMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                       PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type, const char *message,
                                       PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_REPEAT && failure[0]) return error;
  (void)snprintf(failure, sizeof(failure),
                 ArrowIsOutOfMemory(error, message) ? "out of memory (%s); use more nodes, or lower any -k, -eps_nev or -eps_ncv" : "%s",
                 message);
  return error;
}

static int WaitForOtherRanks(PETSC_UNUSED MPI_Comm failing)
{
  int together = PetscDefined(HAVE_MPIUNI);
#if !defined(PETSC_HAVE_MPIUNI)
  const double patience = 10, start = MPI_Wtime();
  MPI_Request  request;

  MPI_Ibarrier(failing, &request);
  while (!together && MPI_Wtime() - start < patience) MPI_Test(&request, &together, MPI_STATUS_IGNORE);
#endif
  return together;
}

/* Bad input fails on all ranks, and one speaks for them. A rank that finds itself alone stops the others. */
static int ReportFailure(MPI_Comm failing)
{
  int rank;

  ToolProgressStop();
  MPI_Comm_rank(failing, &rank);
  const int together = WaitForOtherRanks(failing);

  if (!together || !rank) (void)fprintf(stderr, "petscarrow: %s\n", failure);
  if (!together) MPI_Abort(MPI_COMM_WORLD, 1);
  /* With -info, PETSc would report its communicators' end through one that is gone */
  (void)PetscInfoAllow(PETSC_FALSE);
  MPI_Finalize();
  return 1;
}

static PetscErrorCode WarnOfUnusedOptions(int argc, char *const argv[])
{
  PetscInt n;
  char   **names, **values;

  PetscFunctionBegin;
  PetscCall(PetscOptionsLeftGet(NULL, &n, &names, &values));
  for (PetscInt t = 0; t < n; t++) {
    /* PETSc reads these as it finalises */
    if (!strncmp(names[t], "malloc_", 7) || !strncmp(names[t], "options_", 8) || !strncmp(names[t], "log_", 4)) continue;
    for (int a = 3; a < argc; a++) {
      if (argv[a][0] == '-' && !strcmp(argv[a] + 1, names[t]))
        PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "petscarrow: warning: the option %s was not used\n", argv[a]));
    }
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &n, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseAllCoresIfAlone(void)
{
  PetscMPIInt size;
  PetscBool   isSet;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-mat_arrow_threads", &isSet));
  if (size == 1 && !isSet) PetscCall(PetscOptionsSetValue(NULL, "-mat_arrow_threads", "0"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const Command *command, int argc, char *const argv[])
{
  ToolInput   input = {.name = argc > 2 ? argv[2] : "-"};
  PetscMPIInt rank;
  PetscBool   quiet = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(command, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "'%s' is not a command; see petscarrow --help", argc > 1 ? argv[1] : "");
  PetscCheck(input.name[0] != '-', PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "a FILE must follow the command; see petscarrow %s --help",
             command->name);
  PetscCheck(argc < 4 || argv[3][0] == '-', PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "'%s' is not an option, and %s takes one FILE", argv[3],
             command->name);
  for (int a = 3; a < argc; a++) PetscCall(ToolRefuseNearMiss(argv[a], command->options, common));
  PetscCall(PetscArrowInitializePackage());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-quiet", &quiet, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (ArrowIsLaunchedWithoutMPI())
    PetscCall(
      ToolNote("warning: this build has no MPI, so each of the %ld processes does the whole job on its own. Run one, which takes all "
               "cores, or install from source for MPI\n",
               ArrowLaunchedProcesses()));
  PetscCall(UseAllCoresIfAlone());
  if (!rank && !quiet) ToolProgressStart();
  PetscCall(command->run(&input));
  ToolProgressStop();
  PetscCall(MatDestroy(&input.A));
  PetscCall(WarnOfUnusedOptions(argc, argv));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasArgument(int argc, char *const argv[], const char wanted[])
{
  while (--argc > 0 && strcmp(argv[argc], wanted) != 0) continue;
  return (PetscBool)(argc > 0);
}

int main(int argc, char *argv[])
{
  const Command *command = NULL;
  MPI_Comm       failing;

  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(commands) && argc > 1; t++) {
    if (!strcmp(argv[1], commands[t].name)) command = &commands[t];
  }
  if (HasArgument(argc, argv, "--version")) return puts("petscarrow " ARROW_VERSION) < 0;
  if (argc < 2 || HasArgument(argc, argv, "--help") || HasArgument(argc, argv, "-h") || !strcmp(argv[1], "help") ||
      !strcmp(argv[1], "-help")) {
    PrintHelp(command, argc < 2 ? stderr : stdout);
    return argc < 2 ? 2 : 0;
  }
  const char *const tasks = getenv("SLURM_STEP_NUM_TASKS");

  /* Several tasks of a plain srun would each do the whole job, so there MPI's own advice is better */
  if (ArrowDescendsFromRank() || !(ArrowLaunchedProcesses() || (tasks && strtol(tasks, NULL, 10) > 1))) ArrowForgetLaunch();
  if (ArrowAllowAnyLaunch() || SlepcInitialize(&argc, &argv, NULL, NULL)) return 1;
  /* PETSc would report a crash. After `| head`, the files are still wanted. */
  (void)signal(SIGPIPE, SIG_IGN);
  MPI_Comm_dup(PETSC_COMM_WORLD, &failing);
  if (PetscPushErrorHandler(KeepFirstMessage, NULL) || Run(command, argc, argv) || PetscPopErrorHandler()) return ReportFailure(failing);
  MPI_Comm_free(&failing);
  return SlepcFinalize() ? 1 : 0;
}
