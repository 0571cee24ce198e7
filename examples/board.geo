// A circuit board with a heater and a chip. Mesh it with: gmsh -2 board.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
Rectangle(2) = {0.4, 0.2, 0, 0.4, 0.6};
Rectangle(3) = {1.2, 0.3, 0, 0.5, 0.4};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2, 3}; };
Coherence;

Physical Surface("heater") = {2};
Physical Surface("chip") = {3};
Physical Surface("board") = {4};
Physical Curve("inlet") = Curve In BoundingBox{-0.1, -0.1, -0.1, 0.1, 1.1, 0.1};
Physical Curve("sink") = Curve In BoundingBox{1.9, -0.1, -0.1, 2.1, 1.1, 0.1};
Mesh.MeshSizeMax = 0.1;
