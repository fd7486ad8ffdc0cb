from pathlib import Path

import pytest

from tflp_geo import Settings, TflpError, configure


def test_configure_beats_the_environment_and_a_block_undoes_it(monkeypatch):
    monkeypatch.setenv("TFLP_CACHE_DIR", "from-environment")
    monkeypatch.setenv("TFLP_RETRIES", "7")
    with configure(cache_dir="mine"):
        assert (Settings.current().cache_dir, Settings.current().retries) == (Path("mine"), 7)
        with configure(cache_dir=None):
            assert Settings.current().cache_dir == Path("from-environment")
    monkeypatch.delenv("TFLP_CACHE_DIR")
    assert Settings.current().cache_dir == Path("cache")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cache_folder": "x"}, "Did you mean 'cache_dir'"),
        ({"overpass_url": "example.org/api"}, "starts with http"),
        ({"retries": -1}, "whole number"),
        ({"retries": 1.5}, "whole number"),
        ({"timeout_s": float("nan")}, "seconds above 0"),
        ({"offline": "perhaps"}, "true or false"),
        ({"contact": "two\nlines"}, "plain ASCII"),
    ],
)
def test_a_bad_setting_is_refused_and_changes_nothing(change, message):
    before = Settings.current()
    with pytest.raises(TflpError, match=message):
        configure(retry_wait_s=99, **change)
    assert Settings.current() == before


def test_a_bad_environment_variable_is_named(monkeypatch):
    monkeypatch.setenv("TFLP_TIMEOUT_S", "soon")
    with pytest.raises(TflpError, match="TFLP_TIMEOUT_S"):
        Settings.current()
