"""Conversions of saved data from each file format to the next.

A field that a later format adds has a default in its class, and needs no step here.
"""

import re
from collections.abc import Callable
from itertools import takewhile
from typing import Any

_NAMES_PYTHON = re.compile(r"\w=|\w\(|[a-z]_[a-z]|^(Pass|Raise|Use|Call) ")


def _from_format_1(data: Any) -> Any:
    """Convert format 1 to format 2.

    Samples are flagged so that they keep format 1's way of counting seasons, and a custom business
    week is stored as a complete date offset.
    """
    if isinstance(data, list):
        return [_from_format_1(item) for item in data]
    if not isinstance(data, tuple):
        return data
    data = tuple(map(_from_format_1, data))
    if data[:2] == ("object", "dataset"):
        _, names, values = data[2]
        return (*data[:2], ("dict", [*names, "format_1"], [*values, True]))
    if data[0] == "dates" and isinstance(data[-1], list):
        multiple, *week = data[-1]
        values = ["CustomBusinessDay", multiple, False, ("dict", ["weekmask", "holidays"], week)]
        return (*data[:-1], ("dict", ["class", "n", "normalize", "keywords"], values))
    return data


def _from_format_2(data: Any) -> Any:
    """Convert format 2 to format 3.

    The deterministic terms and the formula of a model move into its sample, and three fields are
    renamed.
    """
    if isinstance(data, list):
        return [_from_format_2(item) for item in data]
    if not isinstance(data, tuple):
        return data
    data = tuple(map(_from_format_2, data))
    if data[0] != "object":
        return data
    tag = data[1]
    fields = _fields_of(data)
    if tag in ("vecm specification", "varma specification") and "leads" in fields:
        fields["unit_rows"] = fields.pop("leads")
    elif tag == "rank test" and not fields.get("reps"):  # format 1 had them only in the summary
        facts = dict(zip(*fields["_facts"][1:], strict=True))
        reps = re.search(r"(\d+) replications", facts.get("P-values", ""))
        fields["reps"] = int(reps[1]) if reps else 0
    elif tag == "cca unit root results":
        fields |= {"details": fields["estimates"], "estimates": None}
    elif tag == "rolling johansen":
        fields["_unit_rows"] = fields.pop("_leads")
    elif "data" in fields and "spec" in fields:
        fields = _model_with_a_sample(fields)
    return _object(tag, fields)


def _from_format_3(data: Any) -> Any:
    """Convert format 3 to format 4.

    A note's advice is split from its finding, at the first later sentence that names Python.
    """
    if isinstance(data, list):
        return [_from_format_3(item) for item in data]
    if not isinstance(data, tuple):
        return data
    if data[:2] != ("object", "note"):
        return tuple(map(_from_format_3, data))
    fields = _fields_of(data)
    first, *later = re.split(r"(?<=\.) (?=[A-Za-z])", fields["text"])
    findings = list(takewhile(lambda sentence: not _NAMES_PYTHON.search(sentence), later))
    fields["text"] = " ".join([first, *findings])
    fields["advice"] = " ".join(later[len(findings) :])
    return _object("note", fields)


def _model_with_a_sample(model: dict[str, Any]) -> dict[str, Any]:
    spec = _fields_of(model["spec"])
    sample = _fields_of(model["data"])
    terms = _fields_of(spec.pop("terms"))
    if isinstance(spec.get("k_ar_diff"), int):  # format 1 did not store the order with the terms
        terms["order"] = spec["k_ar_diff"] + 1
    offset = sample.pop("offset", 0)
    sample["terms"] = _object("deterministic", terms)
    if sample.get("home") is not None:  # only its index was kept
        kept: list[str] = ["terms", "holidays", "format_1"]
        home = {name: sample[name] for name in kept if name in sample}
        home |= {"index": sample["home"], "blocks": ("dict", [], [])}
        sample["home"] = _object("dataset", {**home, "origin": sample["origin"] - offset})
    sample["formula"] = model["formula"]
    return {"sample": _object("dataset", sample), "spec": _object(model["spec"][1], spec)}


def _fields_of(stored: Any) -> dict[str, Any]:
    return dict(zip(*stored[2][1:], strict=True))


def _object(tag: str, fields: dict[str, Any]) -> tuple[Any, ...]:
    return "object", tag, ("dict", list(fields), list(fields.values()))


MIGRATIONS: dict[int, Callable[[Any], Any]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
}
