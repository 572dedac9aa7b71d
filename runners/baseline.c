// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "baseline.h"
#include "text.h"

#define MAX_FIELDS 32

struct parser {
	char *at;
	unsigned int line, row_line;
	char *fields[MAX_FIELDS];
	int field_count, name_column, verdict_column;
	name_test is_case;
};

/* The ASCII that a character stands for in a file that an editor has been at; 0 to leave it out. */
static char fold(unsigned int code)
{
	if (code == 0xfeff || code == 0x200b)
		return 0;
	if (code == 0xa0 || code == 0x202f || code == 0x3000)
		return ' ';
	if (code == 0x2018 || code == 0x2019 || code == 0x201c || code == 0x201d)
		return '\'';
	return (char)(code && code < 0x80 ? tolower((int)code) : '?');
}

/* Names and verdicts are ASCII, so any other character only has to stay out of the way. */
static unsigned int next_code(const unsigned char **at, const unsigned char *end, int utf16_high)
{
	const unsigned char *byte = *at;
	const long left = end - byte;

	if (utf16_high >= 0 && left >= 2) {
		*at += 2;
		return (unsigned int)byte[utf16_high] << 8 | byte[!utf16_high];
	}
	if ((*byte & 0xf0) == 0xe0 && left >= 3 && (byte[1] & 0xc0) == 0x80 &&
	    (byte[2] & 0xc0) == 0x80) {
		*at += 3;
		return (*byte & 0xfu) << 12 | (byte[1] & 0x3fu) << 6 | (byte[2] & 0x3fu);
	}
	*at += *byte == 0xc2 && left >= 2 && byte[1] >= 0xa0 ? 2 : 1;
	return (*at)[-1];
}

static char *decode(const char *bytes, size_t length)
{
	const unsigned char *at = (const unsigned char *)bytes, *end = at + length;
	char *plain = resize(NULL, length + 1, 1), *out = plain;
	const char *zero = memchr(bytes, 0, length < 8 ? length : 8);
	int utf16_high = -1;
	unsigned int last = 0;

	/* Without a byte-order mark, the zero half of an early ASCII letter shows UTF-16. */
	if (length >= 2 && at[0] + at[1] == 0xff + 0xfe)
		utf16_high = at[0] == 0xff;
	else if (zero)
		utf16_high = (int)((zero - bytes) % 2);
	while (at < end) {
		const unsigned int code = next_code(&at, end, utf16_high);

		if (code == 0x1a && at == end) /* DOS's end of file */
			break;
		if (code == '\r')
			*out++ = '\n';
		else if (fold(code) && !(code == '\n' && last == '\r'))
			*out++ = fold(code);
		last = code;
	}
	*out = 0;
	return plain;
}

static char *trim(char *field)
{
	char *end = field + strlen(field);

	while (end > field && strchr(" \"'\n", end[-1]))
		*--end = 0;
	return field + strspn(field, " \"'\n");
}

/* A spreadsheet quotes a cell that holds a separator or a line break. False if it never closes. */
static bool skip_quoted(struct parser *parser)
{
	parser->at += strspn(parser->at, " ");
	while (*parser->at == '"') {
		for (parser->at++; *parser->at != '"'; parser->at++) {
			if (!*parser->at)
				return false;
			parser->line += *parser->at == '\n';
		}
		parser->at++;
	}
	return true;
}

/* Splits the next row in place. A comment ends it, even one that a spreadsheet has quoted. */
static bool split_row(struct parser *parser)
{
	bool comment = false;
	char separator;

	parser->field_count = 0;
	parser->row_line = parser->line;
	do {
		char *field = parser->at;

		if (!skip_quoted(parser))
			return false;
		parser->at += strcspn(parser->at, ",;\t\n#");
		if (*parser->at == '#') {
			*parser->at++ = 0;
			parser->at += strcspn(parser->at, "\n");
		}
		separator = *parser->at;
		if (separator)
			*parser->at++ = 0;
		field = trim(field);
		comment |= *field == '#';
		if (!comment && parser->field_count < MAX_FIELDS)
			parser->fields[parser->field_count++] = field;
	} while (separator && separator != '\n');
	parser->line++;
	return true;
}

