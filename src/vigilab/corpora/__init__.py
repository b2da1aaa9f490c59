"""Collections of labelled recordings: where their files are, and who is who."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.corpora.base import Corpus, Listing, Source
    from vigilab.corpora.sleep import SleepCorpus
    from vigilab.corpora.stress import StressCorpus
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Corpus", "Listing", "SleepCorpus", "Source", "StressCorpus"]
