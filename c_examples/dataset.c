#include "dataset.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* In the order in which they are tried: a comma may be a decimal mark between the first two. */
static const char SEPARATORS[] = "\t;, ";

typedef struct {
  const char *text;
  size_t number; /* from 1; 0 stands for the whole file */
} line;

/* A field that a message may have to quote. */
typedef struct {
  size_t line; /* 0 if there is none */
  char text[32];
} sample;

/* What the numbers of a column have been like. */
typedef struct {
  int has_integer, has_fraction;
  sample maybe_grouped, not_a_label;
} column;

typedef struct {
  const char *path;
  char *text;
  line *lines, current;
  size_t line_count, next; /* next: the index of the first line not yet read */
  char separator;          /* 0 until it is known */
  char decimal;            /* 0 until a number has a decimal mark */
  char *copy, **fields;    /* of the last line that was split */
  size_t count;            /* of its fields */
  column *columns;
} reader;

static void note(sample *kept, const reader *in, const char *field) {
  kept->line = in->current.number;
  snprintf(kept->text, sizeof kept->text, "%s", field);
}

static int fail(const reader *in, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fprintf(stderr, "%s: ", in->path);
  if (in->current.number) fprintf(stderr, "line %zu: ", in->current.number);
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

/* Cuts the text into lines, and keeps those that are not blank. */
static void find_lines(reader *in, char *text) {
  size_t room = 0;
  for (size_t number = 1; *text; number++) {
    char *start = text, *end = start + strcspn(start, "\r\n");
    text = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != 0);
    *end = 0;
    if (!start[strspn(start, " \t,;\"")]) continue;
    if (in->line_count == room) in->lines = resize(in->lines, room = 2 * room + 1, sizeof(line));
    in->lines[in->line_count++] = (line){start, number};
  }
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
  find_lines(in, *text + (strncmp(*text, "\xEF\xBB\xBF", 3) ? 0 : 3));
  return 0;
}

static int is_comment(const char *text) { return !strncmp(text, "# ", 2); } /* unlike "#N/A" */

/* Moves to the next line that is not a comment, and says whether there is one. */
static int next_line(reader *in) {
  while (in->next < in->line_count && is_comment(in->lines[in->next].text)) in->next++;
  if (in->next == in->line_count) return 0;
  in->current = in->lines[in->next++];
  return 1;
}

static char *trim(char *field) {
  size_t length = strlen(field);
  while (length && strchr(" \t", field[length - 1])) field[--length] = 0;
  return field + strspn(field, " \t");
}

/* Cuts a copy of a line into fields without their quotes, and counts them up to the last that is
 * not empty. Returns the number of a field whose quote is not closed, or 0. */
static size_t split(reader *in, const char *text, char separator) {
  size_t size = strlen(text) + 1;
  char *end = in->copy = resize(in->copy, size, 1);
  in->fields = resize(in->fields, size, sizeof *in->fields);
  in->count = 0;
  for (size_t index = 0, more = 1; more; index++) {
    char *field = end;
    int quoted = 0;
    if (separator == ' ') text += strspn(text, " ");
    for (; *text && (quoted || *text != separator); text++) {
      if (*text == '"' && !(quoted && text[1] == '"')) quoted = !quoted;
      else *end++ = *text == '"' ? *text++ : *text;
    }
    if (quoted) return index + 1;
    more = *text++ != 0;
    *end++ = 0;
    in->fields[index] = trim(field);
    if (*in->fields[index]) in->count = index + 1;
  }
  return 0;
}

static int split_current(reader *in) {
  size_t open = split(in, in->current.text, in->separator);
  return open && fail(in, "field %zu opens a quote and does not close it", open);
}

/* The decimal mark in a field, or NULL. A comma is one only between semicolons or tabs. */
static char *find_mark(char *field, char separator) {
  return strpbrk(field, separator == ';' || separator == '\t' ? ".," : ".");
}

static int is_number(char *field, char separator, double *value) {
  char *mark = find_mark(field, separator), written = mark ? *mark : 0, *end;
  if (written == ',' && !isdigit((unsigned char)mark[1])) return 0;
  if (mark) *mark = '.';
  *value = strtod(field, &end);
  int is_plain = *field && !*end && !field[strspn(field, "0123456789+-.eE")];
  if (mark) *mark = written;
  return is_plain && isfinite(*value);
}

/* Splits a line, and counts the numbers in it. */
static size_t count_numbers(reader *in, const char *text, char separator) {
  size_t numbers = 0;
  double value;
  split(in, text, separator);
  for (size_t j = 0; j < in->count; j++) numbers += is_number(in->fields[j], separator, &value);
  return numbers;
}

