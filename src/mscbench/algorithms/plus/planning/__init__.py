"""Which search comes next in a run of msc-plus, and with what budget."""
