import os

pytest_plugins = [
    "tests.support.outside",
    "tests.support.parallel",
    "tests.support.runs",
    "tests.support.servers",
]

# A developer's own settings must not send a test to a real store or cluster.
for name in list(os.environ):
    if name.startswith(("SEAWALL_", "RAY_", "AWS_", "FSSPEC_")) and "_TEST_" not in name:
        del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# Drawing takes most of a small run's time, so a test that wants charts asks for them.
os.environ["SEAWALL_CHARTS"] = "false"
# Each of the many processes that tests start would compile the sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
