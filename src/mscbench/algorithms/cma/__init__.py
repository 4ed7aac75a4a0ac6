"""One CMA-ES, in two engines: `pycma` wraps the reference, `compiled` follows it step for step."""
