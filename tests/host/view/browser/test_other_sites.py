"""A browser keeps other sites from the page."""

import http.server
import threading

import pytest

pytestmark = pytest.mark.slow


def test_another_site_can_neither_connect_nor_frame(view, slide_file, page):
    url = view(slide_file)

    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{url}"></iframe>'.encode())

    connect = """url => new Promise(done => {
        const socket = new WebSocket(url.replace("http", "ws"));
        socket.onopen = () => done("open");
        socket.onerror = () => done("refused");
    })"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}")
        site.shutdown()
    sockets = [url, f"{url}/panel", f"{url}/upload"]
    assert [page.evaluate(connect, each) for each in sockets] == ["refused"] * 3
    assert page.frames[1].url.startswith("chrome-error:")
    page.goto(url)
    assert [page.evaluate(connect, each) for each in sockets] == ["open"] * 3
