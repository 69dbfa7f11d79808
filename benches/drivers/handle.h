/* Builds regopt handles for a task, with options from the command line. */
#ifndef HANDLE_H
#define HANDLE_H

#include "driver.h"
#include "options.h"

/* Takes every remaining option as one of regopt's. */
void handle_prepare(const task *t, arguments *options);

regopt_solver *handle_create(const task *t);

/* Solves, and adds the iterations to the outcome. */
void handle_solve(regopt_solver *solver, double *x, outcome *o);

#endif
