"""Writing runs in the formats of other tools, with a module for each format."""
