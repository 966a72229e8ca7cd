/* The functions of the xml2 extension that have a stand-in. */
#ifndef PRELEVEL_SERVE_XML2_H
#define PRELEVEL_SERVE_XML2_H

/* xpath_nodeset() has the most. A call of a stand-in makes up the number with NULLs. */
#define XML2_ARGUMENTS 4

/* The name of the function's stand-in, or NULL if it is not one of them. */
extern const char *xml2_stand_in(Oid function);

/* Its name in xml2, or NULL likewise. */
extern const char *xml2_symbol(Oid function);

#endif
