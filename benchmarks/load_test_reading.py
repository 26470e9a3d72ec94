"""The CPU time and the memory of reading a million raw rows of a synthetic load test.

Run it as `python benchmarks/load_test_reading.py`. Each file is read in a process of its own.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROWS = 1_000_000
URL = "https://shop.example.org/catalogue/items?page=1"
MEASURE = """
import resource, sys, time
from qn.analysis.budget import Budget
from qn.formats.load_tests.reading import read_load_test
from qn.formats.load_tests.result import fit_read
from qn.formats.load_tests.source import Choices, Source
start = time.process_time()
read = read_load_test([Source.at(sys.argv[1])], Choices())
reading = time.process_time() - start
found = fit_read(read, {}, Budget())
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"read in {reading:.1f} s, {time.process_time():.1f} s with imports and fit, ", end="")
print(f"{megabytes:.0f} MB, ceiling {found.ceiling:.0f}/s")
"""


def requests(count: int) -> Iterator[tuple[int, int, int, int]]:
    """Yield a start and a time in ms, a thread and the users, in five steps at 1,000 a second."""
    for number in range(count):
        users = 100 * (1 + 5 * number // count)
        yield 1_700_000_000_000 + number, users - 1, number % users, users


def jmeter_csv() -> Iterator[str]:
    yield "timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,"
    yield "failureMessage,bytes,sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect\n"
    for start, time, thread, users in requests(ROWS):
        yield f"{start},{time},Items,200,OK,Thread Group 1-{thread},text,true,,5120,380,"
        yield f"{users},{users},{URL},{time},0,1\n"


def jmeter_xml() -> Iterator[str]:
    yield '<?xml version="1.0"?>\n<testResults version="1.2">\n'
    for start, time, thread, users in requests(ROWS):
        yield f'<httpSample t="{time}" lt="{time}" ts="{start}" s="true" lb="Items" rc="200" '
        yield f'rm="OK" tn="Thread Group 1-{thread}" dt="text" by="5120" na="{users}"/>\n'
    yield "</testResults>\n"


def k6_csv() -> Iterator[str]:
    yield "metric_name,timestamp,metric_value,expected_response,method,name,status,url\n"
    for start, time, _, users in requests(ROWS // 2):
        for metric, value in (("http_reqs", 1), ("http_req_duration", time)):
            yield f"{metric},{start // 1000},{value:f},true,GET,{URL},200,{URL}\n"
        if start % 1000 == 0:
            yield f"vus,{start // 1000},{users:f},,,,,\n"


if __name__ == "__main__":
    for lines in (jmeter_csv, jmeter_xml, k6_csv):
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder, "run")).open("w") as file:
                file.writelines(lines())
            print(f"{lines.__name__}, {path.stat().st_size / 1e6:.0f} MB: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", MEASURE, path], check=True)
