/* host_dlopen LIBRARY [PROBLEM]: a host that links neither the library nor MPI, as an interpreter
 * does. It prints the report `area` of PROBLEM, or else solves the plate, twice over. */
#include <dlfcn.h>
#include <paraflux.h>
#include <signal.h>

#include "host.h"

static void* library;

#define LOADED(name) ((__typeof__(&(name)))dlsym(library, #name))
#define CALL(name, ...)                                                      \
  do {                                                                       \
    const int status = LOADED(name)(__VA_ARGS__);                            \
    require(status == PARAFLUX_OK, LOADED(paraflux_last_error)(), __LINE__); \
  } while (0)

static void own_handler(int number) { (void)number; }

static void (*handler_of(int number))(int) {
  struct sigaction action = {0};
  sigaction(number, NULL, &action);
  return action.sa_handler;
}

static double solve(const char* path, int communicator) {
  paraflux_problem* problem = NULL;
  paraflux_solver* solver = NULL;
  double value = 0;
  if (path) {
    CALL(paraflux_problem_load, path, &problem);
  } else {
    CALL(paraflux_problem_parse, plate, &problem);
  }
  CALL(paraflux_problem_set_communicator, problem, communicator);
  CALL(paraflux_solver_create, problem, &solver);
  CALL(paraflux_solver_run, solver);
  CALL(paraflux_solver_report, solver, path ? "area" : "centre", &value);
  LOADED(paraflux_solver_destroy)(solver);
  LOADED(paraflux_problem_destroy)(problem);
  return value;
}

static int mpi_has_started(void) {
  int flag = 0;
  ((int (*)(int*))dlsym(library, "MPI_Initialized"))(&flag);
  return flag;
}

static void open_library(const char* path) {
  library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!library) require(0, dlerror(), __LINE__);
}

int main(int argc, char** argv) {
  REQUIRE(argc > 1);
  void (*before[NSIG])(int);
  signal(SIGINT, own_handler);
  signal(SIGUSR1, own_handler);
  for (int number = 1; number < NSIG; ++number) before[number] = handler_of(number);

  open_library(argv[1]);
  if (argc > 2) return printf("%.17g\n", solve(argv[2], PARAFLUX_SERIAL)) < 0;
  REQUIRE(is_steady_centre(solve(NULL, PARAFLUX_SERIAL)));
  REQUIRE(!mpi_has_started());
  for (int number = 1; number < NSIG; ++number) REQUIRE(handler_of(number) == before[number]);
  REQUIRE(dlclose(library) == 0);

  open_library(argv[1]);
  int world = 0, rank = 0, size = 0;
  CALL(paraflux_mpi_start, &world, &rank, &size);
  for (int number = 1; number < 32; ++number) REQUIRE(handler_of(number) == before[number]);
  REQUIRE(is_steady_centre(solve(NULL, world)));
  REQUIRE(mpi_has_started() == (size > 1));
  REQUIRE(LOADED(paraflux_mpi_finish)() == PARAFLUX_OK);
  for (int number = 1; number < 32; ++number) REQUIRE(handler_of(number) == before[number]);
  if (rank == 0) printf("ranks: %d\n", size);
  return 0;
}
