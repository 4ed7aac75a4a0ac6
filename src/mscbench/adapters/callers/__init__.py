"""Our solvers as scipy, ioh and COCO call them."""
