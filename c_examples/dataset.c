#include "dataset.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const char *path;
  char *rest;     /* the lines not yet read */
  size_t line;    /* the number of the last one read */
  char separator; /* 0 until the header is found */
  char decimal;   /* 0 until a number has a decimal mark */
  char **fields;  /* of the last line */
} reader;

static int fail(const reader *in, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fprintf(stderr, "%s: ", in->path);
  if (in->line) fprintf(stderr, "line %zu: ", in->line);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  return 1;
}

static void *resize(void *block, size_t count, size_t size) {
  block = realloc(block, count * size);
  if (!block) {
    fputs("out of memory\n", stderr);
    exit(1);
  }
  return block;
}

/* If the text has the byte-order mark of UTF-16, replaces it with UTF-8. Returns its size. */
static size_t decode_utf16(char **text, size_t size) {
  const unsigned char *bytes = (unsigned char *)*text;
  if (size < 2 || (memcmp(bytes, "\xFF\xFE", 2) && memcmp(bytes, "\xFE\xFF", 2))) return size;
  size_t high = bytes[0] == 0xFF, length = 0;
  char *out = resize(NULL, size, 2);
  for (size_t i = 2; i + 1 < size; i += 2) {
    unsigned unit = (unsigned)bytes[i + high] << 8 | bytes[i + 1 - high];
    if (unit >> 11 == 0x1B) unit = 0xFFFD; /* half of a surrogate pair */
    int tail = (unit > 0x7F) + (unit > 0x7FF);
    out[length++] = (char)("\x00\xC0\xE0"[tail] | unit >> 6 * tail);
    while (tail--) out[length++] = (char)(0x80 | (unit >> 6 * tail & 0x3F));
  }
  free(*text);
  *text = out;
  return length;
}

static int load(reader *in, char **text) {
  FILE *file = fopen(in->path, "rb");
  if (!file) return fail(in, "%s", strerror(errno));
  size_t size = 0;
  for (size_t room = 4096; !feof(file) && !ferror(file); room *= 2) {
    *text = resize(*text, room + 1, 1);
    size += fread(*text + size, 1, room - size, file);
  }
  int failed = ferror(file) && fail(in, "%s", strerror(errno));
  fclose(file);
  if (failed) return 1;
  size = decode_utf16(text, size);
  if (memchr(*text, 0, size)) return fail(in, "this is not text; save it as CSV in UTF-8");
  (*text)[size] = 0;
  in->rest = *text + (strncmp(*text, "\xEF\xBB\xBF", 3) ? 0 : 3);
  return 0;
}

/* The next line that is neither blank nor a "# comment", or NULL. "#N/A" is not a comment. */
static char *next_line(reader *in) {
  while (*in->rest) {
    char *line = in->rest, *end = line + strcspn(line, "\r\n");
    in->rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != 0);
    in->line++;
    *end = 0;
    if (strncmp(line, "# ", 2) && line[strspn(line, " \t,;\"")]) return line;
  }
  return NULL;
}

static char *trim(char *field) {
  size_t length = strlen(field);
  while (length && strchr(" \t", field[length - 1])) field[--length] = 0;
  return field + strspn(field, " \t");
}

/* Cuts a line into fields without their quotes, and counts them up to the last that is not empty.
 */
static int split(reader *in, char *line, size_t *count) {
  in->fields = resize(in->fields, strlen(line) + 1, sizeof *in->fields);
  *count = 0;
  for (size_t index = 0, more = 1; more; index++) {
    char *field = line, *end = line;
    int quoted = 0;
    for (; *line && (quoted || *line != in->separator); line++) {
      if (*line == '"' && !(quoted && line[1] == '"')) quoted = !quoted;
      else *end++ = *line == '"' ? *line++ : *line;
    }
    if (quoted) return fail(in, "field %zu opens a quote and does not close it", index + 1);
    more = *line++ != 0;
    *end = 0;
    in->fields[index] = trim(field);
    if (*in->fields[index]) *count = index + 1;
  }
  return 0;
}

static int is_number(const char *field, double *value) {
  char *end;
  *value = strtod(field, &end);
  return *field && !*end && !field[strspn(field, "0123456789+-.eE")] && isfinite(*value);
}

