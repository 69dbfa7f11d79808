/* Failing with a message, for programs that have nothing to recover. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <stddef.h>

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Uninitialized memory; dies when there is none. */
void *allocate(size_t count, size_t size);

#endif
