import threading
import time
from concurrent.futures import ThreadPoolExecutor

from core.page.memory import Turns


def test_the_memory_in_use_never_passes_the_whole_and_everyone_gets_a_turn():
    turns, lock, in_use, peaks = Turns(), threading.Lock(), [], []

    def visit(megabytes):
        with turns.take(megabytes, of=100):
            with lock:
                in_use.append(megabytes)
                peaks.append(sum(in_use) if len(in_use) > 1 else 0)
            time.sleep(0.005)
            with lock:
                in_use.remove(megabytes)

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(visit, [30, 60, 150, 10] * 10))
    assert len(peaks) == 40
    assert max(peaks) <= 100


def test_small_runs_do_not_wait_for_each_other():
    turns = Turns()
    with turns.take(40, of=100), ThreadPoolExecutor(1) as pool:
        other = turns.take(40, of=100)
        assert pool.submit(other.__enter__).exception(timeout=30) is None
