/* The log goes to a pipe that nobody reads any more. */
#include "../fixtures.h"
#include "child.h"
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static int fails_to_log(void) {
  int ends[2];
  double x[] = {0, 0};
  regopt_status status;
  regopt_solver *s = new_base();
  signal(SIGPIPE, SIG_DFL);
  if (pipe(ends) || close(ends[0]) || dup2(ends[1], STDOUT_FILENO) < 0) abort();
  return regopt_set_int(s, "verbose", 1) || regopt_solve(s, x, &status) ||
         status != REGOPT_STATUS_FIRST_ORDER;
}

static int log_and_exit(void *data) {
  (void)data;
  /* Unlike a return to in_child, exit flushes what is left in stdout. */
  exit(fails_to_log());
}

static int log_and_write(void *has_logged) {
  if (fails_to_log() || write(*(int *)has_logged, "y", 1) != 1) return 1;
  return write(STDOUT_FILENO, "host", 4) < 0;
}

static int log_while_a_signal_is_pending(void *data) {
  sigset_t set;
  (void)data;
  sigemptyset(&set);
  sigaddset(&set, SIGPIPE);
  if (sigprocmask(SIG_BLOCK, &set, NULL) || raise(SIGPIPE)) abort();
  return fails_to_log() || sigpending(&set) || sigismember(&set, SIGPIPE) != 1;
}

TEST(a_closed_pipe_stops_neither_the_solve_nor_the_host) {
  CHECK(in_child(log_and_exit, NULL) == 0);
}

TEST(the_host_still_gets_its_own_sigpipe) {
  int ends[2];
  char answer;
  if (pipe(ends)) abort();
  CHECK(in_child(log_and_write, ends + 1) == -SIGPIPE);
  close(ends[1]);
  CHECK(read(ends[0], &answer, 1) == 1);
  close(ends[0]);
  CHECK(in_child(log_while_a_signal_is_pending, NULL) == 0);
}
