# SPDX-License-Identifier: MIT
# README.md lists the targets, and docs/install.md the variables.

CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)
PREFIX ?= /usr/local
BUILD ?= build
DEVICE ?= mock
STATIC ?= 0
LIBV4L2 ?= $(if $(filter 1,$(STATIC)),0,1)

VERSION := $(shell sed -n 's/^.define V4L2T_VERSION "\(.*\)"/\1/p' v4l2test.h)
NEED := CC='$(CC)' PKG_CONFIG='$(PKG_CONFIG)' tools/need
LIBRARIES := check $(if $(filter 1,$(LIBV4L2)),libv4l2)
BUILD_PACKAGES := gcc libc6-dev pkg-config check $(if $(filter 1,$(LIBV4L2)),libv4l-dev)

WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes
OWN_FLAGS = -std=c11 -D_GNU_SOURCE -I. -Ifixtures -Irunners $(WARNINGS) \
	$(if $(filter 1,$(LIBV4L2)),-DWITH_LIBV4L2) $(shell $(PKG_CONFIG) --cflags $(LIBRARIES))
OWN_LIBS = $(shell $(PKG_CONFIG) $(if $(filter 1,$(STATIC)),--static) --libs $(LIBRARIES)) \
	$(if $(filter 1,$(STATIC)),-static) -pthread

# Cases run in link order. The basic rules come first, so that the first failure names the fault.
FIRST_CASES := $(addprefix cases/,long_run.c prompt.c stream.c stopped.c event.c start.c wake.c \
	ready.c release.c long_read.c write.c file_io.c read_position.c)
LAST_CASES := cases/second_handle.c cases/close.c
CASES := $(FIRST_CASES) $(filter-out $(FIRST_CASES) $(LAST_CASES),$(sort $(wildcard cases/*.c))) \
	$(LAST_CASES)
RUNNER := $(filter-out runners/main.c,$(wildcard runners/*.c runners/explore/*.c))
OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(CASES) $(RUNNER))

.PHONY: all run clean FORCE
.DELETE_ON_ERROR:

all: $(BUILD)/v4l2test

$(BUILD)/v4l2test: $(BUILD)/runners/main.o $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(OWN_LIBS) $(LDLIBS)

$(BUILD)/%.o: %.c $(BUILD)/settings
	@mkdir -p $(@D)
	$(CC) $(OWN_FLAGS) -I$(BUILD) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

# Reproducers are made of the explorer's own steps, so the program holds their text.
$(BUILD)/runners/explore/reproducer.o: $(BUILD)/steps.lines
$(BUILD)/steps.lines: runners/explore/answers.h runners/explore/steps.h $(BUILD)/settings
	sed -e '/^#/d' -e 's/[\\"?]/\\&/g' -e 's/.*/"&",/' $(filter %.h,$^) >$@

# Names a missing package before a compiler can complain, and rebuilds when the settings change.
SETTINGS := $(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $(STATIC) $(LIBV4L2)
$(BUILD)/settings: FORCE
	@$(NEED) --check $(BUILD_PACKAGES)
	@mkdir -p $(@D)
	@echo '$(SETTINGS)' | cmp -s - $@ || echo '$(SETTINGS)' >$@

run:
	@$(NEED) $(BUILD_PACKAGES)
	@$(MAKE) --no-print-directory all
	$(BUILD)/v4l2test -d '$(DEVICE)'

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d) $(BUILD)/runners/main.d