/* A comma is a decimal mark only between semicolons, and in a file with no decimal point. */
static int read_number(reader *in, char *field, const char *name, double *value) {
  char *mark = strpbrk(field, in->separator == ';' ? ".," : ".");
  char decimal = mark ? *mark : in->decimal;
  if (in->decimal && decimal != in->decimal)
    return fail(in, "%s is \"%s\", but earlier numbers have the decimal mark '%c'", name, field,
                in->decimal);
  in->decimal = decimal;
  if (mark) *mark = '.';
  if (is_number(field, value)) return 0;
  if (mark) *mark = decimal;
  return fail(in, "%s is \"%s\"; write a finite number, such as -1234.5", name, field);
}

static int read_header(reader *in, dataset *data) {
  char *line = next_line(in);
  if (line && !strncmp(line, "sep=", 4)) line = next_line(in);
  if (!line) return fail(in, "there is no header");
  int quoted = 0;
  for (const char *at = line; *at && !in->separator; at++) {
    quoted ^= *at == '"';
    if (!quoted && strchr(",;\t", *at)) in->separator = *at;
  }
  size_t count;
  if (split(in, line, &count)) return 1;
  if (count < 2)
    return fail(in, "the header must name the features and then the label, with commas between");
  size_t numbers = 0;
  for (size_t j = 0; j < count; j++) {
    double value;
    if (!*in->fields[j]) return fail(in, "column %zu has no name; name it or remove it", j + 1);
    numbers += (size_t)is_number(in->fields[j], &value);
    for (size_t k = 0; k < j && !numbers; k++)
      if (!strcmp(in->fields[k], in->fields[j]))
        return fail(in, "two columns are named \"%s\"", in->fields[j]);
  }
  if (numbers == count) return fail(in, "these are numbers; add a header that names the columns");
  data->columns = count - 1;
  data->names = in->fields;
  in->fields = NULL;
  return 0;
}

static int read_rows(reader *in, dataset *data) {
  size_t n = data->columns, room = 0, positives = 0, count;
  for (char *line; (line = next_line(in)); data->rows++) {
    if (data->rows == room) {
      room = 2 * room + 1;
      data->features = resize(data->features, room, n * sizeof(double));
      data->labels = resize(data->labels, room, sizeof(double));
    }
    if (split(in, line, &count)) return 1;
    if (count != n + 1)
      return fail(in, "the header has %zu fields, and this has %zu", n + 1, count);
    double *row = data->features + data->rows * n, label;
    for (size_t j = 0; j <= n; j++)
      if (read_number(in, in->fields[j], data->names[j], j < n ? row + j : &label)) return 1;
    if (label != 0 && label != 1)
      return fail(in, "the last column, %s, is the label: it must be 0 or 1, not %s",
                  data->names[n], in->fields[n]);
    data->labels[data->rows] = 2 * label - 1;
    positives += label == 1;
  }
  in->line = 0;
  if (!positives || positives == data->rows) return fail(in, "rows of both labels are needed");
  return 0;
}

static int standardize(const reader *in, dataset *data) {
  size_t n = data->columns, rows = data->rows;
  for (size_t j = 0; j < n; j++) {
    /* Counting from the first entry makes a constant column exactly 0. */
    double *column = data->features + j, first = *column, mean = 0, norm = 0;
    for (size_t i = 0; i < rows; i++) mean += (column[i * n] -= first) / (double)rows;
    for (size_t i = 0; i < rows; i++) norm = hypot(norm, column[i * n] -= mean);
    if (!isfinite(norm)) return fail(in, "the numbers in %s are too large", data->names[j]);
    for (size_t i = 0; i < rows && norm > 0; i++) column[i * n] /= norm / sqrt((double)rows);
  }
  return 0;
}

int dataset_read(const char *path, dataset *data) {
  reader in = {.path = path};
  *data = (dataset){0};
  int failed = load(&in, &data->text) || read_header(&in, data) || read_rows(&in, data) ||
               standardize(&in, data);
  free(in.fields);
  if (failed) dataset_free(data);
  return failed;
}

void dataset_free(dataset *data) {
  free(data->names);
  free(data->features);
  free(data->labels);
  free(data->text);
}
