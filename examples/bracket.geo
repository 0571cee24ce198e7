// A shelf bracket with a hole. Mesh it with: gmsh -3 bracket.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 3, 0.6, 1};
Cylinder(2) = {1, 0, 0.5, 0, 0.6, 0, 0.25};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

Physical Volume("steel") = {3};
Physical Surface("wall") = Surface In BoundingBox{-0.1, -0.1, -0.1, 0.1, 0.7, 1.1};
Physical Surface("top") = Surface In BoundingBox{-0.1, -0.1, 0.9, 3.1, 0.7, 1.1};
Mesh.MeshSizeMax = 0.25;
