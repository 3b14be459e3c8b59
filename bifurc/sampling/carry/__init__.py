"""One sample's diagram carried to its neighbours, all at once, and checked for each of them."""
