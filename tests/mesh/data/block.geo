// Two blocks of tetrahedra, one with a round hole, and a group in every dimension.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 0.5}; Box(2) = {1, 0, 0, 1, 1, 0.5};
Cylinder(3) = {0.5, 0.5, 0, 0, 0, 0.5, 0.2};
BooleanDifference{Volume{1}; Delete;}{Volume{3}; Delete;}
Coherence;
Mesh.MeshSizeMin = 0.3; Mesh.MeshSizeMax = 0.45;

Physical Point("corner", 1) = Point In BoundingBox{-0.1, -0.1, -0.1, 0.1, 0.1, 0.1};
Physical Curve("edge", 2) = Curve In BoundingBox{-0.1, -0.1, -0.1, 2.1, 0.1, 0.1};
Physical Surface("floor", 3) = Surface In BoundingBox{-0.1, -0.1, -0.1, 2.1, 1.1, 0.1};
Physical Surface(4) = Surface In BoundingBox{0.9, -0.1, -0.1, 1.1, 1.1, 0.6};
Physical Volume("holed", 5) = {1};
Physical Volume("plain", 6) = {2};
