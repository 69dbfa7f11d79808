/* The tests in this folder can end their process, so each case runs in a child. They are a program
 * of their own: valgrind and the sanitizers cannot run under their limits, and other tests would
 * leave free memory behind. */
#ifndef CHILD_H
#define CHILD_H

/* What `run` returns in a child process, or minus the signal that ends it. A hang is -SIGALRM. */
int in_child(int (*run)(void *), void *data);

#endif