/* The separator that a line such as "sep=;" names, as spreadsheets write it, or 0. */
static char declared_separator(const char *text) {
  text += *text == '"';
  return strncmp(text, "sep=", 4) ? 0 : text[4];
}

/* Finds the first line that has only numbers, and with it the separator unless that is known. Names
 * may have any punctuation, so they say less about it. Returns its index, or the count of lines. */
static size_t find_first_row(reader *in) {
  const char known[] = {in->separator, 0};
  for (size_t k = in->next; k < in->line_count; k++)
    for (const char *separator = *known ? known : SEPARATORS; *separator; separator++) {
      size_t numbers = count_numbers(in, in->lines[k].text, *separator);
      if (numbers < 2 || numbers < in->count) continue;
      in->separator = *separator;
      return k;
    }
  return in->line_count;
}

/* The first separator outside quotes, for a file that has no line of numbers. */
static char first_separator(const char *text) {
  for (int quoted = 0; *text; text++) {
    quoted ^= *text == '"';
    if (!quoted && strchr(",;\t", *text)) return *text;
  }
  return ',';
}

/* Fails if the current line is not the only one with words before the line `first_row`. */
static int check_for_title(reader *in, size_t first_row) {
  split(in, in->current.text, in->separator);
  const size_t own_width = in->count;
  const size_t width =
      first_row < in->line_count ? count_numbers(in, in->lines[first_row].text, in->separator) : 0;
  /* Without a line of numbers, only the next line can tell. */
  size_t end = width ? first_row : in->next + (in->next < in->line_count);
  for (size_t k = in->next; k < end; k++) {
    const line other = in->lines[k];
    if (is_comment(other.text) || count_numbers(in, other.text, in->separator)) continue;
    if (in->count > own_width && (!width || in->count == width))
      return fail(in, "this is a title above the header in line %zu; remove it, or start it with "
                      "\"# \"", other.number);
    if (in->count == width)
      return fail(in, "line %zu has no numbers either; keep one header, and remove any title or "
                      "units", other.number);
  }
  return 0;
}

/* Makes the header the current line. */
static int find_header(reader *in) {
  if (!next_line(in)) return fail(in, "there is no header");
  in->separator = declared_separator(in->current.text);
  if (in->separator && !next_line(in)) return fail(in, "there is no header");
  const size_t index = --in->next, first_row = find_first_row(in);
  in->next++;
  if (!in->separator) in->separator = first_separator(in->current.text);
  if (first_row != index) return check_for_title(in, first_row);

  /* NumPy writes the header as the last comment before the numbers. */
  const size_t width = in->count;
  if (index > 0 && is_comment(in->lines[index - 1].text)) {
    const line header = {in->lines[index - 1].text + 2, in->lines[index - 1].number};
    if (count_numbers(in, header.text, in->separator) < width && in->count == width) {
      in->current = header;
      in->next = index;
      return 0;
    }
  }
  return fail(in, "these are numbers; add a header that names the columns");
}

static int read_header(reader *in, dataset *data) {
  if (find_header(in) || split_current(in)) return 1;
  if (in->count < 2)
    return fail(in, "the header must name the features and the label, with commas between");
  double value;
  /* Features may be named by years, but this is a row with a gap such as "NA". */
  if (is_number(in->fields[in->count - 1], in->separator, &value) && (value == 0 || value == 1))
    return fail(in, "this ends with a label; add a header that names the columns");
  for (size_t j = 0; j < in->count; j++) {
    if (!*in->fields[j]) return fail(in, "column %zu has no name; name it or remove it", j + 1);
    for (size_t k = 0; k < j; k++)
      if (!strcmp(in->fields[k], in->fields[j]))
        return fail(in, "two columns are named \"%s\"", in->fields[j]);
  }
  data->columns = in->count;
  data->names = in->fields, in->fields = NULL;
  data->text = in->copy, in->copy = NULL;
  return 0;
}

/* Whether a number with this mark could as well be an integer with grouped digits, as 1.200 can. */
static int may_be_grouped(const char *field, const char *mark) {
  field += *field == '-' || *field == '+';
  return *field != '0' && mark > field && mark - field <= 3 && strlen(mark + 1) == 3 &&
         strspn(mark + 1, "0123456789") == 3;
}

static int read_number(reader *in, char *field, const char *name, column *seen, double *value) {
  if (!is_number(field, in->separator, value))
    return fail(in, "%s is \"%s\"; write a finite number, such as -1234.5, or remove the column",
                name, field);
  if (*value != 0 && *value != 1 && !seen->not_a_label.line)
    note(&seen->not_a_label, in, field);
  const char *mark = find_mark(field, in->separator);
  if (!mark) {
    seen->has_integer = 1;
    return 0;
  }
  if (in->decimal && *mark != in->decimal)
    return fail(in, "%s is \"%s\", but earlier numbers have the decimal mark '%c'", name, field,
                in->decimal);
  in->decimal = *mark;
  if (!may_be_grouped(field, mark)) seen->has_fraction = 1;
  else if (!seen->maybe_grouped.line) note(&seen->maybe_grouped, in, field);
  return 0;
}

