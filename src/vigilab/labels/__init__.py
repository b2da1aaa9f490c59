"""Labels, read from whichever format holds them."""
