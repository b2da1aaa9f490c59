"""The tables that every run has."""

from vigilab.evaluation.metrics import FURTHER_METRICS, TITLES, Figures, headline_names
from vigilab.evaluation.results import Results
from vigilab.reports import beside_paper
from vigilab.reports.page import Table

_CLASS_FIGURES = ("precision", "sensitivity", "specificity", "f1")


def overall(metrics: Figures) -> Table:
    levels = [level for level in ("fold", "subject") if len(metrics[f"per_{level}"]) > 1]
    intervals = metrics["intervals"]
    header = ["Figure", "Pooled", *(["95% low", "95% high"] if intervals else [])]
    for level in levels:
        header += [f"Mean of {level}s", f"SD of {level}s"]
    rows: list[list[object]] = []
    for name in headline_names(len(metrics["classes"])):
        spreads = [metrics[f"over_{level}s"][name] for level in levels]
        rows.append(
            [
                TITLES[name],
                metrics["pooled"][name],
                *intervals.get(name, []),
                *(v for s in spreads for v in s.values()),
            ]
        )
    blanks = [None] * (len(header) - 2)
    rows.append([TITLES["majority_rate"], metrics["pooled"]["majority_rate"], *blanks])
    caption = (
        "Pooled figures come from one confusion matrix over all test windows; intervals "
        "are a bootstrap over subjects, and too narrow with only a few. The majority-class "
        "rate is the accuracy of always naming the commonest class."
    )
    return Table("overall", caption, header, rows)


def per_corpus(metrics: Figures) -> list[Table]:
    first = "auroc" if len(metrics["classes"]) == 2 else "kappa"
    names = ("accuracy", "macro_f1", "majority_rate")
    rows = [
        [
            name,
            f"{own['origin']}; {own['protocol'].rpartition(', ')[2]}",
            own["subjects"],
            own["windows"],
            own[first],
            *own["intervals"].get(first, [None, None]),
            *(own[key] for key in names),
        ]
        for name, own in metrics.get("per_corpus", {}).items()
    ]
    header = ["Corpus", "Data", "Subjects", "Windows", TITLES[first], "95% low", "95% high"]
    caption = "Each corpus's test windows. The pooled figures lean towards the largest."
    return [Table("per_corpus", caption, header + [TITLES[key] for key in names], rows)] * bool(
        rows
    )


def further_metrics(metrics: Figures) -> Table:
    caption = (
        "Other figures that papers report, pooled. Weighted means go by the expert's counts. "
        "One-against-rest accuracy is far above accuracy: guessing among five classes gives 0.68. "
        "The loss is cross-entropy, without weights or penalties."
    )
    rows = [[TITLES[name], metrics["pooled"][name]] for name in FURTHER_METRICS]
    return Table("further", caption, ["Figure", "Pooled"], rows)


def per_class(figures: Figures) -> Table:
    rows = [
        [name, values["windows"], *(values[key] for key in _CLASS_FIGURES)]
        for name, values in figures["per_class"].items()
    ]
    caption = (
        "Each class against the rest. Macro F1 averages over the classes that the expert or the "
        "model used, balanced accuracy over those that the expert used."
    )
    return Table(
        "per_class", caption, ["Class", "Windows", *(TITLES[key] for key in _CLASS_FIGURES)], rows
    )


def parts(metrics: Figures) -> list[Table]:
    if not metrics["parts"]:
        return []
    names = (*headline_names(len(metrics["classes"])), "loss")
    learners = metrics["parts"] | {metrics["model"]: metrics["pooled"]}
    rows = [[key, *(figures[name] for name in names)] for key, figures in learners.items()]
    header = ["Learner", *(TITLES[name] for name in names)]
    return [
        Table("parts", "The base learners and the whole, on the same test windows.", header, rows)
    ]


def beside_the_paper(results: Results) -> list[Table]:
    """For an `experiment=`, if its paper has a figure for this model and these windows."""
    return beside_paper.figures(results)


def per_group(metrics: Figures, level: str) -> Table:
    names = (*headline_names(len(metrics["classes"])), "majority_rate")
    groups = metrics[f"per_{level}"]
    rows = [
        [key, group["windows"], *(group[name] for name in names)] for key, group in groups.items()
    ]
    header = [level.capitalize(), "Windows", *(TITLES[name] for name in names)]
    return Table(f"per_{level}", f"Each {level} ({len(rows)})", header, rows, folded=True)


def data_and_splits(results: Results) -> list[Table]:
    dataset = results.dataset
    counts = ", ".join(f"{name} {count:,}" for name, count in dataset["class_counts"].items())
    first = results.fold_summaries[results.folds[0]]
    size = f". {first['about']}" if "about" in first else f", {first['parameters']:,} parameters"
    facts = [
        ["Data", f"{results.data_name}: {dataset['description']}"],
        ["Channel", f"{', '.join(dataset['channels'])}, at {dataset['rate']:g} Hz"],
        [
            "Size",
            "{subjects} subjects, {recordings} recordings, {windows:,} windows".format(**dataset),
        ],
        ["Classes", counts],
        ["Protocol", results.protocol],
        ["Model", f"{results.config['model']['name']}{size}"],
        [
            "Speed",
            f"{results.metrics['window_ms']:g} ms to classify one window ({first['device']})",
        ],
    ]
    if source := first["started_from"]:
        facts.append(["Started from", source])
    sets = ("train", "val", "test")
    splits = [
        [str(s["fold"]), *(", ".join(s[name]) for name in sets)] for s in results.run.splits()
    ]
    tables = [
        Table("setting", "config.yaml has every setting.", ["", "This run"], facts),
        Table(
            "splits",
            "Each fold's subjects",
            ["Fold", "Training", "Validation", "Test"],
            splits,
            True,
        ),
    ]
    if excluded := [[item["recording"], item["reason"]] for item in dataset["excluded"]]:
        tables.append(Table("excluded", "Recordings left out.", ["Recording", "Reason"], excluded))
    if notes := [[warning] for warning in dataset["warnings"]]:
        tables.append(
            Table("notes", f"Warnings about the data ({len(notes)})", ["Warning"], notes, True)
        )
    return tables
