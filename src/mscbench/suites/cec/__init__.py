"""The four CEC suites."""
