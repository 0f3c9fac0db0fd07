// The main function of the suites, for Catch2 2.
#define CATCH_CONFIG_MAIN
#include "tests/support/catch.h"