/* Reads all columns as features, the label too. */
static int read_rows(reader *in, dataset *data) {
  size_t n = data->columns, room = 0;
  in->columns = memset(resize(NULL, n, sizeof(column)), 0, n * sizeof(column));
  for (; next_line(in); data->rows++) {
    if (data->rows == room)
      data->features = resize(data->features, room = 2 * room + 1, n * sizeof(double));
    if (split_current(in)) return 1;
    if (in->count != n)
      return fail(in, "the header has %zu fields, and this has %zu", n, in->count);
    double *row = data->features + data->rows * n;
    for (size_t j = 0; j < n; j++)
      if (read_number(in, in->fields[j], data->names[j], in->columns + j, row + j)) return 1;
  }
  return 0;
}

/* 1.200 is in doubt among integers. Between semicolons, where both marks are common, it also is if
 * no number in the file has a sure fraction. */
static int check_for_grouping(reader *in, const dataset *data) {
  int is_mark_sure = in->separator != ';';
  for (size_t j = 0; j < data->columns; j++) is_mark_sure |= in->columns[j].has_fraction;
  for (size_t j = 0; j < data->columns; j++) {
    const column *seen = in->columns + j;
    if (!seen->maybe_grouped.line || seen->has_fraction || (is_mark_sure && !seen->has_integer))
      continue;
    in->current.number = seen->maybe_grouped.line;
    return fail(in,
                "%s is \"%s\", where '%c' may group thousands; remove it, or add a 0 at the end "
                "if it is a decimal mark",
                data->names[j], seen->maybe_grouped.text, in->decimal);
  }
  return 0;
}

static int is_named_label(const char *name) {
  const char *word = "label";
  while (*word && tolower((unsigned char)*name) == *word) name++, word++;
  return !*word && !*name;
}

/* The label is the column of that name, or else the last, or else the only one of 0s and 1s. */
static int find_label(reader *in, const dataset *data, size_t *label) {
  size_t n = data->columns, named = n, candidates = 0, candidate = 0;
  for (size_t j = 0; j < n; j++) {
    if (is_named_label(data->names[j])) named = j;
    if (!in->columns[j].not_a_label.line) candidates++, candidate = j;
  }
  *label = named < n ? named : n - 1;
  const sample *wrong = &in->columns[*label].not_a_label;
  if (!wrong->line) return 0;
  if (named == n && candidates == 1) {
    *label = candidate;
    fprintf(stderr, "%s: taking %s as the label, since no other column has only 0 and 1\n",
            in->path, data->names[candidate]);
    return 0;
  }
  in->current.number = wrong->line;
  return fail(in, "%s, %s, is the label: it must be 0 or 1, not %s%s",
              *label == n - 1 ? "the last column" : "this column", data->names[*label],
              wrong->text, named < n ? "" : "; to choose another column, name it \"label\"");
}

/* Moves the label's column out of the features. */
static int take_labels(reader *in, dataset *data) {
  size_t n = data->columns, label, positives = 0, kept = 0;
  if (find_label(in, data, &label)) return 1;
  data->labels = resize(NULL, data->rows + 1, sizeof(double));
  for (size_t i = 0; i < data->rows; i++) {
    positives += data->features[i * n + label] == 1;
    data->labels[i] = 2 * data->features[i * n + label] - 1;
    for (size_t j = 0; j < n; j++)
      if (j != label) data->features[kept++] = data->features[i * n + j];
  }
  memmove(data->names + label, data->names + label + 1, (--data->columns - label) * sizeof(char *));
  in->current.number = 0;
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

static int read_file(const char *path, dataset *data, int is_raw) {
  reader in = {.path = path};
  *data = (dataset){0};
  int failed = load(&in, &in.text) || read_header(&in, data) || read_rows(&in, data) ||
               check_for_grouping(&in, data) || take_labels(&in, data) ||
               (!is_raw && standardize(&in, data));
  free(in.text), free(in.lines), free(in.copy), free(in.fields), free(in.columns);
  if (failed) dataset_free(data);
  return failed;
}

int dataset_read(const char *path, dataset *data) { return read_file(path, data, 0); }

int dataset_read_raw(const char *path, dataset *data) { return read_file(path, data, 1); }

void dataset_free(dataset *data) {
  free(data->names);
  free(data->features);
  free(data->labels);
  free(data->text);
}
