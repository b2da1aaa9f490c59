"""Released functions and classes that vigilab itself no longer uses."""
