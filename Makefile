# Builds xtree by PGXS.
#
#   make, make install   the library and the extensions' SQL
#   make NO_URING=1      the same without liburing, even if it is installed
#   make installcheck    the tests, against an installed xtree; the regression
#                        and isolation tests need a server that preloads it
#   make dist            a source archive of HEAD, as PGXN wants it

top := $(dir $(firstword $(MAKEFILE_LIST)))
names = $(sort $(basename $(notdir $(wildcard $(top)$(1)))))

EXTENSION = $(call names,*.control)
DATA = $(addsuffix .sql,$(call names,xtree*--*.sql))
MODULE_big = xtree
SOURCES = $(sort $(wildcard $(top)src/*.c $(top)src/*/*.c))
OBJS = $(patsubst $(top)src/%.c,build/obj/%.o,$(SOURCES))
EXTRA_CLEAN = build xtree-*.zip

REGRESS = $(call names,sql/*.sql)
REGRESS_OPTS = --load-extension=postgis --load-extension=xtree
ISOLATION = $(call names,test/specs/*.spec)
ISOLATION_OPTS = $(REGRESS_OPTS) --inputdir=$(srcdir)/test
TAP_TESTS = 1
PROVE_TESTS = test/t/*.pl
override PROVE_FLAGS += -I test/perl

PG_CPPFLAGS = -iquote $(srcdir)/src
# A fused multiply-add would round a distance differently from its operator.
PG_CFLAGS = -std=gnu11 -ffp-contract=off -fno-math-errno -fno-semantic-interposition
SHLIB_LINK = -lm $(filter -llz4 -lzstd,$(LIBS))

PG_CONFIG ?= pg_config
server := $(word 2,$(shell $(PG_CONFIG) --version 2>/dev/null))
# Cleaning and packing compile nothing, so any server will do for them.
ifneq ($(filter-out clean dist,$(or $(MAKECMDGOALS),all)),)
ifeq ($(server),)
$(error cannot run $(PG_CONFIG): install the server's headers, or set PG_CONFIG)
endif
ifeq ($(filter-out 15.0 15.1 15.2 15.3,$(filter 15.% 16% 17% 18%,$(server))),)
$(error xtree needs PostgreSQL 15.4 to 18, but $(PG_CONFIG) is of $(server))
endif
endif

PGXS := $(shell $(PG_CONFIG) --pgxs)
# The JIT compiler inlines nothing of an access method, so bitcode is useless.
override with_llvm = no
# In a build outside the source, make must not find the source's own objects.
override srcdir := $(patsubst %/,%,$(top))
override VPATH =
vpath %.control $(top)
include $(PGXS)

# Warnings in the server's headers are not ours to mend.
override CPPFLAGS += -isystem $(includedir_server)

# The engine's assert() is on whenever the server's Assert() is.
cassert := $(filter -DUSE_ASSERT_CHECKING,$(COPT))$(shell \
	grep '^.define USE_ASSERT_CHECKING' '$(includedir_server)/pg_config.h' 2>/dev/null)
override CPPFLAGS += $(if $(cassert),-UNDEBUG,-DNDEBUG)

uring_probe = int main(void) { struct io_uring ring; return io_uring_queue_init(1, &ring, 0); }
uring := $(if $(NO_URING),,$(shell echo '$(uring_probe)' | $(CC) $(CPPFLAGS) \
	-include liburing.h -x c - $(filter -L%,$(LDFLAGS)) -luring -o /dev/null 2>/dev/null && echo yes))
ifeq ($(uring),yes)
SHLIB_LINK += -luring
else
override CPPFLAGS += -DXT_NO_URING
endif

# PGXS names dependency files by base name, which two folders may share.
build/obj/%.o: $(top)src/%.c build/flags
	@$(MKDIR_P) $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) -MMD -MP -c -o $@ $<

# Packing a vertex's x and y into one register goes through memory, and stalls.
$(filter build/obj/outline/%,$(OBJS)): private override CFLAGS += -fno-tree-slp-vectorize

-include $(OBJS:.o=.d)

# Each of these files changes only when its text does, so that other flags
# recompile, and a removed source relinks.
record = $(MKDIR_P) $(@D); echo '$(1)' | cmp -s - $@ || echo '$(1)' > $@

build/flags: FORCE
	@$(call record,$(server) $(CC) $(CFLAGS) $(CPPFLAGS))

build/objects: FORCE
	@$(call record,$(OBJS))

$(shlib): build/objects

RELEASE = xtree-$(shell sed -n 's/^  "version": "\(.*\)",$$/\1/p' $(top)META.json)

dist:
	git -C $(top) archive --prefix=$(RELEASE)/ --output='$(CURDIR)/$(RELEASE).zip' HEAD

.PHONY: dist FORCE
