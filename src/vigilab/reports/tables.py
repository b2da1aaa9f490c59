"""The tables that every run has."""

from vigilab.evaluation.metrics import FURTHER_METRICS, TITLES, Figures, headline_names
from vigilab.evaluation.results import Results
from vigilab.reports.input_lines import dataset_input_lines
from vigilab.reports.page import Table


def overall(metrics: Figures) -> Table:
    """Tabulate the headline metrics, with their intervals and spread over folds and subjects."""
    levels = [level for level in ("fold", "subject") if len(metrics[f"per_{level}"]) > 1]
    intervals = metrics["intervals"]
    header = ["Figure", "Pooled", *(["95% low", "95% high"] if intervals else [])]
    for level in levels:
        header += [f"Mean of {level}s", f"SD of {level}s"]
    rows: list[list[object]] = []
    for name in headline_names(len(metrics["classes"])):
        row = [TITLES[name], metrics["pooled"][name], *intervals.get(name, [])]
        for level in levels:
            row += metrics[f"over_{level}s"][name].values()
        rows.append(row)
    blanks = [None] * (len(header) - 2)
    rows.append([TITLES["majority_rate"], metrics["pooled"]["majority_rate"], *blanks])
    caption = (
        "Pooled results come from one confusion matrix over all test windows; intervals "
        "are a bootstrap over subjects, and too narrow with only a few. The majority-class "
        "rate is the accuracy of always naming the commonest class."
    )
    return Table("overall", caption, header, rows)


def per_corpus(metrics: Figures) -> list[Table]:
    """Tabulate each corpus of a pool. A run on one corpus has no such table."""
    lead = "auroc" if len(metrics["classes"]) == 2 else "kappa"
    names = ("accuracy", "macro_f1", "majority_rate")
    rows = []
    for name, corpus in metrics.get("per_corpus", {}).items():
        data = f"{corpus['origin']}; {corpus['protocol'].rpartition(', ')[2]}"
        low, high = corpus["intervals"].get(lead, [None, None])
        row = [name, data, corpus["subjects"], corpus["windows"], corpus[lead], low, high]
        rows.append(row + [corpus[key] for key in names])
    header = ["Corpus", "Data", "Subjects", "Windows", TITLES[lead], "95% low", "95% high"]
    header += [TITLES[key] for key in names]
    caption = "Each corpus's test windows. The pooled results lean towards the largest."
    return Table("per_corpus", caption, header, rows).unless_empty()


def further_metrics(metrics: Figures) -> Table:
    """Tabulate the other pooled metrics that papers report."""
    n_classes = len(metrics["classes"])
    one_against_rest = "With two classes, one-against-rest accuracy equals accuracy."
    if n_classes > 2:
        # A wrong guess is an error for two of the classes.
        by_guessing = 1 - 2 * (1 - 1 / n_classes) / n_classes
        one_against_rest = (
            "One-against-rest accuracy is far above accuracy: guessing among "
            f"{n_classes} classes gives {by_guessing:.2f}."
        )
    caption = (
        "Other results that papers report, pooled. Weighted means go by the expert's counts. "
        f"{one_against_rest} The loss is cross-entropy, without weights or penalties."
    )
    rows = [[TITLES[name], metrics["pooled"][name]] for name in FURTHER_METRICS]
    return Table("further", caption, ["Figure", "Pooled"], rows)


def per_class(figures: Figures) -> Table:
    """Tabulate each class against the rest, from the result of `figures_of`."""
    caption = (
        "Each class against the rest. Macro F1 averages over the classes that the expert or the "
        "model used, balanced accuracy over those that the expert used."
    )
    keys = ("windows", "precision", "sensitivity", "specificity", "f1")
    return Table("per_class", caption, *_header_and_rows("Class", figures["per_class"], keys))


