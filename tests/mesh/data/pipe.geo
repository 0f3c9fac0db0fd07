// A quarter of a pipe with radii 1 and 2 and length 1, half in hexahedra and half in prisms.
Point(1) = {1, 0, 0}; Point(2) = {1.5, 0, 0}; Point(3) = {2, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3};
Transfinite Curve{1, 2} = 2;
inner[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{3}; Recombine; };
outer[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{2}; Layers{3}; };
Extrude {0, 0, 1} { Surface{inner[1], outer[1]}; Layers{1}; Recombine; }
Physical Volume("pipe", 1) = Volume{:};
