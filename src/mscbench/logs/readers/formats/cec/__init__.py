"""The result files of the CEC competitions, as entrants really wrote them."""
