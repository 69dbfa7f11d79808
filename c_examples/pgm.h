/* Reads and writes gray images in Netpbm's PGM format. */
#ifndef PGM_H
#define PGM_H

#include <stddef.h>

typedef struct {
  size_t width, height;
  unsigned maximum; /* the file's value for white, from 1 to 65535 */
  double *pixels;   /* row by row, from 0 for black to 1 for white */
} pgm_image;

/* These two return NULL, or else the cause of their failure, which lasts until the next call. */

/* Reads a text (P2) or binary (P5) file. Comments, any line ends and a byte-order mark are allowed,
 * and text may be UTF-16. The caller frees the pixels, which are NULL after a failure. */
const char *pgm_read(const char *path, pgm_image *image);

/* Writes a binary file, with each pixel clipped to [0, 1] and rounded. */
const char *pgm_write(const char *path, const pgm_image *image);

/* Whether two files hold the same bytes. That is how standard C can tell that two names, through
 * links or otherwise, may be those of one file. */
int pgm_same_file(const char *path, const char *other_path);

#endif
