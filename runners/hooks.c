// SPDX-License-Identifier: MIT
/* Faults from outside: the user's commands, and vivid's controls. All of this runs in a child. */
#include "device.h"

#include <sys/wait.h>

#include "text.h"

/* vivid's controls for injecting faults. Its source numbers them; no header does. */
#define VIVID_START_ERROR "Inject VIDIOC_STREAMON Error"
#define VIVID_IO_ERROR "Inject Fatal Streaming Error"
#define VIVID_DV_SIGNAL "DV Timings Signal Mode"
#define VIVID_TV_SIGNAL "Standard Signal Mode"
#define VIVID_CLASS 0x00f00000
#define VIVID_NO_SIGNAL 1

static unsigned int need_of(enum hook hook)
{
	return (unsigned int)V4L2T_NEEDS_IO_ERROR << hook;
}

unsigned int hook_commands(void)
{
	unsigned int needs = 0;

	for (enum hook hook = 0; hook < HOOK_RECOVER; hook++)
		needs |= options.hooks[hook] ? need_of(hook) : 0;
	return needs;
}

static const char *vivid_control_name(const struct v4l2t_device *dev, enum hook hook)
{
	const uint32_t caps = v4l2t_facts()->cap.device_caps;
	struct v4l2_input input = { 0 };

	if (hook == HOOK_START_ERROR)
		return VIVID_START_ERROR;
	/* The fatal error does not reach these queues. */
	if (hook == HOOK_IO_ERROR)
		return caps & (V4L2_CAP_META_CAPTURE | V4L2_CAP_TOUCH) ? NULL : VIVID_IO_ERROR;
	if (hook != HOOK_SIGNAL_LOSS || v4l2t_ioctl(dev, VIDIOC_G_INPUT, &input.index) ||
	    v4l2t_ioctl(dev, VIDIOC_ENUMINPUT, &input))
		return NULL;
	return input.capabilities & V4L2_IN_CAP_DV_TIMINGS ? VIVID_DV_SIGNAL :
	       input.capabilities & V4L2_IN_CAP_STD	   ? VIVID_TV_SIGNAL :
							     NULL;
}

static uint32_t vivid_control(const struct v4l2t_device *dev, enum hook hook)
{
	const char *name = vivid_control_name(dev, hook);
	struct v4l2_queryctrl query = { .id = VIVID_CLASS };

	v4l2t_priv_quiet = true;
	do
		query.id |= V4L2_CTRL_FLAG_NEXT_CTRL;
	while (name && !v4l2t_ioctl(dev, VIDIOC_QUERYCTRL, &query) &&
	       strcmp((const char *)query.name, name) != 0);
	v4l2t_priv_quiet = false;
	return name && !strcmp((const char *)query.name, name) ? query.id : 0;
}

void find_builtin_hooks(const struct v4l2t_device *dev)
{
	if (strcmp((const char *)v4l2t_facts()->cap.driver, "vivid") != 0 || *v4l2t_priv->no_io)
		return;
	for (enum hook hook = 0; hook < HOOK_UNPLUG; hook++)
		v4l2t_priv->facts.has |= vivid_control(dev, hook) ? need_of(hook) : 0;
}

static void use_vivid_control(enum hook hook)
{
	const struct v4l2t_device *dev = v4l2t_open(O_NONBLOCK);
	struct v4l2_control control = { .id = vivid_control(dev, hook) };

	if (hook == HOOK_SIGNAL_LOSS && !v4l2t_ioctl(dev, VIDIOC_G_CTRL, &control))
		v4l2t_restore_later(VIDIOC_S_CTRL, &control);
	control.value = VIVID_NO_SIGNAL; /* the others are buttons, which take any value */
	if (v4l2t_ioctl(dev, VIDIOC_S_CTRL, &control))
		v4l2t_broken("vivid refused its control for the %s hook.", hook_names[hook]);
}

/* The command is a process group, so that its own children end with it at the time limit. */
void run_hook_command(enum hook hook)
{
	const double limit_ms = 30000 * v4l2t_priv->scale;
	struct v4l2t_timer timer = v4l2t_timer_for(limit_ms);
	int status = 0;
	pid_t shell;

	setenv("V4L2TEST_DEVICE", v4l2t_priv->path, 1);
	setenv("V4L2TEST_HOOK", hook_names[hook], 1);
	shell = fork();
	if (!shell) {
		setpgid(0, 0);
		signal(SIGPIPE, SIG_DFL);
		signal(SIGXFSZ, SIG_DFL);
		execl("/bin/sh", "sh", "-c", options.hooks[hook], (char *)NULL);
		_exit(127);
	}
	if (shell < 0)
		v4l2t_broken("Cannot fork for the %s hook: %s.", hook_names[hook], strerror(errno));
	setpgid(shell, shell);
	v4l2t_priv->hook_group = shell;
	while (!waitpid(shell, &status, WNOHANG)) {
		if (!v4l2t_timer_running(&timer))
			v4l2t_broken("The %s hook has not ended after %.0f s.", hook_names[hook],
				     limit_ms / 1e3);
		v4l2t_nap(2);
	}
	v4l2t_priv->hook_group = 0;
	if (status)
		v4l2t_broken("The %s hook failed, with status %d.", hook_names[hook],
			     WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

/* On the mock a command runs too, but only the built-in fault can reach the device. */
void cause_fault(enum v4l2t_need fault)
{
	const enum hook hook = __builtin_ctz(fault) - __builtin_ctz(V4L2T_NEEDS_IO_ERROR);

	if (!v4l2t_has(fault))
		v4l2t_skip("%s", v4l2t_priv_why_not(fault));
	if (options.hooks[hook])
		run_hook_command(hook);
	if (v4l2t_priv->backend->inject)
		v4l2t_priv->backend->inject(fault);
	else if (!options.hooks[hook])
		use_vivid_control(hook);
}
