/* test_pgm SCRATCH_FILE: an image is read however it was saved, or the failure is explained. */
#include "pgm.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const char *bytes;
  size_t size;
  const char *expected; /* a part of the message, or else the name of a readable form */
} sample;

#define SAMPLE(text, expected) {text, sizeof text - 1, expected}
#define COUNT(array) (sizeof array / sizeof *array)

/* As bytes, the first four are a line feed, a space, '#' and a carriage return. */
static const unsigned PIXELS[] = {10, 32, 35, 13, 0, 250};
enum { WIDTH = 3, HEIGHT = 2, WHITE = 250 };
#define TEXT "10 32 35\n13 0 250\n"
#define BYTES "\n #\r\0\xFA"
/* Twice those, for a white of 500. */
#define PAIRS "\0\x14\0\x40\0\x46\0\x1A\0\0\x01\xF4"

static const sample READABLE[] = {
    SAMPLE("P2\n3 2\n250\n" TEXT, "text"),
    SAMPLE("P2 3 2 250 10 32 35 13 0 250", "one line with no end"),
    SAMPLE("P2\r\n3 2\r\n250\r\n10 32 35\r\n13 0 250\r\n", "CRLF"),
    SAMPLE("P2\r# a comment\r3 2\r250\r10 32 35\r13 0 250\r", "CR"),
    SAMPLE("\xEF\xBB\xBFP2\n3 2\n250\n" TEXT, "a byte-order mark"),
    SAMPLE("\n P2\t3  2\n\n250\n010 032 035\n013 000 250 \n\n", "spaces and leading zeros"),
    SAMPLE("P2# caf\xE9\n3# 9\n2\n250\n10 32 35 # 9\n13 0 250\n# end", "comments"),
    SAMPLE("P2\n3 2\n65500\n2620 8384 9170 3406 0 65500\n", "text of 16 bits"),
    SAMPLE("P5\n3 2\n250\n" BYTES, "binary"),
    SAMPLE("P5 3 2 250 " BYTES, "a header on the pixels' line"),
    SAMPLE("P5\n# GIMP\n3 2\n250# white\n" BYTES, "comments before binary pixels"),
    SAMPLE("P5\r\n3 2\r\n250\r\n" BYTES, "CRLF before binary pixels"),
    SAMPLE("P5 3 2 250\r\n" BYTES, "a single CRLF"),
    SAMPLE("P5\r3 2\r250\r" BYTES, "CR before a pixel that is LF"),
    SAMPLE("P5\n3 2\n250\n" BYTES "\n", "a line end after binary pixels"),
    SAMPLE("P5\n3 2\n500\n" PAIRS, "binary of 16 bits"),
};

static const sample UNREADABLE[] = {
    SAMPLE("", "is empty"),
    SAMPLE("1,2\n3,4\n", "not a PGM file"),
    SAMPLE("\x89PNG\r\n", "a PNG file"),
    SAMPLE("\xFF\xD8\xFF\xE0", "a JPEG file"),
    SAMPLE("P6\n1 1\n255\nabc", "a color PPM file"),
    SAMPLE("\x1F\x8B\x08", "compressed"),
    SAMPLE("\xFF\xFEP\0" "5\0", "saved as UTF-16"),
    SAMPLE("P\0" "2\0", "no byte-order mark"),
    SAMPLE("P2\n3", "truncated: it ends before the height"),
    SAMPLE("P2\n3 2\n250\n1 2 3 4\n", "truncated: it has 4 of its 3 x 2 pixels"),
    SAMPLE("P5\n3 2\n500\nabcde", "truncated: it has 2 of its 3 x 2 pixels"),
    SAMPLE("P5\r\n3 2\r\n250\r\nabcde", "truncated: it has 5 of"),
    SAMPLE("P2\n10000 10000\n255\n1 2", "truncated: it has 2 of its 10000 x 10000 pixels"),
    SAMPLE("P5\n65536 65536\n255\n", "too large: 65536 x 65536"),
    SAMPLE("P5\n18446744073709551617 1\n255\na", "\"18446744073709551617\", which is above"),
    SAMPLE("P5\n0 2\n255\n", "line 2: the width is \"0\", but must be at least 1"),
    SAMPLE("P5\n3 -2\n255\n", "the height is \"-2\", but must be a whole number"),
    SAMPLE("P2\n1 1\n0\n0", "white is \"0\""),
    SAMPLE("P2\n1 1\n65536\n0", "white is \"65536\", which is above the maximum of 65535"),
    SAMPLE("P2\r\n2 1\r\n9\r\n1 10", "line 4: a pixel is \"10\", which is above the maximum of 9"),
    SAMPLE("P2\r2 1\r9\r1 0.5", "line 4: a pixel is \"0.5\", but must be a whole number"),
    SAMPLE("P5\n3 2\n249\n" BYTES, "row 2, column 3 is 250, which is above the maximum of 249"),
    SAMPLE("P2\n2 2\n250\n" TEXT, "more data than the 2 x 2 pixels"),
    SAMPLE("P5\n3 2\n250\n" PAIRS, "more data than the 3 x 2 pixels"),
    SAMPLE("P5\n3 2\n250\n" BYTES "P5\n3 2\n250\n" BYTES, "more than one image"),
};

