"""`python train.py [overrides]` is `vigilab train [overrides]`."""

import sys

from vigilab.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
