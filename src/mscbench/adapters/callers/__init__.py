"""The entry points through which scipy, ioh and COCO call our solvers."""
