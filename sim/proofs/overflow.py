"""Proves that no word wraps in the predictor, by covering the whole range of its inputs with boxes.

Each box goes through the microcode as intervals, and one that is too wide to tell by is halved.
Products and quotients saturate by design; a wrap can only come from a sum or an integer product.
"""

import math
from collections.abc import Callable

from ...hdl import predictor
from ...hdl.ladder.model import junction_giving
from ...spec.parameters import LOAD_RANGE, MAX_SUN, MIN_SUN, ONE, WORD_MAX, Parameters
from .harness import Outcome
from .intervals import Intervals, MayWrap, Span, State
from .source import Function, routines

_MOST_BOXES = 30000
_CELL_VOLTAGE = 90 * ONE
"""A quarter more than any cell can give."""
_WARMTH = Span(-146 * ONE // 64, 146 * ONE // 64)
"""Any temperature that a design may call plausible, and the host's largest offset on top."""

Box = dict[str, Span]


def predictor_stays_in_range(parameters: Parameters, main: Function) -> Outcome:
    p = parameters
    parts = p.station.parts  # the predictor takes a block as one cell
    cells = Span(1, parts)
    voltages = Span(0, parts * _CELL_VOLTAGE)

    def within_the_panel(box: Box) -> Box:
        return box | {"parallel": _at_most(box["parallel"], parts // box["series"].low)}

    def within_the_string(box: Box) -> Box:
        return box | {
            "deficit": _at_most(box["deficit"], box["live"].high * (ONE - box["weakest"].low))
        }

    entries: list[tuple[Function, Box, Callable[[Box], Box]]] = [
        (
            predictor.predict_array,
            {"series": cells, "parallel": cells, "load": Span(ONE // LOAD_RANGE, ONE * LOAD_RANGE)},
            within_the_panel,
        ),
        (predictor.junction_drawing, {"current": Span(0, 4 * p.photocurrent * ONE)}, dict),
        (junction_giving, {"current": Span(0, 3 * p.cells * p.photocurrent * ONE)}, dict),
        (predictor.drawn_at, {"junction": voltages}, dict),
        (
            predictor.string_current,
            {
                "voltage": voltages,
                "live": cells,
                "deficit": Span(0, parts * ONE),
                "weakest": Span(0, ONE),
            },
            within_the_string,
        ),
    ]
    covers = []
    for function, inputs, trim in entries:
        if function in routines(main):
            try:
                covers.append(f"{function.__name__}: {_cover(p, function, inputs, trim)} boxes")
            except MayWrap as wrap:
                return Outcome(f"a word may wrap in {wrap}")
    return Outcome(covers=tuple(covers))


def _cover(p: Parameters, function: Function, inputs: Box, trim: Callable[[Box], Box]) -> int:
    intervals = Intervals(p)
    boxes = [{"sun": Span(MIN_SUN, MAX_SUN), "warmth": _WARMTH} | inputs]
    # A voltage matters only as far as it fills the word, so a small panel's is split last.
    whole = boxes[0] | {"voltage": Span(0, WORD_MAX)}
    tried = proved = 0
    while boxes:
        box = trim(boxes.pop())
        if any(span.low > span.high for span in box.values()):
            continue
        tried += 1
        try:
            state: State = {}
            intervals.call(predictor.set_curve, [box["sun"], box["warmth"]], state)
            intervals.call(function, [box[name] for name in inputs], state)
            proved += 1
        except MayWrap as wrap:
            name = max(box, key=lambda name: _width(box[name], whole[name]))
            low, high = box[name]
            if low == high or tried > _MOST_BOXES:
                raise MayWrap(f"{wrap}, for {box}") from None
            middle = math.isqrt(low * high) if whole[name].low > 0 else (low + high) // 2
            boxes += [box | {name: Span(low, middle)}, box | {name: Span(middle + 1, high)}]
    return proved


def _width(span: Span, whole: Span) -> float:
    """As a share of the whole; in octaves for an input that is never zero."""
    if whole.low > 0:
        return math.log(span.high / span.low) / math.log(whole.high / whole.low)
    return (span.high - span.low) / (whole.high - whole.low)


def _at_most(span: Span, most: int) -> Span:
    return Span(span.low, min(span.high, most))
