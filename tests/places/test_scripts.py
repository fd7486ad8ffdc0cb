import pytest

import tflp_geo as tg
from tests.support.fork import fork_problem
from tests.support.services import Reply
from tflp_geo.places.scripts import fetch_script


def test_a_map_downloads_its_scripts_once(server, tmp_path):
    server.queue("a.js", "var ä;".encode())
    server.queue("a.css", b"b {}")
    page = fork_problem().explore()
    page.add_js_link("leaflet", f"{server.url}/a.js")
    page.add_css_link("leaflet_css", f"{server.url}/a.css")
    page.save(tmp_path / "first.html", embed=True)
    with tg.configure(offline=True):
        page.save(tmp_path / "second.html", embed=True)
    assert [request.path for request in server.requests] == ["a.js", "a.css"]
    assert "<script>var ä;</script>" in (tmp_path / "second.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply(status=404), "HTTP 404"),
        (Reply(b"<!DOCTYPE html><title>Sign in</title>"), "not a script"),
        (Reply(b"var", headers={"Content-Length": 99}), "broke off"),
    ],
)
def test_a_bad_reply_is_not_kept(server, reply, cause):
    server.queue("a.js", reply)
    with pytest.raises(tg.TflpError, match=f"{cause}.*Give embed= a folder"):
        fetch_script(f"{server.url}/a.js")
    assert not list(tg.Settings.current().cache_dir.glob("*"))


def test_offline_asks_no_server(server):
    with tg.configure(offline=True), pytest.raises(tg.TflpError, match="offline"):
        fetch_script(f"{server.url}/a.js")
    assert server.requests == []
