/* mypyc follows nearly every step with code for its failure. Marked as cold, that goes out of the scan's way. */
struct _object;
#define COLD __attribute__((cold)) void
COLD CPy_AddTraceback(const char *, const char *, int, struct _object *);
COLD CPy_TypeErrorTraceback(const char *, const char *, int, struct _object *, const char *, struct _object *);
COLD CPy_AttributeError(const char *, const char *, const char *, const char *, int, struct _object *);
#undef COLD
