/* Failed allocations, in child processes with a capped address space. This is a program of its own:
 * valgrind and the sanitizers cannot run under a cap, and other tests would leave free memory
 * behind. */
#include "fixtures.h"
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROWS = 150, COLUMNS = 120, N = ROWS * COLUMNS, MOST_CAPS = 400 };
/* How a child ends. */
enum { SOLVED, RAN_OUT = 10, WRONG_ERROR, DID_NOT_RECOVER };

static double center[N], x[N], ones[N];
static size_t labels[N];

typedef enum { L1, USER, L0_BALL, GROUPS, VARIATION, NUCLEAR, RANK, CAPPED, CONSTRAINED } problem;

typedef struct {
  problem h;
  const char *method, *option, *value;
  int threads;
} scenario;

static regopt_error set_h(regopt_solver *s, problem h) {
  switch (h) {
  case L1: return regopt_set_weights(s, ones);
  case USER: return regopt_set_prox(s, l1_value, l1_prox, REGOPT_PROX_BOXED, NULL);
  case L0_BALL: return regopt_set_l0_ball(s, 10);
  case GROUPS: return regopt_set_sparse_group_l2(s, 0.1, 0.1, labels, 0, NULL);
  case VARIATION: return regopt_set_total_variation(s, 0.1);
  case NUCLEAR: return regopt_set_nuclear_norm(s, 0.1, ROWS, COLUMNS);
  case RANK: return regopt_set_rank(s, 0.1, COLUMNS, ROWS);
  case CAPPED: return regopt_set_capped_nuclear_norm(s, 0.1, 1, N / 10, 10);
  default:
    return regopt_set_constraints(s, N, distance_residual, identity_jacobian, identity_jacobian,
                                  ones, NULL, center);
  }
}

#define TRY(call)                   \
  do {                              \
    const regopt_error code = call; \
    if (code) return code;          \
  } while (0)

/* Creates the handle unless there is one, and solves. */
static regopt_error attempt(const scenario *c, regopt_solver **handle) {
  regopt_status status;
  if (!*handle) TRY(regopt_create(N, handle));
  regopt_solver *s = *handle;
  TRY(regopt_set_residual(s, N, distance_residual, identity_jacobian, identity_jacobian, center));
  TRY(regopt_set_hessian_product(s, identity_hessian, NULL));
  TRY(regopt_set_l1(s, 0.1));
  TRY(set_h(s, c->h));
  if (c->h <= GROUPS) TRY(regopt_set_bounds(s, NULL, ones));
  TRY(regopt_set_string(s, "method", c->method));
  TRY(regopt_set_string(s, c->option, c->value));
  TRY(regopt_set_int(s, "threads", c->threads));
  TRY(regopt_set_int(s, "max_iter", 2));
  TRY(regopt_set_int(s, "sub_max_iter", 2));
  TRY(regopt_set_int(s, "al_max_iter", 2));
  return regopt_solve(s, x, &status);
}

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

static int run_capped(const scenario *c, size_t headroom) {
  regopt_solver *s = NULL;
  const struct rlimit old = cap(headroom);
  const regopt_error code = attempt(c, &s);
  if (code == REGOPT_OK) return SOLVED;
  if (code != REGOPT_ERROR_OUT_OF_MEMORY || !*regopt_last_error(s)) return WRONG_ERROR;
  setrlimit(RLIMIT_AS, &old);
  return attempt(c, &s) == REGOPT_OK ? RAN_OUT : DID_NOT_RECOVER;
}

static int run_largest(const scenario *c, size_t headroom) {
  regopt_solver *s = NULL;
  (void)c;
  cap(headroom);
  if (regopt_create(REGOPT_MAX_VARIABLES, &s) != REGOPT_OK) return WRONG_ERROR;
  regopt_error code =
      regopt_set_constraints(s, REGOPT_MAX_VARIABLES, distance_residual, identity_jacobian,
                             identity_jacobian, NULL, NULL, NULL);
  return code == REGOPT_ERROR_OUT_OF_MEMORY && strstr(regopt_last_error(s), "bytes") ? RAN_OUT
                                                                                     : WRONG_ERROR;
}

/* What `run` returns in a child process, or minus the signal that ends it. */
static int in_child(int (*run)(const scenario *, size_t), const scenario *c, size_t headroom) {
  int outcome;
  const pid_t child = fork();
  if (child == 0) _exit(run(c, headroom));
  if (child < 0 || waitpid(child, &outcome, 0) < 0) abort();
  return WIFEXITED(outcome) ? WEXITSTATUS(outcome) : -WTERMSIG(outcome);
}

TEST(a_failed_allocation_is_an_error_under_every_cap) {
  const scenario scenarios[] = {
      {L1, "tr", "hessian", "lbfgs", 1},
      {L1, "tr", "hessian", "lbfgs", 3},
      {L1, "tr", "hessian", "exact", 1},
      {L1, "r2n", "hessian", "lsr1", 1},
      {L1, "lmtr", "region", "l2", 1},
      {USER, "lm", "subsolver", "r2dh", 1},
      {L0_BALL, "trdh", "hessian", "psb", 1},
      {GROUPS, "tr", "preset", "paper", 1},
      {VARIATION, "r2", "preset", "default", 1},
      {NUCLEAR, "r2", "preset", "default", 1},
      {RANK, "r2", "preset", "reference", 1},
      {CAPPED, "r2dh", "hessian", "spectral", 1},
      {CONSTRAINED, "al", "hessian", "lbfgs", 1},
  };
  for (size_t i = 0; i < N; i++) {
    center[i] = sin((double)(i * i));
    ones[i] = 1;
    labels[i] = i / 3;
  }
  for (size_t k = 0; k < COUNT(scenarios); k++) {
    int outcome = RAN_OUT, caps = 0;
    /* The first steps are shorter than a vector, so that each such allocation fails in turn. */
    for (size_t headroom = 0; outcome == RAN_OUT && caps < MOST_CAPS; caps++) {
      outcome = in_child(run_capped, &scenarios[k], headroom);
      set_case("scenario %zu, %zu bytes, outcome %d", k, headroom, outcome);
      headroom += sizeof x * 2 / 3 + headroom / 64;
    }
    CHECK(outcome == SOLVED);
    CHECK(caps > 5);
  }
}

TEST(the_largest_size_runs_out_of_memory) {
  CHECK(in_child(run_largest, NULL, 1 << 26) == RAN_OUT);
}
