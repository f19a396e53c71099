# Builds xtree by PGXS.
#
#   make, make install   the library and the extensions' SQL
#   make NO_URING=1      the same without liburing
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

ifdef NO_URING
PG_CPPFLAGS += -DXT_NO_URING
else
SHLIB_LINK += -luring
endif

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
# The JIT compiler inlines nothing of an access method, so bitcode is useless.
override with_llvm = no
include $(PGXS)

# PGXS names dependency files by base name, which two folders may share.
build/obj/%.o: $(top)src/%.c build/flags
	@$(MKDIR_P) $(@D)
	$(CC) $(CFLAGS) $(CPPFLAGS) -MMD -MP -c -o $@ $<

-include $(OBJS:.o=.d)

# Each of these files changes only when its text does, so that other flags
# recompile, and a removed source relinks.
record = $(MKDIR_P) $(@D); echo '$(1)' | cmp -s - $@ || echo '$(1)' > $@

build/flags: FORCE
	@$(call record,$(CC) $(CFLAGS) $(CPPFLAGS))

build/objects: FORCE
	@$(call record,$(OBJS))

$(shlib): build/objects

RELEASE = xtree-$(shell sed -n 's/^  "version": "\(.*\)",$$/\1/p' $(top)META.json)

dist:
	git -C $(top) archive --prefix=$(RELEASE)/ --output='$(CURDIR)/$(RELEASE).zip' HEAD

.PHONY: dist FORCE
