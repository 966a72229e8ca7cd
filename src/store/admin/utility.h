/* What happens before and after each utility statement. */
#ifndef PRELEVEL_STORE_ADMIN_UTILITY_H
#define PRELEVEL_STORE_ADMIN_UTILITY_H

extern void utility_init(void);

#endif
