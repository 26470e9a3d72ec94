"""Thirty visitors on loopback, each with a model of its own, each editing every five seconds.

Thirty browsers would swamp a small machine, so each visitor speaks Streamlit's protocol directly.
A delay here runs from sending the edit to the last message of the redrawn page.
"""

import asyncio
import itertools
import random
import statistics
import sys
import time
from urllib.parse import parse_qs

import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

import qn
from qn.formats.link import from_token, to_token
from qn.model.edits import with_load, with_service_time, with_station
from qn.model.units import duration
from tests.browser.driver import serve

# More edits than undo keeps, to see whether memory levels off.
VISITORS, PAUSE_SECONDS, EDITS = 30, 5, 132
OPENING = qn.sample("central_server")


async def run_page(socket, query, widget=None, value=None):
    """Ask for a run of the page, and return its elements and the address that it left."""
    message = BackMsg()
    message.rerun_script.query_string = query
    if widget:
        message.rerun_script.widget_states.widgets.add(id=widget, **value)
    await socket.send(message.SerializeToString())
    elements = []
    while not (reply := ForwardMsg.FromString(await socket.recv())).HasField("script_finished"):
        if reply.HasField("page_info_changed"):
            query = reply.page_info_changed.query_string
        elements.append(reply.delta.new_element)
    assert not any(element.HasField("exception") for element in elements)
    return elements, query


def open_socket(address):
    stream = f"{address.replace('http', 'ws')}/_stcore/stream"
    return connect(stream, subprotocols=["streamlit"], origin=address, max_size=None, proxy=None)


async def visit(address, number, edits):
    """Return each edit's delay, having checked that the answer is for this visitor's model."""
    rng, model, delays = random.Random(number), with_service_time(OPENING, "Disk", 100 + number), []
    await asyncio.sleep(rng.uniform(0, PAUSE_SECONDS))
    async with open_socket(address) as socket:
        elements, query = await run_page(socket, f"model={to_token(model)}")
        for level in rng.sample(range(5, 200), edits):
            await asyncio.sleep(PAUSE_SECONDS * rng.uniform(0.8, 1.2))
            box = next(e.number_input.id for e in elements if e.HasField("number_input"))
            start = time.perf_counter()
            elements, query = await run_page(socket, query, box, {"double_value": level})
            delays.append(time.perf_counter() - start)
            model = with_load(model, level)
            assert from_token(parse_qs(query)["model"][0]) == model
            answer = duration(qn.solve(model).means.response_time[0], model.time_unit)
            assert any(f"<b>{answer}</b>" in element.html.body for element in elements)
    return delays


def large_chains():
    """Most of this work is in SciPy, which lets other threads run."""
    bursty = with_station(qn.sample("bursty_cpu"), "Drum", servers=2)
    return variants_of(with_load(bursty, 300))


def simulations():
    """All of this work is in Python, which runs one thread at a time."""
    data = qn.sample("time_sharing").to_dict()
    data["classes"][0]["service"]["CPU"] = {"distribution": "erlang", "mean": 20, "stages": 2}
    return variants_of(with_load(qn.Model.from_dict(data), 100))


def variants_of(model):
    """Yield models of one size, each of which has to be solved anew."""
    return (model.replace(name=f"Heavy job {number}") for number in itertools.count())


async def work_hard(address, models):
    """Press Solve for one slow model after another."""
    for model in models:
        async with open_socket(address) as socket:
            elements, query = await run_page(socket, f"model={to_token(model)}")
            button = next(e.button.id for e in elements if e.button.label.startswith("Solve"))
            await run_page(socket, query, button, {"trigger_value": True})


async def crowd(address, edits, name):
    (server,) = psutil.Process().children()
    visits = asyncio.gather(*(visit(address, number, edits) for number in range(VISITORS)))
    megabytes = []
    while not visits.done():
        await asyncio.wait([visits], timeout=60)
        megabytes.append(server.memory_info().rss >> 20)
    delays = sorted(1000 * delay for own in visits.result() for delay in own)
    print(
        f"{name}: {len(delays)} edits, all answered for the right model. Median "
        f"{statistics.median(delays):.0f} ms, 95th percentile {delays[len(delays) * 95 // 100]:.0f}"
        f" ms. Server memory by the minute: {megabytes} MB",
        flush=True,
    )


async def main(edits):
    with serve() as address:
        await crowd(address, edits, f"{VISITORS} visitors")
    for name, models in (("Markov chains", large_chains()), ("simulations", simulations())):
        with serve() as address:
            heavy = asyncio.create_task(work_hard(address, models))
            await crowd(address, max(edits // 2, 2), f"Beside {name}")
            assert heavy.cancel(), heavy.exception()


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else EDITS))
