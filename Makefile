# Plain PGXS. Sources and tests are found by wildcard, so only a new folder needs a word here.

PG_CONFIG ?= pg_config
export PG_CONFIG

EXTENSION = prelevel
EXTVERSION := $(shell sed -n "s/^default_version *= *'\(.*\)'/\1/p" $(EXTENSION).control)

MODULE_big = prelevel

# Each folder's C and SQL may use only the folders before it. tools/check-includes checks that.
FOLDERS = util format tree types gist shred xpath pattern index \
	store/row store/catalog store/identity store/value_index store/relation \
	store/read store/search store/write store/verify store/admin \
	activity serve planner scan explain load api node_rows
source_files = $(foreach dir,src $(addprefix src/,$(FOLDERS)),$(sort $(wildcard $(dir)/*.$(1))))
SOURCES := $(call source_files,c)
OBJS = $(SOURCES:.c=.o)
SQL_PARTS := $(call source_files,sql)
EXTENSION_SCRIPT = $(EXTENSION)--$(EXTVERSION).sql
DATA_built = $(EXTENSION_SCRIPT)
DATA = $(wildcard updates/$(EXTENSION)--*--*.sql)

# "make installcheck" tries the main job on a running server. The other tests need "make test".
REGRESS = installed
REGRESS_OPTS = --load-extension=$(EXTENSION)

PG_CPPFLAGS = -Isrc -include src/compat.h
# C11 in the GNU dialect, because server macros such as copyObject use typeof.
PG_CFLAGS = -std=gnu11 -Wno-declaration-after-statement -MMD -MP
SHLIB_LINK = -lxml2 -lz -lm

# Only what is marked PGDLLEXPORT leaves the library, so calls between its files are direct and
# its names cannot clash with another extension's. PostgreSQL 15 leaves that mark empty.
PG_CFLAGS += -fvisibility=hidden
ifeq ($(shell $(PG_CONFIG) --version 2>/dev/null | grep -c '^PostgreSQL 15'),1)
PG_CPPFLAGS += '-DPGDLLEXPORT=__attribute__((visibility("default")))'
endif

# ASSERTS=1 turns on Assert in our code and in the server's headers. The server need not have it.
ifeq ($(ASSERTS),1)
PG_CPPFLAGS += -DUSE_ASSERT_CHECKING=1
endif

# The JIT gains nothing from inlining these functions, and bitcode would make clang a dependency.
override with_llvm = no

EXTRA_CLEAN = $(OBJS:.o=.d) $(EXTENSION)--*.sql.tmp META.json results build

.DEFAULT_GOAL := all

# "make test" and "make demo" install PostgreSQL, so they must start without it.
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifneq ($(PGXS),)
include $(PGXS)
-include $(OBJS:.o=.d)
$(OBJS): Makefile build/server
# With this pass, GCC 16.2 takes an argument such as Max(depth, 1) for the constant 1.
NO_BIT_CP := $(shell $(CC) -Werror -fno-ipa-bit-cp -E -x c /dev/null >/dev/null 2>&1 && echo -fno-ipa-bit-cp)
override CFLAGS += $(NO_BIT_CP)
else
all install installcheck:
	$(error PostgreSQL's development files were not found: install them or set PG_CONFIG)
endif

# Changes with PG_CONFIG or ASSERTS, since objects of two such builds must not be mixed.
build/server: FORCE
	@mkdir -p build
	@echo '$(MAJORVERSION) $(includedir_server) $(ASSERTS)' >$@.tmp
	@if cmp -s $@.tmp $@; then rm $@.tmp; else mv $@.tmp $@; fi

# Joined on every run, because no timestamp shows that a part was removed.
$(EXTENSION_SCRIPT): FORCE
	@awk 'FNR == 1 && NR > 1 { print "" } { print }' $(SQL_PARTS) >$@.tmp
	@if cmp -s $@.tmp $@; then rm $@.tmp; else mv $@.tmp $@; fi

all: META.json
META.json: META.json.in $(EXTENSION).control
	sed 's/@VERSION@/$(EXTVERSION)/' $< >$@

dist: META.json $(EXTENSION_SCRIPT)
	@tools/make-dist $(EXTENSION)-$(EXTVERSION) $^

deb:
	@tools/make-deb $(EXTVERSION)

# ONLY and FILE reach the scripts through the environment, where any file name is safe.
override FILE := $(value FILE)
export FILE

test:
	@test/run

package-check:
	@test/package-check

upgrade-check:
	@test/upgrade-check "$$FROM"

fuzz:
	@test/fuzz/run

sanitize:
	@test/sanitize

demo:
	@demo/run

bench:
	@bench/speed/run

format:
	clang-format -i $(SOURCES) $(call source_files,h) \
		$(wildcard test/fuzz/*.c test/fuzz/lib/*.[ch] test/lib/*.c bench/*/*.cpp)

folders:
	@echo $(FOLDERS)

# The server's headers count as system headers, so that only our own code is judged.
tidy: $(SOURCES:=.tidy)
%.c.tidy: FORCE
	@clang-tidy --quiet $*.c -- -std=gnu11 -Wall -fno-caret-diagnostics \
		$(patsubst -I/%,-isystem/%,$(CPPFLAGS))

.PHONY: dist deb test package-check upgrade-check fuzz sanitize demo bench format folders tidy FORCE
