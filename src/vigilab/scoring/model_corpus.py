"""A corpus as a saved model reads it: at the model's rate, with its channels and its inputs."""

import copy
import logging
from dataclasses import replace

import numpy as np

from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.config.keys import Config
from vigilab.config.pool import is_pool
from vigilab.corpora.base import Corpus
from vigilab.corpora.pool import Pool
from vigilab.data.dataset import Dataset
from vigilab.errors import UserError
from vigilab.networks.saved.card import ModelCard
from vigilab.scoring.members import errors_of, inputs_by_member
from vigilab.scoring.models import Model
from vigilab.scoring.several_inputs import why_unlike
from vigilab.signals.inputs import check_all_placed, in_places_of, inputs_named
from vigilab.signals.kinds import EEG

log = logging.getLogger(__name__)

KEYS_OF_EACH_MEMBER = ("rate", "calibration_s")


def _sections_of(data: Config) -> list[Config]:
    return [data[name] for name in data["corpora"]] if is_pool(data) else [data]


def members_with_data(model: Model, data: Config) -> dict[str, tuple[Model, Config]]:
    """Return, by its name, each member that votes and the `data` that it reads.

    A model that is alone has the name '', and `data` itself is changed for it.
    """
    if not model.members:
        return {"": (with_inputs(model, data), data)}
    copies = {name: copy.deepcopy(data) for name in model.members}
    for index, section in enumerate(_sections_of(data)):
        if section.get("inputs") is None:
            continue
        asked = [one for one in inputs_named(section["inputs"], "data.inputs") if one]
        for name, inputs in inputs_by_member(model, asked, "data.inputs").items():
            if not inputs:
                copies.pop(name, None)
            elif name in copies:
                _sections_of(copies[name])[index]["inputs"] = [one.name for one in inputs]
    if not copies:
        raise UserError("No member can read every corpus of the pool. Set data.inputs for all.")
    members = {}
    for name, member_data in copies.items():
        settings = data_settings(model.members[name].cards[0])
        member_data.update({key: settings[key] for key in KEYS_OF_EACH_MEMBER if key in data})
        with errors_of(name):
            members[name] = with_inputs(model.members[name], member_data), member_data
    return members


def with_inputs(model: Model, data: Config) -> Model:
    """Return the model for the config's `data.inputs`, and put those into the model's order."""
    for section in _sections_of(data):
        names = section.get("inputs")
        if names is None and not model.cards[0].inputs:
            continue
        if names is None:
            if section.get("channels"):
                raise UserError(
                    f"data.channels is a vote of like channels, and {model.path} reads its own "
                    "inputs. Use data.inputs, or leave it out."
                )
            section["inputs"] = _own_inputs(model.cards[0], section)
            continue
        asked = [one for one in inputs_named(names, "data.inputs") if one]
        model = model.taking(asked)
        placed = in_places_of(taken := model.cards[0].input_list, asked)
        check_all_placed(asked, placed, taken, "data.inputs")
        section["inputs"] = [one and one.name for one in placed]
    return model


def _own_inputs(card: ModelCard, section: Config) -> list[str]:
    """Return a model's inputs by name. If the user has set data.channel, that is its first EEG."""
    names, kinds = [one.name for one in card.input_list], [one.kind for one in card.input_list]
    if EEG in kinds and EEG not in names and section.get("channel") is not None:
        is_ours = section["name"] in choices_of("data")
        default = compose([f"data={section['name']}"])["data"]["channel"] if is_ours else None
        if section["channel"] != default:
            names[kinds.index(EEG)] = EEG
    return names


def prefer_channels_of(model: Model, corpus: Corpus | Pool) -> None:
    """Have the corpus read the channels that the model was trained on, where none is named."""
    card = model.cards[0]
    corpus.prefer_channels(card.channels)
    for member in corpus.members.values() if isinstance(corpus, Pool) else [corpus]:
        # A channel that the user has named is read, or else masked. No other takes its place.
        member.prefer_inputs(
            [
                card.channels_of(place) if one and (one == taken or one.is_any_of_its_kind) else []
                for place, (one, taken) in enumerate(
                    zip(member.input_list, card.input_list, strict=False)
                )
            ]
        )


def as_model_reads(model: Model, dataset: Dataset) -> Dataset:
    """Mask each input that is an envelope where the model learnt a waveform, or the reverse."""
    card, recordings = model.cards[0], []
    for night in dataset.recordings:
        reasons = {
            place: why
            for place, signal in enumerate(night.inputs if night.damages is not None else ())
            if signal and (why := why_unlike(card, place, signal.channel, signal.source_rate))
        }
        for place, why in reasons.items():
            warning = f"the input {card.input_list[place].name} is masked: {why}"
            if warning not in dataset.listing.warnings:
                log.warning("%s", warning)
                dataset.listing.warnings.append(warning)
        if reasons:
            inputs = tuple(None if i in reasons else one for i, one in enumerate(night.inputs))
            kept = [place for place, signal in enumerate(inputs) if signal]
            night = replace(night.with_only(kept), inputs=inputs)
        if not model.takes_any_subset and night.damages is not None:
            damages = np.maximum(night.damages, night.damages[0])  # none stands in for the first
            night = replace(night.with_only([0]), damages=damages)
        recordings.append(night)
    return replace(dataset, recordings=recordings)


def data_settings(card: ModelCard) -> dict[str, float]:
    """Return what a model needs of each key under `data`."""
    return {
        "rate": card.rate,
        "window_s": card.window_s,
        "classes": len(card.classes),
        "calibration_s": card.calibration_s,
    }


def check_fit(model: Model, corpus: Corpus) -> None:
    """Refuse a corpus of another task, or with other windows, classes or rate."""
    card = model.cards[0]
    if card.task != corpus.task:
        raise UserError(
            f"{model.path} is for {card.task}, and data={corpus.name} for {corpus.task}. Choose "
            "other data."
        )
    for key, needed in data_settings(card).items():
        actual = len(corpus.class_names) if key == "classes" else getattr(corpus, key)
        if actual != needed:
            raise UserError(f"{model.path} needs data.{key}={needed:g}. Leave data.{key} out.")
