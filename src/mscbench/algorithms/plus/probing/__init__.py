"""The few evaluations by which msc-plus learns what kind of function it has."""