def parts(metrics: Figures) -> list[Table]:
    """Tabulate the base learners, or a vote's members, beside the whole model, if it has any."""
    if not metrics["parts"]:
        return []
    keys = (*headline_names(len(metrics["classes"])), "loss")
    learners = metrics["parts"] | {metrics["model"]: metrics["pooled"]}
    if "members" in metrics:
        caption = "The members and their vote, on the same test windows."
        return [Table("parts", caption, *_header_and_rows("Model", learners, keys))]
    caption = "The base learners and the whole, on the same test windows."
    return [Table("parts", caption, *_header_and_rows("Learner", learners, keys))]


def subsets(metrics: Figures) -> list[Table]:
    """Tabulate a model of several inputs on each subset of them."""
    if "subsets" not in metrics:
        return []
    keys = ("windows", *headline_names(len(metrics["classes"])))
    header, rows = _header_and_rows("Inputs", metrics["subsets"], keys)
    header = [*header, *(f"F1 of {name}" for name in metrics["classes"])]
    rows = [
        [*row, *(rates["f1"] for rates in group["per_class"].values())]
        for row, group in zip(rows, metrics["subsets"].values(), strict=True)
    ]
    caption = (
        "The same model on each subset of its inputs, with the others masked. A subset is tested "
        "on the windows that have one of its inputs."
    )
    return [Table("subsets", caption, header, rows)]


def per_group(metrics: Figures, level: str) -> Table:
    """Tabulate the headline metrics at a `level` of "fold", "subject" or "recording"."""
    keys = ("windows", *headline_names(len(metrics["classes"])), "majority_rate")
    header, rows = _header_and_rows(level.capitalize(), metrics[f"per_{level}"], keys)
    return Table(f"per_{level}", f"Each {level} ({len(rows)})", header, rows, folded=True)


def _header_and_rows(
    title: str, groups: dict[str, Figures], keys: tuple[str, ...]
) -> tuple[list[str], list[list[object]]]:
    """Lay out a row for each group: its name under `title`, then its value of each key."""
    header = [title, *("Windows" if key == "windows" else TITLES[key] for key in keys)]
    return header, [[name, *(group[key] for key in keys)] for name, group in groups.items()]


def data_and_splits(results: Results) -> list[Table]:
    """Tabulate the run's setting, each fold's subjects, and any exclusions and warnings."""
    dataset, fold = results.dataset, results.fold_summaries[results.folds[0]]
    size = "{subjects} subjects, {recordings} recordings, {windows:,} windows".format(**dataset)
    counts = ", ".join(f"{name} {count:,}" for name, count in dataset["class_counts"].items())
    about = f". {fold['about']}" if "about" in fold else f", {fold['parameters']:,} parameters"
    channels = "; ".join(
        f"{name and f'{name}: '}{', '.join(reader['channels'])}, at {reader['rate']:g} Hz"
        for name, reader in dataset.get("members", {"": dataset}).items()
    )
    facts = [
        ["Data", f"{results.data_name}: {dataset['description']}"],
        ["Channel", channels],
        *map(list, dataset_input_lines(dataset)),
        ["Size", size],
        ["Classes", counts],
        ["Protocol", results.protocol],
        ["Model", f"{results.config['model']['name']}{about}"],
        ["Speed", f"{results.metrics['window_ms']:g} ms to classify one window ({fold['device']})"],
    ]
    if source := fold["started_from"]:
        facts.append(["Started from", source])
    tables = [Table("setting", "config.yaml has every setting.", ["", "This run"], facts)]

    splits = [
        [str(split["fold"]), *(", ".join(split[name]) for name in ("train", "val", "test"))]
        for split in results.run.splits()
    ]
    header = ["Fold", "Training", "Validation", "Test"]
    tables.append(Table("splits", "Each fold's subjects", header, splits, folded=True))
    if excluded := [[item["recording"], item["reason"]] for item in dataset["excluded"]]:
        tables.append(Table("excluded", "Recordings left out.", ["Recording", "Reason"], excluded))
    if notes := [[warning] for warning in dataset["warnings"]]:
        caption = f"Warnings about the data ({len(notes)})"
        tables.append(Table("notes", caption, ["Warning"], notes, folded=True))
    return tables
