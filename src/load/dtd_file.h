/* Finds and decodes the files of an external DTD. */
#ifndef PRELEVEL_LOAD_DTD_FILE_H
#define PRELEVEL_LOAD_DTD_FILE_H

#include "lib/stringinfo.h"

/* False unless the document's folder has a plain file of this name. The path is set either way. */
extern bool dtd_file_find(const char *document, const char *name, char path[MAXPGPATH]);

/* Appends it as UTF-8 with no declaration. Returns NULL, or else why it cannot be decoded. */
extern char *dtd_file_read(const char *path, StringInfo text);

#endif
