"""Thirty visitors on loopback, each with a model of its own, each editing every five seconds.

Thirty browsers would swamp a small machine, so each visitor speaks Streamlit's protocol directly.
A delay here runs from sending the edit to the last message of the redrawn page. Give the number of
edits for each visitor: past the 100 that undo keeps, the server's memory should level off.
"""

import asyncio
import itertools
import json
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
from qn.model.edits import with_load, with_service_time
from qn.model.units import duration
from tests.browser.driver import serve

VISITORS, PAUSE_SECONDS, EDITS = 30, 5, 12
OPENING = qn.sample("central_server")
SIMULATED = ("three_tier", "search_page", "load_shedding")


class Page:
    """What one visitor's browser knows: the address, and the elements of the last run."""

    def __init__(self, socket, model):
        self.socket, self.query, self.deltas = socket, f"model={to_token(model)}", []
        self.page_hash = ""

    async def run(self, fragment="", **widget):
        message = BackMsg()
        message.rerun_script.query_string, message.rerun_script.fragment_id = self.query, fragment
        message.rerun_script.page_script_hash = self.page_hash
        if widget:
            message.rerun_script.widget_states.widgets.add(**widget)
        await self.socket.send(message.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(await self.socket.recv())
            match reply.WhichOneof("type"):
                case "new_session":
                    self.deltas = self.deltas if widget and fragment else []
                case "navigation":
                    self.page_hash = reply.navigation.page_script_hash
                case "page_info_changed":
                    self.query = reply.page_info_changed.query_string
                case "delta":
                    element = reply.delta.new_element
                    assert not element.HasField("exception"), element.exception.message
                    assert 'qn-problem"' not in element.html.body, element.html.body
                    self.deltas.append(reply.delta)
                case "script_finished" if reply.script_finished != reply.FINISHED_EARLY_FOR_RERUN:
                    return

    def script(self, key):
        """Return the widget, the fragment and the latest data of the script with this key."""
        for delta in reversed(self.deltas):
            if (script := delta.new_element.bidi_component).id.endswith(key):
                return script.id, delta.fragment_id, json.loads(script.json)[0]
        raise LookupError(key)

    async def set_level(self, level):
        widget, _, data = self.script("mailbox")
        edit = {"key": "load-slider", "value": level, "number": data["received"] + 1}
        mail = {"mail": {"to": data["name"], "messages": [edit]}}
        await self.run(id=widget, json_value=json.dumps(mail))

    async def solve_ahead(self, level):
        """Ask for the next steps of the level, as the page does after every edit."""
        widget, fragment, data = self.script("solved-ahead")
        values = [level + step for step in (1, -1, 2, -2, 3, -3)]
        request = {"key": "load-slider", "stamp": data["stamps"]["load-slider"], "values": values}
        events = json.dumps([{"event": "request", "value": request}])
        trigger = f"$$STREAMLIT_INTERNAL_KEY_{widget}__events"
        await self.run(fragment, id=trigger, json_trigger_value=events)
        assert "solved" in self.script("solved-ahead")[2]


def open_socket(address):
    stream = f"{address.replace('http', 'ws')}/_stcore/stream"
    return connect(stream, subprotocols=["streamlit"], origin=address, max_size=None, proxy=None)


async def visit(address, number, edits):
    """Return each edit's delay, having checked that the answer is for this visitor's model."""
    rng, model, delays = random.Random(number), with_service_time(OPENING, "Disk", 100 + number), []
    await asyncio.sleep(rng.uniform(0, PAUSE_SECONDS))
    async with open_socket(address) as socket:
        await (page := Page(socket, model)).run()
        for level in rng.sample(range(5, 200), edits):
            await asyncio.sleep(PAUSE_SECONDS * rng.uniform(0.8, 1.2))
            start = time.perf_counter()
            await page.set_level(level)
            delays.append(time.perf_counter() - start)
            model = with_load(model, level)
            assert from_token(parse_qs(page.query)["model"][0]) == model
            answer = duration(qn.solve(model).means.response_time[0], model.time_unit)
            assert f"<b>{answer}</b>" in page.script("tiles")[2]["html"]
            await page.solve_ahead(level)
    return delays


async def simulate(address, stem, finished):
    """Open one new model after another, and stay until its simulated figures are final."""
    for number in itertools.count():
        async with open_socket(address) as socket:
            await (page := Page(socket, qn.sample(stem).replace(name=f"Run {number}"))).run()
            while working := [d for d in page.deltas if 'qn-working"' in d.new_element.html.body]:
                await asyncio.sleep(0.3)
                await page.run(working[0].fragment_id)
            assert "simulated" in page.script("tiles")[2]["html"]
            finished.append(stem)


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
    with serve() as address:
        finished = []
        heavy = [asyncio.create_task(simulate(address, stem, finished)) for stem in SIMULATED]
        await crowd(address, edits, f"Beside {len(heavy)} more who simulate")
        for task in heavy:
            assert task.cancel(), task.exception()
        print(f"Their simulations that ran to the end meanwhile: {len(finished)}")


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]) if sys.argv[1:] else EDITS))
