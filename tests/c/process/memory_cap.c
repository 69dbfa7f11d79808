/* Failed allocations, under a cap on the address space. */
#include "child.h"
#include "scenarios.h"
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MOST_CAPS = 400 };
/* AL does without its largest matrices if they do not fit, so it gets more caps once it has solved. */
enum { MORE_CAPS = 40 };
/* How a child ends. */
enum { SOLVED, RAN_OUT = 10, WRONG_ERROR, DID_NOT_RECOVER };

typedef struct {
  const scenario *what;
  size_t headroom;
  regopt_solver *solver;
  regopt_error code;
} trial;

/* Lets the address space grow by `headroom` bytes, and returns the limit that was in force. */
static struct rlimit cap(size_t headroom) {
  struct rlimit old;
  size_t pages;
  FILE *file = fopen("/proc/self/statm", "r");
  if (!file || fscanf(file, "%zu", &pages) != 1 || fclose(file) || getrlimit(RLIMIT_AS, &old))
    abort();
  const struct rlimit capped = {pages * (size_t)sysconf(_SC_PAGESIZE) + headroom, old.rlim_max};
  if (setrlimit(RLIMIT_AS, &capped)) abort();
  return old;
}

/* Judges what a call under the cap has returned. */
static int judge(trial *t, regopt_error code, struct rlimit old) {
  if (code == REGOPT_OK) return SOLVED;
  if (code != REGOPT_ERROR_OUT_OF_MEMORY || !*regopt_last_error(t->solver)) return WRONG_ERROR;
  setrlimit(RLIMIT_AS, &old);
  return attempt(t->what, &t->solver) == REGOPT_OK ? RAN_OUT : DID_NOT_RECOVER;
}

static int run_capped(void *data) {
  trial *t = data;
  const struct rlimit old = cap(t->headroom);
  return judge(t, attempt(t->what, &t->solver), old);
}

static void *solve_on_this_thread(void *data) {
  trial *t = data;
  t->code = solve_again(t->solver);
  return NULL;
}

/* The work space is there already, but what faer keeps for each thread is not. The cap comes before
 * the thread, for which malloc would otherwise reserve more than enough. */
static int run_capped_on_another_thread(void *data) {
  trial *t = data;
  pthread_attr_t attributes;
  pthread_t thread;
  if (attempt(t->what, &t->solver) != REGOPT_OK) return WRONG_ERROR;
  const struct rlimit old = cap(STATED_STACK + t->headroom);
  if (pthread_attr_init(&attributes) || pthread_attr_setstacksize(&attributes, STATED_STACK) ||
      pthread_create(&thread, &attributes, solve_on_this_thread, t) || pthread_join(thread, NULL))
    abort();
  return judge(t, t->code, old);
}

static int run_largest(void *data) {
  regopt_solver *s = NULL;
  (void)data;
  cap(1 << 26);
  if (regopt_create(REGOPT_MAX_VARIABLES, &s) != REGOPT_OK) return WRONG_ERROR;
  regopt_error code =
      regopt_set_constraints(s, REGOPT_MAX_VARIABLES, distance_residual, identity_jacobian,
                             identity_jacobian, NULL, NULL, NULL);
  return code == REGOPT_ERROR_OUT_OF_MEMORY && strstr(regopt_last_error(s), "bytes") ? RAN_OUT
                                                                                     : WRONG_ERROR;
}

TEST(a_failed_allocation_is_an_error_under_every_cap) {
  for (size_t k = 0; k < SCENARIO_COUNT; k++) {
    int outcome = RAN_OUT, caps = 0, more = SCENARIOS[k].h == CONSTRAINED ? MORE_CAPS : 0;
    /* The first steps are shorter than a vector, or than the matrices of a dense model, so that
     * each such allocation fails in turn. */
    const size_t n = SCENARIOS[k].n;
    const size_t step = sizeof(double) * (n > SCREENED_N ? n * 2 / 3 : n * n / 4);
    for (size_t headroom = 0; caps < MOST_CAPS; caps++) {
      outcome = in_child(run_capped, &(trial){.what = SCENARIOS + k, .headroom = headroom});
      set_case("scenario %zu, %zu bytes, outcome %d", k, headroom, outcome);
      if (outcome != RAN_OUT && (outcome != SOLVED || more-- == 0)) break;
      headroom += step + headroom / 64;
    }
    CHECK(outcome == SOLVED);
    CHECK(caps > 5);
  }
}

TEST(a_handle_that_moves_to_another_thread_does_not_abort_under_a_cap) {
  for (size_t k = 0; k < SCENARIO_COUNT; k++) {
    int outcome = RAN_OUT;
    for (size_t headroom = 1 << 20; outcome == RAN_OUT && headroom < SIZE_MAX / 4; headroom *= 4) {
      trial moved = {.what = SCENARIOS + k, .headroom = headroom};
      outcome = in_child(run_capped_on_another_thread, &moved);
      set_case("scenario %zu, %zu bytes, outcome %d", k, headroom, outcome);
    }
    CHECK(outcome == SOLVED);
  }
}

TEST(the_largest_size_runs_out_of_memory) { CHECK(in_child(run_largest, NULL) == RAN_OUT); }
