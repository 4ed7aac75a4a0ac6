"""msc-plus: our own portfolio of searches. It is not the paper's algorithm.

`probing` learns what kind of function it has, `searches/` are the methods that it can use, and `planning/`
decides which of them comes next. All work in the standard box.
"""
