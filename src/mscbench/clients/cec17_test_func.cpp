/* Takes the place of the organisers' file of this name, for entries that include or link it. */
#include "mscbench.h"
