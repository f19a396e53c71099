# libFuzzer targets for everything that parses a file or a geometry.
#
#   make check                                     a few seconds each
#   make check TARGETS=node_fuzz FUZZ_SECONDS=600  one of them, for longer
#
# What a run learns is kept in build/<target>.corpus.  An input that fails is
# saved in build/, and is run again by giving it to build/<target>.

ROOT := ../..
FUZZ_SECONDS ?= 3
TARGETS ?= $(basename $(wildcard *_fuzz.c))

CC := clang
FLAGS := -std=gnu11 -D_GNU_SOURCE -O1 -gline-tables-only -Wall -Wextra -Werror \
	-Wno-unused-parameter -iquote $(ROOT)/src -iquote ../unit \
	-fsanitize=address,undefined -fno-sanitize-recover=all
GUIDED := -fsanitize=fuzzer-no-link

LIBS := -lm

STORE := $(filter-out posix% uring.c epochs.c,$(notdir $(wildcard $(ROOT)/src/storage/*.c)))
TREE := batch encode kernels nearest node ordinates search ties tree
STORE_OBJECTS := $(STORE:%.c=build/storage/%.o) build/support/model.o build/sample_store.o
NODE_OBJECTS := $(TREE:%=build/tree/%.o) \
	$(patsubst %,build/storage/%.o,bytes crc32c mapping seal status)
OUTLINE_OBJECTS := $(patsubst $(ROOT)/src/%.c,build/%.o,$(wildcard $(ROOT)/src/outline/*.c)) \
	build/support/drawing.o build/support/lattice.o build/storage/bytes.o build/storage/status.o

# The sanitizer cannot always place its shadow memory under address randomization.
RUNNER := $(shell setarch -R true 2>/dev/null && echo setarch -R)

.PHONY: all check clean $(TARGETS:%=run-%)
all: $(TARGETS:%=build/%)
check: $(TARGETS:%=run-%)
clean:
	rm -rf build

$(TARGETS:%=run-%): run-%: build/%
	@mkdir -p $<.corpus
	@$(RUNNER) $< -max_total_time=$(FUZZ_SECONDS) -max_len=8192 -len_control=0 -timeout=60 \
		-artifact_prefix=$<- $<.corpus >$<.log 2>&1 || \
		{ tail -n 60 $<.log; echo "fuzz: $* FAILED"; exit 1; }
	@echo "fuzz: $*: $$(tail -n 1 $<.log)"

build/node_fuzz: $(NODE_OBJECTS)
build/outline_fuzz: $(OUTLINE_OBJECTS)
build/globe_fuzz: $(OUTLINE_OBJECTS) build/support/atlas.o
$(filter-out build/node_fuzz build/outline_fuzz build/globe_fuzz,$(TARGETS:%=build/%)): $(STORE_OBJECTS)
$(TARGETS:%=build/%): %: %.o build/support/disk.o
	$(CC) $(FLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBS)

build/support/%.o: ../unit/support/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) -MMD -MP -c -o $@ $<

build/%.o: $(ROOT)/src/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(GUIDED) -MMD -MP -c -o $@ $<

build/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(GUIDED) -MMD -MP -c -o $@ $<

-include $(wildcard build/*.d build/*/*.d)
