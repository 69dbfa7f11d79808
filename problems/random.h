/* Seeded random numbers that are the same on every system. */
#ifndef RANDOM_H
#define RANDOM_H

#include <math.h>
#include <stdint.h>

static inline double random_uniform(uint64_t *state) { /* SplitMix64 */
  uint64_t z = (*state += 0x9E3779B97F4A7C15u);
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
  return (double)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

static inline double random_normal(uint64_t *state) {
  double radius = sqrt(-2 * log(1 - random_uniform(state)));
  return radius * cos(6.283185307179586 * random_uniform(state));
}

#endif
