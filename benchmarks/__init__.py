"""Speed and memory, each beside its reference. docs/speed.md has the method and the results."""

from vigilab.system.memory import keep_freed_memory, use_huge_pages

# As the commands do, before torch's first tensor. Both help the references too.
use_huge_pages()
keep_freed_memory()
