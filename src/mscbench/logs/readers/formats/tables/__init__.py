"""Tables of final errors, as people keep them and spreadsheets save them."""
