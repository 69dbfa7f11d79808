/* A picture to try image restoration on. */
#ifndef TEST_CARD_H
#define TEST_CARD_H

#include <stddef.h>

/* Draws side x side pixels, row by row, from 0 for black to 1 for white. */
void test_card_draw(size_t side, double *pixels);

/* Adds nearly normal noise of this deviation, the same in every run and on every system. */
void test_card_add_noise(size_t count, double deviation, double *pixels);

#endif
