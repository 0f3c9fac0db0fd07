// The unit square with a round hole of radius 1/4, periodic along both axes.
h = 0.3;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {1, 1, 0, h}; Point(4) = {0, 1, 0, h};
Point(5) = {0.5, 0.5, 0}; Point(6) = {0.75, 0.5, 0, h}; Point(7) = {0.5, 0.75, 0, h};
Point(8) = {0.25, 0.5, 0, h}; Point(9) = {0.5, 0.25, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 8}; Circle(7) = {8, 5, 9}; Circle(8) = {9, 5, 6};
Curve Loop(1) = {1, 2, -3, -4}; Curve Loop(2) = {5:8}; Plane Surface(1) = {1, 2};
Periodic Curve{2} = {4} Translate {1, 0, 0};
Periodic Curve{3} = {1} Translate {0, 1, 0};

Physical Curve("left", 1) = {4};
Physical Curve("walls", 2) = {1:8};
Physical Surface("tile", 3) = {1};
