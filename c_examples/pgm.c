#include "pgm.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  MAX_PIXELS = 100000000,
  MAX_FILE_BYTES = 1 << 30, /* holds that many pixels as text */
  MAX_ONE_BYTE = 255,
  MAX_TWO_BYTES = 65535,
  MAX_QUOTED = 20 /* characters of a word, in a message */
};

static const struct {
  const char *signature, *name;
} OTHER_FORMATS[] = {
    {"P1", "PBM"},  {"P4", "PBM"},  {"P3", "color PPM"}, {"P6", "color PPM"},  {"P7", "PAM"},
    {"Pf", "PFM"},  {"PF", "PFM"},  {"\x89PNG", "PNG"},  {"\xFF\xD8", "JPEG"}, {"GIF8", "GIF"},
    {"II*", "TIFF"}, {"MM", "TIFF"}, {"BM", "BMP"},       {"RIFF", "WebP"},     {"%PDF", "PDF"},
};

typedef struct {
  unsigned char *start, *next, *end;
  int was_utf16;
} reader;

static const char *because(const char *format, ...) {
  static char cause[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  return cause;
}

static const char *load(FILE *file, reader *in) {
  size_t size = 0;
  for (size_t room = 4096; !feof(file); room *= 2) {
    if (room > MAX_FILE_BYTES) return "the file is too large: it has 1 GiB or more";
    unsigned char *grown = realloc(in->start, room);
    if (!grown) return "out of memory";
    in->start = grown;
    size += fread(grown + size, 1, room - size, file);
    if (ferror(file)) return strerror(errno);
  }
  in->next = in->start, in->end = in->start + size;
  return NULL;
}

static size_t left(const reader *in) { return (size_t)(in->end - in->next); }

/* Moves past this text if it comes next, and says whether it did. */
static int take(reader *in, const char *text) {
  size_t length = strlen(text);
  if (left(in) < length || memcmp(in->next, text, length)) return 0;
  in->next += length;
  return 1;
}

/* Drops a byte-order mark, and narrows UTF-16. Only a comment may hold more than ASCII. */
static void decode(reader *in) {
  int big_endian = take(in, "\xFE\xFF");
  in->was_utf16 = big_endian || take(in, "\xFF\xFE");
  if (!in->was_utf16) {
    take(in, "\xEF\xBB\xBF");
    return;
  }
  unsigned char *out = in->start;
  for (; left(in) >= 2; in->next += 2) *out++ = in->next[!big_endian] ? '?' : in->next[big_endian];
  in->next = in->start, in->end = out;
}

static void skip_comment(reader *in) {
  if (take(in, "#"))
    while (left(in) && *in->next != '\n' && *in->next != '\r') in->next++;
}

/* Moves past spaces and comments, and says whether anything follows. */
static int find_word(reader *in) {
  for (skip_comment(in); left(in) && isspace(*in->next); skip_comment(in)) in->next++;
  return left(in) > 0;
}

static int in_word(const reader *in) { return left(in) && !isspace(*in->next) && *in->next != '#'; }

/* Names the word that comes next, with its line, and says what is wrong with it. */
static const char *bad_word(reader *in, const char *what, const char *flaw) {
  size_t line = 1, length = 0;
  for (const unsigned char *c = in->start; c < in->next; c++)
    line += *c == '\n' || (*c == '\r' && c[1] != '\n');
  char word[MAX_QUOTED + 1] = "";
  for (; in_word(in) && length < MAX_QUOTED; in->next++)
    word[length++] = isprint(*in->next) ? (char)*in->next : '?';
  return because("line %zu: %s is \"%s%s\", %s", line, what, word, in_word(in) ? "..." : "", flaw);
}

/* Reads the word that comes next, which must be a whole number within these limits. */
static const char *read_number(reader *in, const char *what, unsigned least, unsigned most,
                               unsigned *number) {
  if (!find_word(in)) return because("the file is truncated: it ends before %s", what);
  unsigned char *word = in->next;
  for (*number = 0; left(in) && isdigit(*in->next); in->next++)
    if (*number <= most) *number = 10 * *number + (unsigned)(*in->next - '0');
  int whole = !in_word(in);
  if (whole && *number >= least && *number <= most) return NULL;
  in->next = word;
  if (!whole) return bad_word(in, what, "but must be a whole number, in digits only");
  char flaw[64];
  if (*number < least) snprintf(flaw, sizeof flaw, "but must be at least %u", least);
  else snprintf(flaw, sizeof flaw, "which is above the maximum of %u", most);
  return bad_word(in, what, flaw);
}

static const char *read_signature(reader *in, int *binary) {
  if (!find_word(in)) return "the file is empty";
  *binary = take(in, "P5");
  if (*binary && in->was_utf16) return "this binary image was saved as UTF-16 text, which ruins it";
  if (*binary || take(in, "P2")) return NULL;
  for (size_t k = 0; k < sizeof OTHER_FORMATS / sizeof *OTHER_FORMATS; k++)
    if (take(in, OTHER_FORMATS[k].signature))
      return because("this is a %s file, not PGM; convert it, as with ImageMagick's "
                     "`convert FILE gray.pgm`", OTHER_FORMATS[k].name);
  if (take(in, "\x1F\x8B")) return "this file is compressed; unpack it with gunzip";
  if (memchr(in->next, 'P', left(in) < 2 ? 0 : 2) && !(in->next[0] && in->next[1]))
    return "this is UTF-16 with no byte-order mark; save it as ASCII";
  return "this is not a PGM file, which starts with P2 or P5";
}

static const char *read_header(reader *in, pgm_image *image) {
  unsigned width, height;
  const char *cause;
  if ((cause = read_number(in, "the width", 1, MAX_PIXELS, &width)) ||
      (cause = read_number(in, "the height", 1, MAX_PIXELS, &height)))
    return cause;
  if (width > MAX_PIXELS / height)
    return because("the image is too large: %u x %u is over %d pixels", width, height, MAX_PIXELS);
  image->width = width, image->height = height;
  return read_number(in, "the value for white", 1, MAX_TWO_BYTES, &image->maximum);
}

static const char *truncated(const pgm_image *image, size_t count) {
  return because("the file is truncated: it has %zu of its %zu x %zu pixels", count, image->width,
                 image->height);
}

/* A wrong size in the header would shear the picture, so what is left over is not ignored. */
static const char *left_over(reader *in, const pgm_image *image) {
  if (take(in, "P2") || take(in, "P5")) return "the file holds more than one image";
  return because("the file has more data than the %zu x %zu pixels that its header states",
                 image->width, image->height);
}

static const char *read_text(reader *in, pgm_image *image) {
  for (size_t i = 0; i < image->width * image->height; i++) {
    if (!find_word(in)) return truncated(image, i);
    unsigned value;
    const char *cause = read_number(in, "a pixel", 0, image->maximum, &value);
    if (cause) return cause;
    image->pixels[i] = (double)value / image->maximum;
  }
  return find_word(in) ? left_over(in, image) : NULL;
}

static const char *read_binary(reader *in, pgm_image *image) {
  size_t count = image->width * image->height, depth = image->maximum > MAX_ONE_BYTE ? 2 : 1;
  /* One character ends the header. So does CRLF, unless the pixels cannot do without its LF. */
  int has_crlf = 0;
  for (const unsigned char *c = in->start; c + 1 < in->next; c++) has_crlf |= !memcmp(c, "\r\n", 2);
  skip_comment(in);
  int needs_lf = !has_crlf && left(in) == 1 + count * depth;
  if ((needs_lf || !take(in, "\r\n")) && left(in)) in->next++;
  if (left(in) < count * depth) return truncated(image, left(in) / depth);
  for (size_t i = 0; i < count; i++, in->next += depth) {
    unsigned value = depth == 2 ? (unsigned)in->next[0] << 8 | in->next[1] : in->next[0];
    if (value > image->maximum)
      return because("the pixel in row %zu, column %zu is %u, which is above the maximum of %u",
                     i / image->width + 1, i % image->width + 1, value, image->maximum);
    image->pixels[i] = (double)value / image->maximum;
  }
  if (!take(in, "\r\n")) take(in, "\n");
  return left(in) ? left_over(in, image) : NULL;
}

static const char *parse(reader *in, pgm_image *image) {
  int binary = 0;
  const char *cause;
  decode(in);
  if ((cause = read_signature(in, &binary)) || (cause = read_header(in, image))) return cause;
  /* A pixel takes a byte or more, so a short file cannot ask for much memory. */
  size_t count = image->width * image->height;
  image->pixels = malloc((count <= left(in) ? count : left(in) + 1) * sizeof *image->pixels);
  if (!image->pixels) return "out of memory";
  return binary ? read_binary(in, image) : read_text(in, image);
}

const char *pgm_read(const char *path, pgm_image *image) {
  *image = (pgm_image){0};
  FILE *file = fopen(path, "rb");
  if (!file) return strerror(errno);
  reader in = {0};
  const char *cause = load(file, &in);
  fclose(file);
  if (!cause) cause = parse(&in, image);
  free(in.start);
  if (cause) free(image->pixels), image->pixels = NULL;
  return cause;
}

const char *pgm_write(const char *path, const pgm_image *image) {
  FILE *file = fopen(path, "wb");
  if (!file) return strerror(errno);
  fprintf(file, "P5\n%zu %zu\n%u\n", image->width, image->height, image->maximum);
  for (size_t i = 0; i < image->width * image->height; i++) {
    int value = (int)lround(fmin(fmax(image->pixels[i], 0), 1) * image->maximum);
    if (image->maximum > MAX_ONE_BYTE) putc(value >> 8, file);
    putc(value & 0xFF, file);
  }
  int failed = ferror(file);
  return fclose(file) || failed ? strerror(errno) : NULL;
}

/* A pipe or a terminal cannot seek. It is left unread, since that could wait for ever. */
static int is_stored(FILE *file) { return file && !fseek(file, 0, SEEK_SET); }

int pgm_same_file(const char *path, const char *other_path) {
  FILE *file = fopen(path, "rb"), *other = fopen(other_path, "rb");
  int same = is_stored(file) && is_stored(other);
  for (int byte = 0; same && byte != EOF;) same = (byte = getc(file)) == getc(other);
  if (file) fclose(file);
  if (other) fclose(other);
  return same;
}
