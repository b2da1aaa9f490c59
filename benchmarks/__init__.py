"""Speed and memory, each beside its reference. docs/speed.md has the method and the figures."""

from vigilab.cli import use_huge_pages

# As the command does. It must come before torch's first tensor, and helps the references too.
use_huge_pages()
