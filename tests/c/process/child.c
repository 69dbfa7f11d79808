#include "child.h"
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SECONDS_OF_A_HANG = 120 };

int in_child(int (*run)(void *), void *data) {
  int outcome;
  const pid_t child = fork();
  if (child == 0) {
    alarm(SECONDS_OF_A_HANG);
    _exit(run(data));
  }
  if (child < 0 || waitpid(child, &outcome, 0) < 0) abort();
  return WIFEXITED(outcome) ? WEXITSTATUS(outcome) : -WTERMSIG(outcome);
}
