# Builds bench/engine, which measures the store and the tree without a server.
# Run it as: bench/engine SCRATCH-DIRECTORY

# The same code generation as the extension's.
CFLAGS := -std=gnu11 -O2 -fPIC -fno-strict-aliasing -fwrapv -ffp-contract=off \
	-fno-math-errno -fno-semantic-interposition -Wall -Wextra -Wno-unused-parameter
CPPFLAGS := -D_GNU_SOURCE -DNDEBUG -DXT_NO_URING -iquote ../src -iquote ../test/unit
LDLIBS := -lm

SOURCES := $(wildcard ../src/storage/*.c ../src/tree/*.c)
OBJECTS := $(SOURCES:../src/%.c=build/%.o) build/support/posix_platform.o build/engine.o

engine: $(OBJECTS)
	$(CC) -o $@ $^ $(LDLIBS)

build/%.o: ../src/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) -MMD -MP -c -o $@ $<

build/support/%.o: ../test/unit/support/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) -MMD -MP -c -o $@ $<

build/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) -MMD -MP -c -o $@ $<

.PHONY: clean
clean:
	rm -rf build engine

-include $(OBJECTS:.o=.d)
