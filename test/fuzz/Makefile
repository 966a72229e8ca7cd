# Builds a libFuzzer program from each C file here. Run from the top of the checkout, by "make fuzz".

PG_CONFIG ?= pg_config
OUT = build/fuzz

CC = clang
CPPFLAGS := -Isrc -Itest/fuzz -include src/compat.h -D_GNU_SOURCE \
	-isystem $(shell $(PG_CONFIG) --includedir-server) $(shell xml2-config --cflags)
CFLAGS = -std=gnu11 -g -O1 -fno-omit-frame-pointer -fno-strict-aliasing -Wno-ignored-attributes -MMD -MP \
	-fsanitize=address,undefined -fno-sanitize-recover=all
SERVER_LIBRARIES := $(addprefix $(shell $(PG_CONFIG) --pkglibdir)/,libpgcommon.a libpgport.a)

FOLDERS = util format tree types shred xpath pattern
KEY_SOURCES = $(addprefix src/,index/document_keys.c index/key_query.c index/key_set.c index/marks.c \
	index/rules.c store/row/content.c store/row/row.c store/row/value_keys.c)
LIBRARY := $(patsubst %.c,$(OUT)/%.o,$(wildcard $(FOLDERS:%=src/%/*.c)) $(KEY_SOURCES))
SHIM := $(patsubst %.c,$(OUT)/%.o,$(wildcard test/fuzz/lib/*.c))
TARGETS := $(patsubst test/fuzz/%.c,$(OUT)/%,$(wildcard test/fuzz/*.c))

all: $(TARGETS)

$(OUT)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -fsanitize=fuzzer-no-link -c -o $@ $<

# An archive, so that the files with SQL functions stay out.
$(OUT)/prelevel.a: $(LIBRARY)
	rm -f $@ && $(AR) rcs $@ $^

$(TARGETS): $(OUT)/%: $(OUT)/test/fuzz/%.o $(SHIM) $(OUT)/prelevel.a
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(SERVER_LIBRARIES) -lxml2 -lm

-include $(wildcard $(OUT)/src/*/*.d $(OUT)/src/*/*/*.d $(OUT)/test/fuzz/*.d $(OUT)/test/fuzz/lib/*.d)
