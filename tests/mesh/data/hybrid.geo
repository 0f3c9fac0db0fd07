// The box [0, 2] x [0, 1] x [0, 2]: hexahedra beside prisms, under pyramids and tetrahedra.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1.2, 1, 0}; Point(6) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 2;
Transfinite Surface{1, 2};
Recombine Surface{1};
low[] = Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; Recombine; };
high[] = Extrude {0, 0, 1} { Surface{low[0], low[6]}; };
Mesh.CharacteristicLengthMin = 3;

Physical Curve("rim", 1) = {1, 2};
Physical Surface("floor", 2) = {1, 2};
Physical Surface("skin", 3) = CombinedBoundary{ Volume{:}; };
Physical Surface("deck", 4) = {low[0], low[6]};
Physical Volume("low", 5) = {low[1], low[7]};
Physical Volume("high", 6) = {high[1], high[7]};
