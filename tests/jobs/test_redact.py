import pytest

from seawall_jobs.redact import redact, redact_url

URLS = {
    "https://example.org/Moody's.csv?sig=SECRET": "https://example.org/Moody's.csv",
    "https://example.org/my file.csv?sig=SECRET": "https://example.org/my file.csv",
    "https://ann:it's-SECRET@example.org/a.csv": "https://example.org/a.csv",
    "https://example.org/a?filter=id%20eq%20'x'&to=a@b&key=SECRET": "https://example.org/a",
    "s3://key:SEC/RET@bucket/runs": "s3://bucket/runs",
    "https://SECRET@example.org/a.csv": "https://example.org/a.csv",
}


@pytest.mark.parametrize(("url", "shown"), URLS.items())
def test_no_credential_survives_in_a_url_or_a_message(url, shown):
    assert redact_url(url) == shown
    assert redact(f"Cannot read {url} today") == f"Cannot read {shown} today"


@pytest.mark.parametrize("location", ["what?.csv", "a@b/c.csv", "s3://bucket/ann@bank/runs"])
def test_a_location_without_credentials_stays_as_it_is(location):
    assert redact_url(location) == location
