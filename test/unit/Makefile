# Unit tests of the store, the tree and outlines, as plain programs without a server.
#
#   make check         under AddressSanitizer and UndefinedBehaviorSanitizer
#   make check-tsan    the tests with threads, under ThreadSanitizer
#   make check-arm     cross-compiled for aarch64, under qemu
#   make check-noavx   on an emulated x86-64 without AVX
#
# TESTS="name ..." picks programs, COVERAGE=1 counts lines with gcov, and the
# environment variables XTREE_SEED and XTREE_LONG=1 steer the random tests.

ROOT := ../..
TESTS ?= $(basename $(wildcard *_test.c))

.PHONY: check check-tsan check-arm check-noavx run clean
check:
	@$(MAKE) --no-print-directory run VARIANT=asan
check-tsan:
	@$(MAKE) --no-print-directory run VARIANT=tsan TESTS="$(filter %threads_test,$(TESTS))"
check-arm check-noavx:
	@$(MAKE) --no-print-directory run VARIANT=$(@:check-%=%)
clean:
	rm -rf build

ifdef VARIANT
BUILD := build/$(VARIANT)$(if $(COVERAGE),-coverage)
SOURCES := $(wildcard $(ROOT)/src/storage/*.c $(ROOT)/src/tree/*.c \
	$(ROOT)/src/outline/*.c support/*.c) $(filter-out %_test.c,$(wildcard *.c))
CC := gcc
FLAGS := -std=gnu11 -D_GNU_SOURCE -O1 -pthread -ffp-contract=off -fno-math-errno \
	-Wall -Wextra -Werror -Wno-unused-parameter -iquote $(ROOT)/src -iquote .

LIBS := -lcmocka -luring

ifeq ($(VARIANT),asan)
FLAGS += -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
else ifeq ($(VARIANT),tsan)
# The sanitizer does not model fences, and says so; the pins' release and acquire it does.
FLAGS += -g1 -fsanitize=thread -Wno-tsan
SOURCES := $(filter-out $(ROOT)/src/tree/% $(ROOT)/src/outline/%,$(SOURCES))
# It cannot place its shadow memory under the widest address randomization.
RUNNER := $(shell setarch -R true 2>/dev/null && echo setarch -R)
else ifeq ($(VARIANT),arm)
CC := aarch64-linux-gnu-gcc
FLAGS += -DXT_NO_URING -DXT_EMULATED -I cross
LIBS := -static
RUNNER := qemu-aarch64
else ifeq ($(VARIANT),noavx)
FLAGS += -DXT_EMULATED
RUNNER := qemu-x86_64 -cpu Nehalem
endif
FLAGS += $(if $(COVERAGE),--coverage)

OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(SOURCES:$(ROOT)/%=%))
PROGRAMS := $(TESTS:%=$(BUILD)/%)

# A program's output is shown only if it fails, so that parallel runs stay readable.
.PHONY: $(TESTS:%=run-%)
run: $(TESTS:%=run-%)
$(TESTS:%=run-%): run-%: $(BUILD)/%
	@$(RUNNER) $< >$<.log 2>&1 || { cat $<.log; echo "$(VARIANT): $* FAILED"; exit 1; }
	@echo "$(VARIANT): $*: $$(grep -c ' OK ]' $<.log) passed"
	@grep '^\[  SKIPPED ] [a-z]' $<.log | sort -u

$(PROGRAMS): %: %.o $(BUILD)/library.a
	$(CC) $(FLAGS) -o $@ $^ $(LIBS) -lm

$(BUILD)/library.a: $(OBJECTS)
	rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/src/%.o: $(ROOT)/src/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -MMD -MP -c -o $@ $(abspath $<)

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -MMD -MP -c -o $@ $<

-include $(OBJECTS:.o=.d) $(PROGRAMS:=.d)
endif