static const char *path;
static int failures;

static void expect(int holds, const char *what, const char *cause) {
  if (!holds) fprintf(stderr, "pgm: %s, but got: %s\n", what, cause ? cause : "no error");
  failures += !holds;
}

static const char *read_bytes(const char *bytes, size_t size, pgm_image *image) {
  FILE *file = fopen(path, "wb");
  if (!file || fwrite(bytes, 1, size, file) != size || fclose(file)) perror(path), exit(1);
  return pgm_read(path, image);
}

static void expect_pixels(const char *form, const char *cause, const pgm_image *image) {
  int right = !cause && image->width == WIDTH && image->height == HEIGHT;
  for (size_t i = 0; right && i < COUNT(PIXELS); i++)
    right = (unsigned)(image->pixels[i] * WHITE + 0.5) == PIXELS[i];
  expect(right, form, cause);
  free(image->pixels);
}

static void test_readable(sample s) {
  pgm_image image;
  const char *cause = read_bytes(s.bytes, s.size, &image);
  if (!cause) cause = pgm_write(path, &image);
  expect_pixels(s.expected, cause, &image);
  expect_pixels("what was written", pgm_read(path, &image), &image);
}

static void test_unreadable(sample s) {
  pgm_image image;
  const char *cause = read_bytes(s.bytes, s.size, &image);
  expect(cause && strstr(cause, s.expected) && !image.pixels, s.expected, cause);
}

static void test_utf16(sample s, int big_endian) {
  char wide[128] = {0};
  memcpy(wide, big_endian ? "\xFE\xFF" : "\xFF\xFE", 2);
  for (size_t i = 0; i < s.size; i++) wide[2 + 2 * i + big_endian] = s.bytes[i];
  test_readable((sample){wide, 2 + 2 * s.size, "UTF-16"});
}

static void test_every_truncation(sample s) {
  for (size_t size = 2; size < s.size; size++)
    test_unreadable((sample){s.bytes, size, "truncated"});
}

int main(int argc, char **argv) {
  if (argc != 2) return fputs("usage: test_pgm SCRATCH_FILE\n", stderr), 2;
  path = argv[1];
  for (size_t k = 0; k < COUNT(READABLE); k++) test_readable(READABLE[k]);
  for (size_t k = 0; k < COUNT(UNREADABLE); k++) test_unreadable(UNREADABLE[k]);
  test_utf16(READABLE[0], 0), test_utf16(READABLE[0], 1);
  test_every_truncation((sample)SAMPLE("P5\r\n# a comment\r\n3 2\r\n500\r\n" PAIRS, NULL));
  remove(path);
  pgm_image image;
  const char *cause = pgm_read(path, &image);
  expect(cause && !strcmp(cause, strerror(ENOENT)), "a missing file", cause);
  if (!failures) puts("pgm: all forms are read or refused");
  return failures > 0;
}
