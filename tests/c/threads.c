/* Separate handles on many threads. */
#include "fixtures.h"
#include <pthread.h>

enum { THREADS = 16, N = 20 };

typedef struct {
  regopt_solver *solver;
  pthread_barrier_t *barrier;
  double x[N];
  regopt_error code;
} job;

static job new_job(int number, pthread_barrier_t *barrier) {
  job task = {.solver = new_rosenbrock(N), .barrier = barrier};
  OK(regopt_set_l1(task.solver, 0.1 * number));
  OK(regopt_set_string(task.solver, "method", METHODS[number % 5]));
  OK(regopt_set_int(task.solver, "max_iter", 60));
  OK(regopt_set_int(task.solver, "threads", 1 + number % 2));
  return task;
}

static void *work(void *data) {
  job *task = data;
  regopt_status status;
  if (task->barrier) pthread_barrier_wait(task->barrier);
  task->code = regopt_solve(task->solver, task->x, &status);
  regopt_destroy(task->solver);
  return NULL;
}

TEST(handles_on_many_threads_give_the_bits_of_serial_solves) {
  job jobs[THREADS];
  pthread_t threads[THREADS];
  pthread_barrier_t barrier;
  pthread_barrier_init(&barrier, NULL, THREADS);
  for (int i = 0; i < THREADS; i++) {
    jobs[i] = new_job(i, &barrier);
    if (pthread_create(&threads[i], NULL, work, &jobs[i]) != 0) abort();
  }
  for (int i = 0; i < THREADS; i++) {
    set_case("thread %d", i);
    job serial = new_job(i, NULL);
    work(&serial);
    pthread_join(threads[i], NULL);
    OK(jobs[i].code);
    CHECK(serial.x[0] > 0 && memcmp(serial.x, jobs[i].x, sizeof serial.x) == 0);
  }
  pthread_barrier_destroy(&barrier);
}
