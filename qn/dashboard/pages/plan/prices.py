"""The prices of the upgrades that can be bought."""

from dataclasses import replace
from functools import partial

import streamlit as st

from qn.analysis.forecast.outlook import Timeline, outlook_of, promise_of, with_plan
from qn.analysis.forecast.upgrades import listed_offers
from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import can_add_servers
from qn.analysis.planning.workspace import DEAREST, FASTEST, MOST_ADDED_SERVERS, offers, with_offer
from qn.dashboard.state import current_model, set_model
from qn.dashboard.widgets.choice import choice
from qn.dashboard.widgets.text import note
from qn.dashboard.widgets.typed import typed_field
from qn.errors import ModelError
from qn.formats.tables.numbers import number_text, parse_number, parse_whole
from qn.model import Model

_WIDTHS = (1.45, 1.25, 0.8, 1.25, 0.8)
# The key of an offer, with its heading, the label of its box, and the range of its values.
_FIELDS = {
    "server_price": ("Price of one more server", "Server price", 0, DEAREST),
    "most_servers": ("Most to add", "Most servers", 0, MOST_ADDED_SERVERS),
    "speed_price": ("Price of more speed", "Speed price", 0, DEAREST),
    "speed": ("Times as fast", "Speed-up", 1, FASTEST),
}


def render(model: Model) -> None:
    """Show a row of prices for each station that may need an upgrade, and one more by choice."""
    fold = st.expander(
        "Prices of upgrades", bool(offers(model)), key="prices-fold", on_change="rerun"
    )
    if fold.open:
        timeline = Timeline(model, outlook_of(model))
        peak = timeline.at(timeline.peak_month)
        with fold:
            _price_fields(model, listed_offers(peak, promise_of(model), offers(model)))


def _price_fields(model: Model, listed: list[Offer]) -> None:
    rows, stations = list(listed), {offer.station for offer in listed}
    if others := [name for name in busiest_stations(model) if name not in stations]:
        rows.append(Offer(choice("One more station to price", others, "priced")))
    with st.container(key="prices", gap="xsmall"):
        headings = st.columns(_WIDTHS, gap="xsmall", vertical_alignment="bottom")
        for column, (heading, *_) in zip(headings[1:], _FIELDS.values(), strict=True):
            with column:
                note(heading)
        for offer in rows:
            _row(model, offer)
    note("Use any one currency. Once anything has a price, what has none is not for sale.")


def _row(model: Model, offer: Offer) -> None:
    row = st.container(gap="xsmall")
    name, *columns = row.columns(_WIDTHS, gap="xsmall")
    name.text(offer.station)
    for column, (key, (_, label, *_)) in zip(columns, _FIELDS.items(), strict=True):
        if "server" in key and not can_add_servers(model, offer.station):
            continue
        value = getattr(offer, key)
        with column:
            typed_field(
                f"{label} of {offer.station}",
                "" if value is None else number_text(value),
                f"price-{key}-{model.station_index(offer.station)}",
                partial(_set, offer.station, key),
                grid_row=row,
            )


def _set(station: str, key: str, text: str) -> None:
    model = with_plan(current_model())
    offer = next((offer for offer in offers(model) if offer.station == station), Offer(station))
    _, label, least, most = _FIELDS[key]
    value = getattr(Offer(station), key)
    if text:
        place = f"The {label.lower()} of '{station}'"
        value = (parse_whole if key == "most_servers" else parse_number)(
            text.strip("$€£¥×x "), place
        )
        if not least <= value <= most:
            raise ModelError(f"{place} is {value:g}. Use from {least:g} to {most:g}.")
    set_model(with_offer(model, replace(offer, **{key: value})))
