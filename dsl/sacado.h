// Sacado's SFad, without Teuchos and Kokkos.
//
// As Trilinos configures it, Sacado includes both. Their static initialisers and inline functions
// would then be compiled for each instruction set, and run on processors that lack it.
#pragma once

#define TRILINOS_NO_CONFIG_H
#define HAVE_SACADO_CXX11
#define HAS_C99_TR1_CMATH
#define SACADO_NEW_FAD_DESIGN_IS_DEFAULT

#include <Sacado_Fad_Exp_SFad.hpp>