static enum verdict verdict_named(const char *word)
{
	for (int verdict = 0; verdict < VERDICT_UNLISTED; verdict++)
		if (!strcmp(word, verdict_names[verdict]))
			return verdict;
	return VERDICT_UNLISTED;
}

const char *case_part(const char *name)
{
	const char *dot = strrchr(name, '.');

	return dot ? dot + 1 : name;
}

static int column_with(const struct parser *parser, const char *const *words, int except)
{
	for (; *words; words++)
		for (int i = 0; i < parser->field_count; i++)
			if (i != except && strstr(parser->fields[i], *words))
				return i;
	return -1;
}

/* A header row says which columns to read. */
static bool take_header(struct parser *parser)
{
	static const char *const verdicts[] = { "verdict", "result",  "expect",
						"status",  "outcome", NULL };
	static const char *const names[] = { "name", "case", "test", "rule", NULL };
	const int verdict = column_with(parser, verdicts, -1),
		  name = column_with(parser, names, verdict);

	for (int i = 0; i < parser->field_count; i++)
		if (parser->is_case(case_part(parser->fields[i])) ||
		    verdict_named(parser->fields[i]) != VERDICT_UNLISTED)
			return false;
	if (verdict < 0 || name < 0)
		return false;
	parser->name_column = name;
	parser->verdict_column = verdict;
	return true;
}

static char *field_from(const struct parser *parser, int *column)
{
	while (*column < parser->field_count && !*parser->fields[*column])
		++*column;
	return *column < parser->field_count ? parser->fields[*column] : NULL;
}

/* Finds the row's name and verdict. With no header they are the first two cells that hold text. */
static char *pick_fields(struct parser *parser, const char **word)
{
	int column = 0;
	char *name = field_from(parser, &column), *inner;

	if (!name)
		return NULL;
	if (parser->name_column >= 0 && parser->name_column < parser->field_count &&
	    parser->verdict_column < parser->field_count &&
	    verdict_named(parser->fields[parser->verdict_column]) != VERDICT_UNLISTED) {
		*word = parser->fields[parser->verdict_column];
		return parser->fields[parser->name_column];
	}
	for (int i = parser->field_count - 1; i >= 0; i--)
		if (parser->is_case(case_part(parser->fields[i])))
			column = i;
	/* Text in an extra column alone is a remark. */
	if (column > 1 && !parser->is_case(case_part(parser->fields[column])) &&
	    column != parser->name_column)
		return NULL;
	name = parser->fields[column++];
	*word = column < parser->field_count && *parser->fields[column] ?
			parser->fields[column] :
			field_from(parser, &column);
	/* A whole row in one cell, or spaces for the separator. */
	inner = *word ? NULL : strpbrk(name, ",;\t") ? strpbrk(name, ",;\t") : strchr(name, ' ');
	if (inner) {
		*inner++ = 0;
		inner[strcspn(inner, ",;\t")] = 0;
		*word = trim(inner);
	}
	return trim(name);
}

static bool looks_like_a_name(const char *name)
{
	return strchr(name, '_') && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_.")];
}

static char *parse_rows(struct baseline *baseline, struct parser *parser)
{
	unsigned int first_title = 0;
	size_t room = 0;

	while (*parser->at) {
		const char *name, *word = NULL;

		if (!split_row(parser))
			return printable("line %u: a quote is never closed", parser->row_line);
		name = take_header(parser) ? NULL : pick_fields(parser, &word);
		if (!name)
			continue;
		if (!word || verdict_named(word) == VERDICT_UNLISTED || !*name) {
			if (!baseline->count && !parser->is_case(case_part(name)) &&
			    !(word && looks_like_a_name(name))) {
				first_title = first_title ? first_title : parser->row_line;
				continue;
			}
			if (!word || !*name)
				return printable("line %u: expected a name and a verdict, but "
						 "found only \"%.60s\"",
						 parser->row_line, word ? word : name);
			return printable("line %u: unknown verdict \"%.60s\" for %.60s: use pass, "
					 "warn, fail, timeout, skip, broken or flake",
					 parser->row_line, word, name);
		}
		if (baseline->count == room) {
			room = 2 * room + 64;
			baseline->entries =
				resize(baseline->entries, room, sizeof(*baseline->entries));
		}
		baseline->entries[baseline->count++] =
			(struct baseline_entry){ text("%s", name), verdict_named(word),
						 parser->row_line };
	}
	if (first_title && !baseline->count && parser->name_column < 0)
		return printable("line %u: not a baseline: no line has the form name,verdict",
				 first_title);
	return NULL;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct baseline_entry *)a)->name,
		      ((const struct baseline_entry *)b)->name);
}

