"""Parts of the corpora that vigilab itself no longer uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vigilab.corpora.base import Corpus, Listing, files_under
from vigilab.corpora.download.fetching import fetch
from vigilab.errors import UserError, listed


def only_label_file(signal: Path, candidates: list[Path]) -> Path | None:
    """Return the signal's one label file, or None. Several are an error."""
    if len(candidates) > 1:
        raise UserError(
            f"{signal} has several label files: {listed(path.name for path in candidates)}. Keep "
            "one, or name it in the 'labels' column of data.manifest."
        )
    return candidates[0] if candidates else None


@dataclass(kw_only=True)
class PhysioNetCorpus(Corpus):
    """A PhysioNet corpus whose records all lie in one folder. Prefer `Published`."""

    url: str

    def locate(
        self,
        subjects: Mapping[str, str],
        suffixes: Sequence[str],
        cache_dir: Path,
        listing: Listing,
    ) -> dict[str, Path]:
        """Map each whole record to its first file, and put the others in `listing.excluded`."""
        chosen = self.chosen_subjects(set(subjects.values()))
        files = {r: [r + suffix for suffix in suffixes] for r in subjects if subjects[r] in chosen}
        if self.root is None:
            names = [name for record in files.values() for name in record]
            paths = fetch(self.url, names, cache_dir / "downloads" / self.name)
        else:
            paths = files_under(self.existing_root())
        by_name = {path.name: path for path in paths}
        whole = {r: by_name[names[0]] for r, names in files.items() if set(names) <= by_name.keys()}
        if not whole:
            raise UserError(
                f"data.root={self.root} holds no record of data={self.name}: expected, say, "
                f"{listed(next(iter(files.values())))}. Check the folder, or leave data.root out "
                "to download them."
            )
        if absent := [record for record in files if record not in whole]:
            listing.description += f", {len(whole)} of {len(files)} records"
            listing.warnings.append(
                f"data.root has only {len(whole)} of the {len(files)} records of data={self.name}"
            )
            listing.excluded |= dict.fromkeys(absent, "its files are not in data.root")
        return whole
