// A steel block with a copper spreader and two coolant channels, in metres.
// gmsh -2 cooled_block.geo writes cooled_block.msh.
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, 0.06, 0.04};
Rectangle(2) = {0.026, 0.01, 0, 0.008, 0.03};
Disk(3) = {0.03, 0.012, 0, 0.008};
Disk(4) = {0.011, 0.012, 0, 0.005};
Disk(5) = {0.049, 0.012, 0, 0.005};
BooleanUnion(6) = {Surface{2}; Delete;}{Surface{3}; Delete;};
BooleanDifference(7) = {Surface{1}; Delete;}{Surface{4, 5}; Delete;};
BooleanDifference(8) = {Surface{7}; Delete;}{Surface{6};};
BooleanFragments{Surface{6, 8}; Delete;}{}  // the two materials share their nodes

e = 1e-4;
Physical Surface("copper") = {6};
Physical Surface("steel") = {8};
Physical Curve("chip") = Curve In BoundingBox{0.026 - e, 0.04 - e, -e, 0.034 + e, 0.04 + e, e};
Physical Curve("channels") = {Curve In BoundingBox{e, e, -e, 0.02, 0.02, e},
                              Curve In BoundingBox{0.04, e, -e, 0.06 - e, 0.02, e}};

Mesh.MeshSizeMin = 0.004;
Mesh.MeshSizeMax = 0.004;
Mesh.ElementOrder = 2;  // curved cells
