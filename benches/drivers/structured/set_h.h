/* Gives a regopt handle the h of a structured problem. */
#ifndef SET_H_H
#define SET_H_H

#include "regopt.h"
#include "structured.h"

/* Dies with the library's message if it refuses a term. */
void structured_set_h(regopt_solver *solver, const structured *p);

#endif
