/* A child of fork gets a handle without its threads. */
#include "../fixtures.h"
#include "child.h"
#include <dirent.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LONG_ENOUGH_TO_SHARE = 1 << 16, THREADS = 2 };

static double center[LONG_ENOUGH_TO_SHARE], x[LONG_ENOUGH_TO_SHARE];

static int count_threads(void) {
  int count = 0;
  DIR *tasks = opendir("/proc/self/task");
  if (!tasks) abort();
  for (const struct dirent *entry; (entry = readdir(tasks));) count += entry->d_name[0] != '.';
  closedir(tasks);
  return count;
}

static int fails_to_solve(regopt_solver *solver) {
  regopt_status status;
  memset(x, 0, sizeof x);
  return regopt_solve(solver, x, &status) || status != REGOPT_STATUS_FIRST_ORDER ||
         fabs(x[LONG_ENOUGH_TO_SHARE - 1] - 2) > 1e-5;
}

static regopt_solver *new_threaded(void) {
  regopt_solver *s = new_solver(LONG_ENOUGH_TO_SHARE);
  center[LONG_ENOUGH_TO_SHARE - 1] = 3;
  OK(regopt_set_objective_combined(s, distance_combined, center));
  OK(regopt_set_l1(s, 1));
  OK(regopt_set_int(s, "threads", THREADS));
  return s;
}

/* The program fails if anything is printed, such as a panic. */
static int destroy(void *solver) {
  regopt_destroy(solver);
  return 0;
}

static int solve_on_new_threads(void *solver) {
  return fails_to_solve(solver) || count_threads() != 1 + THREADS || destroy(solver);
}

static int solve_on_one_thread(void *solver) {
  return regopt_set_int(solver, "threads", 1) || fails_to_solve(solver) || destroy(solver);
}

static int prox(void *solver) {
  return regopt_prox(solver, center, 1, NULL, NULL, x) || x[LONG_ENOUGH_TO_SHARE - 1] != 2;
}

/* Solves, lets a child use the handle, and solves again. */
static int fork_between_solves(void *use) {
  regopt_solver *s = new_threaded();
  return fails_to_solve(s) || in_child(*(int (**)(void *))use, s) || solve_on_new_threads(s);
}

TEST(a_child_can_use_and_destroy_a_handle_that_had_threads) {
  int (*uses[])(void *) = {destroy, solve_on_new_threads, solve_on_one_thread, prox};
  for (size_t k = 0; k < COUNT(uses); k++) {
    set_case("use %zu", k);
    CHECK(in_child(fork_between_solves, uses + k) == 0);
  }
}

static int32_t fork_once(const regopt_solver *solver, size_t n, const double *at, void *data) {
  pid_t *child = data;
  (void)solver, (void)n, (void)at;
  if (*child >= 0) return 0;
  /* A child does not inherit the alarm that ends a hang. */
  const unsigned seconds = alarm(0);
  *child = fork();
  alarm(seconds);
  return 0;
}

static int fork_in_a_callback(void *data) {
  regopt_solver *s = new_threaded();
  pid_t child = -1;
  int outcome = 0;
  (void)data;
  OK(regopt_set_iteration_callback(s, fork_once, &child));
  return fails_to_solve(s) || destroy(s) || (child && waitpid(child, &outcome, 0) != child) ||
         outcome;
}

TEST(a_child_can_finish_the_solve_that_it_was_forked_in) {
  CHECK(in_child(fork_in_a_callback, NULL) == 0);
}
