// Runs random sequences of calls, each from its own seed, in a child process that may crash or
// hang.
#include "subject.hpp"
#include <csignal>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <string>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

namespace {

// A sequence takes about a millisecond, so one that computes for this long has hung.
constexpr int HANG_SECONDS = 20;
constexpr int MOST_FAILURES = 20;

// The real standard output. The child's own goes to `captured`.
int console, captured;
bool is_tracing;

struct Plan {
  uint64_t end;
  time_t deadline;
  bool includes(uint64_t seed) const {
    return seed < end && (!deadline || time(nullptr) < deadline);
  }
};

[[noreturn]] void run_child(volatile uint64_t &seed, const Plan &plan) {
  dup2(captured, STDOUT_FILENO);
  dup2(captured, STDERR_FILENO);
  for (; plan.includes(seed); seed = seed + 1) {
    const itimerval watchdog{{0, 0}, {HANG_SECONDS, 0}};
    setitimer(ITIMER_PROF, &watchdog, nullptr);
    Dice dice(seed);
    random_sequence(dice, 0);
    fflush(stdout);
    require(lseek(captured, 0, SEEK_CUR) == 0, "nothing is printed unasked");
  }
  exit(0);
}

void show_failure(uint64_t seed, int outcome) {
  char text[2000] = "";
  if (pread(captured, text, sizeof text - 1, 0) < 0) perror("pread");
  discard_output();
  if (WIFSIGNALED(outcome))
    dprintf(console, "%s\n", WTERMSIG(outcome) == SIGPROF ? "hung" : strsignal(WTERMSIG(outcome)));
  dprintf(console, "%s  at seed %llu\n", text, static_cast<unsigned long long>(seed));
}

} // namespace

void broken(const char *promise) {
  dprintf(console, "broken: %s\n", promise);
  _exit(1);
}

void trace(const char *format, ...) {
  if (!is_tracing) return;
  va_list arguments;
  va_start(arguments, format);
  vdprintf(console, format, arguments);
  va_end(arguments);
}

void trace(const char *name, const double *entries, size_t n) {
  if (!is_tracing) return;
  trace("%s:", name);
  for (size_t i = 0; i < n; i++) trace(" %.17g", entries[i]);
  trace("\n");
}

void discard_output() {
  fflush(stdout);
  if (ftruncate(captured, 0) != 0 || lseek(captured, 0, SEEK_SET) != 0) abort();
}

int main(int count, char **arguments) {
  const std::string mode = count > 2 ? arguments[1] : "";
  if (mode != "count" && mode != "seconds" && mode != "replay") {
    fprintf(stderr, "usage: fuzz count N [FIRST_SEED] | seconds N [FIRST_SEED] | replay SEED\n");
    return 2;
  }
  is_tracing = mode == "replay";
  const uint64_t number = std::stoull(arguments[2]);
  const uint64_t first = is_tracing ? number : count > 3 ? std::stoull(arguments[3]) : 0;
  const Plan plan = mode == "seconds" ? Plan{UINT64_MAX, time(nullptr) + time_t(number)}
                                      : Plan{first + (is_tracing ? 1 : number), 0};
  FILE *file = tmpfile();
  void *shared =
      mmap(nullptr, sizeof first, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (!file || shared == MAP_FAILED) return perror("fuzz"), 2;
  console = dup(STDOUT_FILENO);
  captured = fileno(file);

  volatile uint64_t &seed = *static_cast<uint64_t *>(shared);
  int failures = 0;
  for (seed = first; plan.includes(seed) && failures < MOST_FAILURES;) {
    const pid_t child = fork();
    if (child == 0) run_child(seed, plan);
    int outcome = 0;
    if (child < 0 || waitpid(child, &outcome, 0) < 0) return perror("fuzz"), 2;
    if (outcome == 0) break;
    show_failure(seed, outcome);
    failures++;
    seed = seed + 1;
  }
  printf("%llu sequences from seed %llu, %d failed\n",
         static_cast<unsigned long long>(seed - first), static_cast<unsigned long long>(first),
         failures);
  if (failures && !is_tracing) printf("`%s replay SEED` lists the calls of one\n", arguments[0]);
  return failures > 0;
}
