// The unit disk. Mesh it with: gmsh -2 disk.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Physical Curve("rim") = {1};
Physical Surface("plate") = {1};
Mesh.MeshSizeMax = 0.2;
