"""Opening a page without a browser, and running the server as a user does."""

import html
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from streamlit.testing.v1 import AppTest

from nearpass.app.dashboard.server import SCRIPT


class Page(AppTest):
    @property
    def words(self):
        """The page's headings, sentences and commands, as a reader sees them."""
        blocks = [
            html.unescape(re.sub(r"<[^>]*>", " ", block.value))
            for block in self.html
            if "<script" not in block.value
        ]
        return "\n".join([*blocks, *(code.value for code in self.code)])

    @property
    def figures(self):
        return {metric.label: metric.value for metric in self.metric}

    @property
    def tables(self):
        return [table.value for table in self.dataframe]

    @property
    def charts(self):
        return self.get("vega_lite_chart")

    def drawn(self, chart, column):
        """The rows of a chart that have this column."""
        frames = (pl.read_ipc_stream(named.data.data) for named in self.charts[chart].proto.datasets)
        return next(frame for frame in frames if column in frame.columns)

    def press(self, label):
        next(button for button in self.button if button.label == label).click()
        return self.rerun()

    def fill(self, label, value):
        boxes = [*self.text_input, *self.text_area, *self.number_input, *self.selectbox]
        next(box for box in boxes if box.label == label).set_value(value)
        return self

    def rerun(self):
        self.run()
        assert not self.exception, self.exception[0].message + "\n".join(self.exception[0].stack_trace)
        return self


@pytest.fixture
def demo(demo_db, warehouse):
    """The `warehouse` fixture, holding a copy of the demo."""
    shutil.copy(demo_db, warehouse.path)
    return warehouse


@pytest.fixture
def visit(warehouse, monkeypatch):
    """Opens a page on the `warehouse` fixture, with query parameters in its address."""
    monkeypatch.setenv("NEARPASS_DB", str(warehouse.path))
    # AppTest would search every installed package for components before each page, and the dashboard uses none.
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", list)

    def open_page(name, **address):
        page = Page(str(SCRIPT), default_timeout=180)
        page.switch_page(f"page/{name}.py")
        page.query_params.update({key: str(value) for key, value in address.items()})
        return page.rerun()

    return open_page


@pytest.fixture(scope="session")
def serving():
    """Runs `nearpass dashboard` on a database for the length of a block, giving its process and port."""

    @contextmanager
    def serve(path):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        command = [sys.executable, "-m", "nearpass", "dashboard", "--db", str(path), "--port", str(port)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=Path(__file__).parents[3], text=True, **pipes) as process:
            try:
                assert any(f"http://127.0.0.1:{port}" in line for line in process.stderr)
                yield process, port
            finally:
                process.kill()

    return serve
