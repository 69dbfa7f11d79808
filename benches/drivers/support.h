/* What every driver needs of the system. They have nothing to recover, so a failure ends them. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

void die(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));

/* Uninitialized memory; dies when there is none. */
void *allocate(size_t count, size_t size);

/* Seconds on a monotonic clock. */
double now(void);

#ifdef __cplusplus
}
#endif
#endif
