// The rectangle [0, 2] x [0, 1]: triangles on the left, and clockwise quadrilaterals on the right.
// Its groups overlap in every dimension.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3 Using Progression 1.5;
Transfinite Surface{2};
Recombine Surface{2};

Physical Point("origin", 1) = {1};
Physical Curve("outer wall", 2) = {1:6};
Physical Curve("bottom", 3) = {1, -2};
Physical Curve(4) = {7};
Physical Surface("left", 5) = {1};
Physical Surface("all", 6) = {1, 2};
