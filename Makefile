EXTENSION = xtree xtree_cube
DATA = xtree--1.0.sql xtree_cube--1.0.sql
MODULE_big = xtree
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))

PG_CPPFLAGS = -iquote $(srcdir)/src
PG_CFLAGS = -std=gnu11 -ffp-contract=off -fno-math-errno -fno-semantic-interposition

ifdef NO_URING
PG_CPPFLAGS += -DXT_NO_URING
else
SHLIB_LINK += -luring
endif

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
override with_llvm = no
override autodepend = yes
include $(PGXS)
