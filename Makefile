# Plain PGXS. Sources and tests are found by wildcard, so a new file needs no line here.

PG_CONFIG ?= pg_config
export PG_CONFIG

EXTENSION = prelevel
EXTVERSION := $(shell sed -n "s/^default_version *= *'\(.*\)'/\1/p" $(EXTENSION).control)

MODULE_big = prelevel
SOURCES := $(sort $(wildcard src/*.c src/*/*.c))
OBJS = $(SOURCES:.c=.o)

# Each folder's C and SQL may use only the folders before it. tools/check-includes reads this line.
FOLDERS = tree gist shred xpath pattern store serve planner scan load api
SQL_PARTS := $(foreach dir,src $(addprefix src/,$(FOLDERS)),$(sort $(wildcard $(dir)/*.sql)))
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
else
all install installcheck:
	$(error PostgreSQL's development files were not found: install them or set PG_CONFIG)
endif

# Changes when PG_CONFIG names another server, whose objects must not be mixed with these.
build/server: FORCE
	@mkdir -p build
	@echo '$(MAJORVERSION) $(includedir_server)' | cmp -s - $@ || \
		echo '$(MAJORVERSION) $(includedir_server)' >$@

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
	clang-format -i $(SOURCES) $(wildcard src/*.h src/*/*.h test/fuzz/*.c test/fuzz/lib/*.[ch] \
		bench/*/*.cpp)

# The server's headers count as system headers, so that only our own code is judged.
tidy: $(SOURCES:=.tidy)
%.c.tidy: FORCE
	@clang-tidy --quiet $*.c -- -std=gnu11 -Wall -fno-caret-diagnostics \
		$(patsubst -I/%,-isystem/%,$(CPPFLAGS))

.PHONY: dist deb test package-check upgrade-check fuzz sanitize demo bench format tidy FORCE
