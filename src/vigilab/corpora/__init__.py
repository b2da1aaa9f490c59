"""One file per corpus: where it is, who is who, and its labels."""
