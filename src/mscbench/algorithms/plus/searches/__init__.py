"""The searches that msc-plus chooses among."""
