"""COCO's own post-processing, kept in a child process and off the network."""