static int by_name_and_line(const void *a, const void *b)
{
	const int order = by_name(a, b);

	return order ? order :
		       (int)((const struct baseline_entry *)a)->line -
			       (int)((const struct baseline_entry *)b)->line;
}

char *parse_baseline(struct baseline *baseline, const char *bytes, size_t length, name_test is_case)
{
	char *plain = decode(bytes, length), *error;
	struct parser parser = { .at = plain, .line = 1, .name_column = -1, .is_case = is_case };

	*baseline = (struct baseline){ 0 };
	error = parse_rows(baseline, &parser);
	free(plain);
	if (baseline->count)
		qsort(baseline->entries, baseline->count, sizeof(*baseline->entries),
		      by_name_and_line);
	for (size_t i = 1; i < baseline->count && !error; i++) {
		const struct baseline_entry *entry = &baseline->entries[i];

		if (!by_name(entry, entry - 1) && entry->verdict != entry[-1].verdict)
			error = printable("line %u: %.60s is %s here, but %s on line %u",
					  entry->line, entry->name, verdict_names[entry->verdict],
					  verdict_names[entry[-1].verdict], entry[-1].line);
	}
	if (error)
		free_baseline(baseline);
	return error;
}

void free_baseline(struct baseline *baseline)
{
	while (baseline->count)
		free(baseline->entries[--baseline->count].name);
	free(baseline->entries);
	baseline->entries = NULL;
}

static enum verdict look_up(const struct baseline *baseline, char *name)
{
	const struct baseline_entry key = { .name = name };
	const struct baseline_entry *entry =
		baseline->count ?
			bsearch(&key, baseline->entries, baseline->count, sizeof(key), by_name) :
			NULL;

	free(name);
	return entry ? entry->verdict : VERDICT_UNLISTED;
}

enum verdict expected_verdict(const struct baseline *baseline, const char *label, const char *name)
{
	const enum verdict own = look_up(baseline, text("%s.%s", label, name));

	return own != VERDICT_UNLISTED ? own : look_up(baseline, text("%s", name));
}

/* An entry for a device that was not tested survives, as does one for a case that was not run. */
static bool is_replaced(const struct run_report *run, const char *name)
{
	const char *test = case_part(name);

	for (const struct device_report *device = run->devices; device < run->devices + run->count;
	     device++) {
		const size_t length = strlen(device->label);

		if (test != name &&
		    (test != name + length + 1 || strncmp(name, device->label, length) != 0))
			continue;
		for (size_t i = 0; i < device->count; i++)
			if (!strcmp(device->results[i].name, test))
				return true;
	}
	return false;
}

void write_baseline(FILE *out, const struct run_report *run, const struct baseline *old)
{
	fputs("# v4l2test baseline, format 1: name,verdict\n", out);
	for (const struct device_report *device = run->devices; device < run->devices + run->count;
	     device++) {
		fprintf(out, "# %s: driver %s, Linux %s\n", device->path, device->driver,
			run->kernel);
		for (const struct result *result = device->results;
		     result < device->results + device->count; result++) {
			const bool flake =
				is_unsteady(result) || is_inconclusive(result) || result->by_chance;

			fprintf(out, "%s%s%s,%s\n", run->count > 1 ? device->label : "",
				run->count > 1 ? "." : "", result->name,
				verdict_names[flake ? VERDICT_FLAKE : result->verdict]);
		}
	}
	for (size_t i = 0; i < old->count; i++)
		if (!is_replaced(run, old->entries[i].name))
			fprintf(out, "%s,%s\n", old->entries[i].name,
				verdict_names[old->entries[i].verdict]);
}
