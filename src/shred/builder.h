/* Packs nodes, given in document order, into blocks and chunks. */
#ifndef PRELEVEL_SHRED_BUILDER_H
#define PRELEVEL_SHRED_BUILDER_H

#include "shred/names.h"
#include "shred/shred.h"

typedef struct Builder Builder;

/* The document node is already in it. */
extern Builder *builder_create(PartSink *sink);

/* An element's declarations, and then its attributes, must follow it before any other node. */
extern void builder_open_element(Builder *builder, const NameKey *key);
extern void builder_close_element(Builder *builder);
extern void builder_add_declaration(Builder *builder, const NameKey *key);

/* The markup counts only with NAME_HAS_REFERENCES. */
extern void builder_add_attribute(Builder *builder, const NameKey *key, Slice value, Slice markup);

/* Continues the node before, if that is of the same kind. Returns the node's size so far. */
extern size_t builder_add_text(Builder *builder, Tag tag, Slice text);
extern void builder_add_comment(Builder *builder, Slice text);
extern void builder_add_instruction(Builder *builder, const NameKey *key, Slice data);
extern void builder_add_reference(Builder *builder, const NameKey *key, Slice text);

/* After a problem the builder stays safe to call, but cannot be finished. */
extern ShredProblem builder_problem(const Builder *builder);

/* Returns the head. */
extern Slice builder_finish(Builder *builder, uint16 flags, uint16 parser);

#endif
