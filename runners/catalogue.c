// SPDX-License-Identifier: MIT
/* The lists: cases, mocks, and the rule catalogue that docs/rules.md is made from. */
#include "run.h"

#include "text.h"
#include "v4l2test_mock/variants.h"

void list_cases(const struct selection *selection)
{
	for (size_t i = 0; i < selection->count; i++)
		printf("%-40s %s\n", selection->cases[i]->test.name, selection->cases[i]->rule);
}

void list_mocks(void)
{
	for (unsigned int id = 0; id < V4L2T_PRIV_VARIANT_COUNT; id++)
		printf("%-26s %-10s %s\n", v4l2t_priv_variant_name(id),
		       id < V4L2T_PRIV_IS_NO_SIGNAL ? "profile" :
		       id < V4L2T_PRIV_IS_DEAD	    ? "untestable" :
						      "fault",
		       v4l2t_priv_variants[id].description);
}

static bool starts_with(const char *name, const char *prefix)
{
	return !strncmp(name, prefix, strlen(prefix));
}

/* The page of the kernel's V4L2 manual that a rule comes from. The first prefix that fits counts.
 */
static const char *page_of(const char *name)
{
	static const char *const pages[][2] = {
		{ "read_buffers_parm", "vidioc-g-parm" },
		{ "read_", "func-read" },
		{ "write_", "func-write" },
		{ "poll_", "func-poll" },
		{ "select_", "func-select" },
		{ "epoll_", "func-poll" },
		{ "event_sets_exceptfds", "func-select" },
		{ "event_sets_pri", "func-poll" },
		{ "event_", "vidioc-dqevent" },
		{ "stream_off_", "vidioc-streamon" },
		{ "stream_restarts", "vidioc-streamon" },
		{ "stream_frame_", "buffer" },
		{ "stream_sequence_", "buffer" },
		{ "stream_timestamps_", "buffer" },
		{ "stream_dqbuf_", "vidioc-qbuf" },
		{ "stream_sleeper_", "vidioc-qbuf" },
		{ "stream_", "mmap" },
		{ "handle_close_", "func-close" },
		{ "handle_kill_", "func-close" },
		{ "handle_unplug_", "../gen-errors" },
		{ "handle_", "open" },
		{ "m2m_last_", "dev-encoder" },
		{ "m2m_", "dev-mem2mem" },
	};

	for (size_t i = 0; i < COUNT(pages); i++)
		if (starts_with(name, pages[i][0]))
			return pages[i][1];
	return NULL;
}

static void put_row(const struct v4l2t_priv_case *test)
{
	const char *page = page_of(test->test.name);
	const unsigned int hooks = test->needs & V4L2T_PRIV_HOOKS;

	printf("| `%s` | %s", test->test.name, test->rule);
	if (hooks)
		printf(" Needs the `%s` hook.",
		       hook_names[__builtin_ctz(hooks / V4L2T_NEEDS_IO_ERROR)]);
	if (page)
		printf(" | [%s](https://docs.kernel.org/userspace-api/media/v4l/%s.html)",
		       page + strspn(page, "./"), page);
	else
		printf(" |");
	printf(" | %s |\n", test->mainline ? test->mainline : "");
}

void write_catalogue(const struct selection *selection)
{
	static const char *const topics[] = { "read",  "write",	 "poll",   "select", "epoll",
					      "event", "stream", "handle", "m2m" };

	puts("# The rules\n\n"
	     "`v4l2test --list-rules` makes this page from the cases, and `make docs` rewrites "
	     "it.\n\n"
	     "Each rule comes from a page of the kernel's V4L2 manual, or follows from it. Where "
	     "mainline\n"
	     "Linux departs from the page, the last column says how. Unless it is one of the\n"
	     "[real faults](faults.md), both answers pass, and mainline's carries a note.");
	for (size_t topic = 0; topic < COUNT(topics); topic++) {
		printf("\n## %s\n\n| case | rule | page | where mainline departs "
		       "|\n|---|---|---|---|\n",
		       topics[topic]);
		for (size_t i = 0; i < selection->count; i++)
			if (starts_with(selection->cases[i]->test.name, topics[topic]))
				put_row(selection->cases[i]);
	}
}
