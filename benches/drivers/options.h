/* Creates regopt's handles, and gives them the options of the command line. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "arguments.h"
#include "regopt.h"

/* Takes every remaining argument as one of regopt's options. Dies if one is refused. */
void options_take(arguments *a);
void options_apply(regopt_solver *solver);

regopt_solver *create_or_die(size_t n);

/* Dies with the handle's message unless the call worked. */
void check(const regopt_solver *solver, regopt_error error);

#endif
