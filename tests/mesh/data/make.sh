#!/bin/sh
# Makes the meshes in this folder again from their .geo files. Needs gmsh.
set -eu
cd "$(dirname "$0")"

# mesh NAME OPTION... meshes the .geo file that NAME starts with.
mesh() {
  name=$1
  shift
  gmsh -3 -v 2 "${name%%_*}.geo" -o "$name.msh" "$@"
}
incomplete='Mesh.SecondOrderIncomplete = 1;'

mesh plate_41 -format msh41
mesh plate_41_binary -format msh41 -bin
mesh plate_41_all -format msh41 -save_all -save_parametric
mesh plate_41_partitioned -format msh41 -part 2
mesh plate_41_quadratic -format msh41 -order 2
mesh plate_22 -format msh22
mesh plate_22_binary -format msh22 -bin
mesh plate_22_parametric -format msh22 -save_parametric
mesh plate_22_incomplete -format msh22 -order 2 -string "$incomplete"
mesh plate_22_all -format msh22 -save_all
mesh hybrid_linear -format msh22
mesh hybrid_quadratic -format msh22 -order 2
mesh hybrid_incomplete -format msh22 -order 2 -string "$incomplete"
mesh pipe_quadratic -format msh22 -order 2
mesh pipe_incomplete -format msh22 -order 2 -string "$incomplete"
mesh pipe_cubic -format msh22 -order 3
mesh pipe_cubic_incomplete -format msh22 -order 3 -string "$incomplete"
mesh tile_41 -format msh41
mesh tile_41_binary -format msh41 -bin
mesh tile_22 -format msh22
mesh tile_22_binary -format msh22 -bin
mesh tile_quartic -format msh41 -order 4
mesh wedge_cubic -format msh41 -order 3
mesh corner_order8 -format msh41 -order 8
mesh block_41 -format msh41
mesh block_41_binary -format msh41 -bin -order 2
mesh block_22_binary -format msh22 -bin
