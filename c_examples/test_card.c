#include "test_card.h"

#include <math.h>
#include <stdint.h>

enum { TEXT_ROWS = 8, TEXT_COLUMNS = 27 };
static const char TEXT[TEXT_ROWS][TEXT_COLUMNS + 1] = {
    "                         # ",
    "# #  ##   ###  ##  ###  ###",
    "##  #  # #  # #  # #  #  # ",
    "#   #### #  # #  # #  #  # ",
    "#   #     ### #  # #  #  # ",
    "#    ###    #  ##  ###   ##",
    "          ##       #       ",
    "                   #       ",
};

/* Whether a line of text with this corner and size of dot covers the point (u, v). */
static int in_text(double u, double v, double left, double top, double dot) {
  double column = (u - left) / dot, row = (v - top) / dot;
  return column >= 0 && column < TEXT_COLUMNS && row >= 0 && row < TEXT_ROWS &&
         TEXT[(int)row][(int)column] == '#';
}

/* The shade at u from the left and v from the top, each from 0 to 1. */
static double shade(double u, double v) {
  double from_centre = hypot(u - 0.27, v - 0.53);
  if (in_text(u, v, 5 / 64.0, 1 / 16.0, 1 / 32.0)) return 1;
  if (v < 0.34) return 0.1;
  if (in_text(u, v, 17 / 32.0, 25 / 64.0, 1 / 64.0)) return 0;
  if (from_centre < 0.15) return from_centre < 0.07 ? 0.2 : 0.9;
  if (fabs(u - 0.74) + fabs(v - 0.63) < 0.1) return 0.3;
  /* Bars that narrow to the right. */
  if (fabs(u - 0.5) < 0.42 && fabs(v - 0.85) < 0.08) return (int)(8 * u + 22 * u * u) % 2;
  return 0.6;
}

void test_card_draw(size_t side, double *pixels) {
  for (size_t row = 0; row < side; row++)
    for (size_t column = 0; column < side; column++)
      pixels[row * side + column] = shade((column + 0.5) / side, (row + 0.5) / side);
}

void test_card_add_noise(size_t count, double deviation, double *pixels) {
  uint64_t state = 1;
  for (size_t i = 0; i < count; i++)
    for (int k = 0; k < 12; k++) { /* twelve uniform numbers have a sum of variance 1 */
      state = state * 6364136223846793005u + 1442695040888963407u; /* Knuth's MMIX generator */
      pixels[i] += deviation * (ldexp((double)(state >> 32), -32) - 0.5);
    }
}
