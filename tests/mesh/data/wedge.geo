// A sixth of a cylinder of radius 1 and height 1, whose flat sides are periodic by a rotation about
// its axis.
h = 1;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {Cos(Pi / 3), Sin(Pi / 3), 0, h};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {1, 3};
Curve Loop(1) = {1, 2, -3}; Plane Surface(1) = {1};
parts[] = Extrude {0, 0, 1} { Surface{1}; };
Periodic Surface{parts[4]} = {parts[2]} Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 3};
Physical Volume("wedge", 1) = {parts[1]};
