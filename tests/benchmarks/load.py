"""A committee on one server. Visitors speak Streamlit's own protocol, as a browser does."""

import io
import os
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pyarrow
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

import core
from core.exhibits.catalogue import TABS
from tests.benchmarks.measure import report
from tests.serving import fetch, server

VISITORS, LATER_RUNS = 20, 200
RUNS = int(os.environ.get("BENCH_RUNS", 10_000))
WAIT = 300


class Visitor:
    def __init__(self, address, socket, price):
        self.address, self.socket = address, socket
        self.query = f"c_Trt={price}&n_sim={RUNS}"
        self.tabs = self.session = ""

    def messages(self, request):
        self.socket.send(request.SerializeToString())
        while True:
            yield ForwardMsg.FromString(self.socket.recv(WAIT))

    def open(self, tab):
        """The elements of the page with this tab open. None may be an error."""
        request, elements = BackMsg(), []
        request.rerun_script.query_string = self.query
        if self.tabs:
            request.rerun_script.widget_states.widgets.add(id=self.tabs, string_value=tab)
        for message in self.messages(request):
            if message.HasField("script_finished"):
                break
            self.session = message.new_session.initialize.session_id or self.session
            self.tabs = message.delta.add_block.tab_container.id or self.tabs
            elements.append(message.delta.new_element)
        assert not any(e.HasField("exception") or e.alert.format == e.alert.ERROR for e in elements)
        assert any(
            e.HasField("download_button") and ".pdf" in e.download_button.id for e in elements
        ) == (tab == "Export")
        return elements

    def costs(self):
        table = next(e.table for e in self.open("Results") if e.HasField("table"))
        return (
            pyarrow.ipc.open_stream(io.BytesIO(table.arrow_data.data))
            .read_all()["Costs"]
            .to_pylist()
        )

    def pdf(self):
        buttons = (e.download_button for e in self.open("Export"))
        request = BackMsg()
        operation = request.backend_operation_request
        operation.request_id, operation.session_id = "report", self.session
        operation.deferred_file.file_id = next(
            b for b in buttons if "PDF" in b.label
        ).deferred_file_id
        for message in self.messages(request):
            if message.HasField("backend_operation_response"):
                return fetch(self.address + message.backend_operation_response.deferred_file.url)


@contextmanager
def visitor(address, price):
    url = f"{address.replace('http', 'ws')}/_stcore/stream"
    options = {"proxy": None, "max_size": None, "open_timeout": WAIT, "ping_interval": None}
    with connect(url, subprotocols=["streamlit"], **options) as socket:
        yield Visitor(address, socket, price)


def expected_costs(price):
    return [f"£{c:,.0f}" for c in core.run_psa(1, {"c_Trt": price, "n_sim": RUNS}).costs.mean()]


def megabytes(process):
    """Resident memory, with that of any helper process."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            # Until it has started, a new helper only shares the server's memory.
            if member is process or member.cmdline() != process.cmdline():
                total += member.memory_info().rss
    return total / 1e6


@contextmanager
def watching(process):
    samples, done = [], threading.Event()

    def watch():
        while not done.wait(0.05):
            samples.append(megabytes(process))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def attend(address, price, expected, builds_report):
    waits = []
    with visitor(address, price) as guest:
        assert guest.costs() == expected
        if builds_report:
            assert guest.pdf().startswith(b"%PDF")
        for tab in (*TABS[1:], "Export"):
            start = time.perf_counter()
            guest.open(tab)
            waits.append(time.perf_counter() - start)
        assert guest.costs() == expected
    return waits


def run():
    prices = [1800 + 25 * n for n in range(VISITORS)]
    expected = [expected_costs(price) for price in prices]
    with (
        server() as (address, started),
        watching(process := psutil.Process(started.pid)) as samples,
    ):
        with ThreadPoolExecutor(VISITORS) as pool:
            first = [n == 0 for n in range(VISITORS)]
            visits = pool.map(attend, [address] * VISITORS, prices, expected, first)
            waits = [wait for visit in visits for wait in visit]
        peak, work = max(samples), f"{VISITORS} visitors at once, {RUNS:,} runs each, one report"
        measured = f"all right; peak {peak:.0f} MB; {statistics.median(waits):.1f} s a tab"
        report(work, measured, "700 MB", peak < 700)

        levels = []
        for n in range(1, LATER_RUNS + 1):
            with visitor(address, n) as guest:
                guest.costs()
            if n % 50 == 0:
                levels.append(megabytes(process))
        level = levels[-1] < 1.05 * levels[1] and max(samples) < 700
        measured = ", ".join(f"{size:.0f}" for size in levels) + " MB"
        report("Then after 50, 100, 150 and 200 different runs", measured, "levels off", level)
